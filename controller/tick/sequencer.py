"""Run a mode's machine and ramps. The sequencer only proposes: controller/safety/ decides.

It takes a transition only where the arbiter's permit lets it, goes to a state when it is told to,
and works out the course that a step or a transfer would take by the clock, for the guard.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fesgait.controller.safety.arbiter import Proposal
from fesgait.controller.safety.envelope import Envelope
from fesgait.controller.safety.intent import Reaction
from fesgait.controller.safety.permit import Leave, Permit, destination, goes_on
from fesgait.controller.setup.plan import Plan
from fesgait.states.modes.mode import Mode, State, Transition
from fesgait.states.modes.schema import Posture
from fesgait.states.running.live_settings import LiveSettings
from fesgait.states.running.machine import Machine
from fesgait.states.running.pattern import Keyframe, Levels, Pattern, levels_at
from fesgait.states.text.units import Quantity

UNRESTRICTED = Permit(Leave.ALL, True, False, None, frozenset(), False, False)
_LONGEST_TICK_S = 0.02  # a change does not leap ahead after a late tick
_PATIENCE_S = 5.0
_STARVED_S, _LEAP_S = 15.0, 0.2  # some walks stand for only a tick a stride, so a change must leap
NO_REACTION = Reaction()


class Move(NamedTuple):
    source: str
    target: str
    rule: str


class Sequencer:
    _make_machine = Machine

    def __init__(self, plan: Plan, mode: Mode, settings: Mapping[str, Quantity]) -> None:
        self.mode = mode
        self.machine = self._make_machine(mode, settings, plan.patient.weight_n)
        self.settings = LiveSettings(self.machine, settings, plan.patient.weight_n)
        self.pattern = Pattern(self.machine, list(plan.muscle_names.values()))
        self.patterns = [self.pattern]  # one for each machine
        self.moves: list[Move] = []  # for the caller to take away
        self._knees = Envelope(plan.outputs).knees
        self._permit: Permit | None = UNRESTRICTED
        self._last_ns, self._changing_s, self._put_off_s = 0, 0.0, 0.0

    def start(self, now_ns: int) -> None:
        self.machine.enter(self.mode.initial, now_ns)
        self.pattern.enter(self.mode.initial, now_ns)

    def go_to(self, now_ns: int, state: str, why: str) -> None:
        if self.machine.state.name != state:
            self._move(now_ns, state, why)

    def rest(self, now_ns: int, why: str) -> None:
        """Go back to the first state, which waits for a command, unless that would drop someone."""
        if not self.mode.needs_support or self.machine.state.seated:
            self.go_to(now_ns, self.mode.initial, why)

    def take_over(self, before: "Sequencer", now_ns: int, upright: bool) -> None:
        """Begin where another mode is resting: in stance at its levels, or else seated."""
        self.start(now_ns)
        if upright and self.mode.hold:
            self.pattern.levels = self.pattern.given = before.pattern.full
            self.pattern.closed_loop = before.pattern.closed_loop
            self.machine.enter(self.mode.hold, now_ns)
            self.pattern.enter(self.mode.hold, now_ns)
        if (was := str(before.machine.state.name)) != (now := str(self.machine.state.name)):
            self.moves.append(Move(was, now, f"mode {self.mode.name}"))

    def is_free(self, now_ns: int) -> bool:
        """The state's minimum time is over."""
        machine = self.machine
        least = machine.state.min_time
        return not least or (now_ns - machine.entered_ns) / 1e9 >= machine.value_of(least)

    def resting(self, now_ns: int) -> bool:
        """Whether this mode could hand over to another."""
        mode, name = self.mode, self.machine.state.name
        if self.settings.ramps:
            return False
        if name == mode.initial:
            return not any(self.pattern.levels)
        stands = mode.needs_support and name == mode.hold
        return stands and self.is_free(now_ns) and self.pattern.settled

    def adjust(self, now_ns: int, upright: bool, given: Levels | None) -> bool:
        """Carry on any change of a parameter, but never within an upright step or transfer.

        If the patient is `given` no current at all, there is nothing to be gradual about.
        """
        elapsed_s, self._last_ns = (now_ns - self._last_ns) / 1e9, now_ns
        if not self.settings.ramps:
            self._changing_s = self._put_off_s = 0.0
            return False
        self._changing_s += elapsed_s
        self._put_off_s += elapsed_s
        state = self.machine.state
        if given is not None and not (upright or any(given) or any(self.propose().ends)):
            self.settings.finish(only_falls=not state.seated)
            self.start_from(given, now_ns)  # towards the new levels
        at_rest = state.stands or state.seated
        # It waits for the mode's own ramps to end, but some modes' never do.
        overdue = self._changing_s > _PATIENCE_S and (at_rest or not upright)
        if overdue or (at_rest and self.pattern.settled):
            starved = self._changing_s > _STARVED_S
            step_s = min(self._put_off_s, _LEAP_S) if starved else min(elapsed_s, _LONGEST_TICK_S)
            self.settings.advance(step_s)
            self._put_off_s = 0.0
            for pattern in self.patterns:
                pattern.follow_parameters()
        return True

    def restrict(self, permit: Permit | None) -> None:
        """With no permit, no transition fires."""
        if permit is not self._permit:
            self._permit = permit
            self.machine.allow(lambda transition: self._destination(transition) is not None)

    def step(self, now_ns: int, commands: Sequence[str]) -> Reaction:
        if transition := self.machine.choose(now_ns, commands):
            self._take(now_ns, transition)
        return self._reaction(self.machine, commands) if commands else NO_REACTION

    def close_loop(self, closed: bool, now_ns: int) -> None:
        for pattern in self.patterns:
            pattern.close_loop(closed, now_ns)

    def start_from(self, levels: Levels, now_ns: int) -> None:
        self.pattern.start_from(levels, now_ns)

    def note_given(self, levels: Levels) -> None:
        self.pattern.given = levels

    @property
    def frequencies_hz(self) -> Levels:
        return self.pattern.frequencies_hz

    def can_swing(self) -> bool:
        """Whether a step that has begun on both feet is allowed to go on."""
        states, state = self.mode.states, self.machine.state
        onward = filter(None, map(self._destination, state.transitions))
        return state.steps and any(states[name].steps for name in onward)

    def propose(self, now_ns: int | None = None) -> Proposal:
        """With a time, the ramps and regulators are first moved on to it."""
        pattern = self.pattern
        levels = pattern.levels if now_ns is None else pattern.step(now_ns)
        fields = self.machine.state, levels, pattern.full, pattern.ends
        return tuple.__new__(Proposal, fields)  # twice as quick as Proposal()

    def course(self, now_ns: int, sinking: bool) -> list[Keyframe]:
        """The levels through the present descent, or through the step or rise and into the hold."""
        state, pattern = self.machine.state, self.pattern
        keyframes, entered_ns, seen = pattern.keyframes(), self.machine.entered_ns, {state}
        if sinking:
            return keyframes
        hold = pattern.targets(str(self.mode.hold))
        if state.posture is Posture.STANDING:
            return [(now_ns, hold)]
        # Finish the swing or the rise by its time-outs, or failing those by its ramps.
        while exits := [(self._due_s(state, t), t) for t in state.transitions if t.when is None]:
            due_s, transition = min(exits, key=lambda pair: pair[0])
            entered_ns += round(due_s * 1e9)
            levels = levels_at(keyframes, entered_ns)
            keyframes = [*(k for k in keyframes if k[0] < entered_ns), (entered_ns, levels)]
            source, state = state, self.mode.states[transition.target]
            if state in seen or not goes_on(source, state) or self._lets_down(source, state):
                break
            seen.add(state)
            keyframes += pattern.keyframes_from(levels, state.name, entered_ns)
        return [*keyframes, (keyframes[-1][0], hold)]

    def _take(self, now_ns: int, transition: Transition) -> None:
        target, rule = str(self._destination(transition)), transition.label
        if target != transition.target:
            held = self._permit and self._permit.leave is Leave.HOLD
            rule += " (fault: hold)" if held else " (overruled)"
        self._move(now_ns, target, rule)

    def _reaction(self, machine: Machine, commands: Sequence[str]) -> Reaction:
        timed = not self.mode.times_commands.isdisjoint(commands)
        return Reaction(machine.obeyed, machine.relatched or timed)

    def _lets_down(self, source: State, target: State) -> bool:
        before, after = (sum(self._knees(self.pattern.targets(s.name))) for s in (source, target))
        return target.seated or (after < before and not target.steps)

    def _due_s(self, state: State, transition: Transition) -> float:
        return max(map(self.machine.value_of, (state.min_time, transition.after)))

    def _destination(self, transition: Transition) -> str | None:
        return self._permit and destination(self.mode, transition, self._permit)

    def _move(self, now_ns: int, target: str, rule: str) -> None:
        self.moves.append(Move(str(self.machine.state.name), str(target), rule))
        self.machine.enter(target, now_ns)
        self.pattern.enter(target, now_ns)
