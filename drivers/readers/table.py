"""Read delimited text (CSV, TSV) as people save it. The rows are streamed, never all held."""

import csv
import io
import math
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fesgait.drivers.readers.errors import FileError, open_binary
from fesgait.drivers.readers.numerals import (
    MISSING,
    AmbiguousMark,
    find_decimal_mark,
    is_numeral,
    tidy,
    to_number,
)
from fesgait.states.text.encoding import detect_encoding

MAX_LINE_CHARACTERS = 64 * 1024
_SAMPLE_CHARACTERS = 64 * 1024  # the layout is worked out from this much
_FORMATS = "Give delimited text, C3D, EDF or a recording of ours."
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")

Row = tuple[int, list[str]]  # line number and cells


@dataclass(frozen=True)
class Column:
    index: int
    heading: str  # as written; the column's number if the file has no header
    name: str  # without a unit in brackets
    unit: str  # as written, or empty


class TextFile:
    def __init__(self, path: Path) -> None:
        self.path, self._encoding = path, _encoding(path)

    def lines(self, first: int = 1, last: int = sys.maxsize) -> Iterator[tuple[int, str]]:
        with io.TextIOWrapper(open_binary(self.path), self._encoding, errors="replace") as stream:
            texts = iter(lambda: stream.readline(MAX_LINE_CHARACTERS), "")
            for number, text in zip(range(1, last + 1), texts, strict=False):
                if "\0" in text:
                    raise FileError(self.path, number, f"this is not text. {_FORMATS}")
                if len(text) == MAX_LINE_CHARACTERS:
                    message = (
                        f"longer than {MAX_LINE_CHARACTERS} characters. Put a sample on a row."
                    )
                    raise FileError(self.path, number, message)
                if number >= first:
                    yield number, text.strip("\n\x1a\ufeff")


class Table:
    def __init__(
        self,
        file: TextFile,
        first_line: int = 1,
        last_line: int = sys.maxsize,
        headed: bool | None = None,
    ) -> None:
        """`headed` says whether the first line is a header, if that is known."""
        self.path = path = file.path
        self.notes: list[str] = []  # what was assumed or left out
        self.header_line = 0  # if there is none
        self._lines = partial(file.lines, first_line, last_line)
        sample, size = [], 0
        for line in self._lines():
            sample.append(line)
            if (size := size + len(line[1])) > _SAMPLE_CHARACTERS and len(sample) > 20:
                break
        self.delimiter = max(_DELIMITERS, key=lambda d: _numeric_share(_split(sample[-50:], d)))
        rows = list(_split(sample, self.delimiter))
        if not (widths := Counter(len(cells) for _, cells in rows if _is_data(cells))):
            raise FileError(path, 0, f"holds no rows of numbers. {_FORMATS}")
        self._least_cells = max(widths, key=lambda n: (widths[n], n))
        self.columns, self._first_line = self._read_header(rows, headed)
        data = [(line, cells) for line, cells in rows if line >= self._first_line]
        by_column = defaultdict[int, list[str]](list)
        for _, cells in data:
            for index, cell in enumerate(cells):
                by_column[index].append(cell)
        self.text_columns = {
            index for index, cells in by_column.items() if not _is_data(cells) and _words(cells)
        }
        try:
            self._mark = find_decimal_mark(
                (line, *cell) for line, cells in data for cell in enumerate(cells)
            )
        except AmbiguousMark as error:
            raise FileError(path, error.line, str(error)) from None
        if self._mark == ",":
            self.notes.append("commas in numbers were read as decimal marks")

    def split(self, text: str) -> list[str]:
        return next(_split([(0, text)], self.delimiter), (0, []))[1]

    def rows(
        self, columns: Sequence[Column], errors: dict[Column, FileError] | None = None
    ) -> Iterator[tuple[int, list[float]]]:
        """The line number and the values of `columns`, row by row. A missing value is NaN.

        Given `errors`, the first bad cell of each column is put there and not raised.
        """
        indices, plain = [column.index for column in columns], self._mark == "."
        for line, cells in self.cells():
            try:
                if not plain or "_" in "".join(cells):  # float takes 1_000
                    raise ValueError
                values = [float(cells[index]) for index in indices]
            except (ValueError, IndexError):
                values = [self._number(line, cells, column, errors) for column in columns]
            yield line, values

    def cells(self) -> Iterator[Row]:
        width, short_line = len(self.columns), 0
        for line, cells in _split(self._lines(), self.delimiter):
            if line < self._first_line:
                continue
            if short_line or "".join(cells[width:]).strip():
                raise FileError(
                    self.path,
                    short_line or line,
                    f"this row does not have {width} cells like the header. Mend or remove it. "
                    "Commas cannot both separate cells and mark decimals.",
                )
            if len(cells) < min(width, self._least_cells):
                short_line = line
            else:
                yield line, cells
        if short_line:
            self.notes.append(f"line {short_line} is cut short, and was left out")

    def _number(
        self, line: int, cells: list[str], column: Column, errors: dict[Column, FileError] | None
    ) -> float:
        cell = cells[column.index] if column.index < len(cells) else ""
        try:
            return to_number(cell, self._mark)
        except ValueError:
            where = f"{cell[:40]!r} in column {column.heading[:40]!r}"
            error = FileError(self.path, line, f"{where} is not a number. Mend or empty it.")
        if errors is None:
            raise error
        errors.setdefault(column, error)
        return math.nan

    def _read_header(self, rows: list[Row], headed: bool | None) -> tuple[list[Column], int]:
        """The header is the last full row of words before the numbers begin in earnest."""
        least = (self._least_cells + 1) // 2
        last_row = next(cells for _, cells in reversed(rows) if _is_data(cells))
        numeric = [index for index, cell in enumerate(last_row) if is_numeral(cell)]

        def full(row: Row) -> bool:
            cells = row[1]
            return (
                _is_data(cells)
                and len(cells) >= self._least_cells
                and not _words([cells[index] for index in numeric if index < len(cells)])
            )

        bulk = next((i for i in range(len(rows)) if all(map(full, rows[i : i + 3]))), len(rows))
        above = [
            row
            for row in rows[:bulk]
            if _words(row[1]) >= max(least, 1 + sum(map(is_numeral, row[1])))
        ]
        if not above and bulk and len(rows[bulk - 1][1]) >= self._least_cells:
            above = [rows[bulk - 1]]  # some of its names are numbers
        if headed is not None:
            above = rows[:1] * headed
        if not above:
            numbers = [str(n + 1) for n in range(self._least_cells)]
            return [Column(i, n, n, "") for i, n in enumerate(numbers)], next(
                line for line, cells in rows if _is_data(cells) and len(cells) >= self._least_cells
            )
        last = rows.index(above[-1])
        if last and rows[last - 1] in above and _is_unit_row(rows[last][1]):
            last -= 1
        (self.header_line, headings), units = rows[last], list[str]()
        if last + 1 < len(rows) and _is_unit_row(rows[last + 1][1]):
            last += 1
            units = [
                unit.strip(" ()[]") if tidy(unit) not in MISSING else "" for unit in rows[last][1]
            ]
        columns = []
        for index, heading in enumerate(cell.strip() for cell in headings):
            unit = units[index] if index < len(units) else ""
            parts = _BRACKETED.fullmatch(heading)
            name, unit = (parts[1], parts[2].strip()) if parts else (heading, unit)
            columns.append(Column(index, heading, name, unit))
        return columns, rows[last][0] + 1


def _encoding(path: Path) -> str:
    with open_binary(path) as stream:
        start = stream.read(_SAMPLE_CHARACTERS)
    # Numbers read alike in every code page; only a heading could differ.
    return detect_encoding(start) or "cp1252"


def _split(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Leaves out empty rows and comments. A header may be written as a comment."""
    for number, text in lines:
        commented = text.startswith("#") and not _SPREADSHEET_ERROR.match(text)
        text = text.lstrip("# ") if commented else text.strip(" ")
        if '"' in text:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = text.split(None if delimiter == " " else delimiter)
        if "".join(cells).strip() and not (commented and (number > 1 or len(cells) < 2)):
            yield number, cells


def _words(cells: list[str]) -> int:
    return sum(tidy(cell) not in MISSING and not is_numeral(cell) for cell in cells)


def _is_data(cells: list[str]) -> bool:
    return any(map(is_numeral, cells))


def _is_unit_row(cells: list[str]) -> bool:
    unit = r"[(\[].*[)\]]|[mµuk]?(?:s|v|n|m|g|a|hz)|cm|nm|kgf|lbf?|°|%(?:bw)?|a\.?u\.?|raw"
    unit += (
        r"|(?:sec|second|milli|micro|degree|newton|volt|count|unit|bit)s?|(?:deg|rad|m|n)(?:/s.?)?"
    )
    cells = [cell for cell in map(tidy, cells) if cell not in ("", "-")]
    known = sum(bool(re.fullmatch(unit, cell)) for cell in cells)
    return not _is_data(cells) and (not cells or 2 * known > len(cells))


def _numeric_share(rows: Iterable[Row]) -> tuple[float, ...]:
    """How well a delimiter fits: empty if it gives no numbers. One column is the last resort."""
    data = [cells for _, cells in rows if _is_data(cells)]
    if not data:
        return ()
    cells = [cell for row in data for cell in row if tidy(cell) not in MISSING]
    several = sum(len(row) > 1 for row in data) > len(data) / 2
    return several, len(data), round(sum(map(is_numeral, cells)) / len(cells), 1)
