"""Shimmer. Consensys writes rows of names and units. Older programs put CAL or RAW between."""

from fesgait.drivers.readers.signals import Asked, Signals, key_of, plain_unit
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns, time_columns
from fesgait.drivers.readers.table.header import Column
from fesgait.drivers.readers.table.lines import cell_at, cells_of, trimmed
from fesgait.drivers.readers.table.plain import channels_of
from fesgait.drivers.readers.times import SECONDS


def read(file: TextFile, asked: Asked) -> Signals | None:
    if names := file.find(r"\w{1,60}_timestamp\w{0,30}_(un)?cal\b"):
        channels = channels_of(Table(file, names[0], headed=True), asked)
        return Signals(file.path, "Shimmer", channels, [], file.notes)
    if not (forms := file.find(r"((raw|cal|uncal)\W+){2,}(raw|cal|uncal)?$")):
        return None
    rows = [line for line in file.head if key_of(line[1])]
    if not 0 < (at := rows.index(forms)) < len(rows) - 1:
        return None
    signals, kinds, units = (trimmed(cells_of(text)) for _, text in rows[at - 1 : at + 2])
    headings = [f"{signal} {kind}" for signal, kind in zip(signals, kinds, strict=False)]
    table = Table(file, rows[at + 1][0] + 1, headed=False)
    # A star marks a default calibration.
    table.name([Column(n, h, h, cell_at(units, n).rstrip("*")) for n, h in enumerate(headings)])
    stamps = [
        c for c in table.columns if "time" in c.name.lower() and plain_unit(c.unit) in SECONDS
    ]
    times = time_columns(table, asked.time) if asked.time else stamps[:1]
    return Signals(file.path, "Shimmer", Columns(table, times, asked).channels(), [], file.notes)
