"""`load`: any recording or signal file, as arrays and events. docs/python.md is the guide."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.formats import open_signals
from fesgait.drivers.readers.recorded_signals import open_recording
from fesgait.drivers.readers.recording import is_recording
from fesgait.drivers.readers.signals import (
    OWN_RATES,
    Array,
    Channel,
    Event,
    Signals,
    is_rate,
    named_apart,
    split_ending,
)

_SAME_TIME_S = 1e-6  # samples this near share a row of a table


@dataclass(frozen=True, eq=False)
class Signal:
    """One channel. `time_s` and `rate_hz` are None if the file does not give them."""

    name: str
    unit: str  # empty if the file does not say
    values: Array  # NaN where a sample is missing
    time_s: Array | None
    rate_hz: float | None


class Loaded(Mapping[str, Signal]):
    """A file's signals by name, with its `events`, its `kind` and the reader's `notes`."""

    def __init__(self, file: Signals) -> None:
        self._file, problems = file, list[str]()
        file.channels = named_apart(file.channels)
        self._signals: dict[str, Signal] = {}
        self._problems: dict[str, FileError] = {}  # a bad cell spoils only its own column
        for channel in file.channels:
            try:
                self._signals[channel.name] = _signal(channel)
                if len(channel.values) and not channel.timed:
                    problems.append(channel.no_clock)
            except FileError as error:
                self._problems[channel.name] = error
                problems.append(f"{channel.name!r} was left out: {error}")
        if self._problems and not self._signals:
            raise next(iter(self._problems.values()))
        self.kind = file.kind
        self.events: list[Event] = sorted(file.events, key=lambda event: event.time_s)
        self.notes = list(dict.fromkeys(file.notes + problems))

    def __getitem__(self, name: str) -> Signal:
        """As the commands find a channel: in any letter case, and with or without its unit."""
        if name not in self._signals:
            try:
                name = self._file.find(str(name)).name
            except FileError as error:
                raise KeyError(error.message) from None
            if name in self._problems:
                raise KeyError(str(self._problems[name]))
        return self._signals[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def __len__(self) -> int:
        return len(self._signals)

    def __repr__(self) -> str:
        counts = f"{len(self)} signals, {len(self.events)} events, {len(self.notes)} notes"
        return f"<{self.kind} {self._file.path.name}: {counts}>"

    def table(self, *names: str) -> Any:
        """A pandas DataFrame of those signals, or of all, with a row for each time that any has.

        Nothing is interpolated: a slower signal is NaN between its samples.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("a table needs pandas. Run: pip install pandas") from None
        signals = [self[name] for name in names or self]
        clocks = [signal.time_s for signal in signals if signal.time_s is not None]
        if len(clocks) == len(signals):
            index = pandas.Index(rows_s := _merged(clocks), name="time_s")
            rows = [np.searchsorted(rows_s, time_s, "right") - 1 for time_s in clocks]
        elif not clocks:
            index = pandas.RangeIndex(max(len(signal.values) for signal in signals), name="sample")
            rows = [np.arange(len(signal.values)) for signal in signals]
        else:
            untimed = next(signal.name for signal in signals if signal.time_s is None)
            message = f"{untimed!r} has no times, and others do. Name the signals for the table."
            raise FileError(self._file.path, 0, message)
        grid = np.full((len(index), len(signals)), np.nan, order="F")
        for column, (signal, own) in enumerate(zip(signals, rows, strict=True)):
            grid[own, column] = signal.values
        table = pandas.DataFrame(grid, index, [signal.name for signal in signals])
        table.attrs["units"] = {signal.name: signal.unit for signal in signals}
        return table


def load(
    path: str | PathLike[str], *, rate_hz: float | None = None, time: str | None = None
) -> Loaded:
    """Any file that `fesgait inspect` reads. One that cannot be read raises FileError.

    `rate_hz` is as `--rate-hz`. `time` names the time column, if its own name does not.
    """
    path = Path(path).expanduser()
    if rate_hz is not None and not is_rate(rate_hz):
        raise FileError(path, 0, f"rate_hz is {rate_hz}, but must be from 1 to 100,000.")
    if not is_recording(path):
        return Loaded(open_signals(path, rate_hz, time))
    file = open_recording(path, whole=True)
    file.notes += [OWN_RATES] * bool(rate_hz)
    return Loaded(file)


def _signal(channel: Channel) -> Signal:
    """With arrays of its own, so that shifting one signal's times does not shift another's."""
    time_s = channel.time_s.copy() if channel.timed else None
    rate_hz = channel.rate_hz if channel.timed and len(channel.values) > 1 else None
    unit = channel.unit or split_ending(channel.name)[1]
    return Signal(channel.name, unit, channel.values.copy(), time_s, rate_hz)


def _merged(clocks: list[Array]) -> Array:
    distinct = {time_s.tobytes(): time_s for time_s in clocks}
    times_s = np.sort(np.concatenate([np.empty(0), *distinct.values()]))
    return times_s[np.diff(times_s, prepend=-np.inf) > _SAME_TIME_S]
