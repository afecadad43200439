"""What people have asked for. It is kept here, and not in the mode, so no mode can lose it.

A tick brings only starting commands, or only ending ones. `offer` acts on those that mean something
whatever the mode makes of them, and says what the mode is to be told. `settle` then learns what the
mode did, and gives each command its answer.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from fesgait.controller.safety.permit import Leave
from fesgait.states.modes.mode import ENDING_COMMANDS, STANDARD_COMMANDS, Mode, State

TAKEN_AS_STOP = "taken as stop, since there may be no chair yet; give it again to sit"
_DOUBLE_PRESS_S = 0.5
_NOTICE_S = 5.0  # for people to notice that a walk has ended by itself
Answer = tuple[str, str | None]  # a command, and why it was refused if it was


class Reaction(NamedTuple):
    """Of a mode, to the commands of one tick."""

    obeyed: frozenset[str] = frozenset()  # named in the rule of the transition that it took
    relatched: bool = False  # something that it remembers has changed

    def heeds(self, command: str) -> bool:
        return self.relatched or command in self.obeyed


class Stage(NamedTuple):
    upright: bool
    sinking: bool
    free: bool = True  # the state's minimum time is over
    stood: bool = True  # until then the chair is still there


class Walk:
    """Whether the people in the room may still take it that a walk is going on."""

    def __init__(self, until_ns: float = -inf) -> None:
        self.until_ns, self._ended = until_ns, False

    def begin(self) -> None:
        self.until_ns, self._ended = inf, False

    def break_off(self, now_ns: int) -> None:
        """By a fault or a change of mode, and not by a person's stop."""
        self.until_ns = min(self.until_ns, now_ns + _NOTICE_S * 1e9)

    def end(self, now_ns: int, command: str) -> bool:
        """By 'stop' or 'sit'. Returns whether there was a walk to end."""
        going = now_ns < self.until_ns
        if going and not self._ended:
            self._ended = True
            self.until_ns = now_ns + (command == "sit") * _DOUBLE_PRESS_S * 1e9
        return going


class Intent:
    def __init__(self) -> None:
        self.turned = ""  # a starting command that has moved the mode, during a descent
        self._before: tuple[Leave, frozenset[str] | None] = Leave.NONE, None  # this tick's commands
        self._answers: list[Answer] = []
        self.seat()

    def seat(self) -> None:
        """In the chair, nothing that was asked for still stands."""
        self.leave = Leave.NONE
        self.walk = Walk()
        self.sitting = False  # 'sit' was accepted, and the patient is not yet seated
        # After a stop or a fault there may be no chair, so a descent must be asked for. These
        # are the mode's own commands since then. It is None until there has been either.
        self.asked: frozenset[str] | None = None
        self.carried = False  # one of those has begun a transfer, which may go on down
        self.guarded = False  # the guard has taken charge, and will see a waiting 'sit' through
        self.stopping = False  # 'stop' came within a minimum time, and is kept for the mode

    def limit(self, leave: Leave) -> None:
        self.leave = min(self.leave, leave)

    def offer(
        self, now_ns: int, commands: Sequence[str], mode: Mode, state: State, stage: Stage
    ) -> list[str]:
        told, (upright, sinking, free, stood), self._before = [], stage, (self.leave, self.asked)
        keeps = upright and not free and "stop" in state.commands
        for command in commands:
            acts, before, heard = True, (self.leave, self.asked), [command]
            if command not in ENDING_COMMANDS:
                if acts := not sinking and self._allows_more(command, mode, state, stage):
                    self._start(command, mode, stage)
                heard *= not sinking or command in state.commands
                if command not in STANDARD_COMMANDS and not sinking and self.asked is not None:
                    self.asked |= {command}
                # A mode that waits in the chair for commands must show that it took this one.
                acts &= upright or state.name != mode.initial or mode.starts_unasked
            else:
                self.limit(Leave.NO_STEPS if upright else Leave.NONE)
                self.asked, self.carried = frozenset() if upright else None, False
                if self.walk.end(now_ns, command) and stood and not self.sitting:
                    self._answers.append((command, TAKEN_AS_STOP if command == "sit" else None))
                    told.append("stop")
                    continue
                if command == "sit" and upright:
                    acts, self.sitting = not (sinking and self.sitting), True
                    heard *= sinking  # or else the arbiter tells the mode, when it can act
                elif self.sitting and not (sinking or self.guarded):
                    self.sitting = False  # a stop calls off a 'sit' that is still waiting
                else:
                    acts = (self.leave, self.asked) != before and (mode.acts_unasked or not upright)
                    acts |= keeps
            told += heard
            idle = f"it does nothing now, in state {state.name}"
            self._answers.append((command, None if acts else idle))
        self.stopping |= keeps and "stop" in told
        return told

    def settle(self, mode: Mode, stage: Stage, reaction: Reaction) -> list[Answer]:
        answers, self._answers = self._answers, []
        for at, (command, refusal) in enumerate(answers):
            # Only a move of the mode can turn a descent round.
            heeded = command in reaction.obeyed if stage.sinking else reaction.heeds(command)
            self.carried |= command in reaction.obeyed and command not in STANDARD_COMMANDS
            if heeded and refusal not in (None, TAKEN_AS_STOP):
                answers[at] = command, None
                if command not in ENDING_COMMANDS:
                    self._start(command, mode, stage)
                    self.turned = command * stage.sinking
        if answers and all(refusal for _, refusal in answers):
            self.limit(self._before[0])
            if answers[0][0] not in ENDING_COMMANDS:
                self.asked = self._before[1]
        return answers

    def _allows_more(self, command: str, mode: Mode, state: State, stage: Stage) -> bool:
        """Whether this starting command undoes a stop, a fault or the wait for a first command."""
        if self.leave is Leave.ALL:
            return False
        awaited = command in state.commands and stage.free
        if not stage.upright:
            return awaited or (state.name == mode.initial and mode.starts_unasked)
        if command == "stand":
            return self.sitting or self.leave is Leave.HOLD
        if awaited and self.leave is Leave.HOLD:
            return True
        unnamed = command == "walk" and command not in state.commands
        return command in mode.step_commands and (awaited or unnamed)

    def _start(self, command: str, mode: Mode, stage: Stage) -> None:
        steps = stage.upright and command in mode.step_commands
        if not stage.sinking and (steps or command in STANDARD_COMMANDS):
            self.sitting = self.stopping = False  # no other command calls these off
        barred = stage.upright and mode.walks and not steps  # any other is no order to walk on
        self.leave = max(self.leave, Leave.NO_STEPS) if barred else Leave.ALL
        if steps:
            self.walk.begin()
