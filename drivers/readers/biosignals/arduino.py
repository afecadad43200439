"""Text copied from Arduino's Serial Monitor, with its time and an arrow before each line."""

import re

from fesgait.drivers.readers.signals import Asked, Signals
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.header import is_data
from fesgait.drivers.readers.table.lines import cells_of
from fesgait.drivers.readers.table.plain import channels_of

_STAMPED = re.compile(r"(\d\d:\d\d:\d\d\.\d{3}) -> (.*)")


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not file.find(_STAMPED.pattern):
        return None
    lines = []
    for line, text in file.lines():
        if parts := _STAMPED.match(text):
            cells = cells_of(parts[2].strip())
            lines.append((line, "\t".join([parts[1] if is_data(cells) else "received", *cells])))
    channels = channels_of(Table(file.with_lines(lines)), asked)
    return Signals(file.path, "Serial Monitor", channels, [], file.notes)
