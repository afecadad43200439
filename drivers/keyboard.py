"""Commands typed on standard input, one a line."""

import os
import select
from collections.abc import Sequence

from fesgait.drivers.base import DriverOptions, Panel, Setup

_POLL_NS = 10_000_000
_MAX_LINE_BYTES = 128


class Keyboard(Panel):
    """A line that holds a '!' is an emergency stop, whatever else was half typed."""

    def __init__(self, descriptor: int = 0) -> None:
        super().__init__(DriverOptions(), Setup())
        self._descriptor: int | None = descriptor
        self._partial = b""
        self._next_ns = 0

    def commands(self, now_ns: int) -> Sequence[str]:
        if self._descriptor is None or now_ns < self._next_ns:
            return ()
        self._next_ns = now_ns + _POLL_NS
        try:
            if not select.select([self._descriptor], [], [], 0)[0]:
                return ()
            data = os.read(self._descriptor, _MAX_LINE_BYTES)
        except OSError:  # closed, or the terminal belongs to another job
            data = b""
        if not data:
            self._descriptor, data = None, b"\n"
        *lines, partial = (self._partial + data).split(b"\n")
        self._partial = partial[-_MAX_LINE_BYTES:]
        return [
            as_command(words) for line in lines if (words := line.decode(errors="replace").split())
        ]


def as_command(words: list[str]) -> str:
    """From the words as they were typed."""
    if any("!" in word for word in words):
        return "emergency_stop"
    if (verb := words[0].lower()) in ("set", "mode"):  # units and names keep their case
        return " ".join([verb, *words[1:]])
    return "_".join(words).lower()
