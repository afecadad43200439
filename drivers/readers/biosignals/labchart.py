"""LabChart text: blocks, each with its own header. A comment follows the numbers of its row."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import (
    GAP_PERIODS,
    Array,
    Asked,
    Channel,
    Event,
    Samples,
    Signals,
    numbered,
    plain_unit,
)
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.header import numbered_columns
from fesgait.drivers.readers.table.lines import Line, cell_at, cells_of, trimmed
from fesgait.drivers.readers.table.preamble import stated_rate_hz, value_after
from fesgait.drivers.readers.times import DAY_S

_KEY = re.compile(r' *"?([a-z]+)="? *[\t;,|]?', re.I)
_COMMENT = re.compile(r'[\t;,| ]"?#(?:\*|-?\d+) ')
_MOST_LISTED = 8


@dataclass
class _Block:
    channels: list[tuple[str, str]]  # name and unit
    rate_hz: float
    values: Array  # a row for each sample
    start_s: float  # as its first row says
    date_s: float | None
    comments: list[tuple[int, str]] = field(default_factory=list)  # by sample


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not (file.find("interval=") and file.find("(channeltitle|exceldatetime|timeformat)=")):
        return None
    blocks = [_block(file, keys, rows, asked) for keys, rows in _parts(file)]
    if not blocks:
        raise FileError(file.path, 0, "it has a header, but no samples. Export it again.")
    starts_s = _starts_s(blocks)
    times_s = [
        start_s + np.arange(len(block.values)) / block.rate_hz
        for block, start_s in zip(blocks, starts_s, strict=True)
    ]
    alike = all((b.channels, b.rate_hz) == (blocks[0].channels, blocks[0].rate_hz) for b in blocks)
    if alike:
        joined = np.concatenate([block.values for block in blocks])
        parts = [("", blocks[0], joined, np.concatenate(times_s))]
    else:
        parts = [(f"block {n + 1}:", b, b.values, times_s[n]) for n, b in enumerate(blocks)]
    channels = [
        Channel(file.path, lead + name, unit, partial(Samples, column, time_s, block.rate_hz))
        for lead, block, values, time_s in parts
        for (name, unit), column in zip(block.channels, values.T, strict=True)
    ]
    events = [
        Event(float(time_s[at]), text)
        for block, time_s in zip(blocks, times_s, strict=True)
        for at, text in block.comments
    ]
    if len(blocks) > 1:
        sizes = [str(len(block.values)) for block in blocks[:_MOST_LISTED]]
        listed = f"{', '.join(sizes[:-1])} and {sizes[-1] if len(sizes) == len(blocks) else 'more'}"
        how = "with a gap between" if alike else "whose channels, units or rates differ"
        file.notes.append(f"it has {len(blocks)} blocks, of {listed} samples, {how}")
    return Signals(file.path, "LabChart", channels, events, file.notes)


def _parts(file: TextFile) -> Iterator[tuple[dict[str, str], list[Line]]]:
    """Each block's keys and rows. Only one block's text is held at a time."""
    keys: dict[str, str] = {}
    rows: list[Line] = []
    for line, text in file.lines():
        if key := _KEY.match(text):
            if rows:
                yield keys, rows
                keys, rows = {}, []
            keys[key[1].lower()] = text[key.end() :]
        elif keys and text.strip("\t;,| "):
            rows.append((line, text))
    if rows:
        yield keys, rows


def _block(file: TextFile, keys: dict[str, str], rows: list[Line], asked: Asked) -> _Block:
    rate_hz = asked.rate_hz or stated_rate_hz([f"interval {keys.get('interval')}"], file.notes)
    if not rate_hz:
        message = "the block above has no Interval of a second or less. Give --rate-hz."
        raise FileError(file.path, rows[0][0], message)
    comments = []
    for at, (line, text) in enumerate(rows):
        if "#" in text:
            numbers, *remarks = _COMMENT.split(text)
            rows[at] = line, numbers
            comments += [(at, remark.strip('\t;,|" ')) for remark in remarks]
    table = Table(file.with_lines(rows), headed=False)
    width = table.width
    delimiter = "\t" if table.delimiter == " " else table.delimiter
    names, ranges, units = (
        trimmed(cells_of(keys.get(key, ""), delimiter))
        for key in ("channeltitle", "range", "unitname")
    )
    names = names or [str(n + 1) for n in range(len(ranges) or width - 1)]
    if not 0 <= (lead := width - len(names)) <= 2:  # the time, and perhaps the date
        message = f"the block names {len(names)} channels, but this row has {width} cells."
        raise FileError(file.path, rows[0][0], f"{message} Export it again.")
    table.name(columns := numbered_columns(width))
    values = np.fromiter((v for _, row in table.rows(columns[lead:]) for v in row), float)
    values = values.reshape(-1, len(names) or 1)
    timed = (row[0] for _, row in table.rows(columns[:lead], {}) if row)
    start_s = next(timed, 0.0)
    stated = [
        plain_unit(cell_at(units, n)) or plain_unit(cell_at(ranges, n).partition(" ")[2])
        for n in range(len(names))
    ]
    days = value_after([keys.get("exceldatetime", "")], "^")
    return _Block(
        list(zip(numbered(names), stated, strict=True)),
        rate_hz,
        values,
        start_s if abs(start_s) < 1e10 else 0.0,
        days * DAY_S if days and days < 1e6 else None,
        [comment for comment in comments if comment[0] < len(values)],
    )


def _starts_s(blocks: list[_Block]) -> list[float]:
    """By the blocks' dates, but always with a gap: nothing was sampled between two blocks."""
    first, starts_s = blocks[0], [blocks[0].start_s]
    for before, block in pairwise(blocks):
        earliest_s = starts_s[-1] + (len(before.values) + 2 * GAP_PERIODS) / before.rate_hz
        dated_s = (
            block.date_s - first.date_s + block.start_s if block.date_s and first.date_s else 0
        )
        starts_s.append(max(earliest_s, dated_s))
    return starts_s
