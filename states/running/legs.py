"""Two machines over one set of rules, so that each leg can be in a state of its own."""

from collections.abc import Mapping, Sequence
from copy import copy

from fesgait.states.modes.mode import Mode, Transition
from fesgait.states.running.machine import Machine
from fesgait.states.text.units import Quantity


class LeftLeg(Machine):
    """It leads: one call of `choose` follows the signals once, and chooses for both legs."""

    def __init__(self, mode: Mode, settings: Mapping[str, Quantity], body_weight_n: float) -> None:
        super().__init__(mode, settings, body_weight_n)
        self.right: Machine = copy(self)
        self.right.enter(mode.initials[1], 0)

    def choose_both(self, now_ns: int, commands: Sequence[str]) -> list[Transition | None]:
        program, right, own = self.program, self.right, self._choose
        chosen: list[Transition | None] = [None]

        def right_then_left(now_ns: int) -> int | None:
            left_s = self.values[program.time_in_state]
            self.values[program.time_in_state] = (now_ns - right.entered_ns) / 1e9
            index = right._choose(now_ns)
            chosen[0] = None if index is None else program.transitions[index]
            self.values[program.time_in_state] = left_s
            return own(now_ns)

        self._pulses += right._pulses
        right._pulses, self._choose = [], right_then_left
        try:
            left = self.choose(now_ns, commands)
        finally:
            self._choose = own
        if commands and chosen[0] and chosen[0].when:
            self.obeyed |= chosen[0].when.commands
        return [left, chosen[0]]
