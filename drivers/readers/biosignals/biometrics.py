"""Biometrics DataLOG: the channels are described above the table, one to a line."""

import re

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Asked, Signals
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns
from fesgait.drivers.readers.table.header import Column
from fesgait.drivers.readers.table.preamble import stated_rate_hz

_DESCRIBED = re.compile(
    r"\W*(?:channel\W*\d+\W*?'(.*)'.*?units:\s*([^\s,;|\"]*)|(digitals) combined)", re.I
)


def read(file: TextFile, asked: Asked) -> Signals | None:
    described = [(line, m) for line, text in file.head if (m := _DESCRIBED.match(text[:500]))]
    if not described:
        return None
    table = Table(file, first_line=described[-1][0] + 1, headed=False)
    if not table.width <= len(described) <= len(table.columns):
        message = f"it describes {len(described)} channels, but has {table.width} columns."
        raise FileError(file.path, described[0][0], f"{message} Export it again.")
    names = [((m[1] or m[3] or "").strip() or f"line {n}", m[2] or "") for n, m in described]
    table.name([Column(index, name, name, unit) for index, (name, unit) in enumerate(names)])
    rate_hz = stated_rate_hz((text for _, text in file.head), file.notes)
    channels = Columns(table, [], asked, rate_hz).channels()
    return Signals(file.path, "Biometrics", channels, [], file.notes)
