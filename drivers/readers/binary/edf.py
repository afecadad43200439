"""EDF, EDF+ and BDF: a header of text in fixed fields, then records of little-endian integers.

Programs in use write decimal commas in the header and Latin-1 in annotations. The standard allows
neither, but their meaning is plain.
"""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.errors import open_binary, unpacking
from fesgait.drivers.readers.signals import (
    MAX_RATE_HZ,
    Array,
    Asked,
    Channel,
    Event,
    Samples,
    Signals,
    named_apart,
    plain_unit,
)
from fesgait.states.text.encoding import decode_loosely

# Each field is given for every signal before the next begins.
_FIELD_BYTES = {"label": 16, "sensor": 80, "unit": 8, "least": 8, "most": 8}
_FIELD_BYTES |= {"least count": 8, "most count": 8, "filter": 80, "samples": 8, "spare": 32}
_ANNOTATION = re.compile(rb"([-+]\d+(?:[.,]\d*)?)(?:\x15[\d.,]*)?\x14([^\0]*)")


def read(path: Path, start: bytes, asked: Asked) -> Signals | None:
    if start[:8] not in (b"0       ", b"\xffBIOSEMI") or not _text(start[184:192]).isdigit():
        return None
    kind = "BDF" if start[0] == 0xFF else "EDF"
    with unpacking(path, kind):
        return _read(path, start, kind)


def _read(path: Path, start: bytes, kind: str) -> Signals:
    file, width = Signals(path, kind, []), 3 if kind == "BDF" else 2
    signals = _signal_headers(path, count := int(_text(start[252:256])))
    sizes = [width * int(_number(signal["samples"])) for signal in signals]
    if min(sizes, default=-1) < 0 or not sum(sizes):
        raise ValueError("its records have no size")
    stated, record_s = int(_number(_text(start[236:244]))), _number(_text(start[244:252]))
    if (whole := (path.stat().st_size - 256 * (count + 1)) // sum(sizes)) < 1:
        raise ValueError("it is cut short before the end of its first record")
    if stated > 0 and whole != stated:
        file.notes.append(f"it states {stated} records, but holds {whole}, which were read")
    records = np.fromfile(path, np.uint8, whole * sum(sizes), offset=256 * (count + 1))
    parts = np.split(records.reshape(whole, -1), np.cumsum(sizes)[:-1], axis=1)
    is_notes = [signal["label"] in ("EDF Annotations", "BDF Annotations") for signal in signals]
    starts_s: Array = np.arange(whole, dtype=float) * record_s
    if any(is_notes):
        onsets_s, file.events = _annotations([p for p, n in zip(parts, is_notes, strict=True) if n])
        if len(onsets_s) == whole and (np.abs(onsets_s - starts_s) > 1e-3).any():
            if (np.diff(onsets_s) > record_s - 1e-6).all():
                starts_s = onsets_s
                file.notes.append("it has pauses between its records, which are gaps")
            else:
                file.notes.append("the times of its records overlap, and were not used")
    for signal, part, notes in zip(signals, parts, is_notes, strict=True):
        if not notes and part.size:
            file.channels.append(_channel(file, signal, part, width, starts_s, record_s))
    file.channels = named_apart(file.channels)
    if any("," in signal[key] for signal in signals for key in ("least", "most")):
        file.notes.append("commas in its header were read as decimal marks")
    return file


def _signal_headers(path: Path, count: int) -> list[dict[str, str]]:
    with open_binary(path) as stream:
        if count < 1 or path.stat().st_size < 256 * (count + 1):
            raise ValueError("its header is cut short")
        stream.seek(256)
        fields = {k: [_text(stream.read(n)) for _ in range(count)] for k, n in _FIELD_BYTES.items()}
    return [{key: texts[index] for key, texts in fields.items()} for index in range(count)]


def _text(field: bytes) -> str:
    return decode_loosely(field.partition(b"\0")[0]).strip()


def _number(text: str) -> float:
    if not math.isfinite(number := float(text.replace(",", "."))):
        raise ValueError(f"{text!r} in its header")
    return number


def _channel(
    file: Signals, signal: dict[str, str], part: Any, width: int, starts_s: Array, record_s: float
) -> Channel:
    if not (record_s > 0 and (rate_hz := part.shape[1] // width / record_s) <= MAX_RATE_HZ):
        raise ValueError(f"records of {record_s:g} s")
    name, unit = signal["label"] or f"signal {len(file.channels) + 1}", plain_unit(signal["unit"])
    try:
        least, most, low, high = (
            _number(signal[key]) for key in ("least", "most", "least count", "most count")
        )
        gain = (most - least) / (high - low)
    except (ValueError, ZeroDivisionError):
        gain = 0
    if not 0 < abs(gain) < 1e100:
        file.notes.append(f"{name!r} has no usable range, so its values are counts")
        gain, least, low, unit = 1, 0, 0, "counts"
    samples = partial(_samples, part, width, gain, least - gain * low, starts_s, rate_hz)
    return Channel(file.path, name, unit, samples)


def _samples(
    part: Any, width: int, gain: float, offset: float, starts_s: Array, rate_hz: float
) -> Samples:
    padded = np.zeros((part.size // width, 4), np.uint8)
    padded[:, 4 - width :] = part.reshape(-1, width)
    counts = padded.view("<i4")[:, 0] >> 8 * (4 - width)  # the shift keeps the sign
    time_s = starts_s[:, None] + np.arange(part.shape[1] // width) / rate_hz
    return Samples(counts * float(gain) + offset, time_s.ravel(), rate_hz)


def _annotations(parts: list[Any]) -> tuple[Array, list[Event]]:
    """When each record begins, and the events, from the start of the first record."""
    onsets_s, events = [], []
    for part in parts:
        for record in part:
            for at, (onset, texts) in enumerate(_ANNOTATION.findall(record.tobytes())):
                time_s = _number(onset.decode())
                if part is parts[0] and not at and texts.startswith(b"\x14"):
                    onsets_s.append(time_s)
                events += [(time_s, decode_loosely(text)) for text in texts.split(b"\x14") if text]
    zero_s = onsets_s[0] if onsets_s else 0.0
    return np.array(onsets_s) - zero_s, sorted(Event(round(s - zero_s, 9), t) for s, t in events)
