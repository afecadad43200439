"""Numbers and clock readings as spreadsheets write them, in any country."""

import math
import re
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
MISSING |= {"-nan", "-nan(ind)", "nan(ind)", "1.#qnan", "-1.#qnan", "-1.#ind"}  # from C libraries
_SWITCH_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_NUMERAL = re.compile(r"[-+]?(?:[0-9][0-9.,]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?|[-+]?inf")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_SPACED = re.compile("(?<=[0-9])[ \xa0\u202f'](?=[0-9]{3}(?![0-9]))")
_READING = re.compile(
    r"(?:(?P<iso>\d{4}[-/.]\d\d[-/.]\d\d)[t _]+|\d{1,2}[-/.]\w{1,3}[-/.]\d{2,4},? +)?"
    r"(?:(?P<h>\d{1,3}):)?(?P<m>\d{1,2}):(?P<s>\d\d)(?:[.,](?P<part>\d+)|:(?P<ms>\d{3}))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?"
)


def tidy(cell: str) -> str:
    return _SPACED.sub("", cell.strip().lower().replace("−", "-").removeprefix("'"))


def is_numeral(cell: str) -> bool:
    cell = tidy(cell)
    return cell in _SWITCH_WORDS or bool(_NUMERAL.fullmatch(cell))


def to_number(cell: str, decimal_mark: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is no number."""
    cell = tidy(cell)
    if cell in MISSING or cell in _SWITCH_WORDS:
        return _SWITCH_WORDS.get(cell, math.nan)
    whole, mark, rest = cell.partition(decimal_mark)
    if _GROUPED[_OTHER[decimal_mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[decimal_mark], "")
    if not _NUMERAL.fullmatch(cell) or _OTHER[decimal_mark] in whole + rest:
        raise ValueError(cell)
    return float(f"{whole}.{rest}" if mark else whole)


def is_clock_reading(cell: str) -> bool:
    return ":" in cell and bool(_READING.fullmatch(cell.strip().lower()))


def clock_reading_s(cell: str) -> float:
    """Since 1970 if it begins with a year, and otherwise since midnight: 01/02 could be any day."""
    if not (parts := _READING.fullmatch(cell.strip().lower())):
        if tidy(cell) in MISSING:
            return math.nan
        raise ValueError(cell)
    hours = int(parts["h"] or 0)
    if parts["half"]:
        hours = hours % 12 + 12 * (parts["half"] == "pm")
    seconds = float(f"{parts['s']}.{parts['part'] or parts['ms'] or 0}")
    midnight_s = _midnight_s(parts["iso"], parts["zone"]) if parts["iso"] else 0
    return midnight_s + 3600 * hours + 60 * int(parts["m"]) + seconds


@lru_cache(maxsize=16)
def _midnight_s(day: str, zone: str | None) -> float:
    offset = zone if zone and zone[0] in "+-" else "Z"
    return datetime.fromisoformat(f"{re.sub('[/.]', '-', day)}T00:00{offset}").timestamp()


class AmbiguousMark(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def find_decimal_mark(cells: Iterable[tuple[int, int, str]]) -> str:
    """From (line, column, text). '1,234' alone proves nothing: it could be either."""
    proof: dict[str, tuple[int, str]] = {}
    doubt: dict[str, dict[int, tuple[int, str]]] = {".": {}, ",": {}}
    whole_columns = set()
    for line, column, text in cells:
        if not _NUMERAL.fullmatch(cell := tidy(text)):
            continue
        if not (marks := [character for character in cell if character in ".,"]):
            whole_columns.add(column)
        elif not _GROUPED[marks[-1]].fullmatch(cell):
            proof.setdefault(marks[-1], (line, text))
        else:
            doubt[marks[-1]].setdefault(column, (line, text))
    if len(proof) == 2:
        (first_line, first), (line, text) = sorted(proof.values())
        message = f"{text!r} and {first!r} (line {first_line}) use different decimal marks."
        raise AmbiguousMark(line, f"{message} Use one throughout.")
    if proof:
        return next(iter(proof))
    # A column in which every value has three decimals is far likelier than one of thousands.
    unclear = [
        place for column, place in doubt[","].items() if column in whole_columns or doubt["."]
    ]
    if unclear:
        line, text = min(unclear)
        message = f"the comma in {text!r} could mark decimals or thousands."
        raise AmbiguousMark(line, f"{message} Save the file without thousands separators.")
    return "," if doubt[","] else "."
