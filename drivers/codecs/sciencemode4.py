"""ScienceMode4, the protocol of the Hasomed P24. Fields go high byte first.

The RehaMove 3 has the same frames and most of the commands. sciencemode3.py holds what differs.
"""

import math
from binascii import crc_hqx
from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from fesgait.drivers.codecs.stuffing import (
    ESCAPE,
    START,
    STOP,
    Packet,
    Splitter,
    channel_mask,
    channels_in,
    escape,
    fits,
    stuff,
    unstuff,
)

MAX_FRAME_BYTES = 1200
_FRAMING_BYTES = 10
CURRENT_DATA_SELECTION = b"\x04"
PHASE_GAP_US = 100
PROTOCOL_MAJOR = 4
_ID_CHARACTERS = 10


class Command(IntEnum):
    """An answer has its request's id plus one."""

    LL_INIT = 0
    LL_CHANNEL_CONFIG = 2
    LL_STOP = 4
    ML_INIT = 30
    ML_UPDATE = 32
    ML_STOP = 34
    ML_GET_CURRENT_DATA = 36  # the manual prints 37; the maker's own library uses 36
    GET_VERSION = 50  # RehaMove 3
    GET_DEVICE_ID = 52
    GET_BATTERY = 54  # RehaMove 3
    GET_STIM_STATUS = 62
    GENERAL_ERROR = 66
    UNKNOWN_COMMAND = 67
    GET_EXTENDED_VERSION = 68  # P24


class Result(IntEnum):
    OK = 0
    TRANSFER_ERROR = 1
    BAD_VALUE = 2
    NOT_INITIALISED = 7
    ELECTRODE_FAULT = 10
    UNKNOWN_COMMAND = 11
    PULSE_NOT_TIMED = 16
    BUSY = 21
    CURRENT_TOO_LOW = 28


class Level(IntEnum):
    IDLE = 0
    LOW = 1
    MID = 2
    MID_RUNNING = 3


class ChannelState(IntEnum):
    FINE = 0
    ELECTRODE_FAULT = 1
    PULSE_NOT_TIMED = 2
    CURRENT_TOO_LOW = 3


class Report(NamedTuple):
    """What the answer to ML_GET_CURRENT_DATA says."""

    running: Collection[int]
    states: Mapping[int, int]  # by channel, whether or not it is in use


class Point(NamedTuple):
    duration_us: int
    current_ma: float


class Train(NamedTuple):
    period_ms: float
    points: Sequence[Point]
    ramp: int = 0
    fine: bool = False  # code the period in quarters of a millisecond, not halves


def encode(packet: Packet) -> bytes:
    word = fits("packet number", packet.number, 0, 63) << 10 | packet.command
    body = stuff(word.to_bytes(2) + packet.payload)
    length = fits("frame length", len(body) + _FRAMING_BYTES, 12, MAX_FRAME_BYTES)
    head = escape(length.to_bytes(2) + crc_hqx(body, 0).to_bytes(2))
    return bytes([START]) + head + body + bytes([STOP])


class Decoder:
    def __init__(self) -> None:
        self.splitter = Splitter(MAX_FRAME_BYTES - 2)

    def feed(self, data: bytes) -> list[Packet]:
        packets = []
        for frame in self.splitter.feed(data):
            body, plain = frame[8:], unstuff(frame[8:])
            if len(plain) >= 2 and set(frame[:8:2]) == {ESCAPE}:
                head = (len(body) + _FRAMING_BYTES).to_bytes(2) + crc_hqx(body, 0).to_bytes(2)
                number, command = divmod(int.from_bytes(plain[:2]), 1024)
                packets.append(Packet(number, command, plain[2:], unstuff(frame[:8]) == head))
        return packets


def biphasic(width_us: int, current_ma: float) -> tuple[Point, ...]:
    return Point(width_us, current_ma), Point(PHASE_GAP_US, 0), Point(width_us, -current_ma)


def _points(points: Sequence[Point]) -> bytes:
    """The device does not enforce charge balance, so nothing unbalanced can be encoded."""
    # Towards zero, so that both phases round alike. Code 300 is 0 mA, and code 0 is -150 mA.
    steps = [fits("current in half mA", int(2 * point.current_ma), -260, 260) for point in points]
    durations = [fits("duration", point.duration_us, 10, 4095) for point in points]
    if sum(step * duration for step, duration in zip(steps, durations, strict=True)):
        raise ValueError("the pulse is not charge balanced")
    words = (us << 20 | (step + 300) << 10 for us, step in zip(durations, steps, strict=True))
    return b"".join(word.to_bytes(4) for word in words)


def _count(points: Sequence[Point]) -> int:
    return fits("number of points", len(points), 1, 16) - 1


def read_points(data: bytes) -> list[Point]:
    words = (int.from_bytes(data[at : at + 4]) for at in range(0, len(data), 4))
    return [Point(word >> 20, ((word >> 10 & 0x3FF) - 300) / 2) for word in words]


def load_us_per_ms(trains: Mapping[int, Train]) -> int:
    """The pulses of all channels must fit one after another: this must be under 1000."""
    return sum(
        math.ceil((sum(point.duration_us for point in train.points) + 60) / train.period_ms)
        for train in trains.values()
    )


def ml_update(trains: Mapping[int, Train]) -> bytes:
    payload = bytes([channel_mask(trains)])
    for _, train in sorted(trains.items()):
        # Rounded up, so that the frequency is never above the one asked for.
        code = math.ceil(round(train.period_ms * (4 if train.fine else 2), 6))
        payload += bytes([_count(train.points) << 4 | fits("ramp", train.ramp, 0, 15)])
        payload += (fits("period code", code, 1, 32767) << 1 | train.fine).to_bytes(2)
        payload += _points(train.points)
    fits("time taken by pulses in each ms", load_us_per_ms(trains), 0, 999)
    return payload


def read_ml_update(payload: bytes) -> dict[int, Train]:
    """Raises ValueError if the payload is not whole."""
    trains, at = {}, 1
    for channel in channels_in(payload[0]) if payload else ():
        if len(head := payload[at : at + 3]) < 3:
            raise ValueError("cut short")
        code, fine = divmod(int.from_bytes(head[1:]), 2)
        period_ms = fits("period code", code, 1, 32767) / (4 if fine else 2)
        start, at = at + 3, at + 3 + 4 * ((head[0] >> 4) + 1)
        trains[channel] = Train(period_ms, read_points(payload[start:at]), head[0] & 15, bool(fine))
    if at != len(payload):
        raise ValueError("wrong length")
    return trains


def ll_channel_config(channel: int, points: Sequence[Point]) -> bytes:
    connector, lead = divmod(fits("channel", channel, 1, 8) - 1, 4)
    return bytes([0x80 | lead << 5 | connector << 4 | _count(points)]) + _points(points)


def current_data(active: Sequence[int], states: Sequence[int], result: int = Result.OK) -> bytes:
    """The answer to ML_GET_CURRENT_DATA, from the active channels and all eight states."""
    pairs = (low | high << 4 for low, high in zip(states[::2], states[1::2], strict=True))
    return bytes([result, *CURRENT_DATA_SELECTION, channel_mask(active), *pairs])


def read_current_data(answer: bytes) -> Report | None:
    """None for any other form than the one asked for, whose bytes would mean something else."""
    if len(answer) != 7 or answer[1:2] != CURRENT_DATA_SELECTION:
        return None
    halves = (half for byte in answer[3:] for half in (byte & 15, byte >> 4))
    return Report(channels_in(answer[2]), dict(enumerate(halves, 1)))


def read_protocol_version(answer: bytes) -> tuple[int, ...]:
    """From the answer to either request for versions. The firmware's comes before it."""
    return tuple(answer[4:7])


def is_device_id(answer: bytes) -> bool:
    """Ten characters after the result. No source says more of their form."""
    text = answer[1:].rstrip(b"\0").decode("latin-1")
    return (
        len(answer) == 1 + _ID_CHARACTERS and bool(text) and text.isascii() and text.isprintable()
    )


def read_level(answer: bytes) -> Level | None:
    """From the answer to GET_STIM_STATUS: a result, the level and the high voltage."""
    readable = len(answer) == 3 and answer[0] == Result.OK and answer[1] <= max(Level)
    return Level(answer[1]) if readable else None
