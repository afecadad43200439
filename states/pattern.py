"""The level of each muscle, from 0 (off) through just above 0 (threshold) to 1 (maximum)."""

from collections.abc import Sequence

from fesgait.states.machine import Machine
from fesgait.states.problems import Text

Levels = tuple[float, ...]
Keyframe = tuple[int, Levels]  # time_ns, and the levels then; they change linearly in between
_Ramp = tuple[float, float, float]  # start, end and time_s


class Pattern:
    """Ramps from the levels at which a state was entered to the levels that it asks for."""

    def __init__(self, machine: Machine, muscles: Sequence[str]) -> None:
        self._value_of = machine.value_of
        self._amounts = {
            name: [
                (s.level, s.ramp_up, s.ramp_down)
                if (s := state.stimuli.get(Text(muscle)))
                else (None, None, state.ramp_down)
                for muscle in muscles
            ]
            for name, state in machine.mode.states.items()
        }
        self.levels: Levels = (0.0,) * len(muscles)
        self._ramps: list[_Ramp] = []
        self._began_ns, self._moving_s = 0, 0.0
        self._settled = False
        self.enter(machine.state.name, 0)

    def enter(self, state: str, now_ns: int) -> None:
        self._begin(self._ramps_from(self.levels, state), now_ns)

    def fade(self, now_ns: int, time_s: float) -> None:
        """Ramp every muscle to off."""
        self._begin([(level, 0.0, time_s) for level in self.levels], now_ns)

    def step(self, now_ns: int) -> Levels:
        """The same object is returned for as long as nothing changes."""
        if not self._settled:
            elapsed_s = (now_ns - self._began_ns) / 1e9
            self.levels, self._settled = _along(self._ramps, elapsed_s), elapsed_s >= self._moving_s
        return self.levels

    def targets(self, state: str) -> Levels:
        return tuple(self._value_of(level) for level, _, _ in self._amounts[state])

    def keyframes(self) -> list[Keyframe]:
        """The course of the present ramps."""
        return _keyframes(self._ramps, self._began_ns)

    def keyframes_from(self, levels: Levels, state: str, at_ns: int) -> list[Keyframe]:
        """The course that the levels would take if `state` were entered."""
        return _keyframes(self._ramps_from(levels, state), at_ns)

    def _ramps_from(self, levels: Levels, state: str) -> list[_Ramp]:
        ends = zip(levels, self.targets(state), self._amounts[state], strict=True)
        return [(a, b, self._value_of(up if b > a else down)) for a, b, (_, up, down) in ends]

    def _begin(self, ramps: list[_Ramp], now_ns: int) -> None:
        self._ramps, self._began_ns, self._settled = ramps, now_ns, False
        self._moving_s = max((time_s for _, _, time_s in ramps), default=0.0)


def _along(ramps: list[_Ramp], elapsed_s: float) -> Levels:
    return tuple(
        end if elapsed_s >= time_s else start + (end - start) * elapsed_s / time_s
        for start, end, time_s in ramps
    )


def _keyframes(ramps: list[_Ramp], began_ns: int) -> list[Keyframe]:
    times_s = sorted({0.0, *(time_s for _, _, time_s in ramps)})
    return [(began_ns + round(time_s * 1e9), _along(ramps, time_s)) for time_s in times_s]
