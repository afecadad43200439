"""One of our own recordings, as channels and events."""

import json
from array import array
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.recording import TOPICS, Recording, reading
from fesgait.drivers.readers.signals import Array, Channel, Event, Samples, Signals

_NOT_EVENTS = {"/inputs", "/signals", "/output", "/orthosis", "/observations", "/guard"}
_INCIDENTS = {"/changes", "/faults", "/gaps"}
_LABELS = {
    "/transitions": "state {to}",
    "/commands": "command {command}",
    "/servo": "servo {phase} {move}",
    "/changes": "change {what} to {to}",
    "/faults": "fault {kind} {target}",
}
_DOSES = {
    "current_ma": ("ma", "mA"),
    "pulse_width_us": ("pulse_width_us", "us"),
    "frequency_hz": ("frequency_hz", "Hz"),
}


def open_recording(path: Path, whole: bool = False) -> Signals:
    """Each conditioned signal; raw EMG as NAME_raw; and each state entered, command and mark.

    `whole` adds what each muscle was given, and the faults and changes.
    """
    with reading(recording := Recording(path)):
        return _read(recording, whole)


def _read(recording: Recording, whole: bool) -> Signals:
    units = json.loads(recording.metadata["units"])
    wires = json.loads(recording.metadata.get("emg", "{}"))  # by signal: device, channel and rate
    times_s, columns, events = array("d"), {name: array("d") for name in units}, []
    raw = {name: (array("d"), array("d")) for name in wires}
    outputs: list[tuple[float, Any]] = []
    topics = {"/signals", *["/inputs"] * bool(wires), *set(TOPICS) - _NOT_EVENTS}
    topics = topics | {"/output"} if whole else topics - _INCIDENTS
    for topic, time_ns, message in recording.messages(topics):
        if topic == "/signals":
            times_s.append(time_ns / 1e9)
            for name, column in columns.items():
                column.append(float(message[name]))
        elif topic == "/output":
            outputs.append((time_ns / 1e9, message))
        elif topic == "/inputs":
            _add_raw(raw, wires, message["readings"])
        elif not message.get("refused"):
            events.append(Event(time_ns / 1e9, _label(topic, message)))
    path, clock = recording.path, np.array(times_s)
    channels = [
        Channel(path, name, units[name], partial(Samples, np.array(column), clock))
        for name, column in columns.items()
    ]
    channels += [
        Channel(path, f"{name}_raw", "", partial(Samples, np.array(values), np.array(raw_times_s)))
        for name, (raw_times_s, values) in raw.items()
    ]
    channels += _doses(path, outputs, clock)
    return Signals(path, "fesgait recording", channels, events, recording.flaws())


def _label(topic: str, message: dict[str, Any]) -> str:
    """A topic with no form of its own gives its name and its values."""
    if topic in _LABELS:
        return _LABELS[topic].format(**message).strip()
    values = (str(value) for key, value in message.items() if not key.startswith("time_"))
    return " ".join([topic[1:].removesuffix("s"), *values]).strip()


def _doses(path: Path, outputs: list[tuple[float, Any]], ticks_s: Array) -> list[Channel]:
    """Held from each change to the next, at every tick and every change."""
    changes_s = np.array([time_s for time_s, _ in outputs])
    time_s = np.union1d(ticks_s, changes_s)
    held = np.searchsorted(changes_s, time_s, "right")
    channels = []
    for muscle in dict.fromkeys(muscle for _, message in outputs for muscle in message):
        for key, (ending, unit) in _DOSES.items():
            levels = [float(m[muscle][key]) if muscle in m else 0.0 for _, m in outputs]
            samples = partial(Samples, np.array([0.0, *levels])[held], time_s)
            channels.append(Channel(path, f"{muscle}_{ending}", unit, samples))
    return channels


def _add_raw(raw: dict[str, Any], wires: dict[str, Any], readings: Any) -> None:
    for name, (device, channel, rate_hz) in wires.items():
        times_s, values = raw[name]
        for source, time_ns, by_channel in readings:
            if source == device and (block := by_channel.get(channel)) is not None:
                block = block if isinstance(block, list) else [block]
                first_s = time_ns / 1e9 - (len(block) - 1) / rate_hz
                first_s = max(first_s, times_s[-1] + 0.5 / rate_hz) if times_s else first_s
                times_s.extend(first_s + index / rate_hz for index in range(len(block)))
                values.extend(map(float, block))
