"""The framing that ScienceMode2, 3 and 4 share: start and stop bytes, and escapes."""

import re
from collections.abc import Iterable
from typing import NamedTuple

START, STOP, ESCAPE, MASK = 0xF0, 0x0F, 0x81, 0x55
_SPECIAL = re.compile(b"[\xf0\x0f\x81]")
_ESCAPED = re.compile(b"\x81(.)", re.DOTALL)


class Packet(NamedTuple):
    number: int
    command: int
    payload: bytes = b""
    intact: bool = True  # false when the length or the CRC is wrong


def fits(name: str, value: int, low: int, high: int) -> int:
    """A value too large for its field must never be sent as a smaller one."""
    if not low <= value <= high:
        raise ValueError(f"{name} {value} is outside {low} to {high}")
    return value


def channel_mask(channels: Iterable[int]) -> int:
    return sum(1 << (fits("channel", channel, 1, 8) - 1) for channel in set(channels))


def channels_in(mask: int) -> list[int]:
    return [channel for channel in range(1, 9) if mask >> (channel - 1) & 1]


def stuff(body: bytes) -> bytes:
    return _SPECIAL.sub(lambda match: escape(match[0]), body)


def escape(data: bytes) -> bytes:
    """Every byte, as the length and the CRC always are."""
    return bytes(part for byte in data for part in (ESCAPE, byte ^ MASK))


def unstuff(data: bytes) -> bytes:
    return _ESCAPED.sub(lambda match: bytes([match[1][0] ^ MASK]), data)


class Splitter:
    """Finds what stands between a start and a stop byte, however the bytes arrive."""

    def __init__(self, most_bytes: int) -> None:
        self.pending: bytearray | None = None
        self._most_bytes = most_bytes
        self._escaped = False

    def feed(self, data: bytes) -> list[bytes]:
        frames = []
        for byte in data:
            # The byte after an escape is never a delimiter.
            escaped, self._escaped = self._escaped, False
            if byte == START and not escaped:
                self.pending = bytearray()
            elif self.pending is None:
                continue
            elif byte == STOP and not escaped:
                frames.append(bytes(self.pending))
                self.pending = None
            elif len(self.pending) < self._most_bytes:
                self.pending.append(byte)
                self._escaped = byte == ESCAPE and not escaped
            else:
                self.pending = None
        return frames
