"""The simulated body of a recording as C3D: its points, its loads, the currents and the events."""

import math
import shutil
import tempfile
from array import array
from pathlib import Path
from typing import Any, BinaryIO

import ezc3d
import numpy as np

from fesgait.analysis.reports import events
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.recording import Recording

SIGNATURE = "Simulated by fesgait"
# The format counts frames in 16 bits, which some programs take as signed, and events in 8.
MOST_FRAMES, MOST_EVENTS = 32_767, 255
_LONGEST_LABEL_BYTES = 64


class _Columns:
    """Values by name, a row to each frame. A name may come and go, and is NaN while it is away."""

    def __init__(self) -> None:
        self.by_name: dict[str, array[float]] = {}
        self._rows = 0

    def add(self, row: dict[str, float]) -> None:
        for name in row.keys() - self.by_name.keys():
            self.by_name[name] = array("f", [math.nan]) * self._rows
        for name, column in self.by_name.items():
            column.append(row.get(name, math.nan))
        self._rows += 1

    def table(self, names: list[str], rows: Any) -> Any:
        return np.array([np.array(self.by_name[name])[rows] for name in names], dtype=float)


class BodyFile:
    def __init__(self, recording: Recording, muscles: list[str]) -> None:
        self._forward, self._up, self._analogue = _Columns(), _Columns(), _Columns()
        self._times_s, self._events = array("d"), list[tuple[float, str]]()
        self._currents_ma = {f"{muscle}_current": 0.0 for muscle in muscles}
        topics = ("/observations", "/output", *events.TOPICS)
        for topic, time_ns, message in recording.messages(topics):
            if topic == "/output":
                self._currents_ma = {
                    f"{m}_current": message[m]["current_ma"] if m in message else 0 for m in muscles
                }
            elif topic != "/observations":
                self._events.append((time_ns / 1e9, events.in_words(topic, message)))
            elif "points_m" in message:
                self._add(time_ns / 1e9, message["points_m"], message.get("loads_n", {}))
        if len(self._times_s) < 2:
            why = "holds no simulated body, so it has no points for a C3D. Export it as csv or edf."
            raise FileError(recording.path, 0, why)

    def _add(self, time_s: float, points_m: dict[str, Any], loads_n: dict[str, float]) -> None:
        self._times_s.append(time_s)
        self._forward.add({name: 1000 * x for name, (x, _) in points_m.items()})
        self._up.add({name: 1000 * z for name, (_, z) in points_m.items()})
        self._analogue.add({f"{name}_load": n for name, n in loads_n.items()} | self._currents_ma)

    def write(self, stream: BinaryIO) -> list[str]:
        """Returns notes for the user."""
        notes, file = list[str](), ezc3d.c3d()
        rate_hz, rows = self._frames(notes)
        points, channels = sorted(self._up.by_name), sorted(self._analogue.by_name)
        forward_mm, up_mm = self._forward.table(points, rows), self._up.table(points, rows)
        units = ["mA" if name in self._currents_ma else "N" for name in channels]
        for group, name, value in (
            ("POINT", "RATE", [rate_hz]),
            ("POINT", "LABELS", points),
            ("POINT", "UNITS", ["mm"]),
            ("ANALOG", "RATE", [rate_hz]),
            ("ANALOG", "LABELS", channels),
            ("ANALOG", "UNITS", units),
        ):
            file["parameters"][group][name]["value"] = value
        file.add_parameter("POINT", "X_SCREEN", ["+X"])
        file.add_parameter("POINT", "Y_SCREEN", ["+Z"])
        file.add_parameter("FESGAIT", "SOURCE", [SIGNATURE])
        file["data"]["points"] = np.array([forward_mm, 0 * up_mm, up_mm, np.ones_like(up_mm)])
        file["data"]["analogs"] = np.nan_to_num(self._analogue.table(channels, rows))[np.newaxis]
        for time_s, words in self._chosen_events(notes):
            label = words.encode()[:_LONGEST_LABEL_BYTES].decode(errors="ignore")
            file.add_event(list(divmod(time_s, 60)), context="General", label=label)
        with tempfile.TemporaryDirectory() as folder:  # ezc3d writes only to a name
            file.write(str(path := Path(folder) / "body.c3d"))
            with path.open("rb") as written:
                shutil.copyfileobj(written, stream)
        return notes

    def _frames(self, notes: list[str]) -> tuple[float, Any]:
        """An even rate from time zero, and the nearest observation to each of its frames."""
        times_s = np.array(self._times_s)
        rate_hz: float = max(1, round(1 / np.median(np.diff(times_s))))
        if (step := math.ceil((round(times_s[-1] * rate_hz) + 1) / MOST_FRAMES)) > 1:
            rate_hz /= step
            notes.append(f"the C3D is thinned to {rate_hz:.3g} Hz, to fit {MOST_FRAMES} frames")
        frames_s = np.arange(min(MOST_FRAMES, round(times_s[-1] * rate_hz) + 1)) / rate_hz
        return rate_hz, np.rint(np.interp(frames_s, times_s, range(len(times_s)))).astype(int)

    def _chosen_events(self, notes: list[str]) -> list[tuple[float, str]]:
        if (left_out := len(self._events) - MOST_EVENTS) > 0:
            notes.append(f"the C3D has room for {MOST_EVENTS} events, and leaves out {left_out}")
        ranked = sorted(self._events, key=lambda event: not events.aligns(event[1]))
        return sorted(ranked[:MOST_EVENTS], key=lambda event: event[0])
