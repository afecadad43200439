"""Force plate files (.forces) of Motion Analysis."""

from fesgait.drivers.readers.signals import Asked, Signals
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns
from fesgait.drivers.readers.table.header import column_of
from fesgait.drivers.readers.table.lines import cells_of, trimmed
from fesgait.drivers.readers.table.preamble import stated_rate_hz


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not (file.find(r"force data\]") and (names := file.find(r"sample\W+fx"))):
        return None
    table = Table(file, names[0] + 1, headed=False)
    table.name([column_of(*cell) for cell in enumerate(trimmed(cells_of(names[1])))])
    rate_hz = stated_rate_hz((text for line, text in file.head if line < names[0]), file.notes)
    channels = Columns(table, [], asked, rate_hz).channels(without=(0,))
    return Signals(file.path, "Motion Analysis forces", channels, [], file.notes)
