"""The pictures of what was learned. All of them show subjects that were left out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fesgait.analysis.learning.lessons import WITHIN_S
from fesgait.analysis.learning.runs import Run
from fesgait.analysis.learning.transition import Tried
from fesgait.analysis.learning.tree import Array

_BLUE, _RED, _GREY = "#0072b2", "#cf1124", "#52606d"
_SHOWN_S, _MOST_BARS, _MOST_RUNS = 12.0, 12, 4


def _save(figure: Figure, title: str, path: Path) -> None:
    figure.suptitle(title, parse_math=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, metadata={"Software": "fesgait"})


def save_transition_plot(
    tried: Sequence[Tried],
    signals: Sequence[str],
    ranking: Sequence[Mapping[str, Any]],
    title: str,
    path: Path,
) -> None:
    figure = Figure(figsize=(13, 8.5), dpi=100, layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False)[:, 0]
    _example(above.subplots(), tried, signals)
    errors, ranks = below.subplots(1, 2)
    errors_ms = [1000 * error_s for each in tried for error_s in each.score.errors_s]
    errors.hist(errors_ms, np.arange(-1000 * WITHIN_S - 5, 1000 * WITHIN_S + 10, 10), color=_BLUE)
    errors.set(xlabel="Fired after the mark (ms)", ylabel="Events")
    singles = [row for row in ranking if len(row["sensors"]) == 1]
    shown = [
        row for at, row in enumerate(ranking) if at < _MOST_BARS - len(singles) or row in singles
    ]
    ranks.barh(range(len(shown)), [row["cost_ms"] for row in shown], color=_BLUE)
    ranks.set_yticks(range(len(shown)), [_short(row["sensors"]) for row in shown], fontsize=8)
    ranks.invert_yaxis()
    ranks.set_xlabel("Cost of an event, with misses and false triggers (ms)")
    _save(figure, title, path)


def _short(sensors: Sequence[str]) -> str:
    words = ", ".join(sensors)
    return words if len(words) < 70 else f"{words[:67]}..."


def _example(axes: Axes, tried: Sequence[Tried], signals: Sequence[str]) -> None:
    """The run whose errors are the median."""
    marked = [each for each in tried if each.score.references]
    marked.sort(key=lambda each: np.mean(np.abs(each.score.errors_s or [WITHIN_S])))
    run, fired_s = (shown := marked[len(marked) // 2]).run, shown.fired_s
    start_s = next(s for s in run.marks_s if s >= run.span_s[0]) - 2
    seen = (run.time_s >= start_s) & (run.time_s <= start_s + _SHOWN_S)
    for name in signals:
        values = run.signals[name][seen]
        axes.plot(
            run.time_s[seen],
            (values - values.min()) / (np.ptp(values) or 1),
            linewidth=1,
            label=name,
        )
    axes.vlines(run.marks_s, -0.02, 1.02, _GREY, linewidth=1, linestyle="--", label="mark")
    axes.plot(fired_s, [1.06] * len(fired_s), "v", color=_RED, label="rule fired")
    axes.set(xlim=run.time_s[seen][[0, -1]], xlabel="Time (s)", ylabel="Share of its range")
    axes.set_title(run.name, loc="left", fontsize=10, parse_math=False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def save_levels_plot(tried: Sequence[tuple[Run, Array]], title: str, path: Path) -> None:
    figure = Figure(figsize=(13, 8.5), dpi=100, layout="constrained")
    shown = tried[:: -(-len(tried) // _MOST_RUNS)]
    for axes, (run, levels) in zip(
        figure.subplots(len(shown), squeeze=False).flat, shown, strict=True
    ):
        seen = np.flatnonzero(run.within(run.time_s))
        seen = seen[run.time_s[seen] < run.time_s[seen[0]] + _SHOWN_S]
        axes.plot(
            run.time_s[seen], 100 * run.target[seen], color=_GREY, linewidth=1, label="measured"
        )
        axes.step(run.time_s[seen], 100 * levels[seen], color=_BLUE, where="post", label="learned")
        axes.set_ylabel("Activation (%)")
        axes.set_title(run.name, loc="left", fontsize=10, parse_math=False)
    axes.set_xlabel("Time (s)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    _save(figure, title, path)


def save_sizes_plot(errors: Mapping[str, Mapping[int, float]], title: str, path: Path) -> None:
    figure = Figure(figsize=(8, 5), dpi=100, layout="constrained")
    axes = figure.subplots()
    for label, by_size in errors.items():
        axes.plot(list(by_size), [100 * rate for rate in by_size.values()], "o-", label=label)
    axes.set(xlabel="Rules", ylabel="Misclassified (%)", ylim=(0, None))
    axes.legend(frameon=False)
    _save(figure, title, path)
