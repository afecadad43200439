"""Xsens MT Manager and Movella DOT. Their counters give the time, so a lost packet leaves a gap."""

from itertools import islice

import numpy as np

from fesgait.drivers.readers.signals import Asked, Signals, key_of
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns, Counter, time_columns
from fesgait.drivers.readers.table.header import Column
from fesgait.drivers.readers.table.preamble import stated_rate_hz

# SampleTimeFine counts microseconds on a DOT (at most 120 Hz), and 10 kHz ticks on the others.
_LEAST_DOT_STEP = 2500


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not (names := file.find(r"(packet ?counter|sampletimefine)\W+[a-z]")):
        return None
    table = Table(file, names[0], headed=True)
    stated_hz = stated_rate_hz((text for line, text in file.head if line < names[0]), file.notes)
    by_key = {key_of(column.name).replace("_", ""): column for column in table.columns}
    packets, fine = by_key.get("packetcounter"), by_key.get("sampletimefine")
    times, counter = time_columns(table, asked.time) if asked.time else [], None
    if not times and fine and (step := _step(table, fine)):
        in_us = step * stated_hz > 1e5 if stated_hz else step >= _LEAST_DOT_STEP
        times, counter = [fine], Counter(1e-6 if in_us else 1e-4, 2**32)
        if not stated_hz and not asked.rate_hz:
            file.notes.append(f"SampleTimeFine was taken to count {'1' if in_us else '100'} us")
    elif not times and packets and stated_hz and _step(table, packets) == 1:
        times, counter = [packets], Counter(1 / stated_hz, 2**16)
    without = [column.index for column in (packets, fine) if column]
    channels = Columns(table, times, asked, stated_hz, counter).channels(without=without)
    return Signals(file.path, "Xsens", channels, [], file.notes)


def _step(table: Table, column: Column) -> float:
    """Zero if the column does not count."""
    counts = [row[0] for _, row in islice(table.rows([column], {}), 50) if abs(row[0]) < 1e30]
    return max(0.0, float(np.median(np.diff(counts)))) if len(counts) > 1 else 0.0
