"""A recording of any length, boiled down to a bounded number of frames."""

import json
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from fesgait.analysis.reports.events import mark_in
from fesgait.drivers.readers.recording import Recording, reading

MOST_FRAMES, MOST_EVENTS = 2000, 500
_FINEST_S, _DETAIL_S = 0.02, 8.0
Span = tuple[float, float]  # from and to, in seconds
WHOLE = 0.0, math.inf
_TOPICS = (
    "/signals",
    "/output",
    "/transitions",
    "/commands",
    "/changes",
    "/faults",
    "/observations",
    "/gaps",
)


@dataclass
class Frame:
    time_s: float
    state: str
    currents_ma: dict[str, float]  # the most
    lows: list[float]
    highs: list[float]
    points_m: dict[str, Any] | None

    def merged(self, later: "Frame") -> "Frame":
        currents_ma = {
            m: max(self.currents_ma.get(m, 0), ma) for m, ma in later.currents_ma.items()
        }
        lows, highs = [*map(min, self.lows, later.lows)], [*map(max, self.highs, later.highs)]
        return Frame(
            self.time_s, self.state, self.currents_ma | currents_ma, lows, highs, self.points_m
        )


@dataclass
class Timeline:
    units: dict[str, str]  # by signal, in the order of a frame's values
    frame_s: float = _FINEST_S
    duration_s: float = 0.0
    frames: list[Frame] = field(default_factory=list)
    detail: list[Frame] = field(default_factory=list)  # at the finest, from the first step on
    events: list[dict[str, Any]] = field(default_factory=list)
    events_left_out: int = 0
    peak_ma: dict[str, float] = field(default_factory=dict)
    time_on_s: dict[str, float] = field(default_factory=dict)
    fell: bool = False


def read_timeline(
    recording: Recording, initial: str, stepping: set[str], span: Span = WHOLE
) -> Timeline:
    """`stepping` are the states of a step. Frames are kept only within `span`."""
    with reading(recording):
        timeline = Timeline(json.loads(recording.metadata["units"]))
        builder = _Builder(timeline, initial, stepping, span)
        for topic, time_ns, message in recording.messages(_TOPICS):
            builder.take(topic, time_ns / 1e9, message)
        return builder.finish()


class _Builder:
    def __init__(self, timeline: Timeline, initial: str, stepping: set[str], span: Span) -> None:
        self._timeline, self._state, self._stepping = timeline, initial, stepping
        self._span = span
        self._currents_ma: dict[str, float] = {}
        self._output_s = 0.0
        self._counts: Counter[str] = Counter()
        self._points_m: dict[str, Any] | None = None
        self._detail_until_s: float | None = None
        self._row = [0.0] * len(timeline.units)
        self._rows: list[list[float]] = []
        self._frame = self._new_frame(0.0)

    def take(self, topic: str, time_s: float, message: dict[str, Any]) -> None:
        timeline = self._timeline
        if time_s >= self._frame.time_s + _FINEST_S - 1e-9:
            self._close_frame(time_s)
        timeline.duration_s = time_s
        if topic == "/signals":
            self._row = [float(message[name]) for name in timeline.units]
            self._rows.append(self._row)
        elif topic == "/output":
            self._change_output(
                time_s, {m: float(train["current_ma"]) for m, train in message.items()}
            )
        elif topic == "/observations":
            self._points_m = message.get("points_m")
            timeline.fell |= message.get("fell") is True
        elif topic == "/transitions":
            self._state = str(message["to"])
            if self._detail_until_s is None and self._state in self._stepping:
                self._detail_until_s = time_s + _DETAIL_S
        else:
            self._note({"time_s": time_s, **_in_words(topic, message)})

    def _note(self, event: dict[str, Any]) -> None:
        """Faults and marks have room of their own, so that no flood of warnings hides one."""
        group = event["kind"] if event["kind"] in ("fault", "mark") else ""
        self._counts[group] += 1
        if self._counts[group] <= MOST_EVENTS:
            self._timeline.events.append(event)
        else:
            self._timeline.events_left_out += 1

    def finish(self) -> Timeline:
        self._change_output(self._timeline.duration_s, {})
        self._close_frame(self._timeline.duration_s)
        return self._timeline

    def _change_output(self, time_s: float, currents_ma: dict[str, float]) -> None:
        timeline = self._timeline
        for muscle in self._currents_ma:
            timeline.time_on_s[muscle] = timeline.time_on_s.get(muscle, 0) + time_s - self._output_s
        for most_ma in (timeline.peak_ma, self._frame.currents_ma):
            most_ma |= {m: max(ma, most_ma.get(m, 0)) for m, ma in currents_ma.items()}
        self._currents_ma, self._output_s = currents_ma, time_s

    def _new_frame(self, time_s: float) -> Frame:
        return Frame(time_s, self._state, dict(self._currents_ma), [], [], self._points_m)

    def _close_frame(self, time_s: float) -> None:
        timeline, frame = self._timeline, self._frame
        columns = list(zip(*(self._rows or [self._row]), strict=True))
        frame.lows, frame.highs = [*map(min, columns)], [*map(max, columns)]
        self._frame, self._rows = self._new_frame(time_s), []
        if not self._span[0] <= frame.time_s <= self._span[1]:
            return
        if self._detail_until_s and frame.time_s < self._detail_until_s:
            timeline.detail.append(frame)
        frames = timeline.frames
        if frames and frame.time_s < frames[-1].time_s + timeline.frame_s - 1e-9:
            frames[-1] = frames[-1].merged(frame)
        else:
            frames.append(frame)
        if len(frames) > MOST_FRAMES:
            frames[:] = [*map(Frame.merged, frames[:-1:2], frames[1::2]), frames[-1]]
            timeline.frame_s *= 2


def _in_words(topic: str, message: dict[str, Any]) -> dict[str, str]:
    if topic == "/faults":
        kind = "warning" if message["response"] == "warn" else "fault"
        return {
            "kind": kind,
            "words": str(message["message"]),
            "response": str(message["response"]),
        }
    if topic == "/changes":
        return {"kind": "change", "words": "{what}: from {from} to {to}".format(**message)}
    if topic == "/gaps":
        return {"kind": "warning", "words": f"{message['ticks_lost']} ticks were not recorded."}
    if (text := mark_in(topic, message)) is not None:
        return {"kind": "mark", "words": text or "(no words)"}
    refusal = f" (refused: {message['refused']})" if message["refused"] else ""
    return {"kind": "command", "words": f"{message['command']}{refusal}"}
