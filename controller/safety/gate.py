"""The safety gate. No pulse reaches a stimulator by any other path.

It trusts nothing upstream. An excess is cut to the limit, not to zero, because zero would drop a
standing patient; the cause is reported, and the latch decides what follows.
"""

from collections.abc import Mapping
from math import inf

from fesgait.controller.safety.faults import Cause
from fesgait.controller.setup.patient import Muscle
from fesgait.drivers.base import Pulse

Pulses = tuple[Pulse, ...]
_WARN_AT_SHARE = 0.8


def _bounds(muscle: Muscle, asked_us: float, asked_hz: float) -> tuple[float, float, float]:
    """The width and frequency that are granted, after the most current that they allow."""
    width_us = min(asked_us, muscle.limits.pulse_width_us)
    frequency_hz = min(asked_hz, muscle.limits.frequency_hz)
    # A narrower or slower train is held to the ceilings of 1 us and 1 Hz, which stay finite.
    ceilings_ma = muscle.ceilings_ma(max(width_us, 1), max(frequency_hz, 1)).values()
    return min(muscle.maximum_ma, *ceilings_ma), width_us, frequency_hz


class Gate:
    def __init__(self, muscles: Mapping[int, Muscle], lowering_s: float) -> None:
        """`lowering_s` is how long a channel may outrun its budget, to seat the patient."""
        self.output: Pulses = ()
        self.causes: list[Cause] = []  # those found by the last call of `admit`
        self.time_on_ns = dict.fromkeys(muscles, 0)
        self._muscles = muscles
        self._lowering_s = lowering_s
        self._last_ns: int | None = None
        self.steady: Pulses | None = None  # the last demand, if it passed unchanged
        self._warn_at_ns = {
            channel: muscle.limits.time_on_s * _WARN_AT_SHARE * 1e9
            for channel, muscle in muscles.items()
        }
        self._bounds = dict.fromkeys(muscles, (0.0, 0.0, 0.0))  # the last: any less is safe too
        self._ageing: set[int] = set()  # channels past that mark

    def admit(self, now_ns: int, demand: Pulses) -> Pulses:
        """What may be delivered from now until the next call."""
        elapsed_ns = 0 if self._last_ns is None else max(0, now_ns - self._last_ns)
        self._last_ns = now_ns
        self.causes = []
        exhausted = self._spend(elapsed_ns)
        if demand is self.steady and not exhausted:
            return self.output
        before = {pulse.channel: pulse for pulse in self.output}
        admitted: dict[int, Pulse] = {}
        for pulse in demand:
            last = before.get(channel := pulse.channel)
            if channel not in self._muscles or channel in admitted:
                self.causes.append(Cause("dose_limit", "", f"channel {channel} is not free"))
            elif pulse.current_ma and channel not in exhausted:
                limited = last if pulse is last else self._limit(pulse, last, elapsed_ns / 1e9)
                if limited is not None:
                    admitted[channel] = limited
        self.output = tuple(admitted.values())
        self.steady = demand if self.output == demand else None
        return self.output

    def shut(self) -> Pulses:
        """Off always gets through."""
        self.output, self.steady = (), None
        return self.output

    def _spend(self, elapsed_ns: int) -> list[int]:
        """Count time on. Returns the channels that must stop whatever the posture."""
        time_on_ns, warn_at_ns = self.time_on_ns, self._warn_at_ns
        for pulse in self.output:
            channel = pulse.channel
            time_on_ns[channel] = spent_ns = time_on_ns[channel] + elapsed_ns
            if spent_ns >= warn_at_ns[channel] and channel not in self._ageing:
                self.causes.append(Cause("time_on_low", self._muscles[channel].name))
                self._ageing.add(channel)
        exhausted = []
        for channel in self._ageing:
            muscle = self._muscles[channel]
            over_s = self.time_on_ns[channel] / 1e9 - muscle.limits.time_on_s
            if over_s >= 0:
                self.causes.append(Cause("time_on_spent", muscle.name))
            if over_s >= self._lowering_s:
                exhausted.append(channel)
        return exhausted

    def _limit(self, pulse: Pulse, before: Pulse | None, elapsed_s: float) -> Pulse | None:
        channel, asked_ma, asked_us, asked_hz = pulse
        muscle = self._muscles[channel]
        if not (0.0 < asked_ma < inf and 0.0 < asked_us < inf and 0.0 < asked_hz < inf):  # NaN too
            self.causes.append(Cause("dose_limit", muscle.name, f"{pulse[1:]} is not a dose"))
            return before
        most_ma, most_us, most_hz = self._bounds[channel]
        if asked_ma > most_ma or asked_us > most_us or asked_hz > most_hz:
            most_ma, *shape = self._bounds[channel] = _bounds(muscle, asked_us, asked_hz)
            asked, pulse = pulse, Pulse(channel, min(asked_ma, most_ma), *shape)
            if pulse != asked:
                words = f"{asked_ma:g} mA, {asked_us:g} us, {asked_hz:g} Hz"
                self.causes.append(Cause("dose_limit", muscle.name, words))
        # Below threshold nothing contracts, so a rise is counted from there. Falls are free.
        if muscle.threshold_us:
            level = muscle.level(*before[1:3]) if before else 0.0
            reached_us = muscle.width_us(level + elapsed_s / muscle.full_swing_s)
            return pulse._replace(pulse_width_us=min(pulse.pulse_width_us, reached_us))
        start_ma = muscle.threshold_ma
        if before and before.current_ma > start_ma:
            start_ma = before.current_ma
        reached_ma = start_ma + muscle.limits.slew_ma_s * elapsed_s
        return pulse._replace(current_ma=reached_ma) if pulse.current_ma > reached_ma else pulse
