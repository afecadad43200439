"""Files that list events: a time or a sample number, and words that say what happened."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Event, key_of
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import time_columns, unit_of
from fesgait.drivers.readers.times import SECONDS

_LISTED = re.compile(r"\s*([^:\[\]]{1,100}):\s*\[([-+0-9.,eE\s]*)\]\s*$")
_COUNTS = ("sample", "frame", "index")
_MOST_LABELS_LISTED = 12


def read_events(path: Path, time_of: Callable[[str, float], float]) -> list[Event]:
    """`time_of` gives the time of a sample, from the name of its column and its number."""
    file = TextFile(path)
    lines = [(line, text) for line, text in file.lines() if text.strip()[:1] not in ("", "#")]
    if lines and all(_LISTED.match(text) for _, text in lines):
        return sorted(event for line, text in lines for event in _listed(path, line, text))
    table = Table(file)
    times = time_columns(table)[:1]
    counts = [column for column in table.columns if key_of(column.name) in _COUNTS]
    if not (when := times or counts[:1]):
        message = "it has no column of times. Head one time_s, or sample for sample numbers."
        raise FileError(path, table.header_line, message)
    scale, events = SECONDS.get(unit_of(when[0]), 1.0), []
    for (line, (value,)), (_, cells) in zip(table.rows(when), table.cells(), strict=False):
        if value != value:
            raise FileError(path, line, "this event has no time. Mend or remove the row.")
        words = (cell.strip() for index, cell in enumerate(cells) if index in table.text_columns)
        events.append(
            Event(value * scale if times else time_of(when[0].name, value), " ".join(words))
        )
    return sorted(events)


def _listed(path: Path, line: int, text: str) -> list[Event]:
    """A line such as `heel_strike: [0.9, 1.7]`."""
    label, _, numbers = text.partition(":")
    try:
        return [Event(float(n), label.strip()) for n in re.split(r"[\s,\[\]]+", numbers) if n]
    except ValueError:
        raise FileError(path, line, "these should be times in seconds. Mend them.") from None


def chosen(events: Sequence[Event], wanted: str, path: Path) -> list[float]:
    """The times of the events whose label is `wanted`, or else has all its words."""
    labels = {event.label: key_of(event.label) for event in events}
    words = set(key_of(wanted).split("_"))
    found = [label for label, key in labels.items() if key == key_of(wanted)]
    found = found or [label for label, key in labels.items() if words <= set(key.split("_"))]
    if len({labels[label] for label in found}) == 1:
        return [event.time_s for event in events if event.label in found]
    listed = ", ".join(repr(label[:40]) for label in (found or list(labels))[:_MOST_LABELS_LISTED])
    problem = f"{wanted[:60]!r} could be several events" if found else f"no event {wanted[:60]!r}"
    raise FileError(
        path, 0, f"{problem}. {f'Choose from: {listed}.' if listed else 'It has none.'}"
    )
