"""Workbooks (.xlsx, .xlsb, .xls and .ods). Each sheet is read as the text that it would save as."""

import datetime
import zipfile
from pathlib import Path
from typing import Any

from fesgait.drivers.readers.binary.apart import apart, require
from fesgait.drivers.readers.errors import FileError, unpacking
from fesgait.drivers.readers.exports import read_text
from fesgait.drivers.readers.signals import Asked, Signals, joined
from fesgait.drivers.readers.table import TextFile
from fesgait.drivers.readers.table.header import is_data
from fesgait.drivers.readers.table.lines import HEAD_LINES

MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_PACKING = (
    200  # of a workbook that unpacks to more than 16 MiB; sheets of numbers reach about 20
)
MAX_CELLS = 50_000_000  # in the rectangle that a sheet fills
_FEWEST_ROWS = 3
_ZIP, _COMPOUND = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def read(path: Path, start: bytes, asked: Asked) -> Signals | None:
    if not (start.startswith(_COMPOUND) or (start.startswith(_ZIP) and _is_packed_workbook(path))):
        return None
    require(path, "a workbook", "python_calamine", "files")
    sheets, problems, sizes = {}, {}, {}
    for name, rows in apart(_unpack, path, "workbook").items():
        sizes[name] = sum(is_data(row.split("\t")) for row in rows[:HEAD_LINES])
        try:
            sheet = sheets[name] = read_text(TextFile(path, list(enumerate(rows, 1))), asked)
            sheet.kind = "workbook" if sheet.kind == "table" else f"{sheet.kind} in a workbook"
        except FileError as error:
            problems[name] = error
    # A sheet of remarks may hold a number or two.
    if any(sizes[name] >= _FEWEST_ROWS for name in sheets):
        for name in [name for name in sheets if sizes[name] < _FEWEST_ROWS]:
            del sheets[name]
            problems[name] = FileError(path, 0, "it has too few rows of numbers")
    if not sheets:
        for name, problem in problems.items():
            raise FileError(path, problem.line, f"sheet {name!r}: {problem.message}")
        raise FileError(path, 0, "this workbook is empty.")
    file = next(iter(sheets.values())) if len(sheets) == 1 else joined(path, sheets)
    file.notes += [
        f"sheet {name!r} was left out: {error.message.partition('. ')[0]}"
        for name, error in problems.items()
    ]
    return file


def _is_packed_workbook(path: Path) -> bool:
    with unpacking(path, "workbook or zip"), zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    if not _PARTS & {part.filename for part in parts}:
        return False
    size = sum(part.file_size for part in parts)
    if size > min(MAX_UNPACKED_BYTES, max(16 * 2**20, MAX_PACKING * path.stat().st_size)):
        message = f"this workbook would unpack to {size >> 20} MiB, which is past the limit."
        raise FileError(path, 0, f"{message} Save the sheet as CSV.")
    return True


def _unpack(path: Path) -> dict[str, list[str]]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        with path.open("rb") as stream:  # given a path, it would go by the name
            book = CalamineWorkbook.from_filelike(stream)
    except PasswordError:
        raise FileError(path, 0, "this workbook has a password. Save a copy without.") from None
    sheets = {}
    for name in book.sheet_names:
        message = f"sheet {name!r} spans more than {MAX_CELLS:,} cells."
        too_wide = FileError(path, 0, f"{message} Clear any stray cell, or save it as CSV.")
        try:
            sheet = book.get_sheet_by_name(name)
        except CalamineError as error:
            raise too_wide if "limit exceeded" in str(error) else error from None
        if sheet.height * sheet.width > MAX_CELLS:
            raise too_wide
        if sheet.start is None:
            continue
        rows = ["\t".join(map(_text, row)) for row in sheet.to_python()]
        sheets[name] = [""] * sheet.start[0] + rows  # so that a line's number is its row's
    return sheets


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, datetime.date) and not isinstance(cell, datetime.datetime):
        return f"{cell} 00:00:00"
    return " ".join(str(cell).split())
