"""Numbers as spreadsheets write them, in any country."""

import math
import re
from collections.abc import Iterable

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_SWITCH_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_NUMERAL = re.compile(r"[-+]?(?:[0-9][0-9.,]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?|[-+]?inf")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_SPACED = re.compile("(?<=[0-9])[ \xa0\u202f'](?=[0-9]{3}(?![0-9]))")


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
