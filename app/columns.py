"""Match a mode's signals to the columns of someone else's table, and make ticks of its rows."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise
from statistics import median

from fesgait.controller.core import Inputs
from fesgait.controller.rig import Rig, read_rig
from fesgait.drivers.files import FileError
from fesgait.drivers.table import Column, Table
from fesgait.states.mode import Mode
from fesgait.states.problems import ConfigError, Problem, Text, shown, suggest
from fesgait.states.units import RAW, SIGNAL_UNITS, SWITCH, TIME, Unit, respell
from fesgait.states.yamlfile import Source

MIN_RATE_HZ, MAX_RATE_HZ = 1, 100_000
_UNSTATED_MIN_RATE_HZ = 5  # slower than this, a time with no unit is likelier ms or a count
_MAX_TIME_S = 1e9
_TIME_NAMES = ("time", "t", "times", "timestamp", "seconds", "elapsed", "elapsed_time")
_SPELLINGS = {
    "sec": "s",
    "secs": "s",
    "seconds": "s",
    "msec": "ms",
    "milliseconds": "ms",
    "millis": "ms",
    "micros": "us",
}
_SPELLINGS |= {"degree": "deg", "degrees": "deg", "newton": "n", "newtons": "n", "volts": "v"}
_UNITS = {name.lower(): unit for name, unit in SIGNAL_UNITS.items()}
_DEVICE = "file"


def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "_", respell(text).casefold()).strip("_")


def _unit(text: str) -> Unit | None:
    name = respell(text).lower()
    return _UNITS.get(_SPELLINGS.get(name, name))


def _name_and_unit(column: Column) -> tuple[str, Unit | None]:
    """'Knee (deg)' and 'knee_deg' both give knee and degrees."""
    name = _key(column.name)
    for stem, suffix in re.findall(r"^(.+?)_((?:deg|rad|m|n)_s2?|[a-z]+)$", name):
        if unit := _unit(suffix.replace("_", "/")):
            return stem, _unit(column.unit) if column.unit else unit
    return name, _unit(column.unit)


class TableInput:
    def __init__(
        self, table: Table, mode: Mode, mapping: Mapping[Text, str], rate_hz: float | None
    ) -> None:
        self._table, self._mode = table, mode
        for name in mapping:
            if name not in mode.signals and name != "time":
                message = (
                    f"mode {mode.name} has no signal {shown(name)}. {suggest(name, mode.signals)}"
                )
                raise ConfigError([Problem.at(name, message)])
        self._columns = {str(s): self._find(s, mapping.get(s, s)) for s in mode.signals}
        self._time = None if rate_hz else self._find_time(mapping.get(Text("time")))
        self._time_scale = 1.0
        self.rate_hz = rate_hz or self._measure_rate()

    def rig(self, muscles: Sequence[str]) -> Rig:
        """The file stands in for a device, so that the rows pass the usual conditioning."""
        max_age = f"{max(0.1, 3 / self.rate_hz):.3f} s"
        signals = {
            name: {"device": _DEVICE, "unit": self._column_unit(name).name, "max_age": max_age}
            for name in self._columns
        }
        rig = {
            "version": 1,
            "name": "replay",
            "devices": {_DEVICE: {"driver": "none"}},
            "other_muscles": list(muscles),
            "stimulator": {"device": _DEVICE, "channels": dict(enumerate(muscles, 1))},
            "signals": signals,
        }
        return read_rig(Source(str(self._table.path), json.dumps(rig, indent=2)))

    def ticks(self) -> Iterator[tuple[int, Inputs]]:
        """One for each row, with time counted from the first."""
        names, columns = list(self._columns), list(self._columns.values())
        first_s, before_ns, empty, gapped = None, -1, set(names), False
        rows = self._table.rows([*columns, self._time] if self._time else columns)
        for index, (line, values) in enumerate(rows):
            time_s = values.pop() * self._time_scale if self._time else index / self.rate_hz
            first_s = time_s if first_s is None else first_s
            if not before_ns / 1e9 + 1e-9 <= time_s - first_s < _MAX_TIME_S:
                raise self._error(
                    line,
                    "the time is missing or does not increase. Mend the row, or give --rate-hz.",
                )
            if index and not gapped and (time_s - first_s - before_ns / 1e9) * self.rate_hz > 10:
                gapped = True
                self._table.notes.append(
                    f"the time jumps at line {line}; no tick runs in such a gap"
                )
            before_ns = round((time_s - first_s) * 1e9)
            reading = dict(zip(names, values, strict=True))
            empty = {name for name in empty if math.isnan(reading[name])}
            yield before_ns, Inputs([(_DEVICE, before_ns, reading)])
        if empty:
            heading = shown(self._columns[min(empty)].heading)
            raise self._error(0, f"column {heading} holds no values. Map another.")

    def _matching(self, wanted: str) -> list[Column]:
        columns = self._table.columns
        return (
            [c for c in columns if c.heading == wanted]
            or [c for c in columns if _key(wanted) in (_key(c.heading), _key(c.name))]
            or [c for c in columns if _key(wanted) == _name_and_unit(c)[0]]
            or [c for c in columns if wanted == str(c.index + 1)]
        )

    def _find(self, signal: str, wanted: str) -> Column:
        found = self._matching(wanted)
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " and ".join(str(column.index + 1) for column in found)
            message = f"columns {numbers} are all called {shown(wanted)}."
        else:
            headings = [shown(column.heading)[1:-1] for column in self._table.columns]
            message = f"no column {shown(wanted)}. {suggest(wanted, headings)}"
        raise self._error(0, f"{message} Say which with --map {signal}=COLUMN, by name or number.")

    def _find_time(self, wanted: str | None) -> Column:
        for name in [wanted] if wanted else _TIME_NAMES:
            if wanted or self._matching(name):
                return self._find("time", name)
        raise self._error(
            0, "no time column. Give the sample rate with --rate-hz, or --map time=COLUMN."
        )

    def _measure_rate(self) -> float:
        assert self._time
        unit = _name_and_unit(self._time)[1]
        if (unit or self._time.unit) and not (unit and unit.dimension == TIME):
            raise self._error(
                0, f"{shown(self._time.heading)} is in no known unit of time. Give --rate-hz."
            )
        self._time_scale = float(unit.scale) if unit else 1.0
        times = [values[0] for _, values in islice(self._table.rows([self._time]), 200)]
        steps = [b - a for a, b in pairwise(times) if 0 < b - a < math.inf]
        if not steps:
            raise self._error(0, "too few different times to find the rate. Give --rate-hz.")
        rate_hz = 1 / (median(steps) * self._time_scale)
        if not (MIN_RATE_HZ if unit else _UNSTATED_MIN_RATE_HZ) <= rate_hz <= MAX_RATE_HZ:
            raise self._error(
                0,
                f"read in {unit.name if unit else 'seconds'}, the times give {rate_hz:.3g} Hz. "
                "Name the column time_s or time_ms, or give --rate-hz.",
            )
        return rate_hz

    def _column_unit(self, signal: str) -> Unit:
        wanted, column = self._mode.signals[Text(signal)], self._columns[signal]
        stated = _name_and_unit(column)[1]
        if wanted in (RAW, SWITCH) or not (stated or column.unit):
            return wanted
        if stated and stated.dimension == wanted.dimension:
            return stated
        if not column.unit:  # an ending such as _m or _h need not be a unit
            self._table.notes.append(f"column {shown(column.heading)} was read in {wanted.name}")
            return wanted
        raise self._error(
            0,
            f"column {shown(column.heading)} is in {shown(column.unit)}, but '{signal}' needs "
            f"{wanted.name}. Convert the column, or map another.",
        )

    def _error(self, line: int, message: str) -> FileError:
        return FileError(self._table.path, line, message)
