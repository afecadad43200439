"""The Hasomed P24, at its mid level, where the device times the pulses."""

from collections.abc import Sequence
from functools import lru_cache

from fesgait.drivers.base import Pulse, Setup, StimulatorLimits
from fesgait.drivers.codecs import sciencemode4 as codec
from fesgait.drivers.codecs.sciencemode4 import Command, Level, Result, Train
from fesgait.drivers.codecs.stuffing import Packet
from fesgait.drivers.port import Line, PortOptions
from fesgait.drivers.stimulators.link import ANSWER_NS, POLL_NS, Refusal, SerialStimulator

_STOP_ALL_ON_FAULT = b"\x01"
_SWITCHING_NS = 200_000_000  # the high voltage takes about 80 ms to come on
_STATES = {1: "electrode fault", 2: "a pulse could not be timed", 3: "the current is too low"}
_LEVEL_AFTER = {
    Command.ML_INIT: Level.MID,
    Command.ML_UPDATE: Level.MID_RUNNING,
    Command.ML_STOP: Level.IDLE,
    Command.LL_STOP: Level.IDLE,
}


@lru_cache(maxsize=4)
def _update(pulses: tuple[Pulse, ...]) -> bytes:
    shapes = {p: codec.biphasic(int(p.pulse_width_us), p.current_ma) for p in pulses}
    return codec.ml_update({p.channel: Train(1000 / p.frequency_hz, shapes[p]) for p in pulses})


class P24(SerialStimulator):
    line = Line(3_000_000, stop_bits=2, rts_cts=True)
    # It stops after 2 s of silence, and then one update would start it again.
    longest_pause_ns = 1_500_000_000
    advice = "Is it a P24, on a USB port that can supply 2.4 A?"

    def __init__(self, options: PortOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self._decoder = codec.Decoder()
        self._number = 0
        self._asked: Packet | None = None
        self._asked_ns = self._polled_ns = 0
        self._identified = False
        self._level: int | None = None  # None: ask before doing anything else
        self._ours = False  # we set up the mid level, and have not stopped it since
        self._ran = False  # and it has confirmed an update
        self._trains = b""

    def limits(self) -> StimulatorLimits:
        # Eight such trains just fit one after another, which the device demands.
        return StimulatorLimits(8, 130, (10, 500), (1, 100), current_step_ma=0.5)

    @property
    def stopped(self) -> bool:
        return self._level == Level.IDLE and not (
            self._asked and self._asked.command in _LEVEL_AFTER
        )

    def receive(self, now_ns: int, data: bytes) -> None:
        for packet in self._decoder.feed(data):
            asked = self._asked
            if not packet.intact or not packet.payload:
                continue
            if (
                packet.command == Command.GENERAL_ERROR
                and packet.payload[0] != Result.TRANSFER_ERROR
            ):
                raise Refusal(f"it reports error {packet.payload[0]}")
            if asked and (
                packet[:2] == (asked.number, asked.command + 1)
                or packet.command == Command.GENERAL_ERROR
            ):
                self._answered(now_ns, asked, packet.payload)

    def _answered(self, now_ns: int, asked: Packet, answer: bytes) -> None:
        self._asked, command = None, Command(asked.command)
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
            states = codec.read_channel_states(answer).items()
            if faults := [f"channel {c}: {_STATES.get(s, f'state {s}')}" for c, s in states if s]:
                raise Refusal("; ".join(faults))
        elif command in _LEVEL_AFTER:
            self._level, self._trains = _LEVEL_AFTER[command], asked.payload
            self._ran = command is Command.ML_UPDATE
        if self._ran and self._level not in (None, Level.MID_RUNNING):
            raise Refusal("it has stopped by itself: check the electrodes and its power")

    def advance(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        if asked := self._asked:
            slow = asked.command in (Command.ML_INIT, Command.LL_STOP)
            if now_ns - self._asked_ns < (_SWITCHING_NS if slow else ANSWER_NS):
                return
            self._level, self._trains = None, b""  # the command may or may not have been obeyed
            if not pulses and self.connected and asked.command != Command.ML_STOP:
                self.halt(now_ns)  # it may hear us, though we cannot hear it
                return
        due = now_ns - self._polled_ns >= POLL_NS
        if not (self._identified or self.adopting):
            self._ask(now_ns, Command.GET_DEVICE_ID)
        elif self._level is None:
            self._ask(now_ns, Command.GET_STIM_STATUS)
        elif self._level == Level.LOW:
            self._ask(now_ns, Command.LL_STOP)
        elif pulses:
            self._run(now_ns, pulses, due)
        elif self._level != Level.IDLE:
            self.halt(now_ns)
        elif due:
            self._polled_ns = now_ns
            self._ask(now_ns, Command.GET_STIM_STATUS)

    def _run(self, now_ns: int, pulses: Sequence[Pulse], poll_due: bool) -> None:
        if self.adopting:
            self._identified, self._ours, self.adopting = True, True, False
        if self._level == Level.IDLE:
            self._ours, self._trains = True, b""
            self._ask(now_ns, Command.ML_INIT, _STOP_ALL_ON_FAULT)
        elif not self._ours:
            self.halt(now_ns)
        elif poll_due and self._level == Level.MID_RUNNING:
            # Faults are only found by asking, so a stream of updates must not crowd this out.
            self._ask(now_ns, Command.ML_GET_CURRENT_DATA, codec.CURRENT_DATA_SELECTION)
        elif (payload := _update(tuple(pulses))) != self._trains:
            self._ask(now_ns, Command.ML_UPDATE, payload)

    def halt(self, now_ns: int) -> None:
        self._level, self._ours, self._ran = None, False, False
        self._ask(now_ns, Command.ML_STOP)

    def _ask(self, now_ns: int, command: Command, payload: bytes = b"") -> None:
        self._number = (self._number + 1) % 64
        self._asked, self._asked_ns = Packet(self._number, command, payload), now_ns
        self.port.write(codec.encode(self._asked))
