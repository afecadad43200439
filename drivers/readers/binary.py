"""C3D and EDF, through their libraries."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.errors import FileError, open_binary
from fesgait.drivers.readers.signals import (
    MAX_RATE_HZ,
    Array,
    Channel,
    Event,
    Samples,
    Signals,
    clock,
    numbered,
    plain_unit,
)


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except FileError:
            raise
        except Exception as error:  # the libraries raise whatever a damaged field leads to
            why = str(error)[:100] or type(error).__name__
            raise FileError(
                path, 0, f"this {kind} file is damaged ({why}). Export it again."
            ) from None


def _channel(
    path: Path, name: str, unit: str, values: Array, rate_hz: float, start_s: float
) -> Channel:
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise ValueError(f"a rate of {rate_hz:g} Hz")
    return Channel(path, name, plain_unit(unit), partial(_timed, values, rate_hz, start_s))


def _timed(values: Array, rate_hz: float, start_s: float) -> Samples:
    return Samples(np.asarray(values, float), clock(len(values), rate_hz, start_s))


def open_edf(path: Path, bdf: bool) -> Signals:
    import edfio

    kind = "BDF" if bdf else "EDF"
    with _reading(path, kind) as caught:
        file: Any = (edfio.read_bdf if bdf else edfio.read_edf)(path, header_encoding="latin-1")
        if not file.is_continuous:
            raise FileError(
                path, 0, "it has pauses between its records. Export each part by itself."
            )
        names = numbered([signal.label for signal in file.signals])
        channels = [
            _channel(
                path, name, signal.physical_dimension, signal.data, signal.sampling_frequency, 0
            )
            for name, signal in zip(names, file.signals, strict=True)
        ]
        events = [Event(float(note.onset), str(note.text)) for note in file.annotations]
    return Signals(path, kind, channels, events, [*dict.fromkeys(str(w.message) for w in caught)])


def open_c3d(path: Path) -> Signals:
    import c3d

    with _reading(path, "C3D"), open_binary(path) as stream:
        reader = c3d.Reader(stream)
        frames = list(reader.read_frames())
        if not frames:
            raise ValueError("it has no frames")
        start_s = (int(reader.first_frame) - 1) / float(reader.point_rate)
        channels = _analogues(path, reader, frames, start_s) + _points(
            path, reader, frames, start_s
        )
        notes = [f"it is cut short after {len(frames)} frames"] * (
            len(frames) < int(reader.frame_count)
        )
        return Signals(path, "C3D", channels, _events(reader), notes)


def _words(reader: Any, name: str, count: int = 0) -> list[str]:
    """A list of a parameter's texts, and those that it continues in, at least `count` long."""
    words: list[str] = []
    for part in (name, *(f"{name}{number}" for number in range(2, 10))):
        if (parameter := reader.get(part)) is not None and parameter.total_bytes:
            words += [str(word).strip(" \0") for word in np.ravel(parameter.string_array)]
    return words + [""] * (count - len(words))


def _analogues(path: Path, reader: Any, frames: list[Any], start_s: float) -> list[Channel]:
    if not (count := int(reader.analog_used)):
        return []
    rows = np.concatenate([analogue for _, _, analogue in frames], axis=1)
    labels = _words(reader, "ANALOG:LABELS", count)[:count]
    names = numbered([label or f"analogue {n}" for n, label in enumerate(labels, 1)])
    return [
        _channel(path, name, unit, row, float(reader.analog_rate), start_s)
        for name, unit, row in zip(names, _words(reader, "ANALOG:UNITS", count), rows, strict=False)
    ]


def _points(path: Path, reader: Any, frames: list[Any], start_s: float) -> list[Channel]:
    points = np.array([points for _, points, _ in frames], float)
    points[points[..., 3] < 0] = np.nan  # a negative residual marks a marker that was lost
    labels = _words(reader, "POINT:LABELS", points.shape[1])[: points.shape[1]]
    units = dict.fromkeys(labels, _words(reader, "POINT:UNITS", 1)[0])
    for kind in ("ANGLE", "FORCE", "MOMENT", "POWER"):
        units |= dict.fromkeys(
            _words(reader, f"POINT:{kind}S"), _words(reader, f"POINT:{kind}_UNITS", 1)[0]
        )
    names = numbered([label or f"point {n}" for n, label in enumerate(labels, 1)])
    return [
        _channel(
            path, f"{name}.{axis}", units[label], points[:, n, a], float(reader.point_rate), start_s
        )
        for n, (name, label) in enumerate(zip(names, labels, strict=True))
        for a, axis in enumerate("XYZ")
    ]


def _events(reader: Any) -> list[Event]:
    if (times := reader.get("EVENT:TIMES")) is None or not times.total_bytes:
        return []
    pairs = np.reshape(times.float_array, (-1, 2)).tolist()
    sides, labels = (_words(reader, f"EVENT:{part}", len(pairs)) for part in ("CONTEXTS", "LABELS"))
    return sorted(
        Event(round(60 * minutes + seconds, 5), f"{side} {label}".strip())
        for (minutes, seconds), side, label in zip(pairs, sides, labels, strict=False)
    )
