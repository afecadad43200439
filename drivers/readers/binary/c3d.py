"""C3D: analogue channels, force plates, points and events."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.binary.c3d_layout import BLOCK_BYTES, DEC, INTEL, MIPS, Layout
from fesgait.drivers.readers.errors import open_binary, unpacking
from fesgait.drivers.readers.signals import (
    MAX_RATE_HZ,
    Array,
    Asked,
    Channel,
    Event,
    Samples,
    Signals,
    evenly_timed,
    numbered,
    plain_unit,
)

_KEY = 0x50
_OLD_UNITS = {"nt": "N", "ntmm": "Nmm", "ntm": "Nm", "mete": "m"}  # cut to four letters
# By type of plate, the channels that its calibration matrix turns into as many loads.
_MATRIX_SIZES = {4: 6, 6: 12, 7: 8}


def read(path: Path, start: bytes, asked: Asked) -> Signals | None:
    if not _is_c3d(path, start):
        return None
    with unpacking(path, "C3D"), np.errstate(all="ignore"):
        file = Signals(path, "C3D", [])
        layout = Layout(path, file.notes)
        if not 0 < layout.rate_hz * max(1, layout.per_frame) <= MAX_RATE_HZ:
            raise ValueError(f"a rate of {layout.rate_hz:g} Hz")
        points, analogues = layout.frames()
        start_s = max(0, layout.first_frame - 1) / layout.rate_hz
        file.channels = _analogues(file, layout, analogues, start_s)
        file.channels += _points(path, layout, points, start_s)
        file.events = _events(layout)
        if count := layout.count("ROTATION:USED"):
            file.notes.append(f"the rotations of {count} segments were left out")
        return file


def _is_c3d(path: Path, start: bytes) -> bool:
    """Text may begin with the same two bytes, but has no zeros, or a zero for every other byte."""
    if len(start) < 24 or start[1] != _KEY or not start[0] or b"\0" not in start:
        return False
    with open_binary(path) as stream:
        stream.seek((start[0] - 1) * BLOCK_BYTES + 3)
        processor = stream.read(1)
    return start[0] < 9 or processor in (bytes([code]) for code in (INTEL, DEC, MIPS))


def _unit(text: str) -> str:
    return _OLD_UNITS.get(text.lower()) or plain_unit(text)


def _padded(values: Array, count: int, default: float) -> Array:
    return np.append(values, np.full(count, default))[:count]


def _analogues(file: Signals, layout: Layout, stored: Any, start_s: float) -> list[Channel]:
    count = layout.analogue_count
    offsets = _padded(layout.numbers("ANALOG:OFFSET"), count, 0)
    if layout.texts("ANALOG:FORMAT", 1)[0].upper() == "UNSIGNED":
        offsets %= 2**16
        stored = stored.astype(np.uint16) if stored.dtype.kind == "i" else stored
    if len(scales := layout.numbers("ANALOG:SCALE")) < count:
        file.notes.append(f"it has scales for only {len(scales)} of {count} analogue channels")
    gains = _padded(scales, count, 1) * _padded(layout.numbers("ANALOG:GEN_SCALE"), 1, 1)
    values = np.subtract(stored, offsets, order="F")  # each channel in one piece
    values *= gains
    units = [_unit(text) for text in layout.texts("ANALOG:UNITS", count)]
    _calibrate_plates(layout, values, units, file.notes)
    labels = layout.texts("ANALOG:LABELS", count)[:count]
    names = numbered([label or f"analogue {n}" for n, label in enumerate(labels, 1)])
    rate_hz = float(f"{layout.rate_hz * layout.per_frame:.7g}")
    return [
        Channel(file.path, name, units[n], partial(evenly_timed, values[:, n], rate_hz, start_s))
        for n, name in enumerate(names)
    ]


def _calibrate_plates(layout: Layout, values: Array, units: list[str], notes: list[str]) -> None:
    """Such a plate's channels are not loads, whatever their units say, until its matrix is used."""
    group = "FORCE_PLATFORM" if layout.count("FORCE_PLATFORM:USED") else "FORCE_PLATEFORM"
    wires, matrices = (layout.numbers(f"{group}:{name}") for name in ("CHANNEL", "CAL_MATRIX"))
    wires_each = (*layout.shape(f"{group}:CHANNEL"), 0)[0]
    rows, columns = (*layout.shape(f"{group}:CAL_MATRIX"), 0, 0)[:2]
    length = _unit(layout.texts("POINT:UNITS", 1)[0]) or "mm"
    for plate, kind in enumerate(layout.numbers(f"{group}:TYPE")[: layout.count(f"{group}:USED")]):
        if kind < 4:
            continue
        own = [
            int(n) - 1 for n in wires[plate * wires_each :][:wires_each] if 0 < n <= values.shape[1]
        ]
        size, cells = (
            _MATRIX_SIZES.get(kind, 0),
            matrices[plate * rows * columns :][: rows * columns],
        )
        if (
            0 < size <= min(len(own), rows, columns)
            and len(cells) == rows * columns
            and cells.any()
        ):
            own = own[:size]
            values[:, own] = values[:, own] @ cells.reshape(columns, rows)[:size, :size]
            for at, index in enumerate(own):
                units[index] = f"N{length}" if kind == 4 and at > 2 else "N"
            notes.append(f"force plate {plate + 1} was converted with its calibration matrix")
        else:
            for index in own:
                units[index] = units[index] if units[index].endswith("V") else ""
            why = (
                "has no calibration matrix" if size else f"is of type {kind:g}, which is not known"
            )
            notes.append(f"force plate {plate + 1} {why}, so its channels are not loads")


def _points(path: Path, layout: Layout, stored: Any, start_s: float) -> list[Channel]:
    labels = layout.texts("POINT:LABELS", layout.point_count)[: layout.point_count]
    units = dict.fromkeys(labels, layout.texts("POINT:UNITS", 1)[0])
    for kind in ("ANGLE", "FORCE", "MOMENT", "POWER", "SCALAR"):
        units |= dict.fromkeys(
            layout.texts(f"POINT:{kind}S"), layout.texts(f"POINT:{kind}_UNITS", 1)[0]
        )
    names = numbered([label or f"point {n}" for n, label in enumerate(labels, 1)])
    return [
        Channel(
            path,
            f"{name}.{letter}",
            _unit(units[label]),
            partial(_coordinate, layout, stored[:, n], axis, start_s),
        )
        for n, (name, label) in enumerate(zip(names, labels, strict=True))
        for axis, letter in enumerate("XYZ")
    ]


def _coordinate(layout: Layout, words: Any, axis: int, start_s: float) -> Samples:
    with np.errstate(all="ignore"):
        values = words[:, axis].astype(float) * (1 if layout.scale < 0 else layout.scale)
        values[words[:, 3] < 0] = np.nan  # a negative residual marks a marker that was lost
    return evenly_timed(values, layout.rate_hz, start_s)


def _events(layout: Layout) -> list[Event]:
    """Those of the header, and those of the parameters, which are in minutes and seconds."""
    times = layout.numbers("EVENT:TIMES")
    times_s = 60 * times[: len(times) // 2 * 2 : 2] + times[1::2]
    if len(layout.numbers("EVENT:USED")):
        times_s = times_s[: layout.count("EVENT:USED")]
    sides, labels = (layout.texts(f"EVENT:{part}", len(times_s)) for part in ("CONTEXTS", "LABELS"))
    names = (f"{side} {label}".strip() for side, label in zip(sides, labels, strict=False))
    listed, early = (
        [Event(round(float(s), 5), name) for s, name in pairs if np.isfinite(s)]
        for pairs in (zip(times_s, names, strict=False), layout.header_events())
    )
    return sorted(listed + [event for event in early if event not in listed])
