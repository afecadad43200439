"""What people have asked for. It is kept here, and not in the mode, so no mode can lose it.

A tick brings only starting commands, or only ending ones. `offer` notes them and says what the
mode is to be told; `settle` learns what the mode made of that, and gives each its answer.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fesgait.controller.safety.permit import Leave
from fesgait.states.modes.mode import ENDING_COMMANDS, Mode, State

TAKEN_AS_STOP = "taken as stop"
Answer = tuple[str, str | None]  # a command, and why it was refused if it was


class Reaction(NamedTuple):
    """Of a mode, to the commands of one tick."""

    obeyed: frozenset[str] = frozenset()  # named in the rule of the transition that it took
    relatched: bool = False

    def heeds(self, command: str) -> bool:
        return self.relatched or command in self.obeyed


class Intent:
    def __init__(self) -> None:
        self.leave = self._before = Leave.NONE
        self.walking = False  # since the last stop, a walk was asked for or a step was taken
        self.sitting = False  # 'sit' was accepted, and the descent has not begun
        self._upright = self._sinking = False  # at the last offer
        self._answers: list[Answer] = []
        self._offered: list[str] = []

    @property
    def was_free(self) -> bool:
        """Before this tick's commands, the mode could do as it liked."""
        return self._before is Leave.ALL

    def limit(self, leave: Leave) -> None:
        """Take leave away. It ends any walk."""
        self.leave, self.walking = min(self.leave, leave), False

    def offer(
        self, commands: Sequence[str], state: State, upright: bool, sinking: bool
    ) -> list[str]:
        self._before, self._answers, self._offered = self.leave, [], []
        self._upright, self._sinking, told = upright, sinking, []
        for command in commands:
            if command not in ENDING_COMMANDS:
                if sinking and command not in state.commands:
                    self._answers.append((command, "the patient is on the way down"))
                    continue
                self.leave = Leave.ALL  # on trial, until `settle`
            elif self.walking:
                self.limit(Leave.STAY)
                again = f"{TAKEN_AS_STOP}, in state {state.name}; give it again to sit"
                self._answers.append((command, again if command == "sit" else None))
                told.append("stop")
                continue
            else:
                self.limit(Leave.NO_STEPS if upright else Leave.NONE)
                if command == "sit" and upright and not sinking:
                    self.sitting = True
                    self._answers.append((command, None))
                    continue
            self._offered.append(command)
        return told + self._offered

    def settle(self, mode: Mode, state: State, reaction: Reaction) -> list[Answer]:
        """`state` is the one that was given to `offer`."""
        before, upright, started = self._before, self._upright, False
        for command in self._offered:
            if command in ENDING_COMMANDS:
                # Upright, a mode that listens for it has had its say.
                unheard = mode.walks and command not in mode.listens_to
                acts = before is Leave.ALL and (unheard or not upright)
            else:
                wanted = command in state.commands or (upright and mode.walks and command == "walk")
                acts = (wanted and before < Leave.ALL) or (self.sitting and command == "stand")
            # Only a move of the mode can turn a descent round.
            acts = command in reaction.obeyed if self._sinking else acts or reaction.heeds(command)
            if acts:
                started |= command not in ENDING_COMMANDS
                walks = mode.walks and command not in ("stand", *ENDING_COMMANDS)
                self.walking |= walks and upright and not self._sinking
            refusal = None if acts else f"it does nothing now, in state {state.name}"
            self._answers.append((command, refusal))
        if started:
            self.sitting = False
        else:
            self.leave = min(self.leave, before)
        return self._answers
