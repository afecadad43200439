"""The sensor hub's protocol, as in docs/hub.md and firmware/hub/hub_protocol.h."""

import struct
from binascii import crc_hqx
from collections.abc import Sequence
from typing import NamedTuple

ANALOGUE = (
    *("crutch_left", "crutch_right"),
    *("heel_left", "toe_left", "heel_right", "toe_right"),
    *("hip_left", "knee_left", "hip_right", "knee_right"),
)
THERAPIST_KEYS = ("stand", "walk", "stop", "sit", "reset", "quit")
SWITCHES = (
    *("emergency_stop", "hand_switch_left", "hand_switch_right"),
    *(f"therapist_{key}" for key in THERAPIST_KEYS),
)
EMG = ("emg_1", "emg_2", "emg_3", "emg_4")
# Set among the switches by a hub that does not sample that input, and sends zeros in its place.
UNSAMPLED_BITS = {name: 1 << bit for bit, name in enumerate(EMG, 12)}
SYNC_BIT = 1 << 9  # set among the switches by a hub that has been sent a Sync, and has that pin
# The same board, fitted to an orthosis, has these on its first inputs.
ORTHOSIS_CHANNELS = {
    "grip_force": "crutch_left",
    "splint_travel": "crutch_right",
    "splint_open": "hand_switch_left",
    "release": "hand_switch_right",
}
SERVO_CHANNELS = {
    "joint_angle": "crutch_left",
    "joint_torque": "crutch_right",
    "discomfort": "hand_switch_left",
}
CUES = ("", "alarm", "lowering", "stand", "walk", "stop", "sit")
MAX_EMG_ROWS = 20
MAX_LIFETIME_MS = 500  # the hub grants no more
MAX_FRAME_BYTES = 200  # under 254, so that no COBS block is ever split

_SAMPLES, _ORDERS, _TONE, _SYNC = 1, 2, 3, 4
_SAMPLES_HEAD = struct.Struct("<BHIH10hH")
_ORDERS_BODY = struct.Struct("<BHHhBBB")
_TONE_BODY = struct.Struct("<BHH5x")  # as long as orders, so that a hub needs one buffer
_SYNC_BODY = struct.Struct("<B?8x")


class Samples(NamedTuple):
    sequence: int
    time_us: int
    switches: int  # bit 0 is the first of SWITCHES; see also UNSAMPLED_BITS
    analogue: Sequence[int]
    emg_period_us: int = 1000
    emg: Sequence[int] = ()  # rows of four, oldest first; the last is at time_us


class Orders(NamedTuple):
    sequence: int
    lifetime_ms: int  # then the motor stops, the brake goes on and the alarm sounds; 0 is goodbye
    motor_permille: int = 0
    brake: bool = True
    cue: int = 0
    cue_count: int = 0  # a cue is sounded when this changes


class Tone(NamedTuple):
    """It lasts as long as the orders do."""

    pitch_hz: int = 0  # 0 is silence
    click_period_ms: int = 0  # 0 is a steady tone


class Sync(NamedTuple):
    """The level of the sync pin, for as long as the orders last. A version 1 hub ignores it."""

    high: bool


Message = Samples | Orders | Tone | Sync


def encode(message: Message) -> bytes:
    if isinstance(message, Orders):
        body = _ORDERS_BODY.pack(_ORDERS, *message)
    elif isinstance(message, Tone):
        body = _TONE_BODY.pack(_TONE, *message)
    elif isinstance(message, Sync):
        body = _SYNC_BODY.pack(_SYNC, *message)
    else:
        body = _SAMPLES_HEAD.pack(_SAMPLES, *message[:3], *message.analogue, message.emg_period_us)
        body += struct.pack(f"<{len(message.emg)}h", *message.emg)
    body += crc_hqx(body, 0xFFFF).to_bytes(2, "little")
    if len(body) >= MAX_FRAME_BYTES:
        raise ValueError(f"more than {MAX_EMG_ROWS} rows of EMG")
    return b"".join([bytes([len(block) + 1]) + block for block in body.split(b"\0")]) + b"\0"


class Decoder:
    def __init__(self) -> None:
        self.pending = b""

    def feed(self, data: bytes) -> list[Message]:
        *frames, pending = (self.pending + data).split(b"\0")
        self.pending = pending[: MAX_FRAME_BYTES + 1]  # too long already, so it will be dropped
        messages = [_read(frame) for frame in frames if frame]
        return [message for message in messages if message]


def _read(frame: bytes) -> Message | None:
    if len(frame) > MAX_FRAME_BYTES:
        return None
    plain, at = bytearray(frame), 0
    while at < len(frame):
        plain[at], at = 0, at + frame[at]
    body, crc = bytes(plain[1:-2]), int.from_bytes(plain[-2:], "little")
    if at != len(frame) or not body or crc != crc_hqx(body, 0xFFFF):
        return None
    if body[0] == _ORDERS and len(body) == _ORDERS_BODY.size:
        _, sequence, lifetime_ms, motor, brake, cue, count = _ORDERS_BODY.unpack(body)
        return Orders(sequence, lifetime_ms, motor, bool(brake), cue, count)
    if body[0] == _TONE and len(body) == _TONE_BODY.size:
        return Tone(*_TONE_BODY.unpack(body)[1:])
    if body[0] == _SYNC and len(body) == _SYNC_BODY.size:
        return Sync(_SYNC_BODY.unpack(body)[1])
    emg = body[_SAMPLES_HEAD.size :]
    if body[0] != _SAMPLES or len(body) < _SAMPLES_HEAD.size or len(emg) % (2 * len(EMG)):
        return None
    _, sequence, time_us, switches, *analogue, period_us = _SAMPLES_HEAD.unpack_from(body)
    rows = struct.unpack(f"<{len(emg) // 2}h", emg)
    return Samples(sequence, time_us, switches, tuple(analogue), period_us, rows)
