"""XDF, the recordings of Lab Streaming Layer. pyxdf puts the streams on one clock."""

import logging
from functools import partial
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.binary.apart import apart, require
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import (
    Asked,
    Channel,
    Event,
    Samples,
    Signals,
    named_apart,
    numbered,
    plain_unit,
)
from fesgait.drivers.readers.times import agreed_rate_hz, increasing


def read(path: Path, start: bytes, asked: Asked) -> Signals | None:
    if not start.startswith(b"XDF:"):
        return None
    require(path, "XDF", "pyxdf", "files")
    return apart(_unpack, path, "XDF")


def _unpack(path: Path) -> Signals:
    import pyxdf

    logging.getLogger("pyxdf").addHandler(log := BufferingHandler(10**6))
    with path.open("rb") as stream:
        streams = pyxdf.load_xdf(stream)[0]
    if not streams:
        raise FileError(path, 0, "this XDF file holds no streams. Record it again.")
    file = Signals(path, "XDF", [])
    if any(record.levelno >= logging.ERROR for record in log.buffer):
        file.notes.append("it is damaged or cut short, and what could not be read was left out")
    names = numbered([_child(stream["info"], "name") or "stream" for stream in streams])
    for name, stream in zip(names, streams, strict=True):
        if not len(stream["time_stamps"]):
            file.notes.append(f"stream {name!r} is empty")
        elif _child(stream["info"], "channel_format") == "string":
            pairs = zip(stream["time_stamps"], stream["time_series"], strict=True)
            file.events += [Event(float(s), " ".join(texts).strip()) for s, texts in pairs]
        else:
            file.channels += _channels(file, name, stream)
    file.channels, file.events = named_apart(file.channels), sorted(file.events)
    return file


def _child(element: Any, *names: str) -> Any:
    """pyxdf gives each XML element as a list of those with its name."""
    for name in names:
        element = (element.get(name) or [None])[0] if isinstance(element, dict) else None
    return element


def _channels(file: Signals, name: str, stream: Any) -> list[Channel]:
    time_s, values = stream["time_stamps"], stream["time_series"].astype(float)
    stated_hz, notes = float(_child(stream["info"], "nominal_srate")), list[str]()
    if not np.isfinite(time_s).all():
        raise ValueError(f"stream {name!r} has times that are not numbers")
    if (np.diff(time_s) < 0).any():
        notes.append("its times go back, so its samples were put in order")
        order = np.argsort(time_s, kind="stable")
        time_s, values = time_s[order], values[order]
    rate_hz = None
    if time_s[-1] > time_s[0]:
        time_s = increasing(time_s, notes)
        rate_hz = agreed_rate_hz(time_s, stated_hz, notes)
    elif len(time_s) > 1:
        time_s = None
    if not stated_hz:
        notes.append("it has no regular rate")
    file.notes += [f"stream {name!r}: {note}" for note in notes]
    described = (_child(stream["info"], "desc", "channels") or {}).get("channel", [])
    described += [None] * values.shape[1]
    return [
        Channel(
            file.path,
            f"{name}:{_child(channel, 'label') or _child(channel, 'name') or number}",
            plain_unit(_child(channel, "unit") or ""),
            partial(Samples, column, time_s, rate_hz),
        )
        for number, (column, channel) in enumerate(zip(values.T, described, strict=False), 1)
    ]
