"""Delsys Trigno Discover: rows of sensors, modes, channels and rates, then uneven columns."""

import re
from dataclasses import replace

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Asked, Signals, key_of, named_apart
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns, time_columns
from fesgait.drivers.readers.table.header import Column, column_of, is_data, rate_in
from fesgait.drivers.readers.table.lines import cell_at, cells_of, spanning, trimmed

_FRAME_S = 0.0135  # most of Trigno's rates are a whole number of samples in this time
_RATE = re.compile(r" ?\((-?[\d.,]+ ?hz)\)", re.I)
_SERIAL = re.compile(r"\(\d+\)$")


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not (top := file.find(r"application\W+trigno discover")):
        return None
    top = file.find("collection length") or top
    rows = [(line, text) for line, text in file.head if line > top[0] and key_of(text)]
    modes = next((at for at, (_, text) in enumerate(rows) if "sensor mode" in text.lower()), 0)
    if not modes or len(rows) < modes + 3:
        message = "its rows of sensors, modes and channels are not whole. Export it again."
        raise FileError(file.path, top[0] + 1, message)
    line, names = rows[modes + 1]
    # A channel's name has no comma, so this row shows the delimiter.
    delimiter = next((mark for mark in "\t;|" if mark in names), ",")
    below = [(line, cells_of(text, delimiter)) for line, text in rows[modes + 2 : modes + 6]]
    first_line = next((line for line, cells in below if is_data(cells)), line + 1)
    rates = below[0][1] if below[0][0] < first_line else []
    headings = trimmed(cells_of(names, delimiter))
    sensors = spanning(cells_of(rows[modes - 1][1], delimiter), len(headings))
    short = {sensor: _SERIAL.sub("", sensor).strip() for sensor in sensors}
    if len(set(short.values())) == len(short):
        sensors = [short[sensor] for sensor in sensors]
    table = Table(file, first_line, headed=False)
    columns = [_column(n, heading, cell_at(rates, n)) for n, heading in enumerate(headings)]
    table.name(columns, least_cells=1)
    channels = [
        replace(channel, name=f"{sensors[channel.number - 1]}:{channel.name}", heading="")
        for channel in Columns(table, time_columns(table, asked.time), asked).channels()
    ]
    return Signals(file.path, "Trigno Discover", named_apart(channels), [], file.notes)


def _column(index: int, heading: str, rate: str) -> Column:
    """Early versions put the rate in the heading, rounded to a whole number."""
    rate_hz = rate_in(rate)
    if within := _RATE.search(heading):
        heading, rate_hz = _RATE.sub("", heading), rate_in(within[1])
        if rate_hz and round(exact_hz := round(rate_hz * _FRAME_S) / _FRAME_S) == rate_hz:
            rate_hz = round(exact_hz, 4)
    return replace(column_of(index, heading), rate_hz=rate_hz)
