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


class Pacer:
    def __init__(self) -> None:
        self.confirmed: Sequence[Pulse] = ()
        self.sent: Sequence[Pulse] = ()
        self._sent_ns = self._lowered_ns = -_SOON_NS
        self._onset_ns: int | None = None  # since when a channel has been waiting to come on
        self._climb: tuple[int, Mapping[int, float]] = 0, {}  # its last steep step, and from what
        self._first_ma: Mapping[int, float] = {}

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
            if not (powered or self._first_ma):
                self._first_ma = {pulse.channel: pulse.current_ma for pulse in new}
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
        if any(p.current_ma < given.get(p.channel, p).current_ma for p in pulses):
            self._lowered_ns = now_ns
        self.sent, self._sent_ns, self._first_ma = pulses, now_ns, {}

    def _has_risen(self, now_ns: int, new: Sequence[Pulse]) -> bool:
        """Whether there are channels to switch on, and they have stopped climbing steeply."""
        if not new:
            self._onset_ns = None
            return False
        climbed_ns, from_ma = self._climb
        if self._onset_ns is None:
            self._onset_ns, from_ma = now_ns, {}
        if any(p.current_ma - from_ma.get(p.channel, -_STEEP_MA) >= _STEEP_MA for p in new):
            self._climb = now_ns, {pulse.channel: pulse.current_ma for pulse in new}
        elif now_ns - climbed_ns >= _STEEP_WITHIN_NS:
            return True
        return now_ns - self._onset_ns >= _SETTLE_AT_MOST_NS

    def _from_its_start(self, pulse: Pulse) -> Pulse:
        """A rise that had to wait for the high voltage still begins gently."""
        first_ma = self._first_ma.get(pulse.channel, pulse.current_ma)
        return pulse._replace(current_ma=min(first_ma, pulse.current_ma))

    def _cannot_wait(self, now_ns: int, given: Pulse, wanted: Pulse) -> bool:
        fall_ma = given.current_ma - wanted.current_ma
        if (
            fall_ma >= _CUT_MA
            or (fall_ma > 0 and now_ns - self._lowered_ns >= _SOON_NS)
            or wanted.pulse_width_us < given.pulse_width_us
            or wanted.frequency_hz < given.frequency_hz
        ):
            return True
        spacing_ns = _RISE_EVERY_PERIODS * 1e9 / wanted.frequency_hz
        return wanted != given and now_ns - self._sent_ns >= spacing_ns
