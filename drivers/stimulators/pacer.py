"""When to send a new dose to a device that times its own pulses.

No source says whether an update restarts a running period. If it does, a stream of updates would
raise the pulse rate or starve it. So the steps of a ramp are gathered, and a channel that comes on
steeply waits a moment for its rise to end. A cut, or a channel going off, waits for nothing.
"""

from collections.abc import Mapping, Sequence

from fesgait.drivers.base import Pulse

_RISE_EVERY_PERIODS = 2.5  # keeps the mean rate within a fifth, either way
_STEEP_MA, _STEEP_WITHIN_NS = 3, 6_000_000
_SETTLE_AT_MOST_NS = 30_000_000
_CUT_MA = 3  # a smaller fall, soon after another, is a step of a ramp
_SOON_NS = 100_000_000


def _rise_ma(before: Pulse, after: Pulse) -> float:
    """A change of width counts as the change of current that would move as much charge."""
    widening = 1 - before.pulse_width_us / after.pulse_width_us
    return after.current_ma - before.current_ma + after.current_ma * widening


class Pacer:
    def __init__(self) -> None:
        self.confirmed: Sequence[Pulse] = ()
        self.sent: Sequence[Pulse] = ()
        self._sent_ns = self._lowered_ns = -_SOON_NS
        self._onset_ns: int | None = None  # since when a channel has been waiting to come on
        self._climb: tuple[int, Mapping[int, Pulse]] = 0, {}  # its last steep step, and from what
        self._first: Mapping[int, Pulse] = {}

    @property
    def given(self) -> dict[int, Pulse]:
        """What the device has confirmed, by channel."""
        return {pulse.channel: pulse for pulse in self.confirmed if pulse.current_ma}

    def due(self, now_ns: int, wanted: Sequence[Pulse], powered: bool) -> Sequence[Pulse]:
        """The update to send now, if any. Call it on every tick, even while none can be sent."""
        if wanted == self.confirmed == self.sent:
            self._onset_ns = None
            return ()
        given = self.given
        new = [pulse for pulse in wanted if pulse.channel not in given]
        if self._has_risen(now_ns, new):
            if not (powered or self._first):
                self._first = {pulse.channel: pulse for pulse in new}
            return [self._from_its_start(pulse) for pulse in wanted]
        kept = [pulse for pulse in wanted if pulse.channel in given]
        if not kept:  # off at once, without an empty update, which a device may not take
            return [pulse._replace(current_ma=0) for pulse in given.values()]
        changed = len(kept) < len(given) or self.sent != self.confirmed
        if changed or any(self._cannot_wait(now_ns, given[p.channel], p) for p in kept):
            return kept
        return ()

    def note_sent(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        given = self.given
        if any(_rise_ma(given.get(p.channel, p), p) < 0 for p in pulses):
            self._lowered_ns = now_ns
        self.sent, self._sent_ns, self._first = pulses, now_ns, {}

    def _has_risen(self, now_ns: int, new: Sequence[Pulse]) -> bool:
        """Whether there are channels to switch on, and they have stopped climbing steeply."""
        if not new:
            self._onset_ns = None
            return False
        climbed_ns, was = self._climb
        if self._onset_ns is None:
            self._onset_ns, was = now_ns, {}
        if any(p.channel not in was or _rise_ma(was[p.channel], p) >= _STEEP_MA for p in new):
            self._climb = now_ns, {pulse.channel: pulse for pulse in new}
        elif now_ns - climbed_ns >= _STEEP_WITHIN_NS:
            return True
        return now_ns - self._onset_ns >= _SETTLE_AT_MOST_NS

    def _from_its_start(self, pulse: Pulse) -> Pulse:
        """A rise that had to wait for the high voltage still begins gently."""
        first = self._first.get(pulse.channel, pulse)
        current_ma, width_us = map(min, first[1:3], pulse[1:3])
        return pulse._replace(current_ma=current_ma, pulse_width_us=width_us)

    def _cannot_wait(self, now_ns: int, given: Pulse, wanted: Pulse) -> bool:
        fall_ma = -_rise_ma(given, wanted)
        if (
            fall_ma >= _CUT_MA
            or (fall_ma > 0 and now_ns - self._lowered_ns >= _SOON_NS)
            or wanted.frequency_hz < given.frequency_hz
        ):
            return True
        spacing_ns = _RISE_EVERY_PERIODS * 1e9 / wanted.frequency_hz
        return wanted != given and now_ns - self._sent_ns >= spacing_ns
