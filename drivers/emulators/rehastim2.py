"""An emulated RehaStim 2. Where the sources are all silent, it takes the stricter course."""

import struct

from fesgait.drivers.codecs import sciencemode2 as codec
from fesgait.drivers.codecs.sciencemode2 import Command, Mode, Result, StimulationError
from fesgait.drivers.codecs.stuffing import Packet, channels_in
from fesgait.drivers.emulators.device import ChannelList, Delivered, StimulatorEmulator

_INIT_EVERY_NS = 500_000_000
_WATCHDOG_NS = 1_200_000_000
_OUTPUT_LATENCY_NS = 10_000_000
_LEAST_GROUP_CODE = 13  # 8 ms
_ACKNOWLEDGED = (
    Command.GET_MODE,
    Command.INIT_LIST,
    Command.START_LIST,
    Command.STOP_LIST,
    Command.SINGLE_PULSE,
)


class RehaStim2Emulator(StimulatorEmulator):
    faults = ("mute", "deaf", "stall", "electrode-off", "emergency-switch")

    def __init__(self) -> None:
        super().__init__()
        self.mode = Mode.START
        self.answer_ns = 8_000_000
        self.version = codec.PROTOCOL_VERSION
        self._decoder = codec.Decoder()
        self._list: ChannelList | None = None
        self._heard_ns: int | None = None  # None until the host has answered an init
        self._init_at_ns = self._busy_until_ns = 0
        self._number = 0

    def advance(self, now_ns: int) -> None:
        expiry_ns = None if self._heard_ns is None else self._heard_ns + _WATCHDOG_NS
        if self.emergency and self.mode is Mode.RUNNING:
            self._fail(now_ns, StimulationError.EMERGENCY_SWITCH)
        for pulse in (
            self._list.pulses_until(min(now_ns, expiry_ns or now_ns)) if self._list else ()
        ):
            if self._list:
                self._deliver(pulse)
        if expiry_ns is not None and now_ns >= expiry_ns:
            self._stop(expiry_ns, "watchdog")
            self._heard_ns = None
        if self._heard_ns is None and now_ns >= self._init_at_ns:
            self._init_at_ns = now_ns + _INIT_EVERY_NS
            self._announce(now_ns, Command.INIT, self.version)

    def receive(self, now_ns: int, data: bytes) -> None:
        for packet in self._decoder.feed(data):
            greeting = packet.command == Command.INIT_ACK and packet.payload == b"\0"
            if self._heard_ns is None and not greeting:
                continue
            if packet.intact:
                self._heard_ns = now_ns
            if packet.command in _ACKNOWLEDGED:
                answer = Packet(packet.number, packet.command + 1, self._obey(now_ns, packet))
            elif packet.intact and packet.command not in (Command.INIT_ACK, Command.WATCHDOG):
                answer = Packet(packet.number, Command.UNKNOWN_COMMAND, bytes([packet.command]))
            else:
                continue
            self._busy_until_ns = now_ns + self.answer_ns
            self.send(self._busy_until_ns, codec.encode(answer))

    def _obey(self, now_ns: int, packet: Packet) -> bytes:
        command, payload = packet.command, packet.payload
        if not packet.intact:
            result = Result.TRANSFER_ERROR
        elif command == Command.STOP_LIST:  # it has no result for being busy
            result = Result.OK
            self._stop(now_ns, "stop")
        elif now_ns < self._busy_until_ns:
            result = Result.BUSY
        elif command == Command.GET_MODE:
            return bytes([Result.OK, self.mode])
        elif (command == Command.START_LIST) == (self.mode is Mode.START):
            result = Result.WRONG_MODE
        else:
            accepted = (self._init_list if command == Command.INIT_LIST else self._pulse)(
                now_ns, payload
            )
            result = Result.OK if accepted else Result.BAD_VALUE
        return bytes([result])

    def _init_list(self, now_ns: int, payload: bytes) -> bool:
        if len(payload) != 7:
            return False
        factor, active, slow, group, main, execution = struct.unpack(">BBBBHB", payload)
        # No source says that too short an interval is refused, and a client in use sends 2 ms.
        group = max(group, _LEAST_GROUP_CODE)
        if factor > 7 or not active or execution or (main and not group < main <= 2048):
            return False
        self._list = ChannelList(channels_in(active), channels_in(slow), factor, group, main)
        self.mode = Mode.INITIALISED
        return True

    def _pulse(self, now_ns: int, payload: bytes) -> bool:
        """A start, or with no list a single pulse. Their entries have the same shape."""
        if len(payload) != 4 * (len(self._list.channels) if self._list else 1):
            return False
        entries = [
            (first, max(us, 20), ma) for first, us, ma in struct.iter_unpack(">BHB", payload)
        ]
        if any(
            first > (2 if self._list else 7) or us > 500 or ma > 130 for first, us, ma in entries
        ):
            return False
        if self._list:
            self._list.update(now_ns + _OUTPUT_LATENCY_NS, entries)
            self.mode = Mode.RUNNING
        elif self.emergency:
            self._fail(now_ns, StimulationError.EMERGENCY_SWITCH)
        else:
            ((index, width_us, current_ma),) = entries
            self._deliver(Delivered(now_ns, index + 1, current_ma, width_us))
        return True

    def _deliver(self, pulse: Delivered) -> None:
        if pulse.channel in self.loose:
            self._fail(pulse.time_ns, StimulationError.ELECTRODE)
        else:
            self.on_pulse(pulse)

    def _fail(self, now_ns: int, error: StimulationError) -> None:
        self._stop(now_ns, error.name.lower())
        self._announce(now_ns, Command.STIMULATION_ERROR, error)

    def _stop(self, now_ns: int, why: str) -> None:
        if self.mode is Mode.RUNNING:
            self.on_event(now_ns, why)
        self.mode, self._list = Mode.START, None

    def _announce(self, now_ns: int, command: Command, value: int) -> None:
        self.send(now_ns, codec.encode(Packet(self._number, command, bytes([value]))))
        self._number = (self._number + 1) % 256
