"""The state machine: time, signals and commands in, at most one transition a tick out."""

from collections.abc import Callable, Mapping, Sequence

from fesgait.states.modes.mode import Amount, Mode, State, Transition
from fesgait.states.running.compiler import Program
from fesgait.states.text.units import Quantity


class Machine:
    """Write signals into `values` at `slots[name]`, in base units, then call `choose`."""

    state: State

    def __init__(self, mode: Mode, settings: Mapping[str, Quantity], body_weight_n: float) -> None:
        self.mode = mode
        self.program = program = Program(mode, settings, body_weight_n)
        self.values, self.slots = program.values, program.names
        # Of the latest commands: those that moved the machine, and whether a latch changed.
        self.obeyed: frozenset[str] = frozenset()
        self.relatched = False
        self._latched: list[bool] = []  # before them
        self.enter(mode.initial, 0)

    def enter(self, name: str, now_ns: int) -> None:
        self.state, self.entered_ns = self.mode.states[name], now_ns
        self._choose = self.program.choose[name]
        # Slots that are true for one tick. A state that was left before its first tick gets none.
        self._pulses = [self.program.entered[name]]
        for timer in self.program.timers[name]:
            timer.since_ns = None

    def choose(self, now_ns: int, commands: Sequence[str] = ()) -> Transition | None:
        """The first transition whose rule holds. The caller decides whether to `enter` it."""
        program, values, pulses = self.program, self.values, self._pulses
        if commands:
            pulses += [program.commands[command] for command in commands]
            self._latched = [latch.on for latch in program.latches]
        for slot in pulses:
            values[slot] = True
        values[program.time_in_state] = (now_ns - self.entered_ns) / 1e9
        program.failed = False
        program.update(now_ns)
        index = self._choose(now_ns)
        if program.failed:
            index = self._choose_safely(now_ns)
        while pulses:
            values[pulses.pop()] = False
        transition = None if index is None else program.transitions[index]
        if commands:
            self.obeyed = (
                transition.when.commands if transition and transition.when else frozenset()
            )
            self.relatched = self._latched != [latch.on for latch in program.latches]
        return transition

    def conditions(self) -> list[list[bool]]:
        """For each transition of this state, whether each term holds. It changes nothing."""
        failed = self.program.failed
        answers = self.program.conditions[self.state.name](0)
        self.program.failed = failed
        return answers

    def allow(self, allowed: Callable[[Transition], bool]) -> None:
        """From now on, try only these transitions."""
        self.program.enabled[:] = map(allowed, self.program.transitions)

    def value_of(self, amount: Amount | None) -> float:
        """A level or a time as it is now. No amount is zero."""
        if amount and amount.expression.name:
            return float(self.values[self.slots[amount.expression.name]])
        return amount.least if amount else 0.0

    def take_back(self) -> None:
        """Forget the latest commands, which have been refused."""
        self.clear_latches()
        for latch, was_on in zip(self.program.latches, self._latched, strict=False):
            latch.on = was_on

    def clear_latches(self) -> None:
        """Forget all that people have asked for."""
        for recall in self.program.recalls:
            recall.forget()
        for latch in self.program.latches:
            latch.on = False

    def _choose_safely(self, now_ns: int) -> int | None:
        """A made-up number must not decide anything, but time-outs and commands still work."""
        enabled = self.program.enabled
        before = list(enabled)
        pairs = zip(before, self.program.transitions, strict=True)
        enabled[:] = [allowed and not (t.when and t.when.fallible) for allowed, t in pairs]
        index = self._choose(now_ns)
        enabled[:] = before
        return index
