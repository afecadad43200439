"""Find which rows above a table's numbers name its columns, and which give units or rates."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from fesgait.drivers.readers.signals import is_rate
from fesgait.drivers.readers.table.lines import SPREADSHEET_ERROR, Row, cell_at, spanning, trimmed
from fesgait.drivers.readers.table.numerals import MISSING, is_clock_reading, is_numeral, tidy
from fesgait.drivers.readers.table.preamble import is_list

_BRACKETED = re.compile(r"(.*?)\s*[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_NOT_A_UNIT = re.compile(r"[\d\s,]+|left|right|[xyz]|formatted|filtered|calibrated", re.I)
_SIMPLE_UNIT = (
    r"[mµμukn]?(?:s|v|n|m|g|a|hz|w|t|pa|ohms?)|cm|n[-.*·]?mm?|kgf|lbf?|°c?|%(?:bw|mvc)?|a\.?u\.?"
    r"|(?:milli|micro|nano|m)?(?:sec|second|volt)s?|(?:milli|micro|degree|newton|count|bit|tick)s?"
    r"|(?:no[_ ])?units?|(?:deg|rad|meter|metre|radian)s?|raw|dps|mmhg|bpm|gauss|min"
)
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:{_SIMPLE_UNIT})(?:/\(?(?:s|sec|kg)(?:\^?[2²]|/s)?\)?)?")
_QUANTITY = re.compile(r"([-+]?\d[\d.,]*(?:e[-+]?\d+)?) ?(k?hz|[mµu]?[sv])")
_AXIS = re.compile(r"[xyzw]\d*")
_LONGEST_HEADING, _MOST_GROUP_ROWS = 300, 5


@dataclass(frozen=True)
class Column:
    index: int
    heading: str  # as written; the column's number if the file has no header
    name: str  # without a unit in brackets
    unit: str = ""  # as written
    rate_hz: float | None = None  # if the header states one for this column


def column_of(index: int, heading: str, unit: str = "") -> Column:
    """A unit may follow the name in brackets, or after a comma."""
    name = heading = heading.strip()
    parts = _BRACKETED.fullmatch(heading) if len(heading) < _LONGEST_HEADING else None
    before, comma, after = heading.rpartition(",")
    if parts and parts[1] and not _NOT_A_UNIT.fullmatch(parts[2]):
        name, unit = parts[1], parts[2]
    elif comma and before and _UNIT.fullmatch(tidy(after)):
        name, unit = before.strip(), after
    return Column(index, heading, name, unit.strip())


def numbered_columns(width: int) -> list[Column]:
    return [column_of(index, str(index + 1)) for index in range(width)]


def is_word(cell: str) -> bool:
    return tidy(cell) not in MISSING and not is_numeral(cell) and not is_clock_reading(cell)


def words(cells: Sequence[str]) -> int:
    return sum(map(is_word, cells))


def is_data(cells: Sequence[str]) -> bool:
    return any(map(is_numeral, cells))


def is_statement(cells: Sequence[str]) -> bool:
    """Such as `Range=` and its values, or `Rate: 100 Hz`."""
    filled = [cell for cell in trimmed(cells) if cell]
    if len(filled) > 1 and all(cell.endswith(":") for cell in filled):
        return False
    return bool(filled and (re.search(r":$|=|:\s+[-+]?\d", filled[0]) or is_list(filled[0])))


def is_unit_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in map(tidy, cells) if cell not in MISSING]
    known = sum(bool(_UNIT.fullmatch(cell)) for cell in filled)
    of_time = [*map(tidy, cells[:1])] in (["-"], ["s"], ["sec"], ["ms"])  # the rest may be any
    if not filled and "nan" in "".join(cells).lower():  # a sample that is missing
        return False
    return not is_data(cells) and (not filled or of_time or 2 * known > len(filled))


def is_quantity_row(cells: Sequence[str]) -> bool:
    """Such as each channel's rate or range."""
    filled = [cell for cell in map(tidy, cells) if cell]
    return bool(filled) and all(map(_QUANTITY.fullmatch, filled))


def rate_in(cell: str) -> float | None:
    """From a cell such as `148.1481 Hz`."""
    if not (parts := re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(k?)hz", tidy(cell))):
        return None
    rate_hz = float(parts[1].replace(",", ".")) * (1000 if parts[2] else 1)
    return rate_hz if is_rate(rate_hz) else None


def _is_axis_row(cells: Sequence[str]) -> bool:
    """X, Y and Z, under the names of the things that they belong to."""
    filled = [cell for cell in map(tidy, cells) if cell]
    axes = [cell[0] for cell in filled if _AXIS.fullmatch(cell)]
    return len(axes) >= 2 and len(axes) == len(filled) and not cells[0].strip()


def _is_label(cell: str) -> bool:
    return is_word(cell) and not SPREADSHEET_ERROR.match(cell)


def _is_spoilt(cells: Sequence[str]) -> bool:
    """A sample with cells that are missing or in error, and not a row of names."""
    if set(trimmed(cells)) == {"-"}:  # a row of units
        return False
    labels = sum(map(_is_label, cells))
    return not labels or (labels == 1 and is_numeral(cells[0]))


def _qualifies(cells: Sequence[str]) -> bool:
    return is_unit_row(cells) or is_quantity_row(cells) or _is_axis_row(cells)


class Header:
    """`rows` are the file's first, of which those with numbers mostly have `width` cells."""

    def __init__(self, rows: list[Row], width: int, headed: bool | None, notes: list[str]) -> None:
        self._rows, self._width, self._notes = rows, width, notes
        last_row = next(cells for _, cells in reversed(rows) if is_data(cells))
        self._numeric = [index for index, cell in enumerate(last_row) if is_numeral(cell)]
        at = self._find_names() if headed is None else 0 if headed else None
        self.line = 0 if at is None else rows[at][0]  # of the names
        if at is None:
            self.columns = numbered_columns(width)
            self.first_sample_line = self._first_unheaded_sample(told=headed is not None)
            return
        end = at + 1
        while end < len(rows) and _qualifies(rows[end][1]):
            end += 1
        self.columns = self._name(at, [cells for _, cells in rows[at + 1 : end]], headed is None)
        while end + 1 < len(rows) and 0 in self._numeric and _is_label(rows[end][1][0]):
            label = rows[end][1][0].strip()[:30]
            notes.append(f"line {rows[end][0]} ({label!r}) is no sample, and was left out")
            end += 1
        self.first_sample_line = rows[end - 1][0] + 1

    def _first_unheaded_sample(self, told: bool) -> int:
        """A row with a bad or a missing cell is a sample too. `told` that there is no preamble."""
        rows = self._rows
        at = next((at for at, (_, cells) in enumerate(rows) if self._is_sample(cells)), 0)
        while at and len(cells := rows[at - 1][1]) >= self._width and _is_spoilt(cells):
            at -= 1
        if told and at:
            self._notes.append(f"line {rows[at - 1][0]} is no sample, and was left out")
        return rows[at][0]

    def _is_sample(self, cells: list[str]) -> bool:
        return (
            is_data(cells)
            and len(cells) >= self._width
            and not words([cell_at(cells, index) for index in self._numeric])
        )

    def _could_name(self, cells: list[str]) -> bool:
        numbers = sum(is_numeral(cell) or is_clock_reading(cell) for cell in cells)
        least = max((self._width + 1) // 2, 1 + numbers)
        if any(SPREADSHEET_ERROR.match(cell) for cell in cells):
            return False
        return words(cells) >= least and not is_statement(cells) and not is_quantity_row(cells)

    def _find_names(self) -> int | None:
        """The last full row of words before the numbers begin in earnest, but for units."""
        rows = [cells for _, cells in self._rows]
        samples = [self._is_sample(cells) for cells in rows]
        bulk = next((at for at in range(len(rows)) if all(samples[at : at + 3])), len(rows))
        above = [at for at in range(bulk) if self._could_name(rows[at])]
        if not above:
            last = rows[bulk - 1] if bulk else []
            others = is_statement(last) or is_quantity_row(last) or _is_spoilt(last)
            if len(last) >= self._width and not others:
                line = self._rows[bulk - 1][0]
                self._notes.append(f"line {line} has few words, but was taken as the header")
                return bulk - 1
            counts = [[str(n + first) for n in range(self._width)] for first in (0, 1)]
            if self._width > 2 and trimmed(rows[0]) in counts and not _all_whole(rows[1:2]):
                self._notes.append(f"line {self._rows[0][0]} counts the columns, and is no sample")
                return 0
            return None
        top = above[-1]
        while top and _qualifies(rows[top]):
            top -= 1
        if top in above or any(map(_is_axis_row, rows[top + 1 : bulk])):
            return top
        return next(at for at in above if at > top)

    def _name(self, at: int, below: list[list[str]], guessed: bool) -> list[Column]:
        names = [cell.strip() for cell in self._rows[at][1]]
        above = self._rows[at - 1][1] if at and self._rows[at - 1][0] == self.line - 1 else []
        if axes := next(filter(_is_axis_row, below), None):
            names = [
                f"{name}.{cell_at(axes, index)[0]}"
                if cell_at(axes, index)
                else cell_at(names, index)
                for index, name in enumerate(spanning(names, max(len(names), len(axes))))
            ]
        units = next(filter(is_unit_row, below), [])
        if not units and len(above) >= self._width and is_unit_row(above):
            units, above = above, []
        if (apart := self._told_apart(names, at)) != names:
            names, above = apart, []
        if guessed and self._could_name(above) and words(above) >= max(2, words(names) - 1):
            self._notes.append(
                f"the names were taken from line {self.line}, but line {self.line - 1} could also "
                "be the header. If they are wrong, remove the rows that do not name the columns"
            )
        rates = next((row for row in below if any(map(rate_in, row))), [])
        return [
            replace(
                column_of(index, name, _bare(cell_at(units, index))),
                rate_hz=rate_in(cell_at(rates, index)),
            )
            for index, name in enumerate(names)
        ]

    def _told_apart(self, names: list[str], at: int) -> list[str]:
        """Names that repeat get their groups from the fewest rows above that make them differ."""
        if not (repeated := {name for name, count in Counter(names).items() if name and count > 1}):
            return names
        rows = [
            cells
            for up, (line, cells) in enumerate(self._rows[:at][::-1][:_MOST_GROUP_ROWS], 1)
            if line == self.line - up and words(cells) and not is_statement(cells)
        ]
        rows.sort(key=lambda cells: "name" not in map(tidy, cells[:2]))
        groups = [spanning(cells, len(names)) for cells in rows]
        for chosen in (*combinations(groups, 1), *combinations(groups, 2)):
            joined = [
                ":".join(filter(None, parts)) if parts[-1] in repeated else parts[-1]
                for parts in zip(*chosen, names, strict=True)
            ]
            if len({*filter(None, joined)}) == len([*filter(None, joined)]):
                return joined
        return names


def _all_whole(rows: list[list[str]]) -> bool:
    return all(cell.strip().isdigit() for cells in rows for cell in trimmed(cells))


def _bare(unit: str) -> str:
    if tidy(unit) in MISSING:
        return ""
    return unit[1:-1] if unit[0] in "([" and unit[-1] in ")]" else unit
