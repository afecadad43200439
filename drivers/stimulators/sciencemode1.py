"""The RehaStim 1 and the MotionStim 8.

Neither is known to have a watchdog, so their continuous mode is never used. The host sends each
pulse, and the pulses end when the host does.
"""

from collections import deque
from collections.abc import Sequence

from fesgait.drivers.base import Pulse, Setup, StimulatorLimits
from fesgait.drivers.codecs import sciencemode1 as codec
from fesgait.drivers.codecs.sciencemode1 import Command
from fesgait.drivers.port import Line, PortOptions
from fesgait.drivers.stimulators.link import ANSWER_NS, POLL_NS, Refusal, SerialStimulator

_SLOT_NS = 1_500_000  # what the device needs for one pulse
_MOST_REFUSALS = 8  # in a row. One alone may only be a damaged byte
_MOST_UNANSWERED = 48


class RehaStim1(SerialStimulator):
    line = Line(115_200, stop_bits=2, rts_cts=True)
    longest_pause_ns = 500_000_000  # by then the muscles have let go
    advice = "Switch the stimulator on, and select its ScienceMode."

    def __init__(self, options: PortOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self._unanswered: deque[tuple[Command, int]] = deque()
        self._sent_ns = self._busy_until_ns = -ANSWER_NS
        self._pulsed_ns: dict[int, int] = {}
        self._refusals = 0
        self._stopped = False

    def limits(self) -> StimulatorLimits:
        return StimulatorLimits(8, 126, (20, 500), (1, 50), current_step_ma=2)

    @property
    def stopped(self) -> bool:
        return self._stopped

    def receive(self, now_ns: int, data: bytes) -> None:
        for command, accepted in map(codec.read_acknowledgement, data):
            # Answers carry no number, so each is matched to the oldest command of its kind.
            if not (oldest := next((u for u in self._unanswered if u[0] is command), None)):
                continue
            self._unanswered.remove(oldest)
            self._refusals = 0 if accepted else self._refusals + 1
            if accepted:
                self.heard_ns, self.connected = now_ns, True
                pulsing = any(kind is Command.SINGLE_PULSE for kind, _ in self._unanswered)
                self._stopped = command is Command.STOP and not pulsing
            elif self._refusals >= _MOST_REFUSALS:
                raise Refusal(f"it keeps refusing {command.name}")
        while self._unanswered and now_ns - self._unanswered[0][1] > ANSWER_NS:
            self._unanswered.popleft()

    def advance(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        self._busy_until_ns = max(self._busy_until_ns, now_ns)
        if self.adopting:  # the last host may have pulsed a moment ago
            self._pulsed_ns, self.adopting = dict.fromkeys(self.setup.muscles, now_ns), False
        for pulse in pulses:
            # Counted from the last pulse sent, so that a late one is never made up for.
            last_ns = self._pulsed_ns.get(pulse.channel)
            due = last_ns is None or now_ns - last_ns >= 1e9 / pulse.frequency_hz
            room = (
                self._busy_until_ns - now_ns < 4 * _SLOT_NS
                and len(self._unanswered) < _MOST_UNANSWERED
            )
            if due and room:
                self._pulsed_ns[pulse.channel], self._stopped = now_ns, False
                self._busy_until_ns += _SLOT_NS
                data = codec.single_pulse(
                    pulse.channel, int(pulse.pulse_width_us), int(pulse.current_ma)
                )
                self._send(now_ns, Command.SINGLE_PULSE, data)
        if now_ns - self._sent_ns >= (ANSWER_NS if pulses else POLL_NS):
            self.halt(now_ns)  # the only command that is answered and gives no pulse

    def halt(self, now_ns: int) -> None:
        self._send(now_ns, Command.STOP, codec.STOP)

    def _send(self, now_ns: int, command: Command, data: bytes) -> None:
        self._unanswered.append((command, now_ns))
        self._sent_ns = now_ns
        self.port.write(data)


class MotionStim8(RehaStim1):
    """Its real range and step are not documented, so the RehaStim 1's are used."""

    line = Line(115_200)
