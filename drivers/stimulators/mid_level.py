"""The mid level of the P24 and the RehaMove 3, where the device times the pulses.

An init turns the high voltage on, updates set the trains, and a stop turns it off. Init and stop
are slow, so between bursts the voltage stays on, with an update that has no channels. Nothing is
known to have ended until a poll shows it, and at the least doubt the full stop is sent.
"""

from abc import abstractmethod
from collections.abc import Sequence
from enum import Enum, auto
from typing import ClassVar

from fesgait.drivers.base import Pulse
from fesgait.drivers.codecs import sciencemode4 as codec
from fesgait.drivers.codecs.sciencemode4 import ChannelState, Command, Level, Report, Result, Train
from fesgait.drivers.codecs.stuffing import Packet
from fesgait.drivers.port import Line
from fesgait.drivers.stimulators.exchange import Exchange, answers
from fesgait.drivers.stimulators.link import POLL_NS, Refusal, SerialStimulator, WrongDevice
from fesgait.drivers.stimulators.pacer import Pacer

READY_NS = 10_000_000_000  # the voltage stays on for this long: more than the slowest stride
_PAUSE_PATIENCE_NS = 20_000_000
_MOST_PATIENCE_NS = 200_000_000  # the high voltage takes about 80 ms to come on
_MOST_IDLE_POLLS = 8  # in a row, of a channel that should be running
_STOP_ONLY_THAT_CHANNEL = b"\0"  # on a fault. The RehaMove 3 has no other choice of this byte
_ELECTRODE, _UNTIMED, _LOW = (
    "electrode fault",
    "a pulse could not be timed",
    "the current is too low",
)
_WEAK_STATES: dict[int, str] = {
    ChannelState.PULSE_NOT_TIMED: _UNTIMED,
    ChannelState.CURRENT_TOO_LOW: _LOW,
}
_WEAK_RESULTS: dict[int, str] = {
    Result.ELECTRODE_FAULT: _ELECTRODE,
    Result.PULSE_NOT_TIMED: _UNTIMED,
    Result.CURRENT_TOO_LOW: _LOW,
}
_STOPS = (Command.ML_STOP, Command.LL_STOP)
_LEVEL_AFTER: dict[int, int] = {
    Command.ML_INIT: Level.MID,
    Command.ML_UPDATE: Level.MID_RUNNING,
    Command.ML_STOP: Level.IDLE,
    Command.LL_STOP: Level.IDLE,
}


class _Pause(Enum):
    ASKED = auto()
    CONFIRMED = auto()


class MidLevelStimulator(SerialStimulator):
    line = Line(3_000_000, stop_bits=2, rts_cts=True)
    # It stops after 2 s of silence, and then one update would start it again.
    longest_pause_ns = 1_500_000_000
    model: ClassVar[str]
    version_request: ClassVar[Command]
    protocol_major: ClassVar[int]
    poll_selection: ClassVar[bytes]

    @abstractmethod
    def read_report(self, answer: bytes) -> Report | None:
        """From the answer to a poll. None if it cannot be read."""

    def forget(self) -> None:
        self._decoder = codec.Decoder()
        self._exchange = Exchange(
            64, lambda packet: self.port.write(codec.encode(packet)), (Command.ML_INIT, *_STOPS)
        )
        self._first_question: Packet | None = None
        self._to_identify = [self.version_request, Command.GET_DEVICE_ID]
        self._polled_ns = self._paused_ns = self._update_from_ns = 0
        self._forget_trains()

    def _forget_trains(self) -> None:
        self._level: int | None = None  # None: ask before doing anything else
        self._ours = False  # we set up the mid level, and have not stopped it since
        self._pause: _Pause | None = None
        self._pacer = Pacer()
        self._idle_polls: dict[int, int] = {}  # by channel

    @property
    def stopped(self) -> bool:
        return self._pause is _Pause.CONFIRMED or self.shut_down

    @property
    def shut_down(self) -> bool:
        return self._level == Level.IDLE and not self._exchange.awaits(*_LEVEL_AFTER)

    def greet(self, now_ns: int) -> None:
        self._first_question = self._exchange.ask(now_ns, Command.GET_STIM_STATUS)
        self.halt(now_ns)

    def halt(self, now_ns: int) -> None:
        self._forget_trains()
        self._exchange.ask(now_ns, Command.ML_STOP)

    def pause(self, now_ns: int) -> None:
        if self._ours and self._level == Level.MID_RUNNING and not (self.weakness or self.lost):
            self._pause, self._paused_ns, self._pacer = _Pause.ASKED, now_ns, Pacer()
            self._exchange.ask(now_ns, Command.ML_UPDATE, codec.ml_update({}))
        else:
            self.halt(now_ns)

    def receive(self, now_ns: int, data: bytes) -> None:
        for packet in self._decoder.feed(data):
            if not packet.intact or not packet.payload:
                continue
            if packet.command in (Command.GENERAL_ERROR, Command.UNKNOWN_COMMAND):
                self._complained(now_ns, packet.payload[0])
            elif answers(packet, self._first_question):
                self._found(packet.payload)
            elif asked := self._exchange.answered_by(now_ns, packet):
                self._answered(now_ns, Command(asked.command), packet.payload)

    def _found(self, status: bytes) -> None:
        self._first_question, level = None, codec.read_level(status)
        self.found_running = level == Level.MID_RUNNING
        if level in (Level.IDLE, Level.LOW):
            self._exchange.asked = None  # there was nothing to stop, so no answer need come

    def _complained(self, now_ns: int, result: int) -> None:
        """An error that names no command."""
        exchange = self._exchange
        if result == Result.UNKNOWN_COMMAND and exchange.awaits(*self._to_identify):
            raise WrongDevice(f"it is not a {self.model}: it does not know that device's commands")
        if result in _WEAK_RESULTS:
            self.weakness = _WEAK_RESULTS[result]
        elif result == Result.TRANSFER_ERROR:
            exchange.asked_ns = now_ns - _MOST_PATIENCE_NS  # no answer will come
        elif result == Result.NOT_INITIALISED and not self._ours:  # a stop, with nothing to stop
            exchange.asked = None if exchange.awaits(*_STOPS) else exchange.asked
        else:
            raise Refusal(f"it refused a command, or failed (result {result})")

    def _answered(self, now_ns: int, command: Command, answer: bytes) -> None:
        result, self._first_question = answer[0], None
        if result in (Result.TRANSFER_ERROR, Result.BUSY):
            if self._pause is _Pause.ASKED:
                self.halt(now_ns)
            return
        if command is Command.GET_STIM_STATUS and not result and codec.read_level(answer) is None:
            return  # an answer that cannot be read is no answer
        self.heard_ns = now_ns
        if command in self._to_identify:
            self._identify(command, answer)
        elif command is Command.ML_GET_CURRENT_DATA and (not result or result in _WEAK_RESULTS):
            self._polled(now_ns, answer)
        elif result != Result.OK:
            self._refused(now_ns, command, result)
        elif command is Command.GET_STIM_STATUS:
            self._level, self.connected = codec.read_level(answer), True
            if self._level != Level.MID_RUNNING and self._pacer.given.keys() - self.lost.keys():
                raise Refusal("it has stopped by itself: check the electrodes and its power")
        else:
            self._level = _LEVEL_AFTER[command]
            self._pacer.confirmed = self._pacer.sent if command is Command.ML_UPDATE else ()

    def _identify(self, command: Command, answer: bytes) -> None:
        """The two devices share their frames, but the same update means other things to each."""
        version = codec.read_protocol_version(answer)
        if answer[0] != Result.OK:
            doubt = f"it refused {command.name} (result {answer[0]})"
        elif command is Command.GET_DEVICE_ID:
            doubt = "" if codec.is_device_id(answer) else f"its id is {answer[1:]!r}"
        elif version[:1] != (self.protocol_major,):
            found = ".".join(map(str, version)) or "not given"
            doubt = f"its protocol version is {found}, where {self.protocol_major} is needed"
        else:
            doubt = ""
        if doubt:
            raise WrongDevice(f"it is not a {self.model}: {doubt}")
        self._to_identify.remove(command)

    def _refused(self, now_ns: int, command: Command, result: int) -> None:
        self._level = None
        if command is Command.ML_UPDATE and self._pause:
            self.halt(now_ns)  # no source promises that an update may have no channels
        elif command is Command.ML_UPDATE and result in _WEAK_RESULTS:
            self.weakness, self._update_from_ns = _WEAK_RESULTS[result], now_ns + POLL_NS
        elif command not in _STOPS:  # no source says how a needless stop is answered
            raise Refusal(f"it refused {command.name} (result {result})")

    def _polled(self, now_ns: int, answer: bytes) -> None:
        self._polled_ns, report = now_ns, self.read_report(answer)
        weak = self._check_channels(report) if report else {}
        words = [f"channel {channel}: {why}" for channel, why in weak.items()]
        if answer[0] and not (words or self.lost):
            words.append(_WEAK_RESULTS[answer[0]])
        elif not report or answer[1:2] != self.poll_selection:
            words.append(f"its channel states are not in the form asked for ({answer.hex(' ')})")
        self.weakness = "; ".join(words)
        if self._pause and report and not (report.running or self.weakness or self.lost):
            self._pause = _Pause.CONFIRMED
        elif self._pause:
            self.halt(now_ns)

    def _check_channels(self, report: Report) -> dict[int, str]:
        """Notes the channels that are lost, and returns those that are weak."""
        states = {c: s for c, s in report.states.items() if s and c in self.setup.muscles}
        loose = {c for c, state in states.items() if state not in _WEAK_STATES} - self.lost.keys()
        self.lost |= dict.fromkeys(loose, _ELECTRODE)
        idle = self._pacer.given.keys() - self.lost.keys() - set(report.running)
        if idle and not report.running and not loose:
            self._level = None  # an update would restart a device that has timed out: ask first
        self._idle_polls = {c: self._idle_polls.get(c, 0) + 1 for c in sorted(idle)}
        weak = {c: "it is not running" for c, n in self._idle_polls.items() if n > _MOST_IDLE_POLLS}
        return weak | {c: _WEAK_STATES[s] for c, s in states.items() if s in _WEAK_STATES}

    def advance(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        exchange = self._exchange
        powered = self._level in (Level.MID, Level.MID_RUNNING) or bool(self._pacer.sent)
        update = self._pacer.due(now_ns, pulses, powered) if pulses else ()
        if exchange.awaits(Command.ML_STOP):
            exchange.insist(now_ns)
            return
        if self._pause is _Pause.ASKED:
            self._confirm_pause(now_ns)
            return
        if exchange.asked:
            if not exchange.overdue(now_ns, _MOST_PATIENCE_NS):
                return
            self._level = None  # the command may or may not have been obeyed
        if self._to_identify and not self.adopting:
            exchange.ask(now_ns, self._to_identify[0])
        elif self._level is None:
            exchange.ask(now_ns, Command.GET_STIM_STATUS)
        elif self._level == Level.LOW:
            exchange.ask(now_ns, Command.LL_STOP)
        elif pulses:
            self._run(now_ns, update)
        elif self._level == Level.IDLE:
            if now_ns - exchange.asked_ns >= POLL_NS:
                exchange.ask(now_ns, Command.GET_STIM_STATUS)
        elif not self._pause or now_ns - self._paused_ns >= READY_NS:
            self.halt(now_ns)
        elif now_ns - self._polled_ns >= POLL_NS:
            self._poll(now_ns)

    def _confirm_pause(self, now_ns: int) -> None:
        if not self._exchange.asked:
            self._poll(now_ns)
        elif now_ns - self._exchange.asked_ns >= _PAUSE_PATIENCE_NS:
            self.halt(now_ns)

    def _run(self, now_ns: int, update: Sequence[Pulse]) -> None:
        if self.adopting:
            if self._level != Level.MID_RUNNING:
                raise Refusal("it had stopped before it could be taken over")
            self._to_identify, self._ours, self.adopting = [], True, False
        self._pause = None
        if self._level == Level.IDLE:
            self._ours = True
            self._exchange.ask(now_ns, Command.ML_INIT, _STOP_ONLY_THAT_CHANNEL)
        elif not self._ours:
            self.halt(now_ns)
        elif self._level == Level.MID_RUNNING and now_ns - self._polled_ns >= POLL_NS:
            self._poll(now_ns)
        elif update and now_ns >= self._update_from_ns:
            self._pacer.note_sent(now_ns, update)
            shapes = {p: codec.biphasic(int(p.pulse_width_us), p.current_ma) for p in update}
            trains = {p.channel: Train(1000 / p.frequency_hz, shapes[p]) for p in update}
            self._exchange.ask(now_ns, Command.ML_UPDATE, codec.ml_update(trains))

    def _poll(self, now_ns: int) -> None:
        """Faults are only found by asking. This keeps the device alive too."""
        self._polled_ns = now_ns
        self._exchange.ask(now_ns, Command.ML_GET_CURRENT_DATA, self.poll_selection)
