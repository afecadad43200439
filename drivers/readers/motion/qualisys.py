"""Qualisys .tsv: a key on each line, then markers or analogue channels. The header is optional."""

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Asked, Event, Signals, numbered
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns
from fesgait.drivers.readers.table.header import Column, is_word
from fesgait.drivers.readers.table.lines import cell_at, cells_of, trimmed
from fesgait.drivers.readers.table.preamble import stated_rate_hz, value_after


def read(file: TextFile, asked: Asked) -> Signals | None:
    markers, analogues = file.find(r"marker_names\b"), file.find(r"channel_names\b")
    if not (file.find(r"no_of_(frames|samples)\b") and (listed := markers or analogues)):
        return None
    rows = [(line, trimmed(cells_of(text))) for line, text in file.head]
    keys = [
        (line, cells)
        for line, cells in rows
        if cells and is_word(cells[0]) and cells[0][0].isalpha()
    ]
    names = numbered(trimmed(cells_of(listed[1]))[1:])
    if markers:
        names = [f"{name}.{axis}" for name in names for axis in "XYZ"]
    table = Table(file, keys[-1][0] + 1, headed=False)
    lead = table.width - len(names)
    if lead not in (0, 2):  # the frame and the time
        message = f"it names {len(names)} columns, but has {len(names) + lead}."
        raise FileError(file.path, listed[0], f"{message} Export only 3D or only analogue data.")
    time, unit = Column(1, "Time", "Time", "s"), "mm" if markers else ""
    columns = [Column(index, name, name, unit) for index, name in enumerate(names, lead)]
    table.name([Column(0, "", ""), time][:lead] + columns)
    stated = file.find(r"frequency\b")
    rate_hz = stated_rate_hz([stated[1]] if stated else [], file.notes)
    events = [
        Event(time_s, cells[1])
        for _, cells in keys
        if cells[0].upper() == "EVENT"
        and (time_s := value_after([cell_at(cells, 3)], "^")) is not None
    ]
    channels = Columns(table, [time] if lead else [], asked, rate_hz).channels()
    return Signals(file.path, "Qualisys", channels, events, file.notes)
