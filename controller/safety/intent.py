"""What people have asked for. It is kept here, and not in the mode, so no mode can lose it.

A tick brings only starting commands, or only ending ones. `offer` acts on those that mean something
whatever the mode makes of them, and says what the mode is to be told. `settle` then learns what the
mode did, and gives each command its answer.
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
        self.leave = Leave.NONE
        self.walking = False  # since the last stop, a walk was asked for or a step was taken
        self.sitting = False  # 'sit' was accepted, and the descent has not begun
        self._answers: list[Answer] = []

    def limit(self, leave: Leave) -> None:
        """Take leave away. It ends any walk."""
        self.leave, self.walking = min(self.leave, leave), False

    def offer(
        self, commands: Sequence[str], mode: Mode, state: State, upright: bool, sinking: bool
    ) -> list[str]:
        told, idle = [], f"it does nothing now, in state {state.name}"
        for command in commands:
            refusal: str | None = idle
            if command not in ENDING_COMMANDS:
                if not sinking and self._allows_more(command, mode, state, upright):
                    self._start(command, mode, upright)
                    refusal = None
                told += [command] * (not sinking or command in state.commands)
            elif self.walking:
                self.limit(Leave.STAY)
                told.append("stop")
                again = f"{TAKEN_AS_STOP}, in state {state.name}; give it again to sit"
                refusal = again if command == "sit" else None
            elif command == "sit" and upright and not sinking:
                self.limit(Leave.STAY)
                self.sitting, refusal = True, None
            else:
                before = self.leave
                self.limit(Leave.STAY if upright else Leave.NONE)
                told.append(command)
                if self.leave < before and (mode.acts_unasked or not upright):
                    refusal = None
            self._answers.append((command, refusal))
        return told

    def settle(self, mode: Mode, upright: bool, sinking: bool, reaction: Reaction) -> list[Answer]:
        answers, self._answers = self._answers, []
        for at, (command, refusal) in enumerate(answers):
            # Only a move of the mode can turn a descent round.
            heeded = command in reaction.obeyed if sinking else reaction.heeds(command)
            if heeded and not (refusal or "").startswith(TAKEN_AS_STOP):
                answers[at] = command, None
                if command not in ENDING_COMMANDS:
                    self._start(command, mode, upright and not sinking)
        return answers

    def _allows_more(self, command: str, mode: Mode, state: State, upright: bool) -> bool:
        """Whether this starting command undoes a stop, a 'sit' or the wait for a first command."""
        if self.leave is Leave.ALL:
            return False
        if not upright:
            return command in state.commands or (state.name == mode.initial and mode.starts_unasked)
        if command == "stand" and (self.sitting or (mode.acts_unasked and not mode.walks)):
            return True
        return command in state.commands or (command == "walk" and mode.walks)

    def _start(self, command: str, mode: Mode, upright: bool) -> None:
        self.walking |= upright and mode.walks and command != "stand"
        # Calling off a 'sit' is no order to walk on.
        stays = self.sitting and command == "stand" and mode.walks
        self.leave, self.sitting = self.leave if stays else Leave.ALL, False
