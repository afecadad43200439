"""Mokka and BTK: rates, a line for each kind of event, then tables of points and of analogues."""

from itertools import pairwise

from fesgait.drivers.readers.signals import OWN_RATES, Asked, Event, Signals, key_of, named_apart
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.header import is_unit_row
from fesgait.drivers.readers.table.lines import cells_of, trimmed
from fesgait.drivers.readers.table.numerals import is_numeral, to_number
from fesgait.drivers.readers.table.plain import channels_of


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not (file.find("point frequency") and (last := file.find("analog frequency"))):
        return None
    starts, before = [], ""
    for line, text in file.lines(last[0] + 1):
        if key_of(text[:6]).split("_")[0] == "time":  # the units are above or below the names
            starts.append(line - bool(key_of(before) and is_unit_row(cells_of(before))))
        before = text
    if not starts:
        return None
    if len(starts) > 1 and asked.rate_hz:
        file.notes.append(OWN_RATES)
        asked = Asked()
    channels = [
        channel
        for start, end in pairwise([*starts, 2**62])
        for channel in channels_of(Table(file, start, end - 1), asked)
    ]
    rows = [trimmed(cells_of(text)) for _, text in file.lines(last[0] + 1, starts[0] - 1)]
    events = [
        Event(to_number(cell, "," if "," in cell else "."), cells[0])
        for cells in rows
        for cell in cells[1:]
        if is_numeral(cell) and cell.count(".") + cell.count(",") < 2
    ]
    return Signals(file.path, "Mokka", named_apart(channels), sorted(events), file.notes)
