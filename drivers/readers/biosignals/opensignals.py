"""OpenSignals (BITalino and biosignalsplux): a comment describes each device in JSON."""

import json

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Asked, Signals, is_rate
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns
from fesgait.drivers.readers.table.header import Column


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not (top := file.find("opensignals text file format")):
        return None
    line, text = next((row for row in file.head if "{" in row[1]), top)
    try:
        described = json.JSONDecoder().raw_decode(text[text.index("{") :])[0]
        devices = sorted(described.items(), key=lambda item: item[1].get("position", 0))
        names = [
            f"{address.replace(':', '')}:{name}" if len(devices) > 1 else str(name)
            for address, device in devices
            for name in device["column"]
        ]
        (rate_hz,) = {float(device["sampling rate"]) for _, device in devices}
        if not is_rate(rate_hz):
            raise ValueError
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        message = "this line should give the columns and one rate, in JSON. Export it again."
        raise FileError(file.path, line, message) from None
    table = Table(file, (file.find("endofheader") or (line, ""))[0] + 1, headed=False)
    table.name([Column(index, name, name) for index, name in enumerate(names)])
    channels = Columns(table, [], asked, rate_hz).channels()
    return Signals(file.path, "OpenSignals", channels, [], file.notes)
