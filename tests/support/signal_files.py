"""Signal files as the readers' tests make and look at them."""

import io
import struct

import numpy as np

from fesgait.drivers.readers.formats import open_signals
from tests.support.files import ROOT

SAMPLES = ROOT / "tests" / "samples" / "files"  # the layouts of real exports, with made-up numbers


def saved(folder, content, name="a.txt"):
    (path := folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def opened(folder, content, **asked):
    """With every channel read, so that the notes are whole."""
    file = open_signals(saved(folder, content), **asked)
    for channel in file.channels:
        channel.values  # noqa: B018
    return file


def facts(channel):
    """Unit, rate, number of samples and first value."""
    rate_hz = channel.rate_hz if channel.timed else None
    return channel.unit, rate_hz, len(channel.values), round(float(channel.values[0]), 6)


def names(file):
    return [channel.name for channel in file.channels]


def noted(file, words):
    return any(words in note for note in file.notes)


def book(**sheets):
    import openpyxl

    made = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(stream := io.BytesIO())
    return stream.getvalue()


def mat(variables, **options):
    from scipy.io import savemat

    savemat(stream := io.BytesIO(), variables, **options)
    return stream.getvalue()


def xdf(streams):
    """From (header XML, struct format of a value or None for text, times, rows)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def packed(code, value):
        return struct.pack(f"<{code}", value) if code else bytes([1, len(value)]) + value.encode()

    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (header, code, times_s, rows) in enumerate(streams, 1):
        own = struct.pack("<I", number)
        samples = b"".join(
            struct.pack("<Bd", 8, time_s) + b"".join(packed(code, value) for value in row)
            for time_s, row in zip(times_s, rows, strict=True)
        )
        parts += [
            chunk(2, own + f"<info>{header}</info>".encode()),
            chunk(3, own + struct.pack("<BI", 4, len(rows)) + samples),
        ]
    return b"".join(parts)


def c3d(processor, counts, parameters=(), events=(), block=2):
    """Integer frames at 50 Hz of one point, at 0.5 mm a count, and analogues at 100 Hz.

    `counts` has a row for each analogue sample. A parameter is its name, its shape and its values.
    """
    order, width = ">" if processor == 86 else "<", counts.shape[1]

    def floats(*values):
        if processor != 85:
            return struct.pack(f"{order}{len(values)}f", *values)
        return b"".join((word := struct.pack("<f", 4 * v))[2:] + word[:2] for v in values)

    def entry(group, name, content):
        link = struct.pack(f"{order}h", len(content) + 3)
        return struct.pack("bb", len(name), group) + name.encode() + link + content + b"\0"

    groups, chain = ["POINT", "ANALOG", "FORCE_PLATFORM", "EVENT"], bytes([0, 0, 2, processor])
    chain += b"".join(entry(-number, name, b"") for number, name in enumerate(groups, 1))
    usual = [("POINT:LABELS", (4, 1), "HEEL"), ("POINT:UNITS", (2,), "mm")]
    for name, shape, values in [*usual, ("ANALOG:USED", (), [width]), *parameters]:
        if isinstance(values, str):
            size, data = -1, values.encode("cp1252")
        elif isinstance(values[0], float):
            size, data = 4, floats(*values)
        else:
            size, data = 2, struct.pack(f"{order}{len(values)}h", *values)
        group, name = name.split(":")
        content = struct.pack("bB", size, len(shape)) + bytes(shape) + data
        chain += entry(groups.index(group) + 1, name, content)
    frames = len(counts) // 2
    header = bytes([block, 0x50]) + struct.pack(
        f"{order}5H", 1, 2 * width, 1, min(frames, 65535), 0
    )
    header += floats(0.5) + struct.pack(f"{order}2H", block + 2, 2) + floats(50)
    header = header.ljust(298, b"\0") + struct.pack(f"{order}3H", 12345, len(events), 0)
    header = (header + floats(*(time_s for time_s, _ in events))).ljust(396, b"\0")
    header += "".join(label.ljust(4) for _, label in events).encode()
    point = [[n % 1000, 2, 3, -1 if n == 1 else 0] for n in range(frames)]
    words = np.hstack([point, counts.reshape(frames, -1)]).astype(f"{order}i2")
    return header.ljust(512 * (block - 1), b"\0") + chain.ljust(1024, b"\0") + words.tobytes()
