"""Lines of numbers, as a microcontroller prints them."""

import re
from collections.abc import Sequence

MAX_LINE_BYTES = 1024
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|[-+]?inf"
_CELL = re.compile(rf"(?:(\w+)[:=])?({_NUMBER})", re.IGNORECASE)


class Decoder:
    """Reads `1,2` by position and `heel:1 toe:2` by name. Any other line is dropped whole."""

    def __init__(self, columns: Sequence[str], decimal_comma: bool = False) -> None:
        self.pending = b"?"  # the first line may have lost its beginning
        self._columns = columns
        self._decimal_comma = decimal_comma

    def feed(self, data: bytes) -> list[dict[str, float]]:
        *lines, pending = re.split(b"[\r\n]", self.pending + data)
        self.pending = pending[: MAX_LINE_BYTES + 1]
        rows = (self._read(line.decode("latin-1")) for line in lines if len(line) <= MAX_LINE_BYTES)
        return [row for row in rows if row]

    def _read(self, line: str) -> dict[str, float]:
        line = re.sub(r" *([:=]) *", r"\1", line.replace(",", ".") if self._decimal_comma else line)
        cells = [
            _CELL.fullmatch(cell) for cell in re.split(r" *[,;|\t] *| +", line.strip(" ,;|\t"))
        ]
        found = [(cell[1], float(cell[2])) for cell in cells if cell]
        if len(found) < len(cells):
            return {}
        if all(name for name, _ in found):
            return {name: value for name, value in found if name in self._columns}
        if any(name for name, _ in found) or len(found) != len(self._columns):
            return {}
        return {name: value for name, (_, value) in zip(self._columns, found, strict=True)}
