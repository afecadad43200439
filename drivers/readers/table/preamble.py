"""What the lines above a table state: its rate, and the names and units of its columns."""

import re
from collections.abc import Iterable, Sequence

from fesgait.drivers.readers.signals import is_rate
from fesgait.drivers.readers.table.lines import cells_of, trimmed
from fesgait.drivers.readers.times import SECONDS

_NUMBER = r"(?P<number>\d{1,12}(?:[.,]\d{1,20})?(?:e[-+]?\d{1,3})?)"
_BETWEEN = r"[^\w-]{0,8}"
_END = r"(?![\w.:/-]| +[a-z])"
_HERTZ = rf"{_BETWEEN}(?:(?:in )?(?P<before>k?hz){_BETWEEN})?{_NUMBER}"
_HERTZ += rf"(?:\W{{0,3}}(?P<after>k?hz|s/s|sps|fps|samples ?(?:/|per) ?s\w*)\b|{_END})"
_SAMPLING = r"(?:sampl\w{0,4}|update|output|frame|data|acquisition|recording|scan)"
_SHORT = r"\b(?:fs|srate|sfreq|odr)(?![a-z])"
_TIME = "[mµun]?s(?:ec\\w{0,4})?"
# Surest first. A bare "frequency" may be a filter's or a stimulator's, so it must begin its line.
_RATES = (
    rf"extrapolated from \d+ to {_NUMBER} samples per second",
    rf"(?:{_SAMPLING}[ _]?(?:rate|freq\w{{0,6}})|sampled at|{_SHORT})_?{_HERTZ}",
    rf"(?:sampl\w{{0,4}}[ _]?(?:interval|period)|^\W{{0,9}}(?:interval|dt|delta[ _]?t)){_BETWEEN}"
    rf"(?:(?P<before>{_TIME}){_BETWEEN})?{_NUMBER}(?(before)|\W{{0,3}}(?P<after>{_TIME})\b)",
    rf"^\W{{0,9}}(?:rate|freq\w{{0,6}})_?{_HERTZ}",
)
_OF = "(?:channel|column|signal)[ _]?"
_LISTS = {
    "names": rf"columns|channels|signals|labels|names|{_OF}(?:name|label)s?",
    "units": rf"(?:{_OF})?units?",
}


def stated_rate_hz(lines: Iterable[str], notes: list[str]) -> float | None:
    """None if the lines state none, or leave a doubt, which is then noted."""
    lines = [text[:2000].lower() for text in lines]
    for form in _RATES:
        found = [match for text in lines for match in re.finditer(form, text)]
        if unclear := [m["number"] for m in found if _could_be_thousands(m)]:
            notes.append(
                f"its rate of {unclear[0]!r} could have decimals or thousands, so is unused"
            )
            return None
        rates_hz = sorted({rate_hz for rate_hz in map(_hertz, found) if is_rate(rate_hz)})
        if len(rates_hz) > 1:
            listed = " and ".join(f"{rate_hz:g}" for rate_hz in rates_hz[:4])
            notes.append(f"it states rates of {listed} Hz, and none of them was used")
            return None
        if rates_hz:
            return rates_hz[0]
    return None


def _unit(match: re.Match[str]) -> str:
    parts = match.groupdict()
    return (parts.get("before") or parts.get("after") or "hz").replace("µ", "u")


def _could_be_thousands(match: re.Match[str]) -> bool:
    """'1,000' could be one hertz or a thousand. Nobody would write 60 kHz as '60.000'."""
    pattern = r"[1-9]\.\d{3}|[1-9]\d?,\d{3}"
    return _unit(match) == "hz" and bool(re.fullmatch(pattern, match["number"]))


def _hertz(match: re.Match[str]) -> float:
    number, unit = float(match["number"].replace(",", ".")), _unit(match)
    if re.fullmatch(_TIME, unit):
        period_s = number * SECONDS[unit[: unit.index("s") + 1]]
        return float(f"{1 / period_s:.7g}") if period_s else 0
    return number * (1000 if unit == "khz" else 1)


def is_list(text: str) -> bool:
    return any(re.match(rf"(?:{key}) *[:=]", text, re.I) for key in _LISTS.values())


def stated_list(lines: Sequence[str], what: str, count: int) -> list[str]:
    """The `count` names or units of a line such as `Labels:= EMG`, or none."""
    for text in reversed(lines):
        if start := re.match(rf"\W{{0,9}}(?:{_LISTS[what]})\"?(?: *[:=]+|[\t;,])", text, re.I):
            rest = text[start.end() :].lstrip('"').strip(" \t;,[]")
            for cells in (trimmed(cells_of(rest)), [rest]):
                if len(cells) == count and rest and not rest.isdigit():
                    return [cell.strip("'\"") for cell in cells]
    return []


def value_after(lines: Iterable[str], key: str) -> float | None:
    """The number in such as `SampleRate=500.0`."""
    found = (re.search(rf"{key}{_BETWEEN}{_NUMBER}", text, re.I) for text in lines)
    return next((float(match["number"].replace(",", ".")) for match in found if match), None)
