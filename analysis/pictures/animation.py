"""A session as an animated GIF: the simulated body or else the sensors, beside the currents."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import matplotlib
from PIL import Image, ImageDraw, ImageFont

from fesgait.analysis.pictures.stick_figure import Point, strokes

SIGNATURE = "Made by fesgait"
FRAME_S, MOST_FRAMES = 0.08, 500
_WIDTH, _HEIGHT = 640, 360
_FINE = 2  # it is drawn this much larger and then reduced, for smooth lines
_STAGE = 12, 50, 392, 300  # left, top, right and bottom
_BARS_LEFT, _RIGHT = 412, 628
_PIXELS_A_METRE = 122
_TRACE_S, _MOST_TRACES, _CAPTION_S = 4.0, 6, 3.0
_INK, _GREY, _PALE, _BLUE, _RED, _GREEN = (
    *("#1f2933", "#616e7c", "#e4e7eb"),
    *("#0072b2", "#cf1124", "#007a58"),
)


class Moment(NamedTuple):
    time_s: float
    state: str
    currents_ma: Mapping[str, float]
    lows: Sequence[float]  # of each signal, until the next moment
    highs: Sequence[float]
    points_m: dict[str, Any] | None


class Caption(NamedTuple):
    time_s: float
    words: str
    alarming: bool


@dataclass
class Film:
    title: str
    units: Mapping[str, str]  # by signal
    peak_ma: Mapping[str, float]  # by muscle
    moments: Sequence[Moment]
    captions: Sequence[Caption]


class _Pen:
    def __init__(self, font: ImageFont.FreeTypeFont) -> None:
        self.image = Image.new("RGB", (_WIDTH * _FINE, _HEIGHT * _FINE), "white")
        self._draw, self._font = ImageDraw.Draw(self.image), font

    def line(self, points: Sequence[Point], colour: str, width: float = 1) -> None:
        fine = [(x * _FINE, y * _FINE) for x, y in points]
        self._draw.line(fine, colour, round(width * _FINE))

    def box(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        self._draw.rectangle([n * _FINE for n in (left, top, right, bottom)], colour)

    def text(
        self, x: float, y: float, words: str, colour: str, room: int, anchor: str = "la"
    ) -> None:
        if (length := self._font.getlength(words) / _FINE) > room:
            words = words[: int(len(words) * room / length) - 2] + "…"
        self._draw.text((x * _FINE, y * _FINE), words, colour, self._font, anchor)


class Animation:
    """It plays at the session's own pace, unless that would take too many frames."""

    def __init__(self, film: Film) -> None:
        self._film, self._times_s = film, [moment.time_s for moment in film.moments]
        self._start_s = self._times_s[0]
        self._length_s = max(self._times_s[-1] - self._start_s, FRAME_S)
        self.speed = math.ceil(self._length_s / FRAME_S / MOST_FRAMES)
        fonts = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
        self._font = ImageFont.truetype(fonts / "DejaVuSans.ttf", 11 * _FINE)
        spans = {
            at: (min(m.lows[at] for m in film.moments), max(m.highs[at] for m in film.moments))
            for at in range(len(film.units))
        }
        moving = [(at, span) for at, span in spans.items() if 0 < span[1] - span[0] < math.inf]
        self._spans = dict(moving[:_MOST_TRACES])

    def write(self, stream: BinaryIO) -> None:
        step_s = FRAME_S * self.speed
        count = math.ceil(self._length_s / step_s) + 1
        times_s = [self._start_s + min(n * step_s, self._length_s) for n in range(count)]
        # One palette for all, so that a frame need hold only what has changed.
        palette = self._palette([*times_s[:: len(times_s) // 4 + 1], times_s[-1]])
        first, *rest = (
            self._frame(time_s).quantize(palette=palette, dither=Image.Dither.NONE)
            for time_s in times_s
        )
        timing = {"duration": round(FRAME_S * 1000), "loop": 0, "optimize": False}
        first.save(stream, "GIF", save_all=True, append_images=rest, comment=SIGNATURE, **timing)

    def _palette(self, times_s: list[float]) -> Image.Image:
        times_s += {c.alarming: c.time_s for c in self._film.captions}.values()
        sheet = Image.new("RGB", (_WIDTH, _HEIGHT * len(times_s)))
        for row, time_s in enumerate(times_s):
            sheet.paste(self._frame(time_s), (0, row * _HEIGHT))
        return sheet.quantize(64, Image.Quantize.MAXCOVERAGE)

    def _frame(self, time_s: float) -> Image.Image:
        at = max(0, bisect_right(self._times_s, time_s + 1e-6) - 1)
        pen, moment = _Pen(self._font), self._film.moments[at]
        if points_m := moment.points_m or (at == 0 and self._film.moments[:2][-1].points_m):
            self._body(pen, points_m)
        else:
            self._traces(pen, time_s, at)
        self._currents(pen, moment.currents_ma)
        pace = f", at {self.speed} times its pace" * (self.speed > 1)
        pen.text(12, 8, self._film.title + pace, _GREY, 540)
        pen.text(_RIGHT, 8, f"{time_s:.1f} s", _INK, 70, "ra")
        pen.text(12, 26, f"State: {moment.state.replace('_', ' ')}", _INK, 380)
        self._captions(pen, time_s)
        return pen.image.reduce(_FINE)

    def _body(self, pen: _Pen, points_m: dict[str, Any]) -> None:
        """The view follows the hip, and the floor's ticks show the progress."""
        left, _, right, bottom = _STAGE
        middle, floor, hip_m = (left + right) / 2, bottom - 18, points_m["hip"][0]
        pen.line([(left, floor), (right, floor)], _GREY)
        for metre in range(math.floor(hip_m) - 1, math.floor(hip_m) + 3):
            if left + 12 < (x := middle + (metre - hip_m) * _PIXELS_A_METRE) < right - 12:
                pen.line([(x, floor), (x, floor + 4)], _GREY)
                pen.text(x, floor + 5, f"{metre} m", _GREY, 60, "ma")
        for points, colour, width in strokes(points_m, -hip_m):
            placed = [
                (middle + x * _PIXELS_A_METRE, floor - z * _PIXELS_A_METRE) for x, z in points
            ]
            pen.line(placed, colour, 1.3 * width)
        pen.box(right, 0, _WIDTH, _HEIGHT, "white")  # a chair may be that far away

    def _traces(self, pen: _Pen, time_s: float, last: int) -> None:
        left, top, right, bottom = _STAGE
        span_s = _TRACE_S * self.speed
        shown = self._film.moments[bisect_left(self._times_s, time_s - span_s) : last + 1]
        names, height = list(self._film.units.items()), (bottom - top) / max(len(self._spans), 2)
        for row, (at, (low, high)) in enumerate(self._spans.items()):
            (name, unit), base = names[at], top + (row + 1) * height - 3
            scale = "" if unit == "switch" else f", {low:.4g} to {high:.4g} {unit}"
            pen.text(left, top + row * height, name.replace("_", " ") + scale, _GREY, right - left)
            points = [
                (
                    right - (time_s - moment.time_s) / span_s * (right - left),
                    base - (value - low) / (high - low) * (height - 18),
                )
                for moment in shown
                for value in (moment.lows[at], moment.highs[at])
            ]
            pen.line(points, _BLUE)

    def _currents(self, pen: _Pen, currents_ma: Mapping[str, float]) -> None:
        peaks_ma, top = self._film.peak_ma, _STAGE[1]
        if not any(peaks_ma.values()):
            pen.text(_BARS_LEFT, top, "No current was given.", _GREY, _RIGHT - _BARS_LEFT)
            return
        height = min(30, (_STAGE[3] - top) / len(peaks_ma))
        for row, muscle in enumerate(sorted(peaks_ma)):
            y, current_ma = top + row * height, currents_ma.get(muscle, 0.0)
            pen.text(_BARS_LEFT, y, muscle.replace("_", " "), _INK, 165)
            pen.text(_RIGHT, y, f"{current_ma:.0f} mA", _INK if current_ma else _GREY, 50, "ra")
            bar = y + min(15, height - 3), y + max(min(23, height - 1), 0)
            pen.box(_BARS_LEFT, bar[0], _RIGHT, bar[1], _PALE)
            if length := current_ma / max(peaks_ma.values()) * (_RIGHT - _BARS_LEFT):
                pen.box(_BARS_LEFT, bar[0], _BARS_LEFT + length, bar[1], _BLUE)

    def _captions(self, pen: _Pen, time_s: float) -> None:
        """The latest mark or fault in words, and all of them on a bar of the session's time."""
        left, latest = _STAGE[0], None

        def x(at_s: float) -> float:
            return left + min(1, (at_s - self._start_s) / self._length_s) * (_RIGHT - left)

        pen.box(left, 342, _RIGHT, 346, _PALE)
        pen.box(left, 342, x(time_s), 346, _GREY)
        for caption in self._film.captions:
            colour = _RED if caption.alarming else _GREEN
            pen.line([(x(caption.time_s), 337), (x(caption.time_s), 351)], colour, 2)
            if 0 <= time_s - caption.time_s < _CAPTION_S * self.speed:
                latest = caption.words, colour
        if latest:
            pen.text(left, 314, *latest, _RIGHT - left)
