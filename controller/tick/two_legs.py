"""Run a mode whose legs are machines of their own, as one proposal to the arbiter.

Such a mode holds nobody up, and no muscle belongs to both legs. The arbiter is shown the levels of
both, and the state of the one that is doing more.
"""

from collections.abc import Mapping, Sequence
from operator import add, mul

from fesgait.controller.safety.arbiter import Proposal
from fesgait.controller.safety.intent import Reaction
from fesgait.controller.setup.plan import Plan
from fesgait.controller.tick.sequencer import NO_REACTION, Sequencer
from fesgait.states.modes.mode import Mode
from fesgait.states.running.legs import LeftLeg
from fesgait.states.running.machine import Machine
from fesgait.states.running.pattern import Levels, Pattern
from fesgait.states.text.units import Quantity


class TwoLegs(Sequencer):
    """`machine` and `pattern` are those of the busier leg."""

    _make_machine = LeftLeg

    def __init__(self, plan: Plan, mode: Mode, settings: Mapping[str, Quantity]) -> None:
        super().__init__(plan, mode, settings)
        assert isinstance(self.machine, LeftLeg)
        self._left, muscles = self.machine, list(plan.muscle_names.values())
        self.patterns.append(Pattern(self._left.right, muscles))
        self._legs = list(zip((self._left, self._left.right), self.patterns, strict=True))
        self._given: Levels = self.pattern.levels
        self._masks = [
            tuple(float(muscle in own) for muscle in muscles)
            for own in map(mode.muscles_from, mode.initials)
        ]

    def start(self, now_ns: int) -> None:
        for (machine, pattern), initial in zip(self._legs, self.mode.initials, strict=True):
            machine.enter(initial, now_ns)
            pattern.enter(initial, now_ns)

    def go_to(self, now_ns: int, state: str, why: str) -> None:
        """The only state that anyone is sent to here is the first."""
        for leg, initial in enumerate(self.mode.initials):
            self._choose_leg(leg)
            super().go_to(now_ns, initial, why)
        self._choose_leg(0)

    def resting(self, now_ns: int) -> bool:
        return super().resting(now_ns) and not any(self.propose().levels)

    def step(self, now_ns: int, commands: Sequence[str]) -> Reaction:
        transitions = self._left.choose_both(now_ns, commands)
        if transitions[0] or transitions[1]:
            for leg, transition in enumerate(transitions):
                if transition:
                    self._choose_leg(leg)
                    self._take(now_ns, transition)
            self._choose_leg(int(self._activity(*self._legs[1]) > self._activity(*self._legs[0])))
        return self._reaction(self._left, commands) if commands else NO_REACTION

    def start_from(self, levels: Levels, now_ns: int) -> None:
        self._given = levels
        for pattern, mask in zip(self.patterns, self._masks, strict=True):
            pattern.start_from(tuple(map(mul, levels, mask)), now_ns)

    def note_given(self, levels: Levels) -> None:
        self._given = levels

    @property
    def frequencies_hz(self) -> Levels:
        left, right = self.patterns
        return tuple(map(add, left.frequencies_hz, right.frequencies_hz))

    def propose(self, now_ns: int | None = None) -> Proposal:
        left, right = self.patterns
        ends = tuple(map(add, left.ends, right.ends))
        if now_ns is None:
            return Proposal(self.machine.state, self._given, self._given, ends)
        levels = tuple(map(add, left.step(now_ns), right.step(now_ns)))
        return Proposal(self.machine.state, levels, levels, ends)

    def _choose_leg(self, leg: int) -> None:
        self.machine, self.pattern = self._legs[leg]
        self.pattern.given = tuple(map(mul, self._given, self._masks[leg]))

    def _activity(self, machine: Machine, pattern: Pattern) -> tuple[bool, ...]:
        state = machine.state
        return state.on_feet, any(pattern.ends), state.name not in self.mode.initials


def make_sequencer(plan: Plan, mode: Mode, settings: Mapping[str, Quantity]) -> Sequencer:
    return (TwoLegs if mode.right_initial else Sequencer)(plan, mode, settings)
