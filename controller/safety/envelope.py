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
        self._is_knee = [muscle.name.startswith(KNEE_EXTENSOR) for muscle in muscles.values()]

    def knees(self, levels: Levels) -> list[float]:
        return [level for level, knee in zip(levels, self._is_knee, strict=True) if knee]

    def exceeds(self, these: Levels, those: Levels) -> bool:
        """Whether any knee is higher in the first."""
        triples = zip(these, those, self._is_knee, strict=True)
        return any(knee and this > that + ROUNDING for this, that, knee in triples)

    def rising(self, before: Levels, wanted: Levels, ends: Levels, elapsed_s: float) -> Levels:
        """Each knee takes at least MIN_TRANSFER_S to come from nothing to its level in `ends`."""
        share = elapsed_s / MIN_TRANSFER_S
        return tuple(
            was + end * share if knee and level > was + end * share + ROUNDING else level
            for was, level, end, knee in zip(before, wanted, ends, self._is_knee, strict=True)
        )

    def sinking(self, before: Levels, wanted: Levels, elapsed_s: float) -> Levels:
        """Nothing rises, and a knee takes at least MIN_TRANSFER_S to lose its whole range."""
        share = elapsed_s / MIN_TRANSFER_S + ROUNDING
        return tuple(
            min(was, max(level, was - share) if knee else level)
            for was, level, knee in zip(before, wanted, self._is_knee, strict=True)
        )

    def pulses(self, levels: Levels) -> tuple[Pulse, ...]:
        return tuple(
            Pulse(channel, muscle.current_ma(level), muscle.pulse_width_us, muscle.frequency_hz)
            for (channel, muscle), level in zip(self._muscles.items(), levels, strict=True)
            if level
        )

    def levels(self, pulses: Sequence[Pulse]) -> Levels:
        currents_ma = {pulse.channel: pulse.current_ma for pulse in pulses}
        return tuple(m.level(currents_ma.get(c, 0)) for c, m in self._muscles.items())


def ramp_down(levels: Levels, from_ns: int, time_s: float) -> tuple[Keyframe, Keyframe]:
    return (from_ns, levels), (from_ns + round(time_s * 1e9), (0.0,) * len(levels))


def lowest(*several: Levels) -> Levels:
    return tuple(map(min, *several))
