"""The RehaStim 1 and the MotionStim 8.

Neither is known to have a watchdog, so their continuous mode is never used. The host sends each
pulse, and the pulses end when the host does.

A pulse that is held up on the line cannot be recalled, and is given whenever the line moves again.
So a channel gets no new pulse until the device has been heard from since its last one.
"""

from collections.abc import Sequence

from fesgait.drivers.base import Pulse, StimulatorLimits
from fesgait.drivers.codecs import sciencemode1 as codec
from fesgait.drivers.codecs.sciencemode1 import Command
from fesgait.drivers.port import Line
from fesgait.drivers.stimulators.link import ANSWER_NS, POLL_NS, SerialStimulator

_SLOT_NS = 1_500_000  # what the device needs for one pulse
_MOST_REFUSALS = 8  # in a row on one channel. One alone may only be a damaged byte
_LEAST_GAP_PERIODS = 2 / 3  # from the latest moment at which the last pulse can have been given
_ANSWERS_TO_CONNECT = 3  # in a row. One byte in four from any other device looks like an answer


class RehaStim1(SerialStimulator):
    line = Line(115_200, stop_bits=2, rts_cts=True)
    longest_pause_ns = 500_000_000  # by then the muscles have let go
    silence_ns = 225_000_000  # it can only be noticed from the next pulse on
    advice = "Switch the stimulator on, and select its ScienceMode."

    def forget(self) -> None:
        self._unanswered: dict[int, int] = {}  # when each was sent, by channel, oldest first
        self._refusals: dict[int, int] = {}
        self._sent_ns: dict[int, int] = {}
        self._given_by_ns: dict[int, int] = {}
        self._spoke_ns = self._busy_until_ns = -ANSWER_NS
        self._stops_owed = self._stops_answered = 0
        self._stopped = self._adopted = False

    def limits(self) -> StimulatorLimits:
        return StimulatorLimits(8, 126, (20, 500), (1, 50), current_step_ma=2)

    @property
    def stopped(self) -> bool:
        return self._stopped

    def receive(self, now_ns: int, data: bytes) -> None:
        if data and not self.connected:
            self._recognise(data)
        for command, accepted in map(codec.read_acknowledgement, data):
            # Answers carry no number. The line is moving, so overdue ones have been lost.
            if command is Command.STOP:  # refused or not: no source says what an idle device says
                self._settle(now_ns, self._overdue(now_ns))
                self.heard_ns, self._stopped = now_ns, not self._unanswered
            elif command is Command.SINGLE_PULSE and self._unanswered:
                settled = list(self._unanswered)[: len(self._overdue(now_ns)) + 1]
                self._settle(now_ns, settled)
                if len(settled) == 1:  # or it is not known whose answer this is
                    self._count_refusal(settled[0], accepted)
                self.heard_ns, self.connected = now_ns, True

    def _overdue(self, now_ns: int) -> list[int]:
        return [c for c, sent_ns in self._unanswered.items() if now_ns - sent_ns > POLL_NS]

    def _settle(self, now_ns: int, channels: Sequence[int]) -> None:
        for channel in channels:
            del self._unanswered[channel]
            self._given_by_ns[channel] = now_ns

    def _count_refusal(self, channel: int, accepted: bool) -> None:
        self._refusals[channel] = 0 if accepted else self._refusals.get(channel, 0) + 1
        if self._refusals[channel] >= _MOST_REFUSALS:
            self.lost[channel], self._refusals[channel] = "it keeps refusing pulses", 0

    def _recognise(self, data: bytes) -> None:
        """It has no id to ask for. It is what answers each stop with one byte, and says no more."""
        commands = {codec.read_acknowledgement(byte)[0] for byte in data}
        fitting = commands == {Command.STOP} and len(data) <= self._stops_owed
        self._stops_owed = self._stops_owed - len(data) if fitting else 0
        self._stops_answered = self._stops_answered + 1 if fitting else 0
        self.connected = self._stops_answered >= _ANSWERS_TO_CONNECT

    def advance(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        if self.adopting:  # the last host may have pulsed a moment ago
            self._given_by_ns = dict.fromkeys(self.setup.muscles, now_ns - self.idle_ns)
            self._stops_answered, self._adopted, self.adopting = _ANSWERS_TO_CONNECT, True, False
        self._busy_until_ns = max(self._busy_until_ns, now_ns)
        for pulse in pulses if self.connected or self._adopted else ():
            if self._busy_until_ns - now_ns < 4 * _SLOT_NS and self._due(now_ns, pulse):
                self._sent_ns[pulse.channel] = self._unanswered[pulse.channel] = now_ns
                self._spoke_ns, self._stopped = now_ns, False
                self._busy_until_ns += _SLOT_NS
                width_us, current_ma = int(pulse.pulse_width_us), int(pulse.current_ma)
                self.port.write(codec.single_pulse(pulse.channel, width_us, current_ma))
        if pulses and self.connected and not self._unanswered:
            self.heard_ns = now_ns  # between the pulses of a slow train, no answer is owed
        elif now_ns - self._spoke_ns >= POLL_NS:
            self.halt(now_ns)  # the only command that is answered and gives no pulse

    def _due(self, now_ns: int, pulse: Pulse) -> bool:
        """Counted from the last pulse, so that a late one is never made up for."""
        channel, period_ns = pulse.channel, 1e9 / pulse.frequency_hz
        return (
            channel not in self._unanswered
            and now_ns >= self._sent_ns.get(channel, -period_ns) + period_ns
            and now_ns
            >= self._given_by_ns.get(channel, -period_ns) + _LEAST_GAP_PERIODS * period_ns
        )

    def halt(self, now_ns: int) -> None:
        if self._overdue(now_ns):
            self.port.discard_unsent()  # in case they have not yet left the computer
        self._spoke_ns = now_ns
        self._stops_owed += 1
        self.port.write(codec.STOP)


class MotionStim8(RehaStim1):
    """Its real range and step are not documented, so the RehaStim 1's are used."""

    line = Line(115_200)
