"""Match a mode's signals to the channels of someone else's files, and make ticks of them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.controller.setup.rig import ORTHOSIS_SIGNALS, Rig, read_rig
from fesgait.controller.tick.controller import Inputs
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.exports import open_text
from fesgait.drivers.readers.formats import open_together
from fesgait.drivers.readers.signals import Array, Channel, Signals, split_ending
from fesgait.states.modes.mode import Mode
from fesgait.states.text.problems import ConfigError, Problem, Text, shown, suggest
from fesgait.states.text.units import RAW, SIGNAL_UNITS, SWITCH, Unit
from fesgait.states.text.yaml_reading import Source, parse

EMG_PREFIX = "emg:"  # before a column that holds raw EMG
_DEVICE = "file"
_EMG_TICK_HZ = 200
_CHUNK = 4096


def open_files(
    paths: Sequence[Path], mapping: Mapping[Text, str], rate_hz: float | None
) -> Signals:
    if (time := mapping.get(Text("time"))) and len(paths) == 1:
        return open_text(paths[0], rate_hz, time)
    return open_together(paths, rate_hz)


def unit_for(channel: Channel, signal: str, wanted: Unit, notes: list[str]) -> Unit:
    """The unit to read a channel in, for a signal that the mode has in `wanted`."""
    stated = SIGNAL_UNITS.get(channel.unit or split_ending(channel.name)[1])
    if wanted in (RAW, SWITCH) or not (stated or channel.unit):
        return wanted
    if stated and stated.dimension == wanted.dimension and stated not in (RAW, SWITCH):
        return stated
    heading = shown(channel.heading or channel.name)
    if not channel.unit:  # an ending such as _m or _g need not be a unit
        notes.append(f"column {heading} was read in {wanted.name}")
        return wanted
    raise FileError(
        channel.path,
        0,
        f"column {heading} is in {shown(channel.unit)}, but '{signal}' needs {wanted.name}. "
        "Convert the column, or map another.",
    )


def channel_for(file: Signals, signal: str, mapping: Mapping[Text, str]) -> Channel:
    advice = f"Say which with --map {signal}=COLUMN, by name or number."
    channel = file.find(mapping.get(Text(signal), signal).removeprefix(EMG_PREFIX), advice)
    if np.isnan(channel.values).all():
        heading = shown(channel.heading or channel.name)
        raise FileError(channel.path, 0, f"column {heading} holds no values. Map another.")
    return channel


def _columns_of(rig: Rig, signals: Iterable[str], file: Signals) -> dict[Text, str]:
    """A signal's column has its own name, or else that of its channel in the rig."""
    columns = {}
    for name in map(Text, signals):
        if name not in rig.file.signals:
            message = f"this rig has no signal {shown(name)}. {suggest(name, rig.file.signals)}"
            raise ConfigError.about(rig.source.file, message)
        if (channel := rig.file.signals[name].channel) and not file.matching(name):
            columns[name] = str(channel)
    return columns


class FileInput:
    def __init__(
        self, file: Signals, mode: Mode, mapping: Mapping[Text, str], wired: Rig | None = None
    ) -> None:
        """With `wired`, the columns hold what that rig's devices gave, before its conditioning."""
        self._file, self._mode, self._wired = file, mode, wired
        self._units = {str(name): unit for name, unit in mode.signals.items()}
        self._units = (ORTHOSIS_SIGNALS if mode.drives_orthosis else {}) | self._units
        for name in mapping:
            if name not in self._units and name != "time":
                advice = suggest(name, self._units)
                message = f"mode {mode.name} has no signal {shown(name)}. {advice}"
                raise ConfigError([Problem.at(name, message)])
        if wired:
            mapping = {**_columns_of(wired, self._units, file), **mapping}
        self._channels = {str(s): channel_for(file, s, mapping) for s in self._units}
        self._emg = {str(s) for s, column in mapping.items() if column.startswith(EMG_PREFIX)}
        if wired:
            self._emg = {name for name in self._units if wired.file.signals[Text(name)].emg}
        if not file.channels:
            raise FileError(file.path, 0, "holds no samples.")
        for channel in self._channels.values():
            file.notes += [
                f"the time jumps after {time_s:g} s; no tick runs in such a gap"
                for time_s in (channel.gaps_s()[:1] if len(channel.values) > 1 else ())
            ]

    def rig(self, muscles: Sequence[str]) -> Rig:
        """The file stands in for a device, so that the rows pass the usual conditioning."""
        rig = {
            "version": 1,
            "name": self._wired.file.name if self._wired else "replay",
            "devices": {_DEVICE: {"driver": "none"}},
            "other_muscles": list(muscles),
            "stimulator": {"device": _DEVICE, "channels": dict(enumerate(muscles, 1))},
            **({"orthosis": {"device": _DEVICE}} if self._mode.drives_orthosis else {}),
            "signals": {name: self._section(name) for name in self._channels},
        }
        return read_rig(Source(str(self._file.path), json.dumps(rig, indent=2)))

    def _section(self, name: str) -> dict[str, Any]:
        channel, wanted = self._channels[name], self._units[name]
        rate_hz = channel.rate_hz if len(channel.values) > 1 else 100
        section = {"device": _DEVICE, "max_age": f"{max(0.1, 3 / rate_hz):.3f} s"}
        if self._wired:
            return section | self._as_wired(self._wired, name)
        if name in self._emg:
            return section | {"unit": wanted.name, "emg": {"rate": f"{rate_hz} Hz"}}
        return section | {"unit": unit_for(channel, name, wanted, self._file.notes).name}

    def _as_wired(self, rig: Rig, name: str) -> dict[str, Any]:
        channel, section = self._channels[name], rig.file.signals[Text(name)]
        if channel.unit and channel.unit != section.unit.name and section.gain == 1:
            self._file.notes.append(
                f"column {shown(channel.heading or channel.name)} is in {channel.unit}, "
                f"but the rig reads it in {section.unit.name}"
            )
        written = parse(rig.source)[Text("signals")][name]
        return {key: value for key, value in written.items() if key not in ("device", "channel")}

    def ticks(self) -> Iterator[tuple[int, Inputs]]:
        """One for each sample of the fastest channel, with time counted from the first."""
        channels = self._channels or {"": self._file.channels[0]}
        start_s = min(channel.time_s[0] for channel in channels.values())
        plain = [channel for name, channel in channels.items() if name not in self._emg]
        pace = max(plain or channels.values(), key=lambda channel: len(channel.values))
        every = 1 if plain else max(1, round(pace.rate_hz / _EMG_TICK_HZ))
        ticks_ns = _ns(pace.time_s[::every], start_s)
        times_ns = {name: _ns(channel.time_s, start_s) for name, channel in self._channels.items()}
        taken = dict.fromkeys(times_ns, 0)
        for first in range(0, len(ticks_ns), _CHUNK):
            chunk_ns = ticks_ns[first : first + _CHUNK]
            ends = {n: np.searchsorted(t, chunk_ns, "right").tolist() for n, t in times_ns.items()}
            for index, tick_ns in enumerate(chunk_ns.tolist()):
                readings: dict[int, dict[str, Any]] = {}
                for name, channel in self._channels.items():
                    if (end := ends[name][index]) > taken[name]:
                        values = channel.values[taken[name] : end].tolist()
                        at_ns, taken[name] = int(times_ns[name][end - 1]), end
                        readings.setdefault(at_ns, {})[name] = (
                            values if name in self._emg else values[-1]
                        )
                yield tick_ns, Inputs([(_DEVICE, *reading) for reading in sorted(readings.items())])


def _ns(time_s: Array, start_s: float) -> Any:
    return np.rint((time_s - start_s) * 1e9).astype(np.int64)
