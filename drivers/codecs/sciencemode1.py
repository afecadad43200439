"""ScienceMode1, the protocol of the RehaStim 1 and the MotionStim 8.

Bit 7 is set in a command's first byte alone. Checksums are sums of values, not of bytes.
"""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from fesgait.drivers.codecs.sciencemode2 import Entry, main_interval_code
from fesgait.drivers.codecs.stuffing import channel_mask, fits

STOP = b"\xc0"


class Command(IntEnum):
    INIT = 0
    UPDATE = 1
    STOP = 2
    SINGLE_PULSE = 3


class Message(NamedTuple):
    """Init: factor, channel mask, slow mask and the two interval codes. Update: entries.
    Single pulse: channel, width and current."""

    command: Command
    values: tuple[int, ...] = ()
    intact: bool = True


def _dose(first: int, shift: int, width_us: int, current_ma: int) -> bytes:
    high, low = divmod(width_us and fits("pulse width", width_us, 20, 500), 128)
    return bytes([first << shift | high, low, fits("current", current_ma, 0, 127)])


def init(
    channels: Iterable[int],
    group_interval_ms: float,
    main_interval_ms: float,
    slow_channels: Iterable[int] = (),
    slow_factor: int = 0,
) -> bytes:
    factor = fits("low-frequency factor", slow_factor, 0, 7)
    active, slow = channel_mask(channels), channel_mask(slow_channels)
    group = fits("group interval code", round((group_interval_ms - 1.5) * 2), 3, 29)
    main = fits("main interval code", main_interval_code(main_interval_ms), 4, 2045)
    check = (factor + active + slow + group + main) % 8
    bits = check << 37 | factor << 34 | active << 26 | slow << 18 | group << 11 | main
    first, *rest = (bits >> shift & 0x7F for shift in range(35, -1, -7))
    return bytes([0x80 | first, *rest])


def update(entries: Sequence[Entry]) -> bytes:
    doses = (_dose(fits("group", group, 0, 2), 5, us, ma) for group, us, ma in entries)
    return bytes([0xA0 | sum(map(sum, entries)) % 32]) + b"".join(doses)


def single_pulse(channel: int, width_us: int, current_ma: int) -> bytes:
    index = fits("channel", channel, 1, 8) - 1
    return bytes([0xE0 | (index + width_us + current_ma) % 32]) + _dose(
        index, 4, width_us, current_ma
    )


def acknowledgement(command: Command, accepted: bool) -> bytes:
    return bytes([command << 6 | accepted])


def read_acknowledgement(byte: int) -> tuple[Command, bool]:
    return Command(byte >> 6), bool(byte & 1)  # the bits between are undefined


class Decoder:
    """The device's side. An update has no length of its own: the last init gives it."""

    def __init__(self) -> None:
        self.pending = bytearray()
        self._active = 0

    def feed(self, data: bytes) -> list[Message]:
        messages = []
        for byte in data:
            if byte & 0x80:
                self.pending.clear()
            elif not self.pending:
                continue
            self.pending.append(byte)
            command = Command(self.pending[0] >> 5 & 3)
            if len(self.pending) == (6, 1 + 3 * self._active, 1, 4)[command]:
                messages.append(self._read(command, bytes(self.pending)))
                self.pending.clear()
        return messages

    def _read(self, command: Command, data: bytes) -> Message:
        check = data[0] & 31
        if command is Command.INIT:
            bits = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(data)))
            fields = ((34, 7), (26, 255), (18, 255), (11, 31), (0, 2047))
            values = tuple(bits >> shift & mask for shift, mask in fields)
            if intact := sum(values) % 8 == check >> 2:
                self._active = values[1].bit_count()
            return Message(command, values, intact)
        shift, values = 4 if command is Command.SINGLE_PULSE else 5, ()
        for at in range(1, len(data), 3):
            values += (data[at] >> shift, (data[at] & 3) << 7 | data[at + 1], data[at + 2])
        intact = sum(values) % 32 == check
        if command is Command.SINGLE_PULSE:
            values = (values[0] + 1, *values[1:])
        return Message(command, values, intact)
