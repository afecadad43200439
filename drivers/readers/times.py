"""Make a clock that always increases from time stamps as loggers write them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fesgait.drivers.readers.signals import Array, is_rate, rate_of

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
DAY_S = 86_400
SAME_RATE = 0.005  # a measured rate this near to the stated one is taken to be it
_UNITS = ("s", "ms", "us", "ns")
_YEAR_2001_S, _YEAR_2096_S = 1e9, 4e9
# Stamps that differ a little are one batch only if the batches are this small and frequent.
_MOST_IN_BURST, _LONGEST_BURST_S, _FEWEST_BURSTS = 64, 0.25, 5
_GAP_BATCHES, _MOST_MOVE = 5, 2  # both in the usual time between batches

Indices = NDArray[np.intp]


def unstated_unit(stamps: Array, stated_hz: float | None) -> str | None:
    """The unit of stamps that name none, where a stated rate or their size leaves no doubt."""
    steps = np.diff(stamps)
    if not (span := stamps[-1] - stamps[0]):
        return None
    step = float(np.median(steps)) if (steps > 0).all() else span / len(steps)
    rates_hz = {unit: 1 / (step * SECONDS[unit]) for unit in _UNITS}
    found = [unit for unit in _UNITS if stated_hz and 0.5 < rates_hz[unit] / stated_hz < 2]
    if stamps[0] >= _YEAR_2001_S:
        dates = [u for u in _UNITS if _YEAR_2001_S <= stamps[0] * SECONDS[u] < _YEAR_2096_S]
        found += [unit for unit in dates if is_rate(rates_hz[unit])]
        found += [unit for unit in _UNITS if 5 <= rates_hz[unit] < 5000]  # since a device started
    return next(iter(found), None)


def unwrapped(stamps: Array, turn: float) -> Array:
    """For a counter that starts again from zero, or a clock that passes midnight."""
    return stamps + turn * np.cumsum(np.diff(stamps, prepend=stamps[:1]) < -0.9 * turn)


def increasing(time_s: Array, notes: list[str]) -> Array:
    """From times that never fall, of which at least two differ."""
    steps_s = np.diff(time_s)
    for starts in _batch_starts(time_s):
        even_s = _spread(time_s, starts)
        # A solver's varying steps can look like batches, but lie far from any even clock.
        if np.median(np.abs(even_s - time_s)) > _MOST_MOVE * np.median(np.diff(time_s[starts])):
            continue
        notes.append(
            f"the times come in batches of about {np.median(np.diff(starts)):g} samples, and were "
            f"spread evenly, which moves them by up to {1000 * np.abs(even_s - time_s).max():.3g}"
            " ms. Give --rate-hz if you know the rate"
        )
        return even_s
    if (steps_s > 0).all():
        return time_s
    notes.append(f"{(steps_s == 0).sum()} samples share the time before them, and were moved on")
    firsts = np.flatnonzero(np.diff(time_s, prepend=-np.inf))
    usual_s = np.median(steps_s[steps_s > 0])
    room_s = np.diff(time_s[firsts], append=np.inf).clip(max=usual_s)
    counts = np.diff(firsts, append=len(time_s))
    within = np.arange(len(time_s)) - np.repeat(firsts, counts)
    moved_s: Array = time_s + within * np.repeat(room_s / counts, counts)
    straight_s = np.linspace(moved_s[0], moved_s[-1], len(time_s))
    return straight_s if np.abs(moved_s - straight_s).max() < 1.5 * usual_s else moved_s


def _batch_starts(time_s: Array) -> Iterator[Indices]:
    """The index of each batch's first sample: if near stamps are one batch, then if equal ones."""
    steps_s = np.diff(time_s)
    ordinary_s = steps_s[steps_s < _LONGEST_BURST_S]
    for least_s in (0.2 * ordinary_s.mean() if len(ordinary_s) else 0, 0):
        starts = np.flatnonzero(np.append(True, steps_s > least_s))
        if 1 < len(starts) <= 0.75 * len(time_s) and (
            not least_s
            or (len(starts) >= _FEWEST_BURSTS and 1 < np.median(np.diff(starts)) <= _MOST_IN_BURST)
        ):
            yield starts


def _spread(time_s: Array, starts: Indices) -> Array:
    """One period throughout. After a gap, the times begin again from their stamp."""
    stamps_s, counts = time_s[starts], np.diff(starts)
    steps_s = np.diff(stamps_s)
    whole = steps_s < _GAP_BATCHES * np.median(steps_s)
    lags_s = stamps_s - np.linspace(time_s[0], time_s[-1], len(time_s))[starts]
    if np.ptp(np.percentile(lags_s, [10, 90])) < 2 * np.median(steps_s):
        whole[:] = True  # the computer stalled and caught up, and nothing was lost
    resumes = [0, *(np.flatnonzero(~whole) + 1)]
    # The file may begin within a batch, whose stamp is then too early for its first sample.
    cut = bool(whole[1:].any() and counts[0] < np.median(counts))
    whole[0] &= not cut
    period_s = steps_s[whole].sum() / counts[whole].sum()
    even_s, free_s = np.empty(len(time_s)), -np.inf
    for batch, end in zip(resumes, [*starts[resumes[1:]], len(time_s)], strict=True):
        first, start_s = starts[batch], stamps_s[batch]
        if cut and not batch and 1 not in resumes:
            start_s = stamps_s[1] - counts[0] * period_s
        even_s[first:end] = max(start_s, free_s) + np.arange(end - first) * period_s
        free_s = even_s[end - 1] + period_s
    return even_s


def agreed_rate_hz(time_s: Array, stated_hz: float | None, notes: list[str]) -> float:
    """The stated rate, unless the times say otherwise."""
    rate_hz = rate_of(time_s)
    if (np.abs(np.diff(time_s) * rate_hz - 1) > 0.55).mean() > 0.25:
        notes.append("its times are uneven, so its rate is only the usual one")
    if not stated_hz:
        return rate_hz
    # Times rounded to a part of a period tell the rate of a short file only roughly.
    if abs(rate_hz / stated_hz - 1) < max(SAME_RATE, 0.5 / len(time_s)):
        return stated_hz
    notes.append(f"it states {stated_hz:g} Hz, but its times give {rate_hz:g} Hz, and were used")
    return rate_hz
