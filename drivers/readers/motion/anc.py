"""Analogue files (.anc) of Motion Analysis: rows of names, rates and ranges, then counts."""

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Asked, Signals, is_rate
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns
from fesgait.drivers.readers.table.header import Column
from fesgait.drivers.readers.table.lines import cells_of, trimmed
from fesgait.drivers.readers.table.preamble import value_after


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not file.find(r"file_type\W+analog"):
        return None
    names, rates, ranges = (file.find(rf"{key}\b") for key in ("name", "rate", "range"))
    if not (names and rates and ranges):
        raise FileError(file.path, 0, "its Name, Rate or Range row is missing. Export it again.")
    table = Table(file, ranges[0] + 1, headed=False)
    time, headings = Column(0, "Time", "Time", "s"), trimmed(cells_of(names[1]))[1:]
    table.name([time, *(Column(n, name, name, "counts") for n, name in enumerate(headings, 1))])
    above = [text for line, text in file.head if line < names[0]]
    rate_hz = value_after(above, "preciserate") or value_after([rates[1]], "rate") or 0
    file.notes.append("the values are the converter's counts, not volts or newtons")
    channels = Columns(table, [time], asked, rate_hz if is_rate(rate_hz) else None).channels()
    return Signals(file.path, "ANC", channels, [], file.notes)
