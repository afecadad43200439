"""Lay out text for a terminal."""

from collections.abc import Iterator, Sequence
from typing import Any


def plain(text: str) -> str:
    """A file's own words, with nothing that a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in text)


def columns(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield (
            "  " + "  ".join(plain(c).ljust(w) for c, w in zip(row, widths, strict=True))
        ).rstrip()


def notes(result: dict[str, Any]) -> Iterator[str]:
    return (f"Note: {plain(note).rstrip('.')}." for note in result["notes"])
