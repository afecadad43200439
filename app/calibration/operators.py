"""Who answers the questions: a therapist at a terminal, or a simulated one."""

import json
import os
import select
import termios
import tty
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

_MOST_LINE_BYTES = 200
LATE_STOP = "\a"  # the console's key in a ramp. If the ramp has just ended, it answers nothing
_STDIN, _STDERR = 0, 2
_INPUT_FLAGS, _CONTROL_KEYS = 0, 6  # in the list of a terminal's settings


class Question(NamedTuple):
    words: str
    sample_answer: str = ""  # what a simulated therapist replies


class Abandoned(Exception):
    """The input has ended."""


class Operator(ABC):
    """None of these blocks."""

    _shown: tuple[int | None, str] = None, ""

    def put(self, question: Question) -> None:
        self.say(f"{question.words} ", end="")

    def show_ramp(self, current_ma: int | None, looks: str) -> None:
        """None once it has ended."""
        if (current_ma, looks) != self._shown:
            self._shown = current_ma, looks
            self._draw_ramp(current_ma, looks)

    def _draw_ramp(self, current_ma: int | None, looks: str) -> None:
        if os.isatty(_STDERR):
            line = "" if current_ma is None else f"  {current_ma:3} mA  {looks}"
            self.say(f"\r{line:<34}" + "\r" * (current_ma is None), end="")

    def say(self, words: str, end: str = "\n") -> None:
        with suppress(OSError):
            if select.select([], [_STDERR], [], 0)[1]:
                os.write(_STDERR, (words + end).encode())

    @abstractmethod
    def answer(self, question: Question) -> str | None:
        """The line typed, once there is one."""

    @abstractmethod
    def stops(self, now_s: float, reached: bool) -> bool:
        """Whether a key is pressed in a ramp. `reached` is known only of a simulated muscle."""

    def still_types(self) -> bool:
        """Whether more keys have come, since the one that stopped a ramp. They are dropped."""
        return False

    @contextmanager
    def any_key(self) -> Iterator[None]:
        yield


class Terminal(Operator):
    def __init__(self) -> None:
        self._typed = b""

    def _listen(self) -> None:
        try:
            if not select.select([_STDIN], [], [], 0)[0]:
                return
            data = os.read(_STDIN, _MOST_LINE_BYTES)
        except OSError:
            data = b""
        if not data:
            raise Abandoned
        self._typed = self._typed[-_MOST_LINE_BYTES:] + data

    def answer(self, question: Question) -> str | None:
        if b"\n" not in self._typed:
            self._listen()
        if b"\n" not in self._typed:
            return None
        line, _, self._typed = self._typed.partition(b"\n")
        if not os.isatty(_STDIN):
            self.say("")
        return line.decode(errors="replace").strip()

    def stops(self, now_s: float, reached: bool) -> bool:
        if not self._typed:
            self._listen()
        pressed, self._typed = bool(self._typed), self._typed.partition(b"\n")[2]
        return pressed

    def still_types(self) -> bool:
        return os.isatty(_STDIN) and self.stops(0.0, False)

    @contextmanager
    def any_key(self) -> Iterator[None]:
        """On a terminal, a key counts without Enter."""
        before: Any = None
        with suppress(termios.error):
            before = termios.tcgetattr(_STDIN)
            tty.setcbreak(_STDIN, termios.TCSANOW)
            # Ctrl-S would freeze the screen while the current rose. It and Ctrl-Z become keys.
            settings = termios.tcgetattr(_STDIN)
            settings[_INPUT_FLAGS] &= ~termios.IXON
            settings[_CONTROL_KEYS][termios.VSUSP] = b"\0"
            termios.tcsetattr(_STDIN, termios.TCSANOW, settings)
        try:
            yield
        finally:
            if before:
                with suppress(termios.error):  # keys hit in haste must not answer what comes next
                    termios.tcsetattr(_STDIN, termios.TCSANOW, before)
                    termios.tcflush(_STDIN, termios.TCIFLUSH)
                self._typed = b""


class Piped(Terminal):
    """The console, which reads a JSON object a line, and answers as a terminal would."""

    def say(self, words: str, end: str = "\n") -> None:
        if words.strip():
            self._tell(say=words.strip())

    def put(self, question: Question) -> None:
        words = question.words.strip().removesuffix(":").replace("any key", "Stop")
        self._tell(ask=words.replace("Enter", "Continue").replace("type skip", "skip"))

    def answer(self, question: Question) -> str | None:
        answer = super().answer(question)
        return None if answer == LATE_STOP else answer

    def _draw_ramp(self, current_ma: int | None, looks: str) -> None:
        self._tell(ramp_ma=current_ma, looks=looks)

    def _tell(self, **message: object) -> None:
        super().say(json.dumps(message))


class SimulatedTherapist(Operator):
    _REACTION_S = 0.3

    def __init__(self) -> None:
        self._seen_s: float | None = None

    def answer(self, question: Question) -> str:
        self.say(question.sample_answer)
        return question.sample_answer

    def stops(self, now_s: float, reached: bool) -> bool:
        self._seen_s = (self._seen_s or now_s) if reached else None
        return self._seen_s is not None and now_s - self._seen_s >= self._REACTION_S
