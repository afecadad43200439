"""Vicon Nexus: sections, each with a title, a rate, a row of groups, and then a table."""

import re
from dataclasses import replace
from itertools import islice, pairwise

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import (
    OWN_RATES,
    Asked,
    Channel,
    Event,
    Signals,
    is_rate,
    key_of,
    named_apart,
)
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns, time_columns
from fesgait.drivers.readers.table.lines import Line, spanning

_SECTION = re.compile(
    r"\W{0,9}(devices|trajectories|model outputs|joints|segments|events)[\s,;|\"]*$", re.I
)


def read(file: TextFile, asked: Asked) -> Signals | None:
    texts = [text for _, text in file.head]
    if not (any(map(_SECTION.match, texts)) and any(map(_is_frames, texts))):
        return None
    starts = [(line, m[1].lower()) for line, text in file.lines() if (m := _SECTION.match(text))]
    channels, events = [], []
    for (start, title), (end, _) in pairwise([*starts, (2**62, "")]):
        rows = [row for row in islice(file.lines(start + 1, end - 1), 20) if key_of(row[1])]
        if title == "events":
            events += _events(file, start + 1, end - 1)
        elif header := next((at for at, (_, text) in enumerate(rows) if _is_frames(text)), None):
            table = Table(file, rows[header][0], end - 1, headed=True)
            channels += _channels(table, rows[0], rows[header - 1][1] * (header > 1))
    file.notes += [OWN_RATES] * bool(asked.rate_hz)
    return Signals(file.path, "Vicon", named_apart(channels), events, file.notes)


def _is_frames(text: str) -> bool:
    return key_of(text[:40]).startswith("frame_sub_frame")


def _channels(table: Table, rate_row: Line, group_row: str) -> list[Channel]:
    stated = re.match(rf"\W*(\d+(?:[.{',' * (table.delimiter != ',')}]\d+)?)", rate_row[1])
    if not (stated and is_rate(rate_hz := float(stated[1].replace(",", ".")))):
        message = "the section's rate should be here. Export it again."
        raise FileError(table.path, rate_row[0], message)
    counts = [values for _, values in islice(table.rows(table.columns[:2]), 2000)]
    if not counts or len(counts[0]) < 2 or not all(0 <= value < 1e9 for value in counts[0]):
        return []
    per_frame = 1 + max(sub for _, sub in counts if sub < 1e9)
    start_s = ((counts[0][0] - 1) * per_frame + counts[0][1]) / rate_hz
    groups = spanning(table.split(group_row), len(table.columns))
    return [
        replace(c, name=f"{groups[c.number - 1]}:{c.name}".removeprefix(":"), heading="", number=0)
        for c in Columns(table, [], Asked(), rate_hz).channels(start_s, without=(0, 1))
    ]


def _events(file: TextFile, first_line: int, last_line: int) -> list[Event]:
    rows = list(file.lines(first_line, last_line))
    header = next((line for line, text in rows if key_of(text).startswith("subject")), None)
    if header is None or not any(key_of(text) for line, text in rows if line > header):
        return []
    table = Table(file, header, last_line, headed=True)
    pairs = zip(table.rows(time_columns(table)[:1]), table.cells(), strict=False)
    return [Event(time[0], " ".join(cells[1:3])) for (_, time), (_, cells) in pairs if time]
