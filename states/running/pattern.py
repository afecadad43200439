"""The level of each muscle, from 0 (off) through just above 0 (threshold) to 1 (maximum)."""

from collections.abc import Sequence

from fesgait.states.running.machine import Machine
from fesgait.states.running.regulators import Regulator, make_regulator
from fesgait.states.text.problems import Text

Levels = tuple[float, ...]
Keyframe = tuple[int, Levels]  # time_ns, and the levels then; they change linearly in between
_Ramp = tuple[float, float, float]  # start, end and time_s


class Pattern:
    """Ramps from the levels at which a state was entered to the levels that it asks for.

    Controllers scale the result. Ramps and forecasts ignore them, and so start from full support.
    """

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
        regulators: dict[object, Regulator] = {}
        self._regulators: dict[str, dict[Regulator, list[int]]] = {}  # and the muscles of each
        for name, state in machine.mode.states.items():
            self._regulators[name] = {}
            for index, muscle in enumerate(muscles):
                if (s := state.stimuli.get(Text(muscle))) and s.control:
                    if s.control not in regulators:
                        regulators[s.control] = make_regulator(s.control, machine)
                    self._regulators[name].setdefault(regulators[s.control], []).append(index)
        self._running: dict[Regulator, list[int]] = {}
        self._closed_loop = True
        self._state: str | None = None  # None while fading
        self.levels: Levels = (0.0,) * len(muscles)
        self._regulated = self.levels
        self._ramps: list[_Ramp] = []
        self._began_ns, self._moving_s = 0, 0.0
        self.settled = False
        self.enter(machine.state.name, 0)

    def enter(self, state: str, now_ns: int) -> None:
        self._begin(self._ramps_from(self.levels, state), now_ns, state)

    def fade(self, now_ns: int, time_s: float) -> None:
        """Ramp every muscle to off."""
        self._begin([(level, 0.0, time_s) for level in self.levels], now_ns, None)

    @property
    def waiting(self) -> bool:
        """This state has controllers, and they are switched off."""
        return not self._closed_loop and bool(self._state and self._regulators[self._state])

    def close_loop(self, closed: bool, now_ns: int) -> None:
        """With the loop open, every muscle gets its full level."""
        self._closed_loop = closed
        self._regulate(now_ns)

    def follow_parameters(self) -> None:
        """Take up levels that have been changed since the state was entered."""
        if self._state is not None:
            ends = zip(self._ramps, self.targets(self._state), strict=True)
            self._ramps, self.settled = [(a, b, time_s) for (a, _, time_s), b in ends], False

    def step(self, now_ns: int) -> Levels:
        """The same object is returned for as long as nothing changes."""
        if not self.settled:
            elapsed_s = (now_ns - self._began_ns) / 1e9
            self.levels, self.settled = _along(self._ramps, elapsed_s), elapsed_s >= self._moving_s
        if not self._running:
            return self.levels
        levels = list(self.levels)
        for regulator, indices in self._running.items():
            share = regulator.step(now_ns)
            for index in indices:
                levels[index] *= share
        if tuple(levels) != self._regulated:
            self._regulated = tuple(levels)
        return self._regulated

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

    def _begin(self, ramps: list[_Ramp], now_ns: int, state: str | None) -> None:
        self._ramps, self._began_ns, self.settled, self._state = ramps, now_ns, False, state
        self._moving_s = max((time_s for _, _, time_s in ramps), default=0.0)
        self._regulate(now_ns)

    def _regulate(self, now_ns: int) -> None:
        wanted = self._regulators[self._state] if self._state and self._closed_loop else {}
        for regulator in wanted.keys() - self._running.keys():
            regulator.restart(now_ns)
        self._running = wanted


def _along(ramps: list[_Ramp], elapsed_s: float) -> Levels:
    return tuple(
        [
            end if elapsed_s >= time_s else start + (end - start) * elapsed_s / time_s
            for start, end, time_s in ramps
        ]
    )


def _keyframes(ramps: list[_Ramp], began_ns: int) -> list[Keyframe]:
    times_s = sorted({0.0, *(time_s for _, _, time_s in ramps)})
    return [(began_ns + round(time_s * 1e9), _along(ramps, time_s)) for time_s in times_s]
