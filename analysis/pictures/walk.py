"""The picture of a simulated session: film strips above, traces below."""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fesgait.analysis.gait.figures import Swing
from fesgait.analysis.gait.trace import Series, Trace
from fesgait.analysis.pictures.stick_figure import strokes

_FRAMES = 10
_FRAME_WIDTH_M = 1.45
_APART_M = 0.12  # feet that leave the floor further apart are stepping
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
_CRUTCH_PANEL = "Crutch force (N)", ("crutch_left", "crutch_right")
_FOOT_PANEL = "Foot sensors (N)", ("heel", "toe")


class SessionPicture:
    """Laying out is half of the work, so it can be done before the session has ended."""

    def __init__(self) -> None:
        self._figure = figure = Figure(figsize=(13, 10.5), dpi=100)
        above = {"left": 0.04, "right": 0.985, "top": 0.94, "bottom": 0.58, "hspace": 0.16}
        below = {"left": 0.1, "right": 0.885, "top": 0.53, "bottom": 0.05, "hspace": 0.12}
        self._strips = figure.subplots(2, 1, gridspec_kw=above)
        self._rows = figure.subplots(
            4,
            2,
            sharey="row",
            sharex="col",
            width_ratios=(2.2, 1),
            gridspec_kw=below | {"wspace": 0.03},
        )
        for axes in self._strips:
            axes.set_axis_off()
        for axes, title in zip(self._rows[0], ("Whole session", "Detail"), strict=True):
            axes.set_title(title, loc="left", fontsize=10, y=1)
        for axes in self._rows.flat:
            axes.tick_params(labelsize=8)
            axes.spines[["top", "right"]].set_visible(False)
        figure.draw_without_rendering()  # makes the ticks, and loads the fonts

    def save(self, trace: Trace, strides: list[Swing], title: str, path: Path) -> None:
        end_s = trace.observations[-1][0]
        self._figure.suptitle(title, x=0.5, y=0.985)
        strips, detail = _scenes(trace, strides, end_s)
        for axes, (caption, times_s) in zip(self._strips, strips, strict=True):
            _film_strip(axes, trace, caption, times_s)
        for column, span in enumerate(((0.0, end_s), detail)):
            _traces(self._rows[:, column], trace, span, legends=column == 1)
        self._figure.savefig(
            path, metadata={"Software": "fesgait"}, pil_kwargs={"compress_level": 2}
        )


def _spread(start_s: float, end_s: float, count: int) -> list[float]:
    return [start_s + (end_s - start_s) * frame / (count - 1) for frame in range(count)]


def _scenes(
    trace: Trace, strides: list[Swing], end_s: float
) -> tuple[list[tuple[str, list[float]]], tuple[float, float]]:
    """The moments for the two strips, and the stretch of time to show in detail."""
    off_seat_s = [t for t, seen in trace.observations if not seen["seated"]] or [end_s / 2]
    fell_s = next((t for t, seen in trace.observations if seen["fell"]), None)
    half = _FRAMES // 2
    moments = _spread(off_seat_s[0] - 0.4, off_seat_s[0] + 1.6, half)
    if fell_s is None:
        ending, moments = (
            "sitting down",
            moments + _spread(off_seat_s[-1] - 1.6, off_seat_s[-1] + 0.4, half),
        )
    else:
        ending, moments = "falling", moments + _spread(fell_s - 0.9, fell_s + 0.3, half)
    strips = [(f"Standing up, and {ending}", moments)]
    if _on_foot(trace):
        last = moments[half:] if fell_s else _spread(end_s - 4, end_s - 1.6, half)
        caption = f"Setting off, and {'falling' if fell_s else 'halting'}"
        first_s = strides[0].off_s if strides else 2.0
        strips = [(caption, _spread(first_s - 1, first_s + 0.6, half) + last)]
    if not any(seen["upright"] for _, seen in trace.observations) and fell_s is None:
        strips = [("The first seconds", _spread(0, min(end_s, 9), _FRAMES))]
    if strides and fell_s is None:
        number = len(strides) // 2
        stride = strides[number]
        swing = _spread(stride.off_s - 0.25, stride.landing_s, 6)
        times_s = [
            stride.off_s - 1,
            *swing,
            *_spread(stride.landing_s + 0.3, stride.landing_s + 1.1, 3),
        ]
        at_off = trace.observations[_latest(trace.observations, stride.off_s)][1]["points_m"]
        if number and abs(at_off["toe_left"][0] - at_off["toe_right"][0]) > _APART_M:
            times_s = _spread(strides[number - 1].landing_s, stride.landing_s, _FRAMES)
        return [*strips, (f"Stride {number + 1}", times_s)], (times_s[0] - 0.2, times_s[-1] + 0.4)
    if fell_s is None:
        return [*strips, ("The whole session", _spread(0, end_s, _FRAMES))], (0, min(end_s, 9))
    span = (max(0.0, fell_s - 2.7), min(end_s, fell_s + 0.6))
    return [*strips, ("The last seconds", _spread(*span, _FRAMES))], span


def _on_foot(trace: Trace) -> bool:
    """The walker after stroke has no crutches and no chair."""
    return "standing_still" in trace.observations[0][1]


def _latest(series: Series, time_s: float) -> int:
    return bisect_right(series, time_s, key=lambda item: item[0]) - 1


def _film_strip(axes: Axes, trace: Trace, caption: str, times_s: list[float]) -> None:
    drawn = []
    for frame, wanted_s in enumerate(times_s):
        time_s, seen = trace.observations[max(0, _latest(trace.observations, wanted_s))]
        centre_m = frame * _FRAME_WIDTH_M
        drawn += strokes(seen["points_m"], centre_m - seen["points_m"]["hip"][0])
        index = _latest(trace.transitions, time_s)
        first = trace.transitions[0][1]["from"] if trace.transitions else ""
        state = trace.transitions[index][1]["to"] if index >= 0 else first
        axes.text(centre_m, -0.06, f"{time_s:.2f} s\n{state}", ha="center", va="top", fontsize=8)
    lines, colours, widths = zip(*drawn, strict=True)
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=widths, capstyle="round"))
    axes.axhline(0, color="#cbd2d9", linewidth=1, zorder=0)
    axes.set(
        xlim=(-0.9, (len(times_s) - 1) * _FRAME_WIDTH_M + 0.9), ylim=(-0.3, 1.8), aspect="equal"
    )
    axes.set_title(caption, loc="left", fontsize=10, pad=2, y=1)


def _within(series: Series, span: tuple[float, float]) -> Series:
    """The messages in a span, with the one before it."""
    last = bisect_left(series, span[1], key=lambda item: item[0])
    return series[max(0, _latest(series, span[0])) : last + 1]


def _traces(column: Any, trace: Trace, span: tuple[float, float], legends: bool) -> None:
    _states(column[0], trace, span)
    output = _within(trace.currents_ma, span)
    output.append((span[1], output[-1][1]))
    used = {muscle for _, pulses in trace.currents_ma for muscle in pulses}
    side = "right" if used and all(muscle.endswith("_right") for muscle in used) else "left"
    muscles = sorted(muscle for muscle in used if muscle.endswith(side))
    panels = [(f"{side.title()} leg (deg)", (f"hip_{side}", f"knee_{side}"))]
    panels.append(_FOOT_PANEL if _on_foot(trace) else _CRUTCH_PANEL)
    for number, muscle in enumerate(muscles):
        currents_ma = [by_muscle.get(muscle, 0) for _, by_muscle in output]
        style = {"color": _COLOURS[number % len(_COLOURS)], "label": muscle.rpartition("_")[0]}
        column[1].step([t for t, _ in output], currents_ma, where="post", linewidth=1, **style)
    signals = _within(trace.signals, span)
    for axes, (_, names) in zip(column[2:], panels, strict=True):
        for name, colour in zip(names, _COLOURS, strict=False):
            if name not in trace.signal_names:
                continue
            index = trace.signal_names.index(name)
            values = [row[index] for _, row in signals]
            axes.plot([t for t, _ in signals], values, linewidth=0.9, color=colour, label=name)
    labels = ("", f"{side.title()} current (mA)", *(label for label, _ in panels))
    for axes, label in zip(column, labels, strict=True):
        for time_s, fault in trace.faults:
            if fault["response"] != "warn":
                axes.axvline(time_s, color="#cf1124", linewidth=1, linestyle="--")
        if not legends:
            axes.set_ylabel(label, fontsize=9)
        elif axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    column[-1].set_xlim(span)
    column[-1].set_xlabel("Time (s)", fontsize=9)


def _states(axes: Axes, trace: Trace, span: tuple[float, float]) -> None:
    if not trace.transitions:
        axes.set_yticks([])
        return
    visits = [(0.0, trace.transitions[0][1]["from"])]
    visits += [(time_s, move["to"]) for time_s, move in trace.transitions]
    names = list(dict.fromkeys(name for _, name in visits))
    stays = [(name, t0, t1) for (t0, name), (t1, _) in pairwise([*visits, (span[1], "")])]
    levels = [names.index(name) for name, _, _ in stays]
    _, starts_s, ends_s = zip(*stays, strict=True)
    row_pt = min(8.0, 78 / len(names))
    axes.hlines(levels, starts_s, ends_s, color="#334e68", linewidth=0.75 * row_pt)
    axes.set_yticks(range(len(names)), names, fontsize=row_pt)
    axes.set_ylim(len(names) - 0.4, -0.6)
