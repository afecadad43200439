"""Learn a transition, levels or a plain tree, and write down what was found."""

import csv
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.analysis.learning import levels, plots, transition
from fesgait.analysis.learning.emp import read_emp
from fesgait.analysis.learning.lessons import Timing
from fesgait.analysis.learning.pruning import Growth, best_size, folds
from fesgait.analysis.learning.rewriting import Rewriter
from fesgait.analysis.learning.tree import Array, Examples, Tree
from fesgait.app.common.progress import progress_of
from fesgait.app.common.saving import unwritable
from fesgait.app.learn.imu_sensors import ImuSensors
from fesgait.app.learn.loading import Loader, Sources
from fesgait.drivers.readers.errors import FileError
from fesgait.states.modes.mode import Mode
from fesgait.states.modes.muscles import unknown_muscle
from fesgait.states.rules.typecheck import RESERVED
from fesgait.states.text.problems import ConfigError, Text, shown
from fesgait.states.text.yaml_editing import dump
from fesgait.states.text.yaml_reading import parse

MAX_SENSORS = 10
Result = dict[str, Any]


def read_sensors(texts: Sequence[str]) -> list[tuple[str, ...]]:
    sensors = [tuple(part.strip() for part in text.split("+")) for text in texts]
    names = [name for sensor in sensors for name in sensor]
    for name in names:
        if not re.fullmatch("[a-z][a-z0-9_]{0,47}", name) or name in RESERVED:
            message = f"{shown(name)} cannot name a signal. Name it as in --map knee={name[:40]}."
            raise ConfigError.about("--sensor", message)
        if names.count(name) > 1:
            raise ConfigError.about("--sensor", f"{name} is given twice. Keep one.")
    if not 0 < len(sensors) <= MAX_SENSORS:
        raise ConfigError.about("--sensor", f"name 1 to {MAX_SENSORS} sensors to learn from.")
    return sensors


def learn_transition(
    mode: Mode,
    ends: tuple[str, str],
    sources: Sources,
    event: str | None,
    sensor_names: Sequence[str],
    vote: bool,
    growth: Growth,
    timing: Timing,
    out: Path,
) -> Result:
    rewriter = Rewriter(mode, *ends)
    usual = [
        n for n in {*mode.signals, *sources.mapping} if n not in (*rewriter.switches, event, "time")
    ]
    imus = ImuSensors(mode)
    sensors = list(map(imus.expand, read_sensors(sensor_names or imus.in_place_of_axes(usual))))
    signals = [name for sensor in sensors for name in sensor]
    measured = [name for name in signals if name not in imus.units]
    if vote and len(sensors) < 3:
        raise ConfigError.about(
            "--vote", "a vote needs three sensors or more. Name them with --sensor."
        )
    if clash := sorted(rewriter.names - mode.signals.keys() & {*measured}) or [
        n for n in signals if n == event
    ]:
        raise ConfigError.about(
            "--sensor", f"{clash[0]} is the mark, or no signal. Choose another."
        )
    # The switch that is being replaced need not be in the files.
    read = {str(n): unit for n, unit in mode.signals.items() if n not in rewriter.switches}
    loader, runs = Loader(sources, dict.fromkeys(measured) | read), []
    starts = mode.first_commands[:1] if mode.needs_support else ()
    for name in sources.names:
        file, run = loader.open(name)
        idle = dict.fromkeys(rewriter.switches, np.zeros(len(run.time_s)))
        pressed = {
            n: file.find(n).values
            for n in idle
            if file.matching(n) and len(file.find(n).values) == len(run.time_s)
        }
        commands = run.commands or [
            *((run.time_s[0], c) for c in starts),
            (run.time_s[min(1, len(run.time_s) - 1)], "walk"),
        ]
        marks_s = loader.marks_s(file, event, ends)
        runs.append(
            replace(
                run, signals=idle | pressed | {**run.signals}, commands=commands, marks_s=marks_s
            )
        )
    runs, left_out = loader.apart([imus.settled(run, signals) for run in runs])
    units = {name: (loader.units | imus.units)[name] for name in signals}
    learner = transition.TransitionLearner(rewriter, runs, units, growth, timing)
    if len({x.run.subject for x in learner.lessons if x.examples.weights[:, 1].any()}) < 2:
        message = (
            f"too few marks fall while the mode waits in {ends[0]}. Try it with 'fesgait replay'."
        )
        raise ConfigError.about("learn", message)
    learned, tried, ranking = learner.learn(sensors, vote), [], []
    if not learned.units:
        raise ConfigError.about("learn", "these sensors tell nothing of the marks. Try others.")
    with progress_of(
        "trial", len({run.subject for run in runs}) + 2 ** len(sensors) - 1
    ) as progress:
        done = count(1)
        for some in learner.leave_out(lambda lessons: learner.learn(sensors, vote, lessons)):
            tried += some
            progress(next(done), "")
        for row in learner.rank(sensors):
            ranking.append(row)
            progress(next(done), "")
    ranking.sort(key=lambda row: (row["cost_ms"], len(row["sensors"])))
    path = _free_path(out, f"{mode.name.removesuffix('-learned')[:36]}-learned")
    keys = {
        "name": path.stem,
        "fitted_as": parse(mode.sources[-1]).get(Text("fitted_as")) or mode.name,
        "description": f"{mode.name}, with a rule from {ends[0]} to {ends[1]} that was learned.",
    }
    parent = parse(mode.sources[-1]).get(Text("extends")) or ""
    if parent.lower().endswith((".yaml", ".yml")):
        keys["extends"] = os.path.relpath(mode.sources[-2].file, out)
    text = re.sub(
        r"\A# yaml-language-server.*\n",
        "",
        rewriter.copy(learned.name, learned.defines, learned.units, keys).text,
    )
    title = f"{mode.name}, {ends[0]} to {ends[1]}: each {left_out} left out in turn"

    def write() -> None:
        path.write_text(text, encoding="utf-8")
        plots.save_transition_plot(
            tried, list(learned.units), ranking, title, path.with_suffix(".png")
        )
        with path.with_suffix(".csv").open("w", newline="") as stream:
            writer = csv.DictWriter(stream, list(ranking[0]))
            writer.writeheader()
            writer.writerows(row | {"sensors": " ".join(row["sensors"])} for row in ranking)

    subjects = dict.fromkeys(each.run.subject for each in tried)
    return {
        "kind": "transition",
        "rule": " and ".join([*rewriter.kept, learned.name]),
        "define": learned.defines,
        "rules": learned.rules,
        "left_out": left_out,
        **transition.summed_up(tried),
        "subjects": {
            s: transition.summed_up([t for t in tried if t.run.subject == s]) for s in subjects
        },
        "ranking": ranking,
        **_written(write, path, loader.notes),
        "table": str(path.with_suffix(".csv")),
    }


def learn_levels(
    sources: Sources,
    column: str,
    muscle: str,
    sensor_names: Sequence[str],
    steps: int,
    growth: Growth,
    out: Path,
) -> Result:
    if message := unknown_muscle(muscle, ()):
        raise ConfigError.about("--muscle", message)
    sensors = read_sensors(sensor_names or [name for name in sources.mapping if name != "time"])
    loader, runs = Loader(sources, dict.fromkeys(name for sensor in sensors for name in sensor)), []
    for file, run in map(loader.open, sources.names):
        target = loader.activation(file, column, run.time_s)
        runs.append(replace(run, target=target, commands=[(run.time_s[0], "walk")]))
    runs, left_out = loader.apart(runs)
    learner = levels.LevelLearner(runs, loader.units, muscle, steps, growth)
    learned, tried = learner.learn(runs), list(learner.leave_out())
    path = _free_path(out, learned["name"][:44])
    levels.mode_of(learned := learned | {"name": path.stem})

    def write() -> None:
        path.write_text(dump(learned), encoding="utf-8")
        plots.save_levels_plot(
            tried, f"{muscle}: each {left_out} left out in turn", path.with_suffix(".png")
        )

    figures = {"left_out": left_out, **levels.summed_up(tried)}
    return {
        "kind": "levels",
        "define": learned["define"],
        **figures,
        **_written(write, path, loader.notes),
    }


def learn_examples(paths: Sequence[Path], growth: Growth, out: Path) -> Result:
    """With several runs, the tree is pruned on those left out."""
    files = [read_emp(path) for path in paths]
    for path, file in zip(paths, files, strict=True):
        if (file.attributes, file.classes) != (files[0].attributes, files[0].classes):
            raise FileError(
                path, 0, f"its attributes or classes differ from those of {paths[0].name}."
            )
    names, runs = files[0].attributes, [run for file in files for run in file.runs]
    splits, held_out = folds(runs, [""] * len(runs), 10), dict[int, list[float]]()

    def tree_of(some: Sequence[Examples]) -> Tree:
        return growth.tree(some, range(len(names)))

    def cost_of(tree: Tree, run: Examples) -> Array:
        held_out.setdefault(tree.rules, []).append(tree.error_rate(run))
        return np.multiply([tree.error_rate(run), 1], float(run.weights.sum()))

    size, costs = best_size(splits, growth, tree_of, cost_of)
    whole, every = tree_of(runs), Examples(*map(np.concatenate, zip(*runs, strict=True)))
    tree, path = whole.cut(size), _free_path(out, paths[0].stem, ".txt")
    cases = [
        f"{files[0].classes[label]}: "
        + (
            " and ".join(
                f"{names[at]} {sign} {x:g}"
                for at, limits in bounds.items()
                for sign, x in zip((">", "<="), limits, strict=True)
                if np.isfinite(x)
            )
            or "always"
        )
        for label, bounds in sorted(tree.cases(), key=lambda case: case[0])
    ]
    sizes = sorted({0, *(min(size, whole.rules) for size in growth.sizes)})
    errors = {"grown from": {size: whole.cut(size).error_rate(every) for size in sizes}}
    if splits:
        errors["left out"] = {
            size: float(np.mean(held_out[size])) for size in sorted(held_out) if size in sizes
        }

    def write() -> None:
        path.write_text("\n".join(cases) + "\n", encoding="utf-8")
        plots.save_sizes_plot(errors, paths[0].name, path.with_suffix(".png"))

    return {
        "kind": "examples",
        "examples": len(every.weights),
        "rules": tree.rules,
        "cases": cases,
        "training_error_percent": round(100 * tree.error_rate(every), 2),
        "held_out_error_percent": round(100 * float(costs[0] / costs[1]), 2) if splits else None,
        **_written(write, path, []),
    }


def _free_path(folder: Path, stem: str, suffix: str = ".yaml") -> Path:
    """An earlier result may have been edited, or be in use."""
    paths = (folder / f"{stem}{f'-{n}' * (n > 1)}{suffix}" for n in count(1))
    return next(
        p
        for p in paths
        if not any(os.path.lexists(p.with_suffix(s)) for s in (suffix, ".png", ".csv"))
    )


def _written(write: Callable[[], None], path: Path, notes: Sequence[str]) -> Result:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write()
    except OSError as error:
        raise unwritable(path.parent, error) from None
    return {
        "file": str(path),
        "plot": str(path.with_suffix(".png")),
        "notes": list(dict.fromkeys(notes)),
    }
