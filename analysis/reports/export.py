"""A recording as rows, and those as CSV, written as it is read."""

import csv
import json
import re
from collections.abc import Iterator
from typing import NamedTuple, TextIO

from fesgait.analysis.reports import events
from fesgait.drivers.readers.recording import Recording

# For each muscle: the ending of a column's name, its unit, and its key in /output.
DOSES = (
    ("_current", "mA", "current_ma"),
    ("_pulse_width", "us", "pulse_width_us"),
    ("_frequency", "Hz", "frequency_hz"),
)


class Row(NamedTuple):
    time_s: float
    state: str
    values: list[float]  # the signals, then the currents, the pulse widths and the frequencies
    events: list[str]


class Export:
    """One row for each tick with a reading, a change of output or an event."""

    def __init__(self, recording: Recording, initial: str, muscles: list[str]) -> None:
        self.recording, self._initial, self.muscles = recording, initial, muscles
        self.signals: dict[str, str] = json.loads(recording.metadata["units"])
        doses = [(muscle + ending, unit) for ending, unit, _ in DOSES for muscle in muscles]
        self.columns = [*self.signals.items(), *doses]  # name and unit

    def rows(self) -> Iterator[Row]:
        state, tick_ns, told = self._initial, None, list[str]()
        signals, doses = [0.0] * len(self.signals), [0.0] * len(self.muscles) * len(DOSES)
        topics = ("/signals", "/output", *events.TOPICS)
        for topic, time_ns, message in self.recording.messages(topics):
            if tick_ns is not None and time_ns != tick_ns:
                yield Row(tick_ns / 1e9, state, signals + doses, told)
                told = []
            tick_ns = time_ns
            if topic == "/signals":
                signals = [float(message[name]) for name in self.signals]
            elif topic == "/output":
                doses = [
                    float(message[muscle][key]) if muscle in message else 0.0
                    for _, _, key in DOSES
                    for muscle in self.muscles
                ]
            else:
                state = str(message["to"]) if topic == "/transitions" else state
                told.append(events.in_words(topic, message))
        if tick_ns is not None:
            yield Row(tick_ns / 1e9, state, signals + doses, told)

    def write_csv(self, stream: TextIO) -> None:
        """Each cell of text begins with a word of ours, so that none is taken as a formula."""
        writer = csv.writer(stream)
        headings = (
            n if unit in ("", "switch", "raw") else f"{n} ({unit})" for n, unit in self.columns
        )
        writer.writerow(["time (s)", *headings, "state", "events"])
        for row in self.rows():
            state = row.state if row.state[:1].isalpha() else f"state {row.state}"
            # Some spreadsheets split at the first two, and would begin a cell with what follows.
            told = " | ".join(re.sub("[,;|]", " ", words) for words in row.events)
            writer.writerow([f"{row.time_s:.6f}", *(f"{x:.7g}" for x in row.values), state, told])
