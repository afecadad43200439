"""Charts as inline SVG, which prints sharply and needs no script."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape

Points = Sequence[tuple[float, float]]
Marks = Sequence[tuple[float, str]]  # a time, and the number of a mark or nothing for a fault
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#52606d", "#000000")
_LEFT, _RIGHT, _TOP, _BOTTOM = 118, 12, 10, 22


def _ticks(low: float, high: float, most: int) -> list[float]:
    rough = (high - low) / most
    step = min(
        s for s in (10 ** math.floor(math.log10(rough)) * n for n in (1, 2, 5, 10)) if s >= rough
    )
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


class _Canvas:
    def __init__(
        self, span: tuple[float, float], width: int, height: int, left: int = _LEFT
    ) -> None:
        self.width, self.height, self.left, self.shapes = width, height, left, list[str]()
        self.low, self.high = span[0], max(span[1], span[0] + 1e-3)

    def x(self, value: float) -> float:
        return self.left + (value - self.low) / (self.high - self.low) * (
            self.width - self.left - _RIGHT
        )

    def label(self, x: float, y: float, words: str, anchor: str) -> None:
        self.shapes.append(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'
        )

    def line(
        self, x1: float, y1: float, x2: float, y2: float, style: str = 'stroke="#e4e7eb"'
    ) -> None:
        self.shapes.append(f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" {style}/>')

    def figure(
        self,
        title: str,
        legend: Iterable[str] = (),
        marks: Marks = (),
        ticks: Mapping[float, str] | None = None,
    ) -> str:
        for value, words in (
            ticks or {t: f"{t:g} s" for t in _ticks(self.low, self.high, 10)}
        ).items():
            self.label(min(self.x(value), self.width - 20), self.height - 6, words, "middle")
        for x, number in ((self.x(at), n) for at, n in marks if self.low <= at <= self.high):
            style = 'stroke="#007a58"' if number else 'stroke="#cf1124" stroke-dasharray="4 3"'
            self.line(x, 0, x, self.height - _BOTTOM, style)
            if number:
                self.label(x - 3, 10, number, "end")
        keys = "".join(
            f'<span><i style="background:{c}"></i>{escape(name)}</span>'
            for name, c in zip(legend, COLOURS * 8, strict=False)
        )
        return (
            f'<figure><figcaption><b>{escape(title)}</b>{keys}</figcaption><svg role="img" '
            f'aria-label="{escape(title)}" viewBox="0 0 {self.width} '
            f'{self.height}">{"".join(self.shapes)}</svg></figure>'
        )


def _draw_series(canvas: _Canvas, series: Mapping[str, Points], dots: bool) -> None:
    values = [y for points in series.values() for _, y in points]
    low, high = min(0, *values), max(0, *values)
    high = high * 1.05 if high > low else 1

    def y(value: float) -> float:
        return _TOP + (high - value) / (high - low) * (canvas.height - _TOP - _BOTTOM)

    for tick in _ticks(low, high, 4):
        canvas.line(canvas.left, y(tick), canvas.width - _RIGHT, y(tick))
        canvas.label(canvas.left - 6, y(tick) + 4, f"{tick:g}", "end")
    for points, colour in zip(series.values(), COLOURS * 8, strict=False):
        places = [(f"{canvas.x(a):.1f}", f"{y(b):.1f}") for a, b in points]
        path = " ".join(map(",".join, places))
        canvas.shapes.append(
            f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-linejoin="round"/>'
        )
        canvas.shapes += [
            f'<circle cx="{a}" cy="{b}" r="3.5" fill="{colour}"/>' for a, b in places if dots
        ]


def over_time(
    title: str, series: Mapping[str, Points], span: tuple[float, float], marks: Marks
) -> str:
    _draw_series(canvas := _Canvas(span, 900, 130), series, dots=False)
    return canvas.figure(title, series, marks)


def over_sessions(title: str, series: Mapping[str, Points], days: Sequence[str]) -> str:
    """Each point's first value is its place among `days`."""
    _draw_series(canvas := _Canvas((-0.5, len(days) - 0.5), 440, 170, left=48), series, dots=True)
    every = math.ceil(len(days) / 5)
    return canvas.figure(
        title, series, ticks={float(at): day for at, day in enumerate(days) if at % every == 0}
    )


def state_bands(
    states: Sequence[tuple[float, str]], span: tuple[float, float], marks: Marks
) -> str:
    rows = {name: row for row, name in enumerate(dict.fromkeys(name for _, name in states))}
    canvas = _Canvas(span, 900, 15 * len(rows) + _BOTTOM + 4)
    changes = [pair for at, pair in enumerate(states) if not at or pair[1] != states[at - 1][1]]
    for name, row in rows.items():
        canvas.label(canvas.left - 6, 15 * row + 12, name.replace("_", " "), "end")
    for (start_s, name), (end_s, _) in zip(changes, [*changes[1:], (span[1], "")], strict=True):
        left, y = canvas.x(start_s), 15 * rows[name] + 8
        canvas.line(
            left, y, max(canvas.x(end_s), left + 0.7), y, 'stroke="#334e68" stroke-width="9"'
        )
    return canvas.figure("State", marks=marks)
