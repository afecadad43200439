"""A recording as EDF+: records of a second at the tick's rate, each value held until the next."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, BinaryIO

import numpy as np

from fesgait.analysis.reports.events import aligns
from fesgait.analysis.reports.export import DOSES, Export

_MOST_NOTES_A_SECOND, _LONGEST_NOTE = 20, 200
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_LABEL_WIDTH = 16
_SIDES = {"_left": " L", "_right": " R"}


class Edf:
    def __init__(self, export: Export) -> None:
        self._export, self._facts = export, (facts := export.recording.metadata)
        self._rate_hz = round(float(facts.get("rate_hz", 200)))
        self._start = None
        if "started" in facts:
            self._start = datetime.fromisoformat(facts["started"]).astimezone(UTC)
        # The header has only whole seconds. The rest is added to every onset, as EDF+ lays down.
        self._first_s = self._start.microsecond / 1e6 if self._start else 0.0
        self._padding = self._left_out = 0

    def write(self, stream: BinaryIO) -> list[str]:
        """Returns notes for the user."""
        lows = highs = np.zeros(len(self._export.columns))
        note_bytes = records = 0
        for values, notes in self._records():
            lows, highs = (
                np.minimum(lows, values.min(axis=0)),
                np.maximum(highs, values.max(axis=0)),
            )
            note_bytes, records = max(note_bytes, len(notes) + len(notes) % 2), records + 1
        lows = np.floor(lows).clip(-9_999_999)
        highs = np.ceil(np.maximum(highs, lows + 1)).clip(max=99_999_999)
        stream.write(self._header(lows, highs, records, note_bytes // 2))
        for values, notes in self._records():
            digital = np.rint((values - lows) / (highs - lows) * 65_535 - 32_768)
            samples = digital.clip(-32_768, 32_767).T.astype("<i2")
            stream.write(samples.tobytes() + notes.ljust(note_bytes, b"\0"))
        return list(self._notes(records))

    def _notes(self, records: int) -> Iterator[str]:
        if padding_s := self._padding / self._rate_hz:
            yield (
                f"the EDF is padded to a whole second: its last {padding_s:.3f} s, from "
                f"{records - padding_s:.3f} s, repeat the last sample"
            )
        if self._left_out:
            yield (
                f"the EDF leaves out {self._left_out} events, where a second has over "
                f"{_MOST_NOTES_A_SECOND}. The CSV has them all"
            )
        if self._start and self._facts.get("time_zero") != "started":
            yield "this recording's start time, and so the EDF's, may be some seconds early"

    def _records(self) -> Iterator[tuple[Any, bytes]]:
        rate_hz, second, held = self._rate_hz, 0, [0.0] * len(self._export.columns)
        samples, events = list[list[float]](), list[tuple[float, str]]()
        self._left_out = 0

        def record(last: str = "") -> tuple[Any, bytes]:
            values = np.array(samples + [held] * (rate_hz - len(samples))).reshape(rate_hz, -1)
            return values, (self._annotations(second, events) + last).encode()

        for row in self._export.rows():
            at = round(row.time_s * rate_hz)
            while at >= (second + 1) * rate_hz:
                yield record()
                second, samples, events = second + 1, [], []
            samples[at - second * rate_hz :] = []
            samples += [held] * (at - second * rate_hz - len(samples)) + [held := row.values]
            events += [(row.time_s, words) for words in row.events]
        self._padding = padding = rate_hz - len(samples)
        onset = self._onset(second + len(samples) / rate_hz)
        yield record(f"{onset}\x15{padding / rate_hz:.6f}\x14padding\x14\0" * bool(padding))

    def _onset(self, time_s: float) -> str:
        return f"+{self._first_s + time_s:.6f}".rstrip("0").rstrip(".")

    def _annotations(self, second: int, events: list[tuple[float, str]]) -> str:
        """Every record is as long as the fullest, so a flood of events is cut."""
        kept, others = [], 0
        for time_s, words in events:
            others += not aligns(words)
            if aligns(words) or others <= _MOST_NOTES_A_SECOND:
                kept.append(f"{self._onset(time_s)}\x14{words[:_LONGEST_NOTE]}\x14\0")
        self._left_out += len(events) - len(kept)
        return "".join([f"{self._onset(second)}\x14\x14\0", *kept])

    def _header(self, lows: Any, highs: Any, records: int, note_samples: int) -> bytes:
        columns, start = self._export.columns, self._start
        count = len(columns) + 1
        day = f"{start.day:02}-{_MONTHS.split()[start.month - 1]}-{start.year}" if start else "X"
        fields: list[tuple[int, list[Any]]] = [
            (8, ["0"]),
            (80, [f"{self._facts['patient']} X X X"]),
            (80, [f"Startdate {day} X X fesgait{' UTC' * bool(start)}"]),
            (16, [f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00"]),
            (8, [256 * (count + 1)]),
            (44, ["EDF+C"]),
            (8, [records, 1]),  # and the seconds in each
            (4, [count]),
            (_LABEL_WIDTH, [*self._labels(), "EDF Annotations"]),
            (80, [*(name for name, _ in columns), ""]),  # the transducer has the whole name
            (8, [*("" if unit in ("raw", "switch") else unit for _, unit in columns), ""]),
            (8, [*map(math.trunc, lows), -1]),
            (8, [*map(math.trunc, highs), 1]),
            (8, [-32_768] * count + [32_767] * count),
            (80, [""] * count),
            (8, [*[self._rate_hz] * (count - 1), note_samples]),
            (32, [""] * count),
        ]
        text = "".join(
            f"{value!s:<{width}.{width}}" for width, values in fields for value in values
        )
        return text.encode("ascii", "replace")

    def _labels(self) -> list[str]:
        """Sixteen characters that keep the side, and differ."""
        short = [name if len(name) <= _LABEL_WIDTH else _cut(name) for name in self._export.signals]
        for ending, unit, _ in DOSES:
            short += [
                m + ending
                if len(m + ending) <= _LABEL_WIDTH
                else _cut(m, f" {unit}" * (unit != "mA"))
                for m in self._export.muscles
            ]
        labels: list[str] = []
        for label in short:
            labels.append(label if label not in labels else f"{label[:12]} {len(labels) + 1}")
        return labels


def _cut(name: str, ending: str = "") -> str:
    stem, _, last = name.rpartition("_")
    if side := _SIDES.get(f"_{last}"):
        name, ending = stem, side + ending
    return name[: _LABEL_WIDTH - len(ending)] + ending
