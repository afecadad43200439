"""Delsys EMGworks: a line describes each channel, and each has a time column of its own."""

import re
from dataclasses import replace

from fesgait.drivers.readers.signals import Asked, Signals, is_rate, key_of
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns, time_columns
from fesgait.drivers.readers.table.preamble import value_after

_DESCRIBED = re.compile(r"\W*label:(.*?)sampling frequency:(.*?)unit:(.*?)domain unit", re.I)


def read(file: TextFile, asked: Asked) -> Signals | None:
    lines = [(line, m) for line, text in file.head if (m := _DESCRIBED.match(text[:500]))]
    if not lines:
        return None
    described = {key_of(match[1]): match for _, match in lines}
    table = Table(file, lines[-1][0] + 1)
    columns = []
    for column in table.columns:
        if match := described.get(key_of(column.heading)) or described.get(key_of(column.name)):
            rate_hz = value_after([match[2]], "^") or 0
            column = replace(column, unit=match[3], rate_hz=rate_hz if is_rate(rate_hz) else None)
        columns.append(column)
    table.name(columns)
    channels = Columns(table, time_columns(table, asked.time), asked).channels()
    return Signals(file.path, "Delsys", channels, [], file.notes)
