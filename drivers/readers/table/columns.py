"""Make channels of a table's columns: find the time, and read the numbers once."""

import re
from array import array
from collections.abc import Collection, Sequence
from functools import cache, partial
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import (
    OWN_RATES,
    Array,
    Asked,
    Channel,
    Samples,
    evenly_timed,
    is_rate,
    key_of,
    plain_unit,
    split_ending,
)
from fesgait.drivers.readers.table.header import Column
from fesgait.drivers.readers.table.lines import cell_at
from fesgait.drivers.readers.table.rows import Table
from fesgait.drivers.readers.times import (
    DAY_S,
    SECONDS,
    agreed_rate_hz,
    increasing,
    unstated_unit,
    unwrapped,
)

_OWN_TIME = re.compile(r"x_s|x_s_\d+|.*time_series_s")  # by heading: before each channel
# By name, best first.
_TIME_NAMES = "seconds_elapsed time t times timestamp seconds elapsed elapsed_time"
# These count only if their numbers rise.
_LIKE_TIME = re.compile(
    r"(.+_)?time_?stamps?(_.+)?|(abs|rel|unix|epoch|sample|device|sensor|system|total)_?time"
    r"|time_(since_.+|elapsed|from_start)|date_?time|epoch|zeit|temps|tiempo|tempo|tijd"
    r"|(milli|micro|nano)(s|seconds)|m?secs?|ms|x_value"
)
_SOURCE = re.compile(r"(sensor|device|imu|channel|node)(_?(id|name|type|index))?|id")
_UNSTATED_MIN_RATE_HZ = 5  # slower than this, a time with no unit is likelier ms or a count
_NO_CLOCK = "it has no time column, and does not state its rate"
_MAX_TIME_S = 1e9


def unit_of(column: Column) -> str:
    ending = plain_unit(key_of(column.name).partition("_")[0])
    return plain_unit(column.unit) or split_ending(column.name)[1] or ending * (ending in SECONDS)


def _stem(column: Column) -> str:
    return split_ending(column.name.rpartition(":")[2])[0]


def time_columns(table: Table, wanted: str | None = None) -> list[Column]:
    """Several, if each comes before its own channels, as in a Delsys file."""
    if wanted:
        names = [(c, (key_of(c.heading), key_of(c.name), str(c.index + 1))) for c in table.columns]
        if not (found := [column for column, keys in names if key_of(wanted) in keys]):
            raise FileError(table.path, 0, f"no column {wanted[:60]!r} to take the time from.")
        return found[:1]
    unusable = table.empty_columns | table.text_columns
    columns = [c for c in table.columns if c.index not in unusable]
    found = [c for c in table.columns if _OWN_TIME.fullmatch(key_of(c.heading))]
    for name in _TIME_NAMES.split():
        found = found or [c for c in columns if name == _stem(c)]
    found = found or [c for c in columns if _LIKE_TIME.fullmatch(_stem(c)) and _rises(table, c)][:1]
    found = found or [c for c in columns if c.index in table.clock_columns][:1]
    # Times in a form that is not known are refused as that, and not passed over.
    worded = [c for c in table.columns if c.index in table.text_columns]
    found = found or [c for c in worded if _stem(c) in _TIME_NAMES.split()][:1]
    if any(b.index == a.index + 1 for a, b in pairwise(found)):  # one time, written in two ways
        return sorted(found, key=lambda c: c.index in table.clock_columns)[:1]
    return found


def _first_values(table: Table, column: Column) -> Array:
    return np.array([values[0] for _, values in islice(table.rows([column], {}), 200)])


def _rises(table: Table, column: Column) -> bool:
    values = _first_values(table, column)
    return len(values) > 1 and bool(values[-1] > values[0] and (np.diff(values) >= 0).mean() > 0.9)


def looks_like_time(table: Table, column: Column) -> bool:
    """For a file with no header: it counts evenly, in fractions of a second."""
    steps = np.diff(_first_values(table, column))
    return len(steps) > 5 and bool(0 < steps.min() <= steps.max() < min(0.2, 1.1 * steps.min()))


class Counter(NamedTuple):
    """A time column that counts a device's ticks."""

    tick_s: float
    turn: int  # the count at which it starts again


class _Clock(NamedTuple):
    rows: Any  # an index: those that are samples
    time_s: Array
    rate_hz: float


class Columns:
    """The rate that the user gives replaces the time column. The stated one serves without."""

    def __init__(
        self,
        table: Table,
        times: Sequence[Column],
        asked: Asked,
        stated_hz: float | None = None,
        counter: Counter | None = None,
    ) -> None:
        self._table, self._times, self._notes = table, times, table.notes
        self._asked_hz, self._stated_hz, self._counter = asked.rate_hz, stated_hz, counter
        self._several = len(times) > 1 or len({c.rate_hz for c in table.columns} - {None}) > 1
        if self._several and self._asked_hz:
            self._notes.append(OWN_RATES)
            self._asked_hz = None
        words = table.text_columns | table.clock_columns - {time.index for time in times}
        self._numbers = [c for c in table.columns if c.index not in words and c.heading]
        self._read, self._clock = cache(self._read_all), cache(self._read_clock)

    def channels(self, start_s: float = 0.0, without: Collection[int] = ()) -> list[Channel]:
        """`start_s` serves if there is no time column. `without` are indices of columns."""
        channels, time = [], next(iter(self._times), None)
        times = {column.index: column for column in self._times}
        for column in self._numbers:
            time = times.get(column.index, time)
            # A second column of times is no signal.
            also_time = times and not self._several and _stem(column) in ("time", "timestamp")
            if column.index not in times and column.index not in without and not also_time:
                read = partial(self._samples, column, time, start_s)
                unit, number = plain_unit(column.unit), column.index + 1
                channels.append(
                    Channel(
                        self._table.path, column.name, unit, read, column.heading, number, _NO_CLOCK
                    )
                )
        return channels

    def _read_all(self) -> tuple[dict[Column, Array | FileError], "array[int]"]:
        """A bad cell spoils only its own column."""
        numbers, lines = array("d"), array("q")
        errors: dict[Column, FileError] = {}
        for line, values in self._table.rows(self._numbers, errors):
            lines.append(line)
            numbers.extend(values)
        grid = np.frombuffer(numbers).reshape(len(lines), len(self._numbers))
        columns: dict[Column, Array | FileError] = {}
        for column, cells in zip(self._numbers, grid.T, strict=True):
            if column in errors and np.isnan(cells).all():
                self._notes.append(f"column {column.heading[:40]!r} holds text, and no numbers")
                del errors[column]
            columns[column] = errors.get(column) or cells
        return columns, lines

    def _values(self, column: Column) -> Array:
        if column not in self._read()[0]:
            message = f"{column.heading[:60]!r} holds neither numbers nor clock readings."
            raise self._error(0, f"{message} Give --rate-hz.")
        if isinstance(values := self._read()[0][column], FileError):
            raise values
        return values

    def _samples(self, column: Column, time: Column | None, start_s: float) -> Samples:
        values, stated_hz = self._values(column), column.rate_hz or self._stated_hz
        if time is None or self._asked_hz:
            values = values[: _length(values)] if self._several else values
            return evenly_timed(values, self._asked_hz or stated_hz, start_s)
        try:
            clock = self._clock(time, stated_hz)
        except FileError as error:
            stamps = self._values(time)  # a word for a time is refused whatever the rate
            if not stated_hz and not (self._several and _length(stamps) < 2):
                raise
            values = values[: _length(values)] if self._several else values
            if stated_hz and len(values) > 1:
                where = f"at line {error.line}, " * bool(error.line)
                cause = error.message.partition(". ")[0]
                self._notes.append(f"{where}{cause}, so the stated {stated_hz:g} Hz was used")
            return evenly_timed(values, stated_hz, start_s)
        return Samples(values[clock.rows], clock.time_s, clock.rate_hz)

    def _read_clock(self, time: Column, stated_hz: float | None) -> _Clock:
        stamps = self._values(time)
        if self._several:  # a slower channel ends sooner
            stamps = stamps[: _length(stamps)]
        if is_reading := time.index in self._table.clock_columns:
            stamps = unwrapped(stamps, DAY_S)
        elif self._counter:
            stamps = unwrapped(stamps, self._counter.turn)
        finite = np.abs(stamps) < 1e30
        steps = np.diff(stamps := np.where(finite, stamps, 0), prepend=stamps[:1])
        if not (good := finite & (steps >= 0)).all():
            message = "the time is missing or does not increase. Mend the row, or give --rate-hz."
            raise self._error(self._read()[1][int(np.argmin(good))], message)
        if len(stamps) < 2 or stamps[-1] - stamps[0] < 1e-9:
            raise self._error(0, "too few different times to find the rate. Give --rate-hz.")
        rows = self._without_repeats(np.flatnonzero(steps[1:] == 0) + 1, len(stamps))
        stamps = stamps[rows]
        if self._counter:
            unit, tick_s = "ticks", self._counter.tick_s
        else:
            unit = "s" if is_reading else self._unit(time, stamps, stated_hz)
            tick_s = SECONDS[unit or "s"]
        # From the first, as a float holds a date only to a quarter of a microsecond.
        time_s = increasing((stamps - stamps[0]) * tick_s, self._notes)
        rate_hz = agreed_rate_hz(time_s, stated_hz, self._notes)
        if not (self._several and unit and time_s[-1] < _MAX_TIME_S) and (
            not is_rate(rate_hz)
            or (not unit and rate_hz < _UNSTATED_MIN_RATE_HZ)
            or time_s[-1] > _MAX_TIME_S
        ):
            message = f"read in {unit or 'seconds'}, the times give {rate_hz:.3g} Hz."
            advice = "The limits are 1 and 100,000" if unit else "Name the column time_s or time_ms"
            raise self._error(0, f"{message} {advice}, or give --rate-hz.")
        return _Clock(rows, time_s + stamps[0] * tick_s, rate_hz)

    def _unit(self, time: Column, stamps: Array, stated_hz: float | None) -> str:
        """Empty if nothing says."""
        if unit := unit_of(time):
            if unit not in SECONDS:
                message = f"{time.heading[:60]!r} is in no known unit of time. Give --rate-hz."
                raise self._error(0, message)
        elif (unit := unstated_unit(stamps, stated_hz) or "") not in ("", "s"):
            self._notes.append(f"column {time.heading[:40]!r} has no unit, and was read in {unit}")
        return unit

    def _without_repeats(self, shared: Any, count: int) -> Any:
        """The rows to keep. `shared` are those with the time of the row before."""
        if not len(shared):
            return slice(count)
        self._refuse_mixed_sources(shared)
        same = np.ones(len(shared), bool)
        for values in self._read()[0].values():
            if not isinstance(values, FileError):
                now, before = values[shared], values[shared - 1]
                same &= (now == before) | np.isnan(now) & np.isnan(before)
        # Where many rows share a time, equal ones are a steady signal in a batch.
        if same.mean() < 0.9 or len(shared) > count / 3:
            return slice(count)
        repeats, line = same.sum(), self._read()[1][shared[same][0]]
        self._notes.append(
            f"{repeats} repeated rows were left out, the first at line {line}"
            if repeats > 1
            else f"1 repeated row was left out, at line {line}"
        )
        return np.delete(np.arange(count), shared[same])

    def _refuse_mixed_sources(self, shared: Any) -> None:
        """Rows of several sensors in turn look like a batch of one sensor's samples."""
        rows = [cells for _, cells in self._table.sample]
        pairs = [(rows[at - 1], rows[at]) for at in shared[shared < len(rows)]]
        for column in self._table.columns:
            if column.index in self._table.text_columns or _SOURCE.fullmatch(key_of(column.name)):
                changes = sum(
                    cell_at(a, column.index) != cell_at(b, column.index) for a, b in pairs
                )
                sources = {cell_at(cells, column.index) for cells in rows}
                if 2 * changes > len(pairs) and 2 * len(sources) <= len(rows):
                    message = f"its rows take turns by {column.heading[:40]!r}, at the same times."
                    raise self._error(0, f"{message} Give each its own columns, or its own file.")

    def _error(self, line: int, message: str) -> FileError:
        return FileError(self._table.path, line, message)


def _length(values: Array) -> int:
    """Up to the last that is not missing."""
    known = np.flatnonzero(~np.isnan(values))
    return int(known[-1]) + 1 if len(known) else 0
