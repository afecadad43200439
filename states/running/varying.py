"""The levels that follow a rule, a profile or a control law, each between its bounds."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from fesgait.states.modes.mode import Stimulus
from fesgait.states.running.machine import Machine
from fesgait.states.text.problems import Text

_ONSET_S = 0.1  # for someone who feels it, where the state names no ramp_up


class _Followed(NamedTuple):
    at: int  # among the muscles
    level: Callable[[int], float]
    least: int  # slots, since a bound may be a parameter
    most: int


class VaryingLevels:
    """On entering a state, each moves from what was being given to its own course, by its ramps."""

    def __init__(self, machine: Machine, muscles: Sequence[str]) -> None:
        self.law: Mapping[str, float] = {}  # the control law's latest, by muscle
        self.active: Sequence[_Followed] = ()
        self._machine = machine
        self._stimuli = {
            name: {
                at: stimulus
                for at, muscle in enumerate(muscles)
                if (stimulus := state.stimuli.get(Text(muscle))) and stimulus.varying
            }
            for name, state in machine.mode.states.items()
        }
        self._followed = {
            name: [self._follow(at, muscles[at], stimulus) for at, stimulus in stimuli.items()]
            for name, stimuli in self._stimuli.items()
        }
        self._blends: dict[int, tuple[float, float, float]] = {}  # start, time up and time down
        self._began_ns, self._blending_s = 0, 0.0

    def enter(self, state: str, starts: Sequence[float], now_ns: int, supporting: bool) -> None:
        self.active, self._blends, value_of = self._followed[state], {}, self._machine.value_of
        for at, stimulus in self._stimuli[state].items():
            rule = stimulus.varying and stimulus.varying.rule
            timed = supporting or stimulus.ramp_up or (rule and rule.expression.kind == "profile")
            up_s = value_of(stimulus.ramp_up) if timed else _ONSET_S
            start = starts[at]
            if supporting and stimulus.varying and self._machine.mode.states[state].on_feet:
                start = max(start, value_of(stimulus.varying.least))  # a floor holds from the start
            self._blends[at] = start, up_s, value_of(stimulus.ramp_down)
        self._began_ns = now_ns
        self._blending_s = max((max(blend[1:]) for blend in self._blends.values()), default=0.0)

    def fill(self, levels: list[float], now_ns: int) -> None:
        machine, elapsed_s = self._machine, (now_ns - self._began_ns) / 1e9
        values, program = machine.values, machine.program
        values[program.time_in_state] = (now_ns - machine.entered_ns) / 1e9
        for at, level_of, least, most in self.active:
            level = level_of(now_ns)
            if not -inf < level < inf:
                level, program.failed = 0.0, True
            if level > values[most]:
                level = values[most]
            elif level < values[least]:
                level = values[least]
            if elapsed_s < self._blending_s:
                start, up_s, down_s = self._blends[at]
                if elapsed_s < (time_s := up_s if level > start else down_s):
                    level = start + (level - start) * elapsed_s / time_s
            levels[at] = level

    def _follow(self, at: int, muscle: str, stimulus: Stimulus) -> _Followed:
        program, varying = self._machine.program, stimulus.varying
        assert varying
        own, values = program.slot_of(stimulus.level), program.values
        level_of = program.levels.get(varying) or (lambda _: self.law.get(muscle, values[own]))
        return _Followed(at, level_of, *map(program.slot_of, (varying.least, varying.most)))
