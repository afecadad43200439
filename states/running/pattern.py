"""The level of each muscle, from 0 (off) through just above 0 (threshold) to 1 (maximum)."""

from collections.abc import Sequence

from fesgait.states.modes.mode import Amount, Stimulus
from fesgait.states.modes.muscles import KNEE_EXTENSOR
from fesgait.states.modes.schema import Posture
from fesgait.states.running.machine import Machine
from fesgait.states.running.regulators import Regulator, make_regulator
from fesgait.states.running.varying import VaryingLevels
from fesgait.states.text.problems import Text

Levels = tuple[float, ...]
Keyframe = tuple[int, Levels]  # time_ns, and the levels then; they change linearly in between
_Ramp = tuple[float, float, float]  # start, end and time_s


class Pattern:
    """Ramps from the levels at which a state was entered to the levels that it asks for.

    Regulators scale the result, and varying levels replace it. Where the levels hold someone up,
    ramps and forecasts ignore both, and so start from full support. Elsewhere they start from what
    was really given.
    """

    def __init__(self, machine: Machine, muscles: Sequence[str]) -> None:
        self._value_of = machine.value_of
        self._supporting = {
            name: machine.mode.needs_support and state.posture is not Posture.SEATED
            for name, state in machine.mode.states.items()
        }
        self._amounts = {
            name: [
                (self._full(s, self._supporting[name]), s.ramp_up, s.ramp_down)
                if (s := state.stimuli.get(Text(muscle)))
                else (None, None, state.ramp_down)
                for muscle in muscles
            ]
            for name, state in machine.mode.states.items()
        }
        self._tunings = {
            name: {
                at: s.frequency
                for at, muscle in enumerate(muscles)
                if (s := state.stimuli.get(Text(muscle)))
            }
            for name, state in machine.mode.states.items()
        }
        self.frequencies_hz: Levels = (0.0,) * len(muscles)  # 0 is the patient's own
        self._tunes = any(hz for tuning in self._tunings.values() for hz in tuning.values())
        self.varying = VaryingLevels(machine, muscles)
        self._knees = {at: m for at, m in enumerate(muscles) if m.startswith(KNEE_EXTENSOR)}
        self._bearing = {
            name: {at for at, knee in self._knees.items() if state.may_load(knee)}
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
        self.closed_loop = True
        self._state: str = machine.state.name
        self.levels: Levels = (0.0,) * len(muscles)
        self.full = self.levels  # what a descent would start from
        self.ends = self._regulated = self.levels  # `ends` are where the ramps lead
        self.given = self.levels  # for the caller to set, if it gives less than `step` asks
        self._ramps: list[_Ramp] = []
        self._began_ns, self._moving_s = 0, 0.0
        self.settled = False
        self.enter(machine.state.name, 0)

    @staticmethod
    def _full(stimulus: Stimulus, supporting: bool) -> Amount:
        return stimulus.varying.most if stimulus.varying and not supporting else stimulus.level

    def enter(self, state: str, now_ns: int) -> None:
        varied = {followed.at for followed in self.varying.active}
        if not self._supporting[self._state]:
            levels = list(self.given)
            for regulator, indices in self._running.items():
                for index in set(indices) & set(self._regulators[state].get(regulator, ())):
                    levels[index] = self.levels[index]  # it goes on being scaled
            self.levels = tuple(levels)
        elif varied:  # a knee goes back to its full level, unless it swings on
            unloaded = set(self._knees) - self._bearing[state]
            self.levels = tuple(
                self.given[at] if at in varied & unloaded else full
                for at, full in enumerate(self.full)
            )
        self.full, self.ends = self.levels, self.targets(state)
        self._ramps, self._began_ns = self._ramps_from(self.levels, state), now_ns
        self._moving_s = max((time_s for _, _, time_s in self._ramps), default=0.0)
        self.settled, self._state = False, state
        starts = [(self.given if at in varied else self.levels)[at] for at in range(len(self.ends))]
        self.varying.enter(state, starts, now_ns, self._supporting[state])
        self._regulate(now_ns)
        self._tune()

    def start_from(self, levels: Levels, now_ns: int) -> None:
        """Begin the present state's ramps again, from these levels."""
        self.levels, self.given, self._running = levels, levels, {}
        self.enter(self._state, now_ns)

    def close_loop(self, closed: bool, now_ns: int) -> None:
        """With the loop open, every muscle that holds someone up gets its fixed level."""
        if closed and not self.closed_loop:
            self.varying.enter(self._state, self.given, now_ns, self._supporting[self._state])
        self.closed_loop = closed
        self._regulate(now_ns)

    def follow_parameters(self) -> None:
        """Take up levels that have been changed since the state was entered."""
        self.ends, self.settled = self.targets(self._state), False
        ramps = zip(self._ramps, self.ends, strict=True)
        self._ramps = [(start, end, time_s) for (start, _, time_s), end in ramps]
        self._tune()

    def step(self, now_ns: int) -> Levels:
        """The same object is returned for as long as nothing changes."""
        if not self.settled:
            elapsed_s = (now_ns - self._began_ns) / 1e9
            self.levels, self.settled = _along(self._ramps, elapsed_s), elapsed_s >= self._moving_s
        varies = self.varying.active and (self.closed_loop or not self._supporting[self._state])
        if not (self._running or varies):
            self.given = self.full = self.levels
            return self.levels
        levels, self.full = list(self.levels), self.levels
        if varies:
            self.varying.fill(levels, now_ns)
            if self._supporting[self._state]:
                full = levels.copy()
                for at in self._knees:
                    full[at] = max(full[at], self.levels[at])
                self.full = tuple(full)
        for regulator, indices in self._running.items():
            share = regulator.step(now_ns)
            for index in indices:
                levels[index] *= share
        if (found := tuple(levels)) != self._regulated:
            self._regulated = found
        self.given = self._regulated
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

    def _tune(self) -> None:
        """A muscle that the state leaves off keeps its frequency while it fades."""
        if self._tunes:
            asked = {at: self._value_of(hz) for at, hz in self._tunings[self._state].items()}
            self.frequencies_hz = tuple(asked.get(*kept) for kept in enumerate(self.frequencies_hz))

    def _regulate(self, now_ns: int) -> None:
        wanted = self._regulators[self._state] if self.closed_loop else {}
        for regulator in wanted.keys() - self._running.keys():
            regulator.restart(now_ns, self._supporting[self._state])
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


def levels_at(keyframes: Sequence[Keyframe], time_ns: int) -> Levels:
    before_ns, before = keyframes[0]
    for at_ns, levels in keyframes:
        if at_ns > time_ns:
            share = max(0, time_ns - before_ns) / max(1, at_ns - before_ns)
            return tuple(a + (b - a) * share for a, b in zip(before, levels, strict=True))
        before_ns, before = at_ns, levels
    return before
