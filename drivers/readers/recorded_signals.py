"""One of our own recordings, as channels and events."""

import json
from array import array
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.recording import Recording, reading
from fesgait.drivers.readers.signals import Channel, Event, Samples, Signals


def open_recording(path: Path) -> Signals:
    """Each conditioned signal; raw EMG as NAME_raw; and each state entered and command given."""
    with reading(recording := Recording(path)):
        return _read(recording)


def _read(recording: Recording) -> Signals:
    units = json.loads(recording.metadata["units"])
    wires = json.loads(recording.metadata.get("emg", "{}"))  # by signal: device, channel and rate
    times_s, columns, events = array("d"), {name: array("d") for name in units}, []
    raw = {name: (array("d"), array("d")) for name in wires}
    topics = ("/signals", "/transitions", "/commands", "/servo", *["/inputs"] * bool(wires))
    for topic, time_ns, message in recording.messages(topics):
        if topic == "/signals":
            times_s.append(time_ns / 1e9)
            for name, column in columns.items():
                column.append(float(message[name]))
        elif topic == "/transitions":
            events.append(Event(time_ns / 1e9, f"state {message['to']}"))
        elif topic == "/servo":
            events.append(
                Event(time_ns / 1e9, f"servo {message['phase']} {message['move']}".strip())
            )
        elif topic == "/inputs":
            _add_raw(raw, wires, message["readings"])
        elif not message["refused"]:
            events.append(Event(time_ns / 1e9, f"command {message['command']}"))
    path, clock = recording.path, np.array(times_s)
    channels = [
        Channel(path, name, units[name], partial(Samples, np.array(column), clock))
        for name, column in columns.items()
    ]
    channels += [
        Channel(path, f"{name}_raw", "", partial(Samples, np.array(values), np.array(raw_times_s)))
        for name, (raw_times_s, values) in raw.items()
    ]
    return Signals(path, "fesgait recording", channels, events, recording.flaws())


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
