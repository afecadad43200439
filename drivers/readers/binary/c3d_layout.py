"""The parts of a C3D file: its header, its parameters and its frames, from any processor.

It is made of blocks of 512 bytes. The first is the header, which says where the parameters begin,
and they say where the frames do. Each frame has four words for each point, then the analogues.
"""

import math
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.drivers.readers.signals import Array
from fesgait.states.text.encoding import decode_loosely

BLOCK_BYTES = 512
INTEL, DEC, MIPS = 84, 85, 86
_MOST_COUNTED = 65535  # frames, in a word
_EVENT_KEY, _MOST_HEADER_EVENTS = 12345, 18


class Layout:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self._data = data = memoryview(path.read_bytes())
        self._notes, first = notes, (data[0] - 1) * BLOCK_BYTES
        if len(data) < first + BLOCK_BYTES:
            raise ValueError("it is cut short before its parameters")
        self._processor = data[first + 3]
        if self._processor not in (INTEL, DEC, MIPS):
            raise ValueError("its parameters name no known processor")
        self._order = ">" if self._processor == MIPS else "<"
        self._words = np.frombuffer(data, f"{self._order}u2", BLOCK_BYTES // 2).tolist()
        self._parameters = self._read_parameters(first + 4)
        self.point_count, self._analogue_words = self._words[1:3]
        self.scale = self._header_or("POINT:SCALE", 12)
        self.rate_hz = self._header_or("POINT:RATE", 20)
        self.analogue_count = self.count("ANALOG:USED")
        if not self._analogue_words:
            self.analogue_count = 0
        elif not self.analogue_count or self._analogue_words % self.analogue_count:
            self.analogue_count = self._analogue_words // (self._words[9] or 1)
        self.per_frame = self._analogue_words // (self.analogue_count or 1)
        self.first_frame = self._long("TRIAL:ACTUAL_START_FIELD", self._words[3])

    def numbers(self, name: str) -> Array:
        """Flat, with the first dimension changing fastest, and with any that continue it."""
        parts = [part[1] for part in self._continued(name) if not isinstance(part[1], list)]
        return np.concatenate([np.empty(0), *parts])

    def shape(self, name: str) -> tuple[int, ...]:
        return self._parameters.get(name, ((), None))[0]

    def count(self, name: str) -> int:
        """Counts are unsigned, whatever their type says."""
        first = next(iter(self.numbers(name)), 0)
        return int(first % 2**16 if first < 0 else first) if math.isfinite(first) else 0

    def texts(self, name: str, count: int = 0) -> list[str]:
        """At least `count` of them."""
        parts = (part[1] for part in self._continued(name) if isinstance(part[1], list))
        texts = [text for part in parts for text in part]
        return texts + [""] * (count - len(texts))

    def header_events(self) -> list[tuple[float, str]]:
        # Early files have no key, and labels of two characters.
        count, size = self._words[150], 4 if self._words[149] == _EVENT_KEY else 2
        if count > _MOST_HEADER_EVENTS:
            return []
        labels = [_text(self._data[396 + size * n :][:size]) for n in range(count)]
        return list(zip(self._floats(self._data[304 : 304 + 4 * count]), labels, strict=True))

    def frames(self) -> tuple[Any, Any]:
        """As stored: points by frame, point and word; analogues by sample and channel."""
        size = 4 if self.scale < 0 else 2
        words = 4 * self.point_count + self._analogue_words
        if not words:
            return np.empty((0, 0, 4)), np.empty((0, 0))
        if (block := self._words[8] or self.count("POINT:DATA_START")) < 2:
            raise ValueError("it does not say where its frames begin")
        end = self.count("ROTATION:DATA_START") if self.count("ROTATION:USED") else 0
        data = self._data[
            (block - 1) * BLOCK_BYTES : (end - 1) * BLOCK_BYTES if end > block else None
        ]
        data = data[: self._frame_count(data, size * words) * size * words]
        flat = self._floats(data) if size == 4 else np.frombuffer(data, f"{self._order}i2")
        points, analogues = np.split(flat.reshape(-1, words), [4 * self.point_count], axis=1)
        return (
            points.reshape(len(points), self.point_count, 4),
            analogues.reshape(len(points) * self.per_frame, self.analogue_count),
        )

    def _frame_count(self, data: memoryview, frame_bytes: int) -> int:
        held, last = len(data) // frame_bytes, self._words[4]
        stated = self._long("TRIAL:ACTUAL_END_FIELD", last) - self.first_frame + 1
        stated = max(stated, self.count("POINT:LONG_FRAMES"))
        if stated < 1:
            stated = self.count("POINT:FRAMES")
        spare = (held - stated) * frame_bytes >= 2 * BLOCK_BYTES
        if stated <= _MOST_COUNTED < held + self.first_frame - 1 and (
            spare or last == _MOST_COUNTED
        ):
            # The count has overflowed. Zeros fill the last block, and are no frames.
            tail = bytes(data[-BLOCK_BYTES:])
            filled = len(data) - len(tail) + len(tail.rstrip(b"\0"))
            stated = max(stated, min(held, math.ceil(filled / frame_bytes)))
            self._notes.append(f"its header cannot count so many frames; its size gives {stated}")
        if not (count := min(stated, held)):
            raise ValueError("it has no frames")
        if count < stated:
            self._notes.append(f"it is cut short after {count} of its {stated} frames")
        return count

    def _long(self, name: str, word: int) -> int:
        """A frame number in two words, of which the header has only the lower, or its limit."""
        if len(parts := self.numbers(name) % 2**16) == 2 and word in (parts[0], _MOST_COUNTED):
            return int(parts[0] + 2**16 * parts[1])
        return word

    def _header_or(self, name: str, offset: int) -> float:
        """The header has a copy of this parameter, and wins where they differ."""
        copy = float(self._floats(self._data[offset : offset + 4])[0])
        stated = float(next(iter(self.numbers(name)), 0))
        both_float = name == "POINT:SCALE" and max(copy, stated) < 0  # the size is then unused
        if copy and stated and not math.isclose(copy, stated, rel_tol=1e-4) and not both_float:
            self._notes.append(f"{name} is {stated:g}, but the header's {copy:g} was used")
        return float(f"{copy or stated:.7g}")

    def _floats(self, data: memoryview) -> Any:
        if self._processor != DEC:
            return np.frombuffer(data, f"{self._order}f4")
        # DEC has the two words the other way round, and an exponent that is greater by two.
        swapped = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1].copy()
        return swapped.view("<f4")[:, 0] / 4

    def _continued(self, name: str) -> list[tuple[tuple[int, ...], Any]]:
        """Past 255 entries, LABELS goes on in LABELS2."""
        names = (name, *(f"{name}{number}" for number in range(2, 257)))
        return [self._parameters[n] for n in takewhile(self._parameters.__contains__, names)]

    def _read_parameters(self, at: int) -> dict[str, tuple[tuple[int, ...], Any]]:
        """A chain of groups and parameters, each with the distance to the next."""
        data, groups, found = self._data, {}, []
        # Some files do not end the chain, and some count its blocks wrongly.
        end = (self._words[8] - 1) * BLOCK_BYTES
        while at + 4 < (min(end, len(data)) if end > at - 4 else len(data)):
            length, group = np.frombuffer(data, np.int8, 2, at).tolist()
            if not length or not group or (link := at + 2 + abs(length)) + 4 > len(data):
                break
            name = _text(data[at + 2 : link]).upper()
            if group < 0:
                groups[-group] = name
            elif value := self._read_value(link + 2):
                found.append((group, name, value))
            step = int(np.frombuffer(data, f"{self._order}u2", 1, link)[0])
            if not step or at < end <= link + step:
                break
            at = link + step
        return {f"{groups.get(group)}:{name}": value for group, name, value in found}

    def _read_value(self, at: int) -> tuple[tuple[int, ...], Any] | None:
        size, rank = self._data[at : at + 2]
        shape = tuple(self._data[at + 2 : at + 2 + rank])
        length = math.prod(shape) * (1 if size == 255 else size)
        data = self._data[at + 2 + rank :][:length]
        if size not in (255, 1, 2, 4) or rank > 7 or len(data) < length or length > 2**16:
            return None
        if size == 255:
            width = shape[0] if shape else 1
            return shape, [_text(data[n : n + width]) for n in range(0, length, width or 1)]
        values = self._floats(data) if size == 4 else np.frombuffer(data, f"{self._order}i{size}")
        return shape, values.astype(float)


def _text(data: memoryview) -> str:
    return decode_loosely(bytes(data).partition(b"\0")[0]).strip()
