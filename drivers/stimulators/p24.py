"""The Hasomed P24, at its mid level, where the device times the pulses."""

from collections.abc import Sequence

from fesgait.drivers.base import Pulse, Setup, StimulatorLimits
from fesgait.drivers.codecs import sciencemode4 as codec
from fesgait.drivers.codecs.sciencemode4 import Command, Level, Result, Train
from fesgait.drivers.codecs.stuffing import Packet
from fesgait.drivers.port import Line, PortOptions
from fesgait.drivers.stimulators.exchange import Exchange
from fesgait.drivers.stimulators.link import POLL_NS, Refusal, SerialStimulator

_STOP_ONLY_THAT_CHANNEL = b"\0"  # on a fault; we decide about the others
_MOST_PATIENCE_NS = 200_000_000  # the high voltage takes about 80 ms to come on
_SETTLED_NS, _SETTLE_AT_MOST_NS = 6_000_000, 30_000_000
_UPDATE_EVERY_PERIODS = 2.5  # keeps the mean rate within a fifth, either way
_WEAK_STATES = {2: "a pulse could not be timed", 3: "the current is too low"}
_MOST_IDLE_POLLS = 8  # in a row, of a channel that should be running
_SLOW = (Command.ML_INIT, Command.ML_STOP, Command.LL_STOP)
_LEVEL_AFTER: dict[int, int] = {
    Command.ML_INIT: Level.MID,
    Command.ML_UPDATE: Level.MID_RUNNING,
    Command.ML_STOP: Level.IDLE,
    Command.LL_STOP: Level.IDLE,
}


class Pacer:
    """Says when to send an update. No source says whether one restarts a running period.

    If it does, a stream of them would raise the pulse rate or starve it. So changes of dose are
    spaced out, and a channel that comes on waits a moment for its rise to end.
    """

    def __init__(self) -> None:
        self.confirmed: Sequence[Pulse] = ()
        self.sent: Sequence[Pulse] = ()
        self._wanted: Sequence[Pulse] = ()
        self._sent_ns = self._changed_ns = self._differs_ns = 0

    def due(self, now_ns: int, wanted: Sequence[Pulse]) -> bool:
        if wanted != self._wanted:
            self._differs_ns = now_ns if self._wanted == self.sent else self._differs_ns
            self._wanted, self._changed_ns = wanted, now_ns
        if wanted == self.confirmed == self.sent:
            return False
        channels, before = ({pulse.channel for pulse in p} for p in (wanted, self.confirmed))
        if channels - before:
            settled = now_ns - self._changed_ns >= _SETTLED_NS
            return settled or now_ns - self._differs_ns >= _SETTLE_AT_MOST_NS
        period_ns = 1e9 / min(pulse.frequency_hz for pulse in wanted)
        return channels != before or now_ns - self._sent_ns >= _UPDATE_EVERY_PERIODS * period_ns

    def payload(self, now_ns: int) -> bytes:
        self.sent, self._sent_ns = self._wanted, now_ns
        shapes = {p: codec.biphasic(int(p.pulse_width_us), p.current_ma) for p in self.sent}
        return codec.ml_update({p.channel: Train(1000 / p.frequency_hz, shapes[p]) for p in shapes})


class P24(SerialStimulator):
    line = Line(3_000_000, stop_bits=2, rts_cts=True)
    # It stops after 2 s of silence, and then one update would start it again.
    longest_pause_ns = 1_500_000_000
    advice = "Is it a P24, on a USB port that can supply 2.4 A?"

    def __init__(self, options: PortOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self._decoder = codec.Decoder()
        self._exchange = Exchange(64, lambda packet: self.port.write(codec.encode(packet)), _SLOW)
        self._pacer = Pacer()
        self._polled_ns = 0
        self._idle_polls: dict[int, int] = {}  # by channel
        self._identified = False
        self._level: int | None = None  # None: ask before doing anything else
        self._ours = False  # we set up the mid level, and have not stopped it since

    def limits(self) -> StimulatorLimits:
        # Eight such trains just fit one after another, which the device demands.
        return StimulatorLimits(8, 130, (10, 500), (1, 100), current_step_ma=0.5)

    @property
    def stopped(self) -> bool:
        return self._level == Level.IDLE and not self._exchange.awaits(*_LEVEL_AFTER)

    def receive(self, now_ns: int, data: bytes) -> None:
        for packet in self._decoder.feed(data):
            if not packet.intact or not packet.payload:
                continue
            if packet.command in (Command.GENERAL_ERROR, Command.UNKNOWN_COMMAND):
                if packet.payload[0] != Result.TRANSFER_ERROR:
                    raise Refusal(f"it refused a command, or failed (result {packet.payload[0]})")
                self._exchange.asked_ns = now_ns - _MOST_PATIENCE_NS  # no answer will come
            elif asked := self._exchange.answered_by(now_ns, packet):
                self._answered(now_ns, asked, packet.payload)

    def _answered(self, now_ns: int, asked: Packet, answer: bytes) -> None:
        command = Command(asked.command)
        if answer[0] in (Result.TRANSFER_ERROR, Result.BUSY):
            return
        self.heard_ns = now_ns
        if answer[0] != Result.OK:
            # No source says how a stop is answered when there is nothing to stop.
            self._level = None
            if command not in (Command.ML_STOP, Command.LL_STOP):
                raise Refusal(f"it refused {command.name} (result {answer[0]})")
        elif command is Command.GET_DEVICE_ID:
            self._identified = True  # its USB ids are those of many other boards
        elif command is Command.GET_STIM_STATUS and len(answer) > 1:
            self._level, self.connected = answer[1], True
        elif command is Command.ML_GET_CURRENT_DATA:
            self._polled_ns = now_ns
            self._check_channels(answer)
        elif command in _LEVEL_AFTER:
            self._level = _LEVEL_AFTER[command]
            self._pacer.confirmed = self._pacer.sent if command is Command.ML_UPDATE else ()
        if self._pacer.confirmed and self._level not in (None, Level.MID_RUNNING):
            raise Refusal("it has stopped by itself: check the electrodes and its power")

    def _check_channels(self, answer: bytes) -> None:
        states = codec.read_channel_states(answer)
        if loose := [
            f"channel {c}" for c, state in states.items() if state not in (0, *_WEAK_STATES)
        ]:
            raise Refusal(f"{', '.join(loose)}: electrode fault")
        idle = {pulse.channel for pulse in self._pacer.confirmed} - codec.read_stimulating(answer)
        self._idle_polls = {c: self._idle_polls.get(c, 0) + 1 for c in sorted(idle)}
        weak = {c: "it is not running" for c, n in self._idle_polls.items() if n > _MOST_IDLE_POLLS}
        weak |= {c: _WEAK_STATES[state] for c, state in states.items() if state}
        self.weakness = "; ".join(f"channel {c}: {words}" for c, words in weak.items())

    def advance(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        exchange = self._exchange
        update_due = bool(pulses) and self._pacer.due(now_ns, pulses)
        if exchange.awaits(Command.ML_STOP):
            exchange.insist(now_ns)
            return
        if exchange.asked:
            if not exchange.overdue(now_ns, _MOST_PATIENCE_NS):
                return
            self._level = None  # the command may or may not have been obeyed
        if not (self._identified or self.adopting):
            exchange.ask(now_ns, Command.GET_DEVICE_ID)
        elif self._level is None:
            exchange.ask(now_ns, Command.GET_STIM_STATUS)
        elif self._level == Level.LOW:
            exchange.ask(now_ns, Command.LL_STOP)
        elif pulses:
            self._run(now_ns, update_due)
        elif self._level != Level.IDLE:
            self.halt(now_ns)
        elif now_ns - exchange.asked_ns >= POLL_NS:
            exchange.ask(now_ns, Command.GET_STIM_STATUS)

    def _run(self, now_ns: int, update_due: bool) -> None:
        if self.adopting:
            if self._level != Level.MID_RUNNING:
                raise Refusal("it had stopped before it could be taken over")
            self._identified, self._ours, self.adopting = True, True, False
        if self._level == Level.IDLE:
            self._ours = True
            self._exchange.ask(now_ns, Command.ML_INIT, _STOP_ONLY_THAT_CHANNEL)
        elif not self._ours:
            self.halt(now_ns)
        elif self._level == Level.MID_RUNNING and now_ns - self._polled_ns >= POLL_NS:
            # Faults are only found by asking. This keeps the device alive too.
            self._polled_ns = now_ns
            self._exchange.ask(now_ns, Command.ML_GET_CURRENT_DATA, codec.CURRENT_DATA_SELECTION)
        elif update_due:
            self._exchange.ask(now_ns, Command.ML_UPDATE, self._pacer.payload(now_ns))

    def halt(self, now_ns: int) -> None:
        self._level, self._ours, self._pacer, self.weakness = None, False, Pacer(), ""
        self._exchange.ask(now_ns, Command.ML_STOP)
