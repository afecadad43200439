"""The bounds on how levels may change: slowly up from the seat, and on the way down only down."""

from collections.abc import Mapping, Sequence

from fesgait.controller.setup.patient import Muscle
from fesgait.drivers.base import Pulse
from fesgait.states.modes.limits import MIN_TRANSFER_S
from fesgait.states.modes.muscles import KNEE_EXTENSOR
from fesgait.states.running.pattern import Keyframe, Levels

ROUNDING = 1e-9  # of a level; so that a ramp which is just within a bound passes unchanged


class Envelope:
    """Levels are those of a session's muscles, in the order of their channels."""

    def __init__(self, muscles: Mapping[int, Muscle]) -> None:
        self.off: Levels = (0.0,) * len(muscles)
        self._muscles = muscles
        names = enumerate(muscle.name for muscle in muscles.values())
        self._knees = [at for at, name in names if name.startswith(KNEE_EXTENSOR)]
        self._hz: Levels = ()
        self._made: dict[int, Pulse] = {}  # the last of each muscle: few change in a tick
        self.tune(self.off)

    def knees(self, levels: Levels) -> list[float]:
        return [levels[at] for at in self._knees]

    def exceeds(self, these: Levels, those: Levels) -> bool:
        """Whether any knee is higher in the first."""
        for at in self._knees:  # noqa: SIM110 (a generator would take three times as long)
            if these[at] > those[at] + ROUNDING:
                return True
        return False

    def rising(self, before: Levels, wanted: Levels, ends: Levels, elapsed_s: float) -> Levels:
        """Each knee takes at least MIN_TRANSFER_S to come from nothing to its level in `ends`."""
        levels, share = list(wanted), elapsed_s / MIN_TRANSFER_S
        for at in self._knees:
            if wanted[at] > (most := before[at] + ends[at] * share) + ROUNDING:
                levels[at] = most
        return tuple(levels)

    def sinking(self, before: Levels, wanted: Levels, elapsed_s: float) -> Levels:
        """Nothing rises, and a knee takes at least MIN_TRANSFER_S to lose its whole range."""
        levels, share = list(wanted), elapsed_s / MIN_TRANSFER_S + ROUNDING
        for at in self._knees:
            levels[at] = max(wanted[at], before[at] - share)
        return lowest(before, tuple(levels))

    def tune(self, frequencies_hz: Sequence[float], may_rise: bool = True) -> None:
        """0 is a muscle's own. A higher frequency pulls harder, so on the way down none rises."""
        muscles = zip(frequencies_hz, self._muscles.values(), strict=True)
        wanted_hz = tuple(hz or muscle.frequency_hz for hz, muscle in muscles)
        self._hz = wanted_hz if may_rise else lowest(wanted_hz, self._hz)
        self._made_for = list(self.off)

    def pulses(self, levels: Levels) -> tuple[Pulse, ...]:
        pulses, made, made_for = [], self._made, self._made_for
        for at, (channel, muscle) in enumerate(self._muscles.items()):
            if level := levels[at]:
                if level != made_for[at]:
                    dose = channel, muscle.current_ma(level), muscle.width_us(level), self._hz[at]
                    made_for[at], made[at] = level, tuple.__new__(Pulse, dose)  # the quick way
                pulses.append(made[at])
        return tuple(pulses)

    def levels(self, pulses: Sequence[Pulse]) -> Levels:
        doses = {pulse.channel: pulse[1:3] for pulse in pulses}
        return tuple(m.level(*doses[c]) if c in doses else 0.0 for c, m in self._muscles.items())

    def frequencies_hz(self, pulses: Sequence[Pulse]) -> list[float]:
        given_hz = {pulse.channel: pulse.frequency_hz for pulse in pulses}
        return [given_hz.get(channel, 0.0) for channel in self._muscles]


def ramp_down(levels: Levels, from_ns: int, time_s: float) -> tuple[Keyframe, Keyframe]:
    return (from_ns, levels), (from_ns + round(time_s * 1e9), (0.0,) * len(levels))


def lowest(*several: Levels) -> Levels:
    return tuple(map(min, *several))
