"""Any table: what is left when no format knows the file, and what most formats build on."""

from itertools import islice

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Asked, Channel, Signals
from fesgait.drivers.readers.table.columns import Columns, looks_like_time, time_columns
from fesgait.drivers.readers.table.header import column_of
from fesgait.drivers.readers.table.lines import TextFile, cell_at
from fesgait.drivers.readers.table.preamble import stated_list, stated_rate_hz
from fesgait.drivers.readers.table.rows import Table

_MOST_COLUMNS_A_ROW = 30  # in a table with no names; past this it is lying on its side


def read(file: TextFile, asked: Asked) -> Signals:
    return Signals(file.path, "table", channels_of(Table(file), asked), [], file.notes)


def channels_of(table: Table, asked: Asked) -> list[Channel]:
    notes, first = table.notes, table.columns[0]
    named = _name_from_preamble(table)
    fewest_rows = table.width // _MOST_COLUMNS_A_ROW
    if not named and len([*islice(table.cells(), fewest_rows)]) < fewest_rows:
        message = f"it has {table.width} columns and few rows, so its samples lie along a row."
        raise FileError(table.path, table.sample[0][0], f"{message} Put a sample on each row.")
    times = time_columns(table, asked.time)
    if not (times or named or table.text_columns) and looks_like_time(table, first):
        notes.append("there is no header; column 1 counts evenly, and was taken as seconds")
        times = [first]
    elif not named and any(text.strip(" \t,;") for text in table.preamble):
        notes.append("no line above the numbers was understood to name the columns")
    stated_hz = stated_rate_hz(table.preamble, [] if times or asked.rate_hz else notes)
    if stated_hz and not times and not asked.rate_hz:
        notes.append(f"the rate of {stated_hz:g} Hz was taken from above the table")
    wordy = table.text_columns | table.clock_columns
    for column in table.columns:
        if column.index in wordy:
            if column not in times:
                notes.append(f"column {column.heading[:40]!r} holds text, and was left out")
        elif not column.heading and any(cell_at(row, column.index) for _, row in table.sample):
            notes.append(f"column {column.index + 1} has no name, and was left out")
    return Columns(table, times, asked, stated_hz).channels()


def _name_from_preamble(table: Table) -> bool:
    """Whether the columns have names, from a header or from a line that lists them."""
    names, units = (stated_list(table.preamble, what, table.width) for what in ("names", "units"))
    if table.header_line:
        if names and names != [column.heading for column in table.columns if column.heading]:
            table.notes.append(f"line {table.header_line} gave the names, but one above has others")
        return True
    headings = names or [str(index + 1) for index in range(table.width)]
    table.name([column_of(n, name, cell_at(units, n)) for n, name in enumerate(headings)])
    return bool(names)
