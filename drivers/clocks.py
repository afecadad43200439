"""Relate another clock of this computer's to the one that sessions go by."""

from collections.abc import Callable

from fesgait.drivers.base import machine_ns

_TRIES = 5


def lead_ns(clock_s: Callable[[], float]) -> int:
    """What to add to `machine_ns` to get that clock's time.

    The process can be interrupted between reading the two, so the quickest of a few tries counts.
    """
    tries = [(machine_ns(), clock_s(), machine_ns()) for _ in range(_TRIES)]
    before_ns, other_s, after_ns = min(tries, key=lambda each: each[2] - each[0])
    return round(other_s * 1e9) - (before_ns + after_ns) // 2
