"""The picture of a sweep: who completed the session, and how fast they walked."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

Run = Mapping[str, Any]
OUTCOMES = {"completed": ("#0072b2", "o"), "stopped": ("#e69f00", "s"), "fell": ("#cf1124", "X")}
_TRAITS = {
    "mass_kg": "Mass (kg)",
    "height_m": "Height (m)",
    "quadriceps_strength": "Quadriceps strength (share of typical)",
    "reflex_latency": "Reflex latency (share of typical)",
}


def save_sweep_plot(
    runs: Sequence[Run], grid: Mapping[str, Sequence[str]], title: str, path: Path
) -> None:
    figure = Figure(figsize=(12, 5 if grid else 7), dpi=100, layout="constrained")
    figure.suptitle(title)
    if len(grid) == 2:
        _map(figure, runs, grid)
    elif grid:
        _line(figure, runs, *next(iter(grid.items())))
    else:
        _population(figure, runs)
    figure.savefig(path, metadata={"Software": "fesgait"})


def _speed(runs: Sequence[Run]) -> tuple[str, str]:
    """The key and the label of what to plot. Standing has no speed."""
    if any(run["speed_m_s"] for run in runs):
        return "speed_m_s", "Speed (m/s)"
    return "total_charge_mc", "Charge (mC)"


def _scatter(axes: Axes, runs: Sequence[Run], x: str, y: str) -> None:
    for outcome, (colour, marker) in OUTCOMES.items():
        chosen = [run for run in runs if run["outcome"] == outcome]
        points = [run[x] for run in chosen], [run[y] or 0 for run in chosen]
        axes.scatter(*points, s=22, c=colour, marker=marker, label=f"{outcome}: {len(chosen)}")
    axes.spines[["top", "right"]].set_visible(False)


def _population(figure: Figure, runs: Sequence[Run]) -> None:
    key, label = _speed(runs)
    panels = [(x, key, _TRAITS[x], label) for x in _TRAITS]
    panels.insert(2, ("mass_kg", "height_m", _TRAITS["mass_kg"], _TRAITS["height_m"]))
    panels.append(("seed", "strides", "Seed", "Strides"))
    for axes, (x, y, x_label, y_label) in zip(figure.subplots(2, 3).flat, panels, strict=True):
        _scatter(axes, runs, x, y)
        axes.set(xlabel=x_label, ylabel=y_label)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _line(figure: Figure, runs: Sequence[Run], name: str, values: Sequence[str]) -> None:
    (key, label), (left, right) = _speed(runs), figure.subplots(1, 2)
    below = [0] * len(values)
    for outcome, (colour, _) in OUTCOMES.items():
        counts = [
            sum(r["outcome"] == outcome and r["settings"][name] == value for r in runs)
            for value in values
        ]
        left.bar(range(len(values)), counts, bottom=below, color=colour)
        below = [a + b for a, b in zip(below, counts, strict=True)]
    placed = [{**run, "x": values.index(run["settings"][name])} for run in runs]
    _scatter(right, placed, "x", key)
    for axes, y_label in ((left, "Sessions"), (right, label)):
        axes.set_xticks(range(len(values)), values, rotation=45 * (len(values) > 7))
        axes.set(xlabel=name, ylabel=y_label)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*right.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _map(figure: Figure, runs: Sequence[Run], grid: Mapping[str, Sequence[str]]) -> None:
    (key, label), ((x_name, xs), (y_name, ys)) = _speed(runs), grid.items()
    cells = [[[r for r in runs if r["settings"] == {x_name: x, y_name: y}] for x in xs] for y in ys]

    def completed(cell: Sequence[Run]) -> float:
        return 100 * fmean(run["outcome"] == "completed" for run in cell)

    def mean(cell: Sequence[Run]) -> float:
        return fmean([run[key] for run in cell if run[key]] or [float("nan")])

    panels = ((completed, "Completed (%)", (0, 100)), (mean, label, (None, None)))
    for axes, (measure, title, (low, high)) in zip(figure.subplots(1, 2), panels, strict=True):
        table = [[measure(cell) for cell in row] for row in cells]
        image = axes.imshow(table, origin="lower", aspect="auto", vmin=low, vmax=high)
        figure.colorbar(image, label=title)
        axes.set_xticks(range(len(xs)), xs, rotation=45 * (len(xs) > 7))
        axes.set_yticks(range(len(ys)), ys)
        axes.set(xlabel=x_name, ylabel=y_name)
