"""A recording as CSV or as EDF+, written as it is read."""

import csv
import json
import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any, BinaryIO, NamedTuple, TextIO

import numpy as np

from fesgait.drivers.readers.recording import Recording

_TOPICS = ("/signals", "/output", "/transitions", "/commands", "/changes", "/faults")
_MOST_NOTES_A_SECOND = 20
_SHORT = {"_left": " L", "_right": " R", "_": " "}


class Row(NamedTuple):
    time_s: float
    state: str
    values: list[float]  # the signals, then the currents
    events: list[str]


class Export:
    """One row for each tick with a reading, a change of output or an event."""

    def __init__(self, recording: Recording, initial: str, muscles: list[str]) -> None:
        self._recording, self._initial, self._muscles = recording, initial, muscles
        self._signals: dict[str, str] = json.loads(recording.metadata["units"])
        self.units = self._signals | {f"{muscle}_current": "mA" for muscle in muscles}

    def rows(self) -> Iterator[Row]:
        state, signals, currents_ma = (
            self._initial,
            [0.0] * len(self._signals),
            [0.0] * len(self._muscles),
        )
        tick_ns, events = None, list[str]()
        for topic, time_ns, message in self._recording.messages(_TOPICS):
            if tick_ns is not None and time_ns != tick_ns:
                yield Row(tick_ns / 1e9, state, signals + currents_ma, events)
                events = []
            tick_ns = time_ns
            if topic == "/signals":
                signals = [float(message[name]) for name in self._signals]
            elif topic == "/output":
                currents_ma = [
                    float(message[m]["current_ma"]) if m in message else 0.0 for m in self._muscles
                ]
            else:
                state = str(message["to"]) if topic == "/transitions" else state
                events.append(_in_words(topic, message))
        if tick_ns is not None:
            yield Row(tick_ns / 1e9, state, signals + currents_ma, events)

    def write_csv(self, stream: TextIO) -> int:
        """Each cell of text begins with a word of ours, so that none is taken as a formula."""
        writer, count = csv.writer(stream), 0
        units = {"switch": "", "raw": ""}
        headings = (
            f"{name} ({unit})" if units.get(unit, unit) else name
            for name, unit in self.units.items()
        )
        writer.writerow(["time (s)", *headings, "state", "events"])
        for count, row in enumerate(self.rows(), 1):  # noqa: B007
            state = row.state if row.state[:1].isalpha() else f"state {row.state}"
            writer.writerow(
                [
                    f"{row.time_s:.6f}",
                    *(f"{x:.7g}" for x in row.values),
                    state,
                    " | ".join(row.events),
                ]
            )
        return count

    def write_edf(self, stream: BinaryIO) -> int:
        """Records of a second, at the rate of the tick, each value held until the next."""
        rate_hz = round(float(self._recording.metadata.get("rate_hz", 200)))
        lows, highs, note_bytes, count = np.zeros(len(self.units)), np.zeros(len(self.units)), 0, 0
        for count, (values, notes) in enumerate(self._seconds(rate_hz), 1):  # noqa: B007
            lows, highs = (
                np.minimum(lows, values.min(axis=0)),
                np.maximum(highs, values.max(axis=0)),
            )
            note_bytes = max(note_bytes, len(notes) + len(notes) % 2)
        lows, highs = (
            np.floor(lows).clip(-9_999_999),
            np.ceil(np.maximum(highs, lows + 1)).clip(max=99_999_999),
        )
        stream.write(self._edf_header(lows, highs, count, rate_hz, note_bytes // 2))
        for values, notes in self._seconds(rate_hz):
            digital = np.rint((values - lows) / (highs - lows) * 65_535 - 32_768).clip(
                -32_768, 32_767
            )
            stream.write(digital.T.astype("<i2").tobytes() + notes.ljust(note_bytes, b"\0"))
        return count * rate_hz

    def _seconds(self, rate_hz: int) -> Iterator[tuple[Any, bytes]]:
        second, held, samples, notes = 0, [0.0] * len(self.units), list[list[float]](), list[str]()

        def record() -> tuple[Any, bytes]:
            values = np.array(samples + [held] * (rate_hz - len(samples))).reshape(rate_hz, -1)
            return values, "".join([f"+{second}\x14\x14\0", *notes[:_MOST_NOTES_A_SECOND]]).encode()

        for row in self.rows():
            at = round(row.time_s * rate_hz)
            while at >= (second + 1) * rate_hz:
                yield record()
                second, samples, notes = second + 1, [], []
            samples[at - second * rate_hz :] = []
            samples += [held] * (at - second * rate_hz - len(samples)) + [held := row.values]
            notes += [f"+{row.time_s:.4f}\x14{words[:200]}\x14\0" for words in row.events]
        yield record()

    def _edf_header(
        self, lows: Any, highs: Any, records: int, rate_hz: int, note_samples: int
    ) -> bytes:
        facts, count = self._recording.metadata, len(self.units) + 1
        start = datetime.fromisoformat(facts["started"]) if "started" in facts else None
        months = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
        day = f"{start.day:02}-{months.split()[start.month - 1]}-{start.year}" if start else "X"
        fields: list[tuple[int, list[Any]]] = [
            *(
                (8, ["0"]),
                (80, [f"{facts['patient']} X X X"]),
                (80, [f"Startdate {day} X X fesgait"]),
            ),
            *(
                (16, [f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00"]),
                (8, [256 * (count + 1)]),
            ),
            *((44, ["EDF+C"]), (8, [records]), (8, [1]), (4, [count])),
            (16, [*_labels(list(self.units)), "EDF Annotations"]),
            (80, [*self.units, ""]),  # the whole name
            (8, [*("" if unit in ("raw", "switch") else unit for unit in self.units.values()), ""]),
            *((8, [*map(math.trunc, lows), -1]), (8, [*map(math.trunc, highs), 1])),
            *((8, [-32_768] * count), (8, [32_767] * count), (80, [""] * count)),
            *((8, [*[rate_hz] * (count - 1), note_samples]), (32, [""] * count)),
        ]
        text = "".join(
            f"{value!s:<{width}.{width}}" for width, values in fields for value in values
        )
        return text.encode("ascii", "replace")


def _labels(names: list[str]) -> list[str]:
    """Sixteen characters that keep the side, and differ."""
    labels: list[str] = []
    for name in names:
        label = name.removesuffix("_current") if len(name) > 16 else name
        side = next(
            (s for ending, s in _SHORT.items() if len(name) > 16 and label.endswith(ending)), ""
        )
        label = (label.rpartition("_")[0] if side else label)[: 16 - len(side)] + side
        labels.append(label if label not in labels else f"{label[:12]} {len(labels) + 1}")
    return labels


def _in_words(topic: str, message: dict[str, Any]) -> str:
    if topic == "/commands":
        words = f"{'refused' if message['refused'] else 'command'} {message['command']}"
    else:
        forms = {
            "/transitions": "state {to}",
            "/changes": "change {what} to {to}",
            "/faults": "{response} {kind} {target}",
        }
        words = "fault " * (topic == "/faults") + forms[topic].format(**message).strip()
    # Some spreadsheets split at these, and would begin a cell with what follows.
    return "".join(c if c.isprintable() and c not in ",;" else " " for c in words)
