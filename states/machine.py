"""The state machine: time, signals and commands in, at most one transition a tick out."""

from collections.abc import Callable, Mapping, Sequence

from fesgait.states.mode import Mode, State, Transition
from fesgait.states.program import Program
from fesgait.states.units import Quantity


class Machine:
    """Write signals into `values` at `slots[name]`, in base units, then call `choose`."""

    state: State

    def __init__(self, mode: Mode, settings: Mapping[str, Quantity], body_weight_n: float) -> None:
        self.mode = mode
        self.program = program = Program(mode, settings, body_weight_n)
        self.values, self.slots = program.values, program.names
        self.idle_commands: Sequence[str] = ()  # given on the last tick, and changed nothing
        self._pulses: list[int] = []  # slots that are true for one tick
        self.enter(mode.initial, 0)

    def enter(self, name: str, now_ns: int) -> None:
        self.state, self.entered_ns = self.mode.states[name], now_ns
        self._choose = self.program.choose[name]
        self._pulses.append(self.program.entered[name])
        for timer in self.program.timers[name]:
            timer.since_ns = None

    def choose(self, now_ns: int, commands: Sequence[str] = ()) -> Transition | None:
        """The first transition whose rule holds. The caller decides whether to `enter` it."""
        program, values, pulses = self.program, self.values, self._pulses
        if commands:
            pulses += [program.commands[command] for command in commands]
            latched = [latch.on for latch in program.latches]
        for slot in pulses:
            values[slot] = True
        values[program.time_in_state] = (now_ns - self.entered_ns) / 1e9
        program.failed = False
        program.update(now_ns)
        index = self._choose(now_ns)
        if program.failed and index is not None and program.transitions[index].when:
            index = self._choose_by_clock(now_ns)
        while pulses:
            values[pulses.pop()] = False
        transition = None if index is None else program.transitions[index]
        if commands:
            used = transition.when.commands if transition and transition.when else frozenset()
            unchanged = latched == [latch.on for latch in program.latches]
            self.idle_commands = [c for c in commands if c not in used and unchanged]
        return transition

    def allow(self, allowed: Callable[[Transition], bool]) -> None:
        """From now on, try only these transitions."""
        self.program.enabled[:] = map(allowed, self.program.transitions)

    def clear_latches(self) -> None:
        for latch in self.program.latches:
            latch.on = False

    def _choose_by_clock(self, now_ns: int) -> int | None:
        """A made-up number must not decide anything, but time-outs still have to fire."""
        enabled = self.program.enabled
        before = list(enabled)
        pairs = zip(before, self.program.transitions, strict=True)
        enabled[:] = [allowed and transition.when is None for allowed, transition in pairs]
        index = self._choose(now_ns)
        enabled[:] = before
        return index
