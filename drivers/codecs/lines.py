"""Lines of numbers, as a microcontroller prints them."""

import re
from collections.abc import Collection, Sequence

from fesgait.drivers.roles import quoted

MAX_LINE_BYTES = 1024
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|[-+]?inf"
_UNIT = r"(?:Nm?|k?g|lbs?|m?V|[mc]?m|k?Pa|deg|rad|m?s|%|°)"
_VALUE = re.compile(rf"({_NUMBER})(?-i:{_UNIT})?", re.IGNORECASE)
# A name with any unit in brackets, its value with any unit after it, and the gap to the next.
_NAMED = re.compile(
    r"(\w[\w .-]{0,63}?) ?(?:[(\[][^)\]]{0,16}[)\]] ?)?[:=][ \t]*([^\s,;|]+)"
    rf"(?: {_UNIT}(?=[\t,;|]| \w|$))?[\s,;|]*"
)
_BRACKETS = ("()", "[]", "{}", "<>")
_MOST_NAMES = 256
_TIMED_FOR_NS, _TIMER_TOLERANCE = 500_000_000, 0.2
_TIMER_UNITS_NS = (10**9, 10**6, 10**3)


class _Unreadable(Exception):
    """Says why a line is dropped."""


def _plain(name: str) -> str:
    return re.sub(r"[ .-]+", "_", name.strip().casefold())


def _number(cell: str) -> float:
    if not (match := _VALUE.fullmatch(cell)):
        raise _Unreadable(f"{cell[:20]!r} is not a number")
    return float(match[1])


class _Timer:
    """Tells whether a column is the board's time: it always rises, at the pace of our own clock."""

    def __init__(self) -> None:
        self.found = self.refuted = False
        self._first: tuple[int, float] | None = None
        self._last = float("-inf")

    def follow(self, now_ns: int, value: float) -> None:
        rose, self._last = value > self._last, value
        # What has queued up arrives all at once, so the newest of that is where we begin.
        if not (rose and self._first and now_ns > self._first[0]):
            self.refuted |= not rose
            self._first = now_ns, value
        elif (passed_ns := now_ns - self._first[0]) >= _TIMED_FOR_NS:
            paces = ((value - self._first[1]) * unit_ns / passed_ns for unit_ns in _TIMER_UNITS_NS)
            self.found = any(abs(pace - 1) <= _TIMER_TOLERANCE for pace in paces)
            self.refuted, self._first = not self.found, (now_ns, value)


class Decoder:
    """Reads `1,2` by position and `heel:1 toe:2` by name. Any other line is dropped whole."""

    def __init__(
        self,
        columns: Sequence[str],
        decimal_comma: bool = False,
        needed: Collection[str] | None = None,
    ) -> None:
        self.pending = b""
        self.dropped: dict[str, str] = {}  # the last line and why, by column or "" for them all
        self._columns, self._decimal_comma = columns, decimal_comma
        self._by_name = {_plain(name): name for name in columns} | {name: name for name in columns}
        self._unheard = set(columns if needed is None else needed)
        self._names: set[str] = set()
        self._begun = False  # the first line may have lost its beginning
        self._timer: _Timer | None = _Timer()

    def feed(self, data: bytes, now_ns: int = 0) -> list[dict[str, float]]:
        *lines, pending = re.split(b"[\r\n]", self.pending + data)
        self.pending = pending[: MAX_LINE_BYTES + 1]
        if lines and not self._begun:
            self._begun, lines = True, lines[1:]
        if data and len(pending) > MAX_LINE_BYTES:
            lines.append(self.pending)  # to be quoted now, since it may never end
        rows = []
        for line in filter(bytes.strip, lines):
            try:
                rows.append(self._read(line, now_ns))
            except _Unreadable as error:
                garbled = not line.decode("latin-1").expandtabs().isprintable()
                why = "it is not text, so the baud may be wrong" if garbled else error
                self.dropped[""] = f"{quoted(line)}: {why}"
        return [row for row in rows if row]

    def _read(self, line: bytes, now_ns: int) -> dict[str, float]:
        if len(line) > MAX_LINE_BYTES:
            raise _Unreadable(f"no line ends within {MAX_LINE_BYTES} bytes")
        text = re.sub("[\"']", "", line.decode(errors="replace")).strip()
        text = text[1:-1] if text[:1] + text[-1:] in _BRACKETS else text.removeprefix(">")
        text = (text.replace(",", ".") if self._decimal_comma else text).strip(" ,;|\t")
        text = re.sub(" +", " ", text)
        if ":" in text or "=" in text:
            return self._by_names(text, line)
        return self._by_position(text, now_ns)

    def _by_names(self, text: str, line: bytes) -> dict[str, float]:
        row, names, at = {}, set(), 0
        while at < len(text):
            if not (cell := _NAMED.match(text, at)):
                raise _Unreadable(f"{text[at : at + 20]!r} is not NAME:NUMBER")
            if column := self._by_name.get(cell[1]) or self._by_name.get(_plain(cell[1])):
                row[column] = _number(cell[2])
            names.add(cell[1])
            at = cell.end()
        self._unheard -= row.keys()
        # A board may print one name to a line, so one is missing only when the others come again.
        if names <= self._names:
            self.dropped |= {name: f"{quoted(line)}: it has no {name}" for name in self._unheard}
        elif len(self._names) < _MOST_NAMES:
            self._names |= names
        return row

    def _by_position(self, text: str, now_ns: int) -> dict[str, float]:
        values = [_number(cell) for cell in re.split(r" ?[,;|\t] ?| ", text)]
        timer, extra = self._timer, len(values) - len(self._columns)
        if timer and extra == 1 and not timer.found:
            timer.follow(now_ns, values[0])
            if not (timer.found or timer.refuted):
                return {}
        timed = bool(timer and timer.found)
        if extra != timed:
            expected = ", ".join(["a time"] * timed + list(self._columns))
            raise _Unreadable(f"{len(values)} numbers do not fit the columns {expected}")
        if not timed:
            self._timer = None  # from now on, a number too many is a damaged line
        return dict(zip(self._columns, values[timed:], strict=True))
