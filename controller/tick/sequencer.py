"""Run a mode's machine and ramps, and steer them to safety under each response to a fault."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from fesgait.controller.safety.faults import Response
from fesgait.controller.safety.latch import FaultLatch
from fesgait.controller.safety.orders import Forecast, levels_at
from fesgait.controller.setup.plan import Plan
from fesgait.controller.tick.live_settings import LiveSettings
from fesgait.states.modes.mode import ENDING_COMMANDS, Mode, State, Transition
from fesgait.states.modes.muscles import KNEE_EXTENSOR
from fesgait.states.modes.schema import Posture
from fesgait.states.running.machine import Machine
from fesgait.states.running.pattern import Pattern
from fesgait.states.text.units import Quantity

_LONGEST_TICK_S = 0.02  # a change does not leap ahead after a late tick


class Move(NamedTuple):
    source: str
    target: str
    rule: str


def _sinks(state: State) -> bool:
    """A transfer towards the chair."""
    knees = any(muscle.startswith(KNEE_EXTENSOR) for muscle in state.stimuli)
    return state.posture is Posture.TRANSFER and not knees


class Sequencer:
    def __init__(self, plan: Plan, mode: Mode, settings: Mapping[str, Quantity]) -> None:
        self.machine = Machine(mode, settings, plan.patient.weight_n)
        self.settings = LiveSettings(self.machine, settings, plan.patient.weight_n)
        self.pattern = Pattern(self.machine, list(plan.muscle_names.values()))
        self.moves: list[Move] = []  # for the caller to take away
        self.fading = False
        self.mode = mode
        self._last_ns = 0
        self._lowering = plan.patient.file.lowering
        self._restricted = False  # from a fault until the first command after its reset
        self._was_reset = False
        self._fade_at_ns: int | None = None

    @property
    def upright(self) -> bool:
        """True while stimulation is what keeps the person from falling."""
        return self.mode.needs_support and self.machine.state.posture is not Posture.SEATED

    @property
    def stepping(self) -> bool:
        """A step has begun, and cannot be left unfinished."""
        state = self.machine.state
        return self.upright and (state.posture.swings or state.committed)

    def forecast(self, now_ns: int) -> Forecast:
        """What the guard should do if this process stopped now. Good until the next move."""
        state, hold, pattern = self.machine.state, self.mode.hold, self.pattern
        if not self.upright or hold is None:
            return Forecast()
        if self.fading or _sinks(state):
            return Forecast(True, True, tuple(pattern.keyframes()), self._fade_at_ns)
        if state.posture is Posture.STANDING:
            return Forecast(True, False, ((now_ns, pattern.targets(hold)),), self._fade_at_ns)
        keyframes, entered_ns, seen = pattern.keyframes(), self.machine.entered_ns, {state}
        # Finish the swing or the rise by its time-outs, or failing those by its ramps.
        while exits := [(self._due_s(state, t), t) for t in state.transitions if t.when is None]:
            due_s, transition = min(exits, key=lambda pair: pair[0])
            entered_ns += round(due_s * 1e9)
            levels = levels_at(keyframes, entered_ns)
            keyframes = [*(k for k in keyframes if k[0] < entered_ns), (entered_ns, levels)]
            state = self.mode.states[transition.target]
            if self._ends_in_hold(transition) or state in seen or _sinks(state):
                break
            seen.add(state)
            keyframes += pattern.keyframes_from(levels, state.name, entered_ns)
        keyframes.append((keyframes[-1][0], pattern.targets(hold)))
        return Forecast(True, False, tuple(keyframes), self._fade_at_ns)

    def _due_s(self, state: State, transition: Transition) -> float:
        return max(map(self.machine.value_of, (state.min_time, transition.after)))

    def start(self, now_ns: int) -> None:
        self.machine.enter(self.mode.initial, now_ns)
        self.pattern.enter(self.mode.initial, now_ns)

    def rest(self, now_ns: int, why: str) -> None:
        """Go back to the first state, which waits for a command, unless that would drop someone."""
        if not self.upright and self.machine.state.name != self.mode.initial:
            self._move(now_ns, self.mode.initial, why)

    def take_over(self, before: "Sequencer", now_ns: int) -> None:
        """Begin where another mode is resting: in stance at its levels, or else seated."""
        self.start(now_ns)
        if before.upright and self.mode.hold:
            self.pattern.levels = before.pattern.levels
            self.machine.enter(self.mode.hold, now_ns)
            self.pattern.enter(self.mode.hold, now_ns)
        if (was := str(before.machine.state.name)) != (now := str(self.machine.state.name)):
            self.moves.append(Move(was, now, f"mode {self.mode.name}"))

    def resting(self, now_ns: int) -> bool:
        """Whether this mode could hand over to another."""
        machine, state = self.machine, self.machine.state
        if self.settings.ramps:
            return False
        if state.name == self.mode.initial:
            return not any(self.pattern.levels)
        landed = (now_ns - machine.entered_ns) / 1e9 >= machine.value_of(state.min_time)
        return state.name == self.mode.hold and self.upright and landed and self.pattern.settled

    def adjust(self, now_ns: int) -> bool:
        """Carry on any change of a parameter, but never within a step, a transfer or a ramp."""
        elapsed_s, self._last_ns = (now_ns - self._last_ns) / 1e9, now_ns
        if not (self.settings.ramps and self.pattern.settled) or self.fading:
            return False
        state = self.machine.state
        if state.committed or state.posture not in (Posture.SEATED, Posture.STANDING):
            return False
        self.settings.advance(min(elapsed_s, _LONGEST_TICK_S))
        self.pattern.follow_parameters()
        return True

    def step(self, now_ns: int, commands: Sequence[str]) -> None:
        if self._was_reset and any(command not in ENDING_COMMANDS for command in commands):
            self._restricted = self._was_reset = False
            self.machine.allow(lambda _: True)
            if not self.upright:
                self.start(now_ns)
        if transition := self.machine.choose(now_ns, commands):
            target, rule = transition.target, transition.label
            if self._restricted and self.mode.hold and self._ends_in_hold(transition):
                target = self.mode.hold
                rule += "" if target == transition.target else " (fault: hold)"
            self._move(now_ns, target, rule)
        if commands and not self._restricted:
            self._resume(now_ns, commands)

    def _resume(self, now_ns: int, commands: Sequence[str]) -> None:
        """Controllers take support away, so after a fault they wait to be asked."""
        machine = self.machine
        if self.pattern.waiting and "stand" in commands:
            machine.obeyed |= {"stand"}
        if machine.obeyed or machine.relatched:
            self.pattern.close_loop(True, now_ns)

    def lowering_in_s(self, now_ns: int) -> float | None:
        """Until the support begins to ramp down, if it is going to."""
        return None if self._fade_at_ns is None else max(0.0, (self._fade_at_ns - now_ns) / 1e9)

    def lower(self, now_ns: int) -> bool:
        """Carry on the lower response. True once the ramp has ended."""
        if self._fade_at_ns is None:
            return False
        if not self.fading and now_ns >= self._fade_at_ns:
            self.fading, self._fade_at_ns = True, now_ns
            self.machine.allow(lambda _: False)
            self.pattern.fade(now_ns, self._lowering.ramp_s)
        return self.fading and (now_ns - self._fade_at_ns) / 1e9 >= self._lowering.ramp_s

    def respond(self, now_ns: int, latch: FaultLatch) -> None:
        """Called when the response, or the set of failed signals, changes."""
        response, failed = latch.response, latch.failed_signals
        self._restricted, self._was_reset = True, response is Response.NONE
        self.machine.clear_latches()  # nothing that was asked for earlier may resume
        self.pattern.close_loop(False, now_ns)
        if response is Response.OFF:
            self.machine.allow(lambda _: False)
            self.fading, self._fade_at_ns = False, None
            if self.machine.state.name != self.mode.initial:
                self._move(now_ns, self.mode.initial, "fault: off")
            self.pattern.fade(now_ns, 0.0)
        elif response is Response.NONE:
            if not (self.mode.muscles or self.mode.drives_orthosis):
                self.machine.allow(lambda _: True)
        elif not self.fading:
            self.machine.allow(lambda transition: self._allowed_in_hold(transition, failed))
            state = self.machine.state
            can_swing = state.committed and any(
                self._allowed_in_hold(t, failed) and not self._ends_in_hold(t)
                for t in state.transitions
            )
            if state.posture is Posture.STANDING and not can_swing:
                self.lock_into_stance(now_ns)
            if response is Response.LOWER and self._fade_at_ns is None:
                self._fade_at_ns = now_ns + round(self._lowering.support_s * 1e9)

    def lock_into_stance(self, now_ns: int) -> None:
        if self.mode.hold not in (None, self.machine.state.name) and not self.fading:
            self._move(now_ns, str(self.mode.hold), "fault: hold")

    def _allowed_in_hold(self, transition: Transition, failed: Collection[str]) -> bool:
        if transition.when and not transition.when.signals.isdisjoint(failed):
            return False
        source, target = self._ends(transition)
        if source.posture is Posture.SEATED:
            return False
        if source.posture is Posture.STANDING and not source.committed:
            asked = transition.when is not None and "sit" in transition.when.commands
            return asked and target.posture is Posture.TRANSFER
        return True

    def _ends_in_hold(self, transition: Transition) -> bool:
        """Whether this would go anywhere but on through the present step or towards the chair."""
        source, target = self._ends(transition)
        if target.posture in (Posture.SEATED, Posture.TRANSFER):
            return False
        if source.posture.swings:
            return target.posture is not source.posture
        return not (source.committed and (target.committed or target.posture.swings))

    def _ends(self, transition: Transition) -> tuple[State, State]:
        return self.mode.states[transition.source], self.mode.states[transition.target]

    def _move(self, now_ns: int, target: str, rule: str) -> None:
        self.moves.append(Move(str(self.machine.state.name), str(target), rule))
        self.machine.enter(target, now_ns)
        self.pattern.enter(target, now_ns)
