"""The numbered lines of a text file, and their cells."""

import csv
import io
import re
import string
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

from fesgait.drivers.readers.errors import FileError, open_binary
from fesgait.states.text.encoding import decode_loosely, detect_encoding, is_surely_western

MAX_LINE_CHARACTERS = 64 * 1024
SAMPLE_CHARACTERS = 64 * 1024  # the layout is worked out from this much
HEAD_LINES = 600  # the format is told from this many
FORMATS = "Give delimited text, a workbook, C3D, EDF, XDF, a MATLAB file or a recording of ours."
SPREADSHEET_ERROR = re.compile("#(?:N/A|[A-Z/0]+[!?])")
_COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR.pattern})(?:#+|%+(?![\t,;|])|//) *")
_UNDECODED = re.compile("[\udc80-\udcff]")
_GUESSED = "it was read as Windows-1252. If that garbles its names, save it as UTF-8"
# East Asian keyboards give these in full width.
_NARROW = {ord(c) + 0xFEE0: c for c in string.ascii_letters + string.digits + "()[].+-/"}

Line = tuple[int, str]
Row = tuple[int, list[str]]  # line number and cells


class TextFile:
    def __init__(self, path: Path, held: Sequence[Line] | None = None) -> None:
        """`held` stands in for the file's lines, such as those made from a sheet's rows."""
        self.path, self._held = path, held
        self.notes: list[str] = []  # what was assumed or left out; it grows as columns are read

    def with_lines(self, lines: Sequence[Line]) -> "TextFile":
        other = TextFile(self.path, lines)
        other.notes = self.notes
        return other

    @cached_property
    def head(self) -> list[Line]:
        return list(islice(self.lines(), HEAD_LINES))

    def find(self, pattern: str) -> Line | None:
        """The first line of the head that begins so, in any case and after any punctuation."""
        wanted = re.compile(rf"\W{{0,9}}(?:{pattern})", re.I)
        return next((line for line in self.head if wanted.match(line[1])), None)

    def lines(self, first: int = 1, last: int = sys.maxsize) -> Iterator[Line]:
        for line in self._read() if self._held is None else self._held:
            if line[0] > last:
                return
            if line[0] >= first:
                yield line if line[1].isascii() else (line[0], line[1].translate(_NARROW))

    def _read(self) -> Iterator[Line]:
        with open_binary(self.path) as raw:
            encoding = detect_encoding(raw.read(SAMPLE_CHARACTERS)) or "utf-8"
            raw.seek(0)
            stream = io.TextIOWrapper(
                raw, encoding, "surrogateescape" if encoding == "utf-8" else "replace"
            )
            for number, text in enumerate(iter(lambda: stream.readline(MAX_LINE_CHARACTERS), "")):
                if "\0" in text:
                    raise FileError(self.path, number + 1, f"this is not text. {FORMATS}")
                if len(text) == MAX_LINE_CHARACTERS:
                    message = f"longer than {MAX_LINE_CHARACTERS} characters."
                    raise FileError(self.path, number + 1, f"{message} Put a sample on a row.")
                if not text.isascii() and _UNDECODED.search(text):
                    text = self._as_windows(text)
                yield number + 1, text.strip("\n\x1a\ufeff")

    def _as_windows(self, text: str) -> str:
        """Numbers read alike in every code page; only a name could differ."""
        text = decode_loosely(text.encode(errors="surrogateescape"))
        if _GUESSED not in self.notes and not is_surely_western(text):
            self.notes.append(_GUESSED)
        return text


def comment_in(text: str) -> str | None:
    """What a line says, if it is a comment."""
    mark = _COMMENT.match(text)
    return text[mark.end() :] if mark else None


def cells_of(text: str, delimiter: str | None = None) -> list[str]:
    """With no delimiter, it is the first of tab, semicolon, bar and comma that the line has."""
    delimiter = delimiter or next((mark for mark in "\t;|," if mark in text), " ")
    quote = "'" if text.startswith("'") and f"'{delimiter}" in text else '"'
    if quote in text:
        rows = csv.reader(
            [text.strip(" ")], delimiter=delimiter, quotechar=quote, skipinitialspace=True
        )
        return next(rows)
    return text.split(None if delimiter == " " else delimiter)


def split(lines: Iterable[Line], delimiter: str) -> Iterator[Row]:
    """Leaves out empty rows and comments."""
    for number, text in lines:
        if not _COMMENT.match(text) and "".join(cells := cells_of(text, delimiter)).strip():
            yield number, cells


def trimmed(cells: Sequence[str]) -> list[str]:
    """Without spaces round them, or empty cells at the end."""
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def cell_at(cells: Sequence[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def spanning(cells: Sequence[str], width: int) -> list[str]:
    """A row of groups: each holds for the empty cells to its right."""
    groups: list[str] = []
    for index in range(width):
        groups.append(cell_at(cells, index) or "".join(groups[-1:]))
    return groups
