"""Run a mode's machine and ramps, and steer them to safety under each response to a fault."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from fesgait.controller.faults import Response
from fesgait.controller.plan import Plan
from fesgait.states.machine import Machine
from fesgait.states.mode import State, Transition
from fesgait.states.pattern import Pattern
from fesgait.states.schema import Posture


class Move(NamedTuple):
    source: str
    target: str
    rule: str


class Sequencer:
    def __init__(self, plan: Plan) -> None:
        self.machine = Machine(plan.mode, plan.settings, plan.patient.weight_n)
        self.pattern = Pattern(self.machine, [muscle.name for muscle in plan.outputs.values()])
        self.moves: list[Move] = []  # for the caller to take away
        self.fading = False
        self._mode = plan.mode
        self._lowering = plan.patient.file.lowering
        self._response = Response.NONE
        self._fade_at_ns: int | None = None

    @property
    def upright(self) -> bool:
        """True while stimulation is what keeps the person from falling."""
        return self._mode.needs_support and self.machine.state.posture is not Posture.SEATED

    def start(self, now_ns: int) -> None:
        self.machine.enter(self._mode.initial, now_ns)
        self.pattern.enter(self._mode.initial, now_ns)

    def step(self, now_ns: int, commands: Sequence[str]) -> None:
        if transition := self.machine.choose(now_ns, commands):
            target, rule = transition.target, transition.label
            if self._response and self._mode.hold and self._ends_in_hold(transition):
                target = self._mode.hold
                rule += "" if target == transition.target else " (fault: hold)"
            self._move(now_ns, target, rule)

    def lower(self, now_ns: int) -> bool:
        """Carry on the lower response. True once the ramp has ended."""
        if self._fade_at_ns is None:
            return False
        if not self.fading and now_ns >= self._fade_at_ns:
            self.fading, self._fade_at_ns = True, now_ns
            self.machine.allow(lambda _: False)
            self.pattern.fade(now_ns, self._lowering.ramp_s)
        return self.fading and (now_ns - self._fade_at_ns) / 1e9 >= self._lowering.ramp_s

    def respond(self, now_ns: int, response: Response, failed: Collection[str]) -> None:
        """Called when the response, or the set of `failed` signals, changes."""
        self._response = response
        self.machine.clear_latches()  # nothing that was asked for earlier may resume
        if response is Response.OFF:
            self.machine.allow(lambda _: False)
            self.fading, self._fade_at_ns = False, None
            if self.machine.state.name != self._mode.initial:
                self._move(now_ns, self._mode.initial, "fault: off")
            self.pattern.fade(now_ns, 0.0)
        elif response is Response.NONE:
            self.machine.allow(lambda _: True)
            if not self.upright:
                self.start(now_ns)
        elif not self.fading:
            self.machine.allow(lambda transition: self._allowed_in_hold(transition, failed))
            state = self.machine.state
            if state.posture is Posture.STANDING and not state.committed:
                self.lock_into_stance(now_ns)
            if response is Response.LOWER and self._fade_at_ns is None:
                self._fade_at_ns = now_ns + round(self._lowering.support_s * 1e9)

    def lock_into_stance(self, now_ns: int) -> None:
        if self._mode.hold not in (None, self.machine.state.name) and not self.fading:
            self._move(now_ns, str(self._mode.hold), "fault: hold")

    def _allowed_in_hold(self, transition: Transition, failed: Collection[str]) -> bool:
        if transition.when and not transition.when.signals.isdisjoint(failed):
            return False
        source, target = self._ends(transition)
        waiting = source.posture is Posture.STANDING and not source.committed
        return not waiting or target.posture is Posture.TRANSFER

    def _ends_in_hold(self, transition: Transition) -> bool:
        """Whether this would go anywhere but on through the present step or towards the chair."""
        source, target = self._ends(transition)
        if target.posture in (Posture.SEATED, Posture.TRANSFER):
            return False
        if source.posture.swings:
            return target.posture is not source.posture
        return not (source.committed and (target.committed or target.posture.swings))

    def _ends(self, transition: Transition) -> tuple[State, State]:
        return self._mode.states[transition.source], self._mode.states[transition.target]

    def _move(self, now_ns: int, target: str, rule: str) -> None:
        self.moves.append(Move(str(self.machine.state.name), str(target), rule))
        self.machine.enter(target, now_ns)
        self.pattern.enter(target, now_ns)
