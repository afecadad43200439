"""Delimited text as people save it: its lines, numbers, header, rows and clock."""

from fesgait.drivers.readers.table.lines import TextFile
from fesgait.drivers.readers.table.rows import Table

__all__ = ["Table", "TextFile"]
