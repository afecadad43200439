"""MATLAB files. Each vector, and each column of a matrix, is a channel.

The format says nothing of what a variable means. So the rate, the times, the names and the units
are taken from variables of the usual names in the same struct, or in one that holds it.
"""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.binary.apart import apart, require
from fesgait.drivers.readers.binary.matlab_exports import from_known_program
from fesgait.drivers.readers.binary.matlab_variables import Value, is_hdf5, variables
from fesgait.drivers.readers.errors import FileError, unpacking
from fesgait.drivers.readers.signals import (
    OWN_RATES,
    Array,
    Asked,
    Channel,
    Samples,
    Signals,
    evenly_timed,
    is_rate,
    key_of,
    named_apart,
    plain_unit,
    rate_of,
    split_ending,
)
from fesgait.drivers.readers.times import SECONDS, agreed_rate_hz, increasing, unstated_unit

MAX_CHANNELS = 10_000
_FEWEST_SAMPLES = 5  # a shorter array is likelier a setting
_ROLES = {
    "rate": r"(fs|sr|sfreq|s_?rate|f_?sampl?e?|(sampl[a-z]*|frame)_?(rate|freq[a-z]*))(_?hz)?",
    "loose rate": r"(rate|freq|frequency)(_hz)?",
    "period": r"dt|interval|sampl[a-z]*_?(period|interval)",
    "time": r"(t|times?|time_?stamps?|time_?vec(tor)?|tout)(_(s|sec|ms|us|ns))?",
    "names": r"((chan(nel)?|ch|col(umn)?)_?)?(labels?|names?)|channels|colheaders|columns",
    "units": r"((chan(nel)?|ch)_?)?units?",
}
_OBJECTS = "Tables and other objects are not read: save their numbers, or use writetable."
_NO_CLOCK = "it has no variable such as fs or time to give the rate"


def read(path: Path, start: bytes, asked: Asked) -> Signals | None:
    if not (start.startswith(b"MATLAB ") and start[126:128] in (b"IM", b"MI")) and not _is_v4(
        start
    ):
        return None
    if is_hdf5(start):
        require(path, "a MATLAB 7.3 file", "h5py", "matlab")
    found = apart(variables, path, "MATLAB")
    with unpacking(path, "MATLAB"), np.errstate(all="ignore"):
        if file := from_known_program(path, found):
            file.notes += [OWN_RATES] * bool(asked.rate_hz)
            return file
        return _Workspace(path, found, asked).signals()


def _is_v4(start: bytes) -> bool:
    """It has no mark, but begins with a type, two sizes, a flag and the length of a name."""
    for order, types in (("<", range(53)), (">", range(1000, 1053))):
        kind, _, _, is_complex, length = struct.unpack(f"{order}5I", start[:20].ljust(20))
        if kind in types and is_complex < 2 and re.fullmatch(rb"\w+\0", start[20 : 20 + length]):
            return True
    return False


def _split_cell(field: str) -> tuple[str, str]:
    name, brace, rest = field.partition("{")
    return name, brace + rest


class _Workspace:
    def __init__(self, path: Path, found: dict[str, Value], asked: Asked) -> None:
        self._path, self._found, self._asked = path, found, asked
        self._notes: list[str] = []
        self._clocks: dict[str, tuple[Array, float] | None] = {}
        self._roles = defaultdict[tuple[str, str], list[str]](list)  # by struct and role
        for name in found:
            owner, _, field = name.rpartition(".")
            field, cell = _split_cell(field)
            for role, pattern in _ROLES.items():
                if re.fullmatch(pattern, key_of(field)):
                    self._roles[owner + cell, role].append(name)
        if asked.time and not isinstance(found.get(asked.time), np.ndarray):
            raise FileError(path, 0, f"no variable {asked.time[:60]!r} to take the time from.")

    def signals(self) -> Signals:
        times = {n for (_, role), names in self._roles.items() if role == "time" for n in names}
        channels, others = [], []
        for name, value in self._found.items():
            if value is None:
                others.append(repr(name[:40]) if name else "an object")
            elif isinstance(value, np.ndarray) and max(value.shape, default=0) >= _FEWEST_SAMPLES:
                if name != self._asked.time and (name not in times or value.squeeze().ndim > 1):
                    channels += self._channels(name, value.squeeze())
                if len(channels) > MAX_CHANNELS:
                    message = f"it has more than {MAX_CHANNELS:,} columns. Save only the signals."
                    raise FileError(self._path, 0, message)
        if not channels:
            message = f"it holds no array of {_FEWEST_SAMPLES} or more real numbers."
            raise FileError(self._path, 0, f"{message} {_OBJECTS * bool(others)}".strip())
        if others:
            listed = ", ".join(others[:5]) + ", ..." * (len(others) > 5)
            self._notes.append(f"{listed}: not real numbers, and left out. {_OBJECTS}")
        notes = list(dict.fromkeys(self._notes))
        return Signals(self._path, "MATLAB", named_apart(channels), [], notes)

    def _near(self, name: str, role: str) -> Iterator[tuple[str, Value]]:
        """The variables with that role, from the nearest struct outwards."""
        owner, _, field = name.rpartition(".")
        if cell := _split_cell(field)[1]:  # as time{2} goes with trial{2}
            yield from ((n, self._found[n]) for n in self._roles.get((owner + cell, role), ()))
        while name:
            name = name.rpartition(".")[0]
            yield from ((other, self._found[other]) for other in self._roles.get((name, role), ()))

    def _channels(self, name: str, value: Any) -> list[Channel]:
        near = [(self._asked.time, None)] if self._asked.time else self._near(name, "time")
        times = [n for n, _ in near if np.shape(np.squeeze(self._found[n])) in zip(value.shape)]
        count = np.size(self._found[times[0]]) if times else max(value.shape)
        value = np.moveaxis(value, value.shape.index(count), 0)
        if value.size > count * MAX_CHANNELS:
            raise FileError(self._path, 0, f"{name!r} has too many columns. Save only the signals.")
        if not times and value.ndim > 1 and count < 2 * max(value.shape[1:]):
            self._notes.append(f"the longest side of {name!r} was taken to be time")
        columns = value.reshape(count, -1).T.astype(float)
        labels, units = (self._texts(name, role, len(columns)) for role in ("names", "units"))
        places = [",".join(str(n + 1) for n in place) for place in np.ndindex(value.shape[1:])]
        names = [f"{name}:{label}" for label in labels or places] if value.ndim > 1 else [name]
        stated = self._stated_hz(name)
        clock = self._clock(times[0], stated) if times and not self._asked.rate_hz else None
        rate_hz = self._asked.rate_hz or (stated and stated[1]) or None
        if stated and not (clock or self._asked.rate_hz):
            self._notes.append(f"the rate of {stated[1]:g} Hz was taken from {stated[0]!r}")
        return [
            Channel(
                self._path,
                own,
                plain_unit(units[at]) if units else "",
                partial(Samples, column, *clock)
                if clock
                else partial(evenly_timed, column, rate_hz),
                no_clock=_NO_CLOCK,
            )
            for at, (own, column) in enumerate(zip(names, columns, strict=True))
        ]

    def _texts(self, name: str, role: str, count: int) -> list[str]:
        """Only from the same struct: those further out may describe anything."""
        lists = [self._found[n] for n in self._roles.get((name.rpartition(".")[0], role), ())]
        return next(
            (texts for texts in lists if isinstance(texts, list) and len(texts) == count), []
        )

    def _stated_hz(self, name: str) -> tuple[str, float] | None:
        for role in ("rate", "period", "loose rate"):
            for other, value in self._near(name, role):
                if isinstance(value, np.ndarray) and value.size == 1 and value.item() > 0:
                    rate_hz = 1 / value.item() if role == "period" else value.item()
                    if is_rate(rate_hz):
                        return other, float(f"{rate_hz:.7g}")
        return None

    def _clock(self, name: str, stated: tuple[str, float] | None) -> tuple[Array, float] | None:
        if name not in self._clocks:
            self._clocks[name] = self._read_clock(name, stated[1] if stated else None)
        return self._clocks[name]

    def _read_clock(self, name: str, stated_hz: float | None) -> tuple[Array, float] | None:
        stamps = self._found[name].ravel().astype(float)
        if not (np.isfinite(stamps).all() and (np.diff(stamps) >= 0).all() and np.ptp(stamps)):
            self._notes.append(f"{name!r} does not increase, and was not taken as the time")
            return None
        unit = split_ending(name.rpartition(".")[2])[1] or unstated_unit(stamps, stated_hz)
        time_s = increasing(stamps * SECONDS.get(unit or "s", 1), self._notes)
        if not is_rate(rate_of(time_s) / (1 if unit else 5)):
            self._notes.append(
                f"{name!r} is not in seconds, it seems, and was not taken as the time"
            )
            return None
        self._notes.append(f"the times were taken from {name!r}, in {unit or 's'}")
        return time_s, agreed_rate_hz(time_s, stated_hz, self._notes)
