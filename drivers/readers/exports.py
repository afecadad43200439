"""Text files: plain tables, and what Biometrics, Delsys, Vicon and OpenSim write round theirs."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

from fesgait.drivers.readers.columns import Columns, looks_like_time, time_columns
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.events import vicon_events
from fesgait.drivers.readers.signals import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Channel,
    Signals,
    key_of,
    numbered,
    plain_unit,
)
from fesgait.drivers.readers.table import Column, Table, TextFile

_HEAD_LINES = 600
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_END = r"[\s,;|\"]*$"
_VICON = re.compile(rf"\W*(devices|trajectories|model outputs|joints|segments|events){_END}", re.I)
_BIOMETRICS = re.compile(
    r"\W*(?:channel\W*\d+\W*?'(.*)'.*?units:\s*([^\s,;|\"]*)|(digitals) combined)", re.I
)
_DELSYS = re.compile(r"\W*label:\s*(.*?)\s*sampling frequency:.*?unit:\s*(.*?)\s*domain unit", re.I)
_STATED_RATES = (
    r"extrapolated from \d+ to (\d+) samples per second",
    rf"sampl\w*[ _]?(?:rate|freq\w*)\W*(?:\(?hz\W*)?{_NUMBER}\s*(?:hz)?{_END}",
    rf"^\W*(?:rate|freq\w*|fs)\W*{_NUMBER}\W*hz{_END}",
)
_OPENSIM_UNITS = {
    "moment|torque_?[xyz]": "Nm",
    "force|force_v[xyz]": "N",
    "t[xyz]|force_p[xyz]": "m",
}


def open_text(path: Path, rate_hz: float | None, time: str | None = None) -> Signals:
    """`time` names the time column, if its own name does not."""
    file = TextFile(path)
    head = list(islice(file.lines(), _HEAD_LINES))
    if any(_VICON.match(text) for _, text in head) and any(_is_frames(text) for _, text in head):
        return _vicon(file)
    if described := [(line, match) for line, text in head if (match := _BIOMETRICS.match(text))]:
        return _biometrics(file, described, rate_hz or _stated_rate_hz(text for _, text in head))
    ends = [line for line, text in head if key_of(text) == "endheader"]
    delsys = {key_of(m[1]): m[2] for _, text in head if (m := _DELSYS.match(text))}
    table = Table(file, first_line=ends[0] + 1 if ends else 1)
    titles = [text for line, text in head if line < table.header_line]
    times = _times(table, time)
    if not times and not rate_hz and (rate_hz := _stated_rate_hz(titles)):
        table.notes.append(f"the rate of {rate_hz:g} Hz was taken from above the table")
    channels = Columns(table, times, rate_hz).channels()
    table.notes += [
        f"column {column.heading[:40]!r} holds text, and was left out"
        for column in table.columns
        if column.index in table.text_columns
    ]
    if delsys:
        channels = [replace(c, unit=plain_unit(delsys.get(key_of(c.name), ""))) for c in channels]
    elif ends:
        channels = [replace(c, unit=c.unit or _opensim_unit(c.name, titles)) for c in channels]
    kind = "Delsys" if delsys else "OpenSim" if ends else "table"
    return Signals(path, kind, channels, [], table.notes)


def _times(table: Table, wanted: str | None) -> list[Column]:
    if wanted:
        names = [(c, (key_of(c.heading), key_of(c.name), str(c.index + 1))) for c in table.columns]
        if not (found := [column for column, keys in names if key_of(wanted) in keys]):
            raise FileError(table.path, 0, f"no column {wanted[:60]!r} to take the time from.")
        return found[:1]
    first = table.columns[0]
    if not table.header_line and not table.text_columns and looks_like_time(table, first):
        table.notes.append("there is no header; column 1 counts evenly, and was taken as seconds")
        return [first]
    return time_columns(table)


def _stated_rate_hz(titles: Iterable[str]) -> float | None:
    texts = {
        m[1] for text in titles for form in _STATED_RATES if (m := re.search(form, text, re.I))
    }
    # '1,000' could be one hertz or a thousand.
    rates_hz = {
        float(t.replace(",", ".")) for t in texts if not re.search(r"^\d{1,2}[.,]\d{3}$", t)
    }
    return (
        rates_hz.pop()
        if len(rates_hz) == 1 and MIN_RATE_HZ <= min(rates_hz) <= MAX_RATE_HZ
        else None
    )


def _opensim_unit(name: str, titles: list[str]) -> str:
    for endings, unit in _OPENSIM_UNITS.items():
        if re.search(f"_(?:{endings})$", name, re.I):
            return unit
    keys = [key_of(title) for title in titles]
    return "deg" if "indegrees_yes" in keys else "rad" if "coordinates" in keys else ""


def _biometrics(
    file: TextFile, described: list[tuple[int, re.Match[str]]], rate_hz: float | None
) -> Signals:
    """The channels are described above the table, one to a line."""
    table = Table(file, first_line=described[-1][0] + 1, headed=False)
    if len(table.columns) != len(described):
        message = f"it describes {len(described)} channels, but has {len(table.columns)} columns."
        raise FileError(file.path, described[0][0], f"{message} Export it again.")
    channels = [
        replace(
            channel,
            name=(match[1] or match[3]).strip(),
            heading="",
            unit=plain_unit(match[2] or ""),
        )
        for channel, (_, match) in zip(
            Columns(table, [], rate_hz).channels(), described, strict=True
        )
    ]
    return Signals(file.path, "Biometrics", channels, [], table.notes)


def _is_frames(text: str) -> bool:
    return key_of(text).startswith("frame_sub_frame")


def _vicon(file: TextFile) -> Signals:
    """Sections, each with a title, a rate, a row of groups, and then a table."""
    starts = [(line, m[1].lower()) for line, text in file.lines() if (m := _VICON.match(text))]
    signals = Signals(file.path, "Vicon", [])
    for (start, title), (end, _) in pairwise([*starts, (2**62, "")]):
        rows = [row for row in islice(file.lines(start + 1, end - 1), 20) if key_of(row[1])]
        if title == "events":
            signals.events += vicon_events(file, start + 1, end - 1)
        elif header := next((at for at, (_, text) in enumerate(rows) if _is_frames(text)), None):
            table = Table(file, rows[header][0], end - 1, headed=True)
            signals.channels += _vicon_channels(table, rows[0], rows[header - 1][1] * (header > 1))
            signals.notes += table.notes
    names = numbered([channel.name for channel in signals.channels])
    signals.channels = [replace(c, name=n) for c, n in zip(signals.channels, names, strict=True)]
    return signals


def _vicon_channels(table: Table, rate_row: tuple[int, str], group_row: str) -> list[Channel]:
    stated = re.match(rf"\W*(\d+(?:[.{',' * (table.delimiter != ',')}]\d+)?)", rate_row[1])
    if not (
        stated and MIN_RATE_HZ <= (rate_hz := float(stated[1].replace(",", "."))) <= MAX_RATE_HZ
    ):
        raise FileError(
            table.path, rate_row[0], "the section's rate should be here. Export it again."
        )
    counts = [values for _, values in islice(table.rows(table.columns[:2]), 2000)]
    if not counts or not all(0 <= value < 1e9 for value in counts[0]):
        return []
    per_frame = 1 + max(sub for _, sub in counts if sub < 1e9)
    start_s = ((counts[0][0] - 1) * per_frame + counts[0][1]) / rate_hz
    groups, group, channels = table.split(group_row), "", []
    for channel in Columns(table, [], rate_hz).channels(start_s):
        group = "".join(groups[channel.number - 1 : channel.number]).strip() or group
        if channel.number > 2:
            name = f"{group}:{channel.name}" if group else channel.name
            channels.append(replace(channel, name=name, heading="", number=0))
    return channels
