"""Empatica: no names. The first row gives each column's start, and the second its rate."""

from fesgait.drivers.readers.signals import Asked, Signals, is_rate
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns
from fesgait.drivers.readers.table.lines import cells_of, trimmed
from fesgait.drivers.readers.table.preamble import value_after

_YEAR_2001_S = 1e9


def read(file: TextFile, asked: Asked) -> Signals | None:
    if len(file.head) < 3 or not file.head[0][1][:10].isdecimal():
        return None
    starts, rates, samples = (
        {value_after([cell], "^-?") or 0 for cell in trimmed(cells_of(text))}
        for _, text in file.head[:3]
    )
    if not (len(starts) == len(rates) == 1 and max(samples, default=0) < _YEAR_2001_S):
        return None
    if not (1 < (start_s := starts.pop()) / _YEAR_2001_S < 4 and is_rate(rate_hz := rates.pop())):
        return None
    file.notes.append("its first two rows were taken as the start and the rate")
    channels = Columns(Table(file, 3, headed=False), [], asked, rate_hz).channels(start_s)
    return Signals(file.path, "Empatica", channels, [], file.notes)
