"""Make channels of a table's columns: find the time, and read the numbers once."""

import re
from array import array
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Array,
    Channel,
    Samples,
    clock,
    key_of,
    plain_unit,
    rate_of,
    split_ending,
)
from fesgait.drivers.readers.table import Column, Table

_TIME_NAMES = ("time", "t", "times", "timestamp", "seconds", "elapsed", "elapsed_time")
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0}
_UNSTATED_MIN_RATE_HZ = 5  # slower than this, a time with no unit is likelier ms or a count
_NO_CLOCK = "it has no time column, and does not state its rate"
_MAX_TIME_S = 1e9


def unit_of(column: Column) -> str:
    return plain_unit(column.unit) or split_ending(column.name)[1]


def time_columns(table: Table) -> list[Column]:
    """Several, if each comes before its own channel, as in a Delsys file."""
    own = [
        c for c in table.columns if re.fullmatch(r"x_s|x_s_\d+|.*time_series_s", key_of(c.heading))
    ]
    for name in _TIME_NAMES:
        own = own or [c for c in table.columns if name == split_ending(c.name)[0]]
    return own


def looks_like_time(table: Table, column: Column) -> bool:
    """For a file with no header: it counts evenly, in fractions of a second."""
    times = [values[0] for (_, values), _ in zip(table.rows([column]), range(200), strict=False)]
    steps = np.diff(times)
    return len(steps) > 5 and bool(0 < steps.min() <= steps.max() < min(0.2, 1.1 * steps.min()))


class Columns:
    """`rate_hz` replaces the time columns."""

    def __init__(self, table: Table, times: Sequence[Column], rate_hz: float | None) -> None:
        self._table, self._times, self._rate_hz = table, times, rate_hz
        self._numbers = [
            c for c in table.columns if c.index not in table.text_columns and c.heading
        ]
        self._read, self._clock = cache(self._read_all), cache(self._read_clock)

    def channels(self, start_s: float = 0.0) -> list[Channel]:
        path, several = self._table.path, len(self._times) > 1
        channels = []
        for column in self._numbers:
            if column not in self._times:
                before = [c for c in self._times if c.index < column.index or not several]
                read = partial(
                    self._samples, column, next(reversed(before or self._times), None), start_s
                )
                unit, number = plain_unit(column.unit), column.index + 1
                channels.append(
                    Channel(path, column.name, unit, read, column.heading, number, _NO_CLOCK)
                )
        return channels

    def _read_all(self) -> tuple[dict[Column, Array | FileError], "array[int]"]:
        """A bad cell spoils only its own column."""
        columns = {column: array("d") for column in self._numbers}
        errors: dict[Column, FileError] = {}
        lines = array("q")
        try:
            for line, values in self._table.rows(self._numbers, errors):
                lines.append(line)
                for numbers, value in zip(columns.values(), values, strict=True):
                    numbers.append(value)
        except MemoryError:
            raise FileError(
                self._table.path, 0, "too large for this computer's memory. Split it."
            ) from None
        return {c: errors.get(c) or np.frombuffer(numbers) for c, numbers in columns.items()}, lines

    def _values(self, column: Column) -> Array:
        if column.index in self._table.text_columns:
            raise self._error(0, f"{column.heading[:60]!r} holds no plain numbers. Give --rate-hz.")
        if isinstance(values := self._read()[0][column], FileError):
            raise values
        return values

    def _samples(self, column: Column, time: Column | None, start_s: float) -> Samples:
        values = self._values(column)
        if time is None or (self._rate_hz and len(self._times) == 1):
            return Samples(values, clock(len(values), self._rate_hz, start_s))
        time_s = self._clock(time)
        return Samples(values[: len(time_s)], time_s)

    def _read_clock(self, time: Column) -> Array:
        if (unit := unit_of(time)) not in _SECONDS:
            raise self._error(
                0, f"{time.heading[:60]!r} is in no known unit of time. Give --rate-hz."
            )
        time_s = self._values(time) * _SECONDS[unit]
        if len(self._times) > 1:  # a slower channel ends sooner
            time_s = time_s[: 1 + max(np.flatnonzero(~np.isnan(time_s)), default=-1)]
        steps_s = np.diff(time_s, prepend=time_s[:1] - 1)
        if not (good := (steps_s >= 1e-9) & (steps_s < _MAX_TIME_S)).all():
            message = "the time is missing or does not increase. Mend the row, or give --rate-hz."
            raise self._error(self._read()[1][int(np.argmin(good))], message)
        if len(time_s) < 2:
            raise self._error(0, "too few different times to find the rate. Give --rate-hz.")
        if (
            not (MIN_RATE_HZ if unit else _UNSTATED_MIN_RATE_HZ)
            <= (hz := rate_of(time_s))
            <= MAX_RATE_HZ
        ):
            message = f"read in {unit or 'seconds'}, the times give {hz:.3g} Hz."
            raise self._error(0, f"{message} Name the column time_s or time_ms, or give --rate-hz.")
        return time_s

    def _error(self, line: int, message: str) -> FileError:
        return FileError(self._table.path, line, message)
