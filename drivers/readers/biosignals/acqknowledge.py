"""BIOPAC AcqKnowledge text: the period, a count of channels, and a name and a unit for each."""

import re

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Asked, Signals, key_of, numbered
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns
from fesgait.drivers.readers.table.header import Column, is_data
from fesgait.drivers.readers.table.lines import cells_of, trimmed
from fesgait.drivers.readers.table.preamble import stated_rate_hz, value_after


def read(file: TextFile, asked: Asked) -> Signals | None:
    period, counted = file.find(r"[\d.,]+\sm?sec/sample"), file.find(r"\d{1,3}\schannels?\W*$")
    if not (period and counted):
        return None
    count = int(re.findall(r"\d+", counted[1])[0])
    below = [(line, text.strip('\t;," ')) for line, text in file.head if line > counted[0]]
    described = [text for _, text in below[: 2 * count]]
    rows = [(line, cells_of(text)) for line, text in file.lines(counted[0] + 2 * count + 1, 700)]
    # The row that counts each channel's samples leaves the time's cell empty.
    rows = [(line, cells) for line, cells in rows if is_data(cells) and key_of(cells[0])]
    if not rows or not 0 <= (lead := len(trimmed(rows[0][1])) - count) <= 1:
        message = f"it describes {count} channels, but its columns do not match. Export it again."
        raise FileError(file.path, counted[0], message)
    if not lead and len(rows) > 1 and _counts_samples(file, rows[0]):
        del rows[0]
    table = Table(file, rows[0][0], headed=False)
    pairs = zip(numbered(described[::2]), described[1::2], strict=True)
    columns = [Column(n, name, name, unit) for n, (name, unit) in enumerate(pairs, lead)]
    table.name([Column(0, "", "")] * lead + columns, least_cells=lead + 1)
    rate_hz = stated_rate_hz([f"interval {' '.join(period[1].split())}"], file.notes)
    channels = Columns(table, [], asked, rate_hz).channels()
    return Signals(file.path, "AcqKnowledge", channels, [], file.notes)


def _counts_samples(file: TextFile, row: tuple[int, list[str]]) -> bool:
    """With no time column, that row is told by being the number of rows below it."""
    cells = trimmed(row[1])
    most = max(value_after([cell], "^") or 0 for cell in cells)
    return most == sum(bool(text.strip()) for _, text in file.lines(row[0] + 1))
