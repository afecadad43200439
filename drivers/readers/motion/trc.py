"""Marker files (.trc) of Motion Analysis and OpenSim: keys, their values, markers, then axes."""

import re

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Asked, Signals, is_rate, key_of, numbered
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns
from fesgait.drivers.readers.table.header import Column
from fesgait.drivers.readers.table.lines import cells_of, trimmed
from fesgait.drivers.readers.table.preamble import value_after


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not (keys := file.find(r"datarate\W+camerarate")):
        return None
    if not (names := file.find(r"frame\W+time")):
        raise FileError(file.path, keys[0], "no row of markers follows this. Export it again.")
    values = next((text for line, text in file.head if line > keys[0] and key_of(text)), "")
    facts = dict(zip(map(key_of, _filled(keys[1])), _filled(values), strict=False))
    markers = numbered(_filled(names[1])[2:])
    axes = file.find(r"\W*x\d*\W+y\d*\W")
    table = Table(file, max(names[0], axes[0] if axes else 0) + 1, headed=False)
    width = table.width
    if width > 2 + 3 * len(markers):
        file.notes.append(f"it names {len(markers)} markers, but has more. The rest are numbered")
        markers += [f"marker {n + 1}" for n in range(len(markers), width // 3)]
    if table.delimiter == " " and any(len(cells) < width for _, cells in table.sample[:-1]):
        message = "its rows have spaces for tabs, and differ in length, so a lost marker's place"
        raise FileError(file.path, 0, f"{message} is unknown. Export it again.")
    headings = [f"{marker}.{axis}" for marker in markers for axis in "XYZ"]
    time = Column(1, "Time", "Time", "s")
    columns = [Column(n, name, name, facts.get("units", "")) for n, name in enumerate(headings, 2)]
    table.name([Column(0, "", ""), time, *columns], least_cells=2)
    rate_hz = value_after([facts.get("datarate", "")], "^") or 0
    if re.fullmatch(r"\d+", count := facts.get("nummarkers", "")) and int(count) != len(markers):
        file.notes.append(f"it states {count} markers, but names {len(markers)}")
    channels = Columns(table, [time], asked, rate_hz if is_rate(rate_hz) else None).channels()
    return Signals(file.path, "TRC", channels, [], file.notes)


def _filled(text: str) -> list[str]:
    return [cell for cell in trimmed(cells_of(text)) if cell]
