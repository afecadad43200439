"""What is wrong with a file, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_MOST_LISTED = 12


class Text(str):
    """A piece of a file that remembers where it stood. Line 0 means no line."""

    file: str
    line: int

    def __new__(cls, text: str, file: str = "", line: int = 0) -> "Text":
        self = super().__new__(cls, text)
        self.file, self.line = file, line
        return self


@dataclass(frozen=True, order=True)
class Problem:
    file: str
    line: int
    message: str

    @classmethod
    def at(cls, where: Text, message: str) -> "Problem":
        return cls(where.file, where.line, message)

    def __str__(self) -> str:
        return f"{self.file}{f':{self.line}' if self.line else ''}: {self.message}"


class ConfigError(Exception):
    """A mode, patient or rig that cannot be used, with every problem found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = sorted(set(problems))
        super().__init__("\n".join(map(str, self.problems)))

    def __reduce__(self) -> tuple[type, tuple[list[Problem]]]:
        return ConfigError, (self.problems,)  # so that a worker process can raise one

    @classmethod
    def about(cls, where: str, message: str) -> "ConfigError":
        """One problem with no line: with a flag, or with a file as a whole."""
        return cls([Problem(where, 0, message)])


def refuse(problems: Iterable[Problem]) -> None:
    """Raise if there is any problem."""
    if found := list(problems):
        raise ConfigError(found)


def shown(text: str, most: int = 60) -> str:
    """Quote a user's text for a message: short, and with no control characters."""
    return repr(text[:most] + "..." if len(text) > most else str(text))


def near_miss(word: str, names: Iterable[str]) -> str | None:
    """The name that `word` looks like a misspelling of. A longer variant of a name is not one."""

    def plain(text: str) -> str:
        return text.lower().replace("-", "_")

    if word in (names := list(names)):
        return None
    others = {plain(n): n for n in names if not (word.startswith(n) and len(word) > len(n) + 1)}
    near = get_close_matches(plain(word), others, n=1, cutoff=0.88)
    return others[near[0]] if near else None


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known word, or else the choices."""
    choices = {name.lower(): name for name in known}
    if near := get_close_matches(wrong[:80].lower(), choices, n=1):
        return f"Did you mean '{choices[near[0]]}'?"
    if not choices:
        return "There are none."
    listed = ", ".join(list(choices.values())[:_MOST_LISTED])
    return f"Choose from: {listed}{', ...' if len(choices) > _MOST_LISTED else '.'}"
