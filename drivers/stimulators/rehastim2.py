"""The Hasomed RehaStim 2, in continuous channel-list mode."""

from collections.abc import Sequence

from fesgait.drivers.base import Pulse, StimulatorLimits
from fesgait.drivers.codecs import sciencemode2 as codec
from fesgait.drivers.codecs.sciencemode2 import Command, Entry, Mode, Result, StimulationError
from fesgait.drivers.codecs.stuffing import Packet
from fesgait.drivers.port import Line
from fesgait.drivers.stimulators.exchange import Exchange, answers
from fesgait.drivers.stimulators.link import (
    ANSWER_NS,
    POLL_NS,
    Refusal,
    SerialStimulator,
    WrongDevice,
)

_SILENT = Entry(0, 20, 0)  # sources disagree on what a width of 0 does
_GROUP_INTERVAL_MS = 8  # for each current source in use
_ERRORS: dict[int, str] = {
    StimulationError.EMERGENCY_SWITCH: "its emergency switch is pressed or not plugged in",
    StimulationError.ELECTRODE: "electrode fault, on a channel that it does not name",
    StimulationError.OUTPUT_MODULE: "its output module has failed",
}
_MODES = {bytes([Result.OK, mode]) for mode in Mode}
_MODE_AFTER: dict[int, int] = {
    Command.INIT_LIST: Mode.INITIALISED,
    Command.START_LIST: Mode.RUNNING,
    Command.STOP_LIST: Mode.START,
}


class RehaStim2(SerialStimulator):
    line = Line(460_800, parity="E")
    longest_pause_ns = 1_000_000_000  # its watchdog acts at 1.2 s
    advice = "Switch the RehaStim 2 on, and select ScienceMode2 on its screen."

    def forget(self) -> None:
        self._channels = sorted(self.setup.muscles)
        self._decoder = codec.Decoder()
        self._exchange = Exchange(
            256, lambda packet: self.port.write(codec.encode(packet)), [Command.STOP_LIST]
        )
        self._mode: int | None = None  # None: ask before doing anything else
        self._ran = False  # since our last stop
        self._frequency_hz: float | None = None  # of the list that we set up
        self._doses = b""
        self._first_question: Packet | None = None

    def limits(self) -> StimulatorLimits:
        # Where the maker's documents disagree, the lower figure: 126 mA, and 40 Hz on both sides.
        most_hz = 50 if len(self._channels) <= 4 else 40
        return StimulatorLimits(
            8, 126, (20, 500), (1, most_hz), current_step_ma=2, one_frequency=True
        )

    @property
    def stopped(self) -> bool:
        return self._mode == Mode.START and not self._exchange.awaits(*_MODE_AFTER)

    def greet(self, now_ns: int) -> None:
        self._first_question = self._exchange.ask(now_ns, Command.GET_MODE)
        self.halt(now_ns)

    def receive(self, now_ns: int, data: bytes) -> None:
        for packet in self._decoder.feed(data):
            if not packet.intact or not packet.payload:
                self._exchange.asked_ns = now_ns - ANSWER_NS  # likely our answer: wait no longer
            elif packet.command == Command.INIT:
                self._shake_hands(packet)
                # It may have dropped everything. Its mode will tell.
                self._exchange.asked_ns, self._mode = now_ns - ANSWER_NS, None
            elif packet.command == Command.STIMULATION_ERROR:
                error = packet.payload[0]
                raise Refusal(_ERRORS.get(error, f"error {codec.signed(error)}"))
            elif answers(packet, self._first_question):
                self._first_question = None
                self.found_running = packet.payload == bytes([Result.OK, Mode.RUNNING])
            elif asked := self._exchange.answered_by(now_ns, packet):
                self._answered(now_ns, asked, packet.payload)
            elif packet.command - 1 in (Command.GET_MODE, *_MODE_AFTER) and not packet.payload[0]:
                self.heard_ns = now_ns  # late, but a sign of life

    def _shake_hands(self, init: Packet) -> None:
        known = init.payload[0] == codec.PROTOCOL_VERSION
        result = Result.OK if known else Result.WRONG_VERSION
        self.port.write(codec.encode(Packet(init.number, Command.INIT_ACK, bytes([result]))))
        if not known:
            raise WrongDevice(
                f"it speaks version {init.payload[0]} of ScienceMode2, not {codec.PROTOCOL_VERSION}"
            )

    def _answered(self, now_ns: int, asked: Packet, answer: bytes) -> None:
        if answer[0] in (Result.TRANSFER_ERROR, Result.BUSY):
            self._exchange.asked_ns = now_ns - POLL_NS  # ask again at once
            if asked.command == Command.STOP_LIST:
                self.halt(now_ns)
            return
        if asked.command == Command.GET_MODE and answer[0] == Result.OK and answer not in _MODES:
            return  # an answer that cannot be read is no answer
        self.heard_ns, self.connected, self._first_question = now_ns, True, None
        if answer[0] != Result.OK:
            name, result = Command(asked.command).name, codec.signed(answer[0])
            raise Refusal(f"it refused {name} (result {result})")
        self._mode = _MODE_AFTER.get(asked.command, answer[-1])
        if asked.command == Command.START_LIST:
            self._doses, self._ran = asked.payload, True
        elif self._ran and self._mode != Mode.RUNNING:
            raise Refusal("it has stopped by itself: check the electrodes and its emergency switch")

    def advance(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        exchange = self._exchange
        if exchange.awaits(Command.STOP_LIST):
            exchange.insist(now_ns)
            return
        if exchange.asked:
            if not exchange.overdue(now_ns, ANSWER_NS, hurry_again=False):  # it may only be busy
                return
            self._mode, self._doses = None, b""  # the command may or may not have been obeyed
        if self._mode is None:
            exchange.ask(now_ns, Command.GET_MODE)
        elif pulses:
            self._run(now_ns, pulses)
        elif self._mode != Mode.START:
            self.halt(now_ns)
        if not exchange.asked and now_ns - exchange.asked_ns >= POLL_NS:
            # This feeds the watchdog, and finds out about an error whose frame was lost.
            exchange.ask(now_ns, Command.GET_MODE)

    def _run(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        frequency_hz = min(pulse.frequency_hz for pulse in pulses)
        if self.adopting:
            if self._mode != Mode.RUNNING:
                raise Refusal("it had stopped before it could be taken over")
            self._frequency_hz, self.adopting = frequency_hz, False
        if self._mode == Mode.START:
            sources = len({channel > 4 for channel in self._channels})
            setup = codec.init_list(
                self._channels, _GROUP_INTERVAL_MS * sources, 1000 / frequency_hz
            )
            self._frequency_hz, self._doses = frequency_hz, b""
            self._exchange.ask(now_ns, Command.INIT_LIST, setup)
        elif frequency_hz != self._frequency_hz:
            self.halt(now_ns)
        else:
            entries = {
                p.channel: Entry(0, int(p.pulse_width_us), int(p.current_ma)) for p in pulses
            }
            doses = codec.start_list([entries.get(channel, _SILENT) for channel in self._channels])
            if doses != self._doses:
                self._exchange.ask(now_ns, Command.START_LIST, doses)

    def halt(self, now_ns: int) -> None:
        self._mode, self._ran, self._frequency_hz = None, False, None
        self._exchange.ask(now_ns, Command.STOP_LIST)
