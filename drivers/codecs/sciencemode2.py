"""ScienceMode2, the protocol of the Hasomed RehaStim 2. Two-byte fields go high byte first."""

import math
import struct
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from fesgait.drivers.codecs.stuffing import (
    ESCAPE,
    START,
    STOP,
    Packet,
    Splitter,
    channel_mask,
    escape,
    fits,
    stuff,
    unstuff,
)

MAX_PAYLOAD_BYTES = 60
PROTOCOL_VERSION = 1  # the maker gives no number; two public drivers give this one


class Command(IntEnum):
    """An acknowledgement has its command's id plus one."""

    INIT = 1
    INIT_ACK = 2
    UNKNOWN_COMMAND = 3
    WATCHDOG = 4
    GET_MODE = 10
    INIT_LIST = 30
    START_LIST = 32
    STOP_LIST = 34
    SINGLE_PULSE = 36
    STIMULATION_ERROR = 38


class Result(IntEnum):
    """As unsigned bytes: -1 is FF."""

    OK = 0
    TRANSFER_ERROR = 0xFF
    BAD_VALUE = 0xFE
    WRONG_MODE = 0xFD
    WRONG_VERSION = 0xFB
    BUSY = 0xF8


class StimulationError(IntEnum):
    EMERGENCY_SWITCH = 0xFF
    ELECTRODE = 0xFE
    OUTPUT_MODULE = 0xFD


class Mode(IntEnum):
    START = 0
    INITIALISED = 1
    RUNNING = 2


class Entry(NamedTuple):
    """One channel of a list. `group` is 0 for single pulses, 1 for doublets, 2 for triplets."""

    group: int
    width_us: int
    current_ma: int


def signed(result: int) -> int:
    """A result's byte, as the maker's document numbers it."""
    return int.from_bytes([result], signed=True)


def _crc_step(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ (0x07 if value & 0x80 else 0)) & 0xFF
    return value


_CRC_TABLE = bytes(map(_crc_step, range(256)))


def crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = _CRC_TABLE[crc ^ byte]
    return crc


def encode(packet: Packet) -> bytes:
    fits("payload length", len(packet.payload), 0, MAX_PAYLOAD_BYTES)
    body = stuff(bytes([packet.number, packet.command]) + packet.payload)
    return bytes([START]) + escape(bytes([crc8(body), len(body)])) + body + bytes([STOP])


class Decoder:
    def __init__(self) -> None:
        self.splitter = Splitter(4 + 2 * (2 + MAX_PAYLOAD_BYTES))

    def feed(self, data: bytes) -> list[Packet]:
        packets = []
        for frame in self.splitter.feed(data):
            body, plain = frame[4:], unstuff(frame[4:])
            if len(plain) >= 2 and frame[0] == frame[2] == ESCAPE:
                intact = unstuff(frame[:4]) == bytes([crc8(body), len(body)])
                packets.append(Packet(plain[0], plain[1], plain[2:], intact))
        return packets


def main_interval_code(interval_ms: float) -> int:
    """Rounded up, so that the frequency is never above the one asked for."""
    return math.ceil(round((interval_ms - 1) * 2, 6))


def init_list(
    channels: Iterable[int],
    group_interval_ms: float,
    main_interval_ms: float | None,
    slow_channels: Iterable[int] = (),
    slow_factor: int = 0,
) -> bytes:
    """With no main interval, the list runs once for each start."""
    main = 0
    if main_interval_ms is not None:
        main = fits("main interval code", main_interval_code(main_interval_ms), 14, 2048)
    return struct.pack(
        ">BBBBHB",
        fits("low-frequency factor", slow_factor, 0, 7),
        channel_mask(channels),
        channel_mask(slow_channels),
        fits("group interval code", math.ceil((group_interval_ms - 1.5) * 2), 13, 255),
        main,
        0,
    )


def _dose(first: int, width_us: int, current_ma: int) -> bytes:
    width_us = fits("pulse width", width_us, 20, 500)
    return struct.pack(">BHB", first, width_us, fits("current", current_ma, 0, 130))


def start_list(entries: Sequence[Entry]) -> bytes:
    """One entry for every active channel, in ascending order."""
    return b"".join(_dose(fits("group", e.group, 0, 2), e.width_us, e.current_ma) for e in entries)


def single_pulse(channel: int, width_us: int, current_ma: int) -> bytes:
    return _dose(fits("channel", channel, 1, 8) - 1, width_us, current_ma)
