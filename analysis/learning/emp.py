"""Heller's .emp files: examples, or a batch that lists files of examples."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from fesgait.analysis.learning.tree import Examples
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.table import TextFile

MAX_ATTRIBUTES, MAX_CLASSES, MAX_EXAMPLES = 64, 15, 500_000
Lines = Iterator[tuple[int, str]]


@dataclass(frozen=True)
class EmpFile:
    attributes: list[str]
    classes: list[str]
    runs: list[Examples]  # one, or one for each file of a batch


def read_emp(path: Path) -> EmpFile:
    lines = _lines(path)
    # The description may be empty, or may have had titles put above it.
    for line, text in lines:
        if line > 1 and text.isdecimal():
            break
    else:
        raise FileError(path, 0, "a description should come first, then the number of attributes.")
    attributes = _names(path, lines, (line, text), "attributes", MAX_ATTRIBUTES)
    classes = _names(path, lines, next(lines, (0, "")), "classes", MAX_CLASSES)
    rest = list(_until_end(path, lines))
    if rest and rest[0][1].upper() == "BATCH":
        parts = [_beside(path, *entry) for entry in rest[1:] if entry[1].upper() != "END"]
        runs = [_examples(p, list(_until_end(p, _lines(p))), attributes, classes) for p in parts]
    elif rest and rest[-1][1].upper() != "END":
        raise FileError(
            path, rest[-1][0], "no END follows, so it may be cut short. Check, and add one."
        )
    else:
        runs = [_examples(path, rest, attributes, classes)]
    if not runs:
        raise FileError(path, 0, "this batch lists no files.")
    return EmpFile(attributes, classes, runs)


def _lines(path: Path) -> Lines:
    return ((line, plain) for line, text in TextFile(path).lines() if (plain := text.strip()))


def _until_end(path: Path, lines: Lines) -> Lines:
    for count, (line, text) in enumerate(lines):
        if count > MAX_EXAMPLES:
            raise FileError(path, line, f"more than {MAX_EXAMPLES} examples. Split it.")
        yield line, text
        if text.upper() == "END":
            return


def _names(path: Path, lines: Lines, counted: tuple[int, str], what: str, most: int) -> list[str]:
    line, text = counted
    if text not in map(str, range(1, most + 1)):
        raise FileError(path, line, f"the number of {what} should be here, from 1 to {most}.")
    names = [name for _, (_, name) in zip(range(int(text)), lines, strict=False)]
    if len(names) < int(text):
        raise FileError(path, line, f"the file ends before its {text} {what} are named.")
    return names


def _beside(batch: Path, line: int, name: str) -> Path:
    """The format asks for full DOS paths, which no longer hold. So the name alone is looked for."""
    wanted = PureWindowsPath(name).name.casefold()
    for path in batch.parent.iterdir():
        if path.name.casefold() == wanted:
            return path
    raise FileError(batch, line, f"cannot find {wanted[:60]!r}. Put it beside this file.")


def _examples(
    path: Path, lines: list[tuple[int, str]], attributes: list[str], classes: list[str]
) -> Examples:
    lines = [(line, text) for line, text in lines if text.upper() != "END"]
    if not lines:
        raise FileError(path, 0, "holds no examples.")
    rows = []
    for line, text in lines:
        cells = text.split()
        if len(cells) != 2 + len(attributes) or not all(
            re.fullmatch(r"[-+]?[0-9]{1,9}", c) for c in cells
        ):
            message = f"expected whole numbers: a class, a weight and {len(attributes)} values."
            raise FileError(path, line, message)
        rows.append([int(cell) for cell in cells])
    table = np.array(rows)
    (second, first), weight, at = np.divmod(table[:, 0], 16), table[:, 1], np.arange(len(rows))
    shares = np.divmod(weight, 16) if second.any() else (0 * weight, weight)
    wrong = (first < 1) | (np.maximum(first, second) > len(classes)) | (second < 0)
    if (wrong := wrong | (weight < 1) | (weight > 255)).any():
        message = f"a class is from 1 to {len(classes)}, and a weight from 1 to 255. Mend this row."
        raise FileError(path, lines[int(wrong.argmax())][0], message)
    weights = np.zeros((len(rows), 1 + len(classes)))
    weights[at, first] += shares[1]
    weights[at, second] += shares[0]  # class 0 is none
    if not weights[:, 1:].any():
        raise FileError(path, 0, "no example has any weight.")
    return Examples(table[:, 2:].astype(float), weights[:, 1:])
