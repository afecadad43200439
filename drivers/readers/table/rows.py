"""Read delimited text (CSV, TSV) as people save it. The rows are streamed, never all held."""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.table.header import Column, Header, is_data, is_statement, words
from fesgait.drivers.readers.table.lines import (
    FORMATS,
    HEAD_LINES,
    SAMPLE_CHARACTERS,
    Line,
    Row,
    TextFile,
    cells_of,
    comment_in,
    split,
    trimmed,
)
from fesgait.drivers.readers.table.numerals import (
    MISSING,
    AmbiguousMark,
    clock_reading_s,
    find_decimal_mark,
    is_clock_reading,
    is_numeral,
    tidy,
    to_number,
)

_DELIMITERS = ("\t", ";", "|", ",", " ")
_FEWEST_SAMPLE_ROWS = 20


class Table:
    def __init__(
        self,
        file: TextFile,
        first_line: int = 1,
        last_line: int = sys.maxsize,
        headed: bool | None = None,
    ) -> None:
        """`headed` says whether the first line is a header, if that is known."""
        path = self.path = file.path
        self.notes = file.notes
        self._lines, self._top_line = partial(file.lines, first_line, last_line), first_line
        sample = _sample(self._lines())
        self.delimiter = _delimiter(sample[-50:])
        rows = list(split(sample, self.delimiter))
        if not (widths := Counter(len(cells) for _, cells in rows if is_data(cells))):
            raise FileError(path, 0, f"holds no rows of numbers. {FORMATS}")
        self._least_cells = max(widths, key=lambda n: (widths[n], n))
        if headed is not False:
            rows = self._with_commented_header(sample, rows)
        header = Header(rows, self._least_cells, headed, self.notes)
        self.columns, self._first_line = header.columns, header.first_sample_line
        self.header_line = header.line  # 0 if there is none
        self.preamble = [text for line, text in sample if line < (header.line or self._first_line)]
        self.sample = [(line, cells) for line, cells in rows if line >= self._first_line]
        if not self.sample:
            raise FileError(path, 0, f"holds no rows of numbers. {FORMATS}")
        self.width = max((len(trimmed(cells)) for _, cells in self.sample))  # without empty cells
        by_column = defaultdict[int, list[str]](list)
        for _, cells in self.sample:
            for index, cell in enumerate(cells):
                by_column[index].append(cell)
        others = {index: cells for index, cells in by_column.items() if not is_data(cells)}
        self.text_columns = {index for index, cells in others.items() if words(cells)}
        self.clock_columns = {i for i, cells in others.items() if is_clock_reading(cells[0])}
        self.empty_columns = others.keys() - self.text_columns - self.clock_columns
        try:
            self.decimal_mark = find_decimal_mark(
                (line, *cell) for line, cells in self.sample for cell in enumerate(cells)
            )
        except AmbiguousMark as error:
            raise FileError(path, error.line, str(error)) from None
        if self.decimal_mark == ",":
            self.notes.append("commas in numbers were read as decimal marks")

    def name(self, columns: Sequence[Column], least_cells: int = 0) -> None:
        """For a format that describes its columns elsewhere.

        Give `least_cells` if rows end early.
        """
        self.columns = list(columns)
        if least_cells:
            self._least_cells, self._first_line = least_cells, self._top_line

    def split(self, text: str) -> list[str]:
        return cells_of(text, self.delimiter)

    def rows(
        self, columns: Sequence[Column], errors: dict[Column, FileError] | None = None
    ) -> Iterator[tuple[int, list[float]]]:
        """The line number and the values of `columns`, row by row. A missing value is NaN.

        Given `errors`, the first bad cell of each column is put there and not raised.
        """
        indices = [column.index for column in columns]
        commas = self.decimal_mark == ","
        for line, cells in self.cells():
            try:
                whole = "".join(cells)
                if "_" in whole or (commas and "." in whole):  # float takes 1_000
                    raise ValueError
                plain = [cell.replace(",", ".") for cell in cells] if commas else cells
                values = [float(plain[index].strip() or "nan") for index in indices]
            except (ValueError, IndexError):
                values = [self._number(line, cells, column, errors) for column in columns]
            yield line, values

    def cells(self) -> Iterator[Row]:
        width, short_line = len(self.columns), 0
        for line, cells in split(self._lines(), self.delimiter):
            if line < self._first_line:
                continue
            if short_line or "".join(cells[width:]).strip():
                advice = " Commas cannot both separate cells and mark decimals."
                raise FileError(
                    self.path,
                    short_line or line,
                    f"this row does not have {width} cells like the header. Mend or remove it."
                    + advice * (self.delimiter == "," and not short_line),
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
            if column.index in self.clock_columns:
                return clock_reading_s(cell)
            return to_number(cell, self.decimal_mark)
        except ValueError:
            where = f"{cell[:40]!r} in column {column.heading[:40]!r}"
            error = FileError(self.path, line, f"{where} is not a number. Mend or empty it.")
        if errors is None:
            raise error
        errors.setdefault(column, error)
        return math.nan

    def _with_commented_header(self, sample: list[Line], rows: list[Row]) -> list[Row]:
        """The last comment that has a word for each column, unless a row has them before it."""
        width = len(trimmed(next(cells for _, cells in reversed(rows) if is_data(cells))))
        filled = (line for line, cells in rows if len(trimmed(cells)) >= width)
        before_line, found = next(filled, 0), []
        for line, text in sample:
            if line < before_line and (comment := comment_in(text)):
                cells = self.split(comment)
                fits = width <= len(trimmed(cells)) <= self._least_cells
                if fits and 2 * words(cells) > width > 1 and not is_statement(cells):
                    found = [(line, cells)]
        if found and self.delimiter == " " and not words(dict(rows)[before_line]):
            self.notes.append(f"the comment on line {found[0][0]} was taken to name the columns")
        return sorted(found + rows)


def _sample(lines: Iterable[Line]) -> list[Line]:
    """The first lines, and enough of them to pass a long preamble."""
    sample, size, numbers = [], 0, 0
    for line in lines:
        sample.append(line)
        size, numbers = size + len(line[1]) + 1, numbers + line[1].lstrip('-" ')[:1].isdigit()
        if size > SAMPLE_CHARACTERS and (numbers > _FEWEST_SAMPLE_ROWS or len(sample) > HEAD_LINES):
            break
    return sample


def _delimiter(lines: list[Line]) -> str:
    fits = {mark: _numeric_share(split(lines, mark)) for mark in _DELIMITERS}
    # Splitting at spaces also splits at tabs, but loses empty cells and breaks names.
    if fits["\t"][:1] == (True,) and fits["\t"][-1:] >= fits[" "][-1:]:
        del fits[" "]
    return max(fits, key=fits.__getitem__)


def _numeric_share(rows: Iterable[Row]) -> tuple[float, ...]:
    """How well a delimiter fits: empty if it gives no numbers. One column is the last resort."""
    data = [cells for _, cells in rows if is_data(cells)]
    if not data:
        return ()
    # Lines of the preamble may hold a number too, but a sample's row has little else.
    data = [cells for cells in data if not is_statement(cells)] or data
    cells = [cell for row in data for cell in row if tidy(cell) not in MISSING]
    several = sum(len(row) > 1 for row in data) > len(data) / 2
    numbers = [sum(map(is_numeral, row)) for row in data]
    full = sum(2 * count > words(row) + count for count, row in zip(numbers, data, strict=True))
    return several, full, round(sum(numbers) / len(cells), 1)
