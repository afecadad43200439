"""Heller's artificial sets, and a learner on the real foot sensors."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.analysis.learning.lessons import Timing
from fesgait.analysis.learning.pruning import Growth
from fesgait.analysis.learning.rewriting import Rewriter
from fesgait.analysis.learning.transition import TransitionLearner
from fesgait.analysis.learning.tree import Examples, fuzzy_steps, grow
from fesgait.app.common.config_files import assignments, open_mode
from fesgait.app.learn.loading import Loader, Sources

NUMBERS = np.arange(1024)
SIZES = (8, 16, 32, 64, 128)
SENSORS = [("heel",), ("toe",)]
EVENTS = {"initial_on_ground": ("swing", "stance"), "initial_off_ground": ("stance", "swing")}


def artificial_set(offsets: Any, fuzzy: bool = False) -> Examples:
    """Eight classes of 128 numbers. The attributes are the top 7 bits of each, after its offset."""
    bits = (NUMBERS + offsets)[:, None] % 1024 >> np.arange(9, 2, -1) & 1
    weights = fuzzy_steps((NUMBERS - 63.5) / 128, 8) if fuzzy else np.eye(8)[NUMBERS // 128]
    return Examples(bits.astype(float), weights)


def noise_errors(amplitude: int, fuzzy: bool, repeats: int = 50) -> list[float]:
    """Per cent of the clean set misclassified, at each size."""
    rng, clean = np.random.default_rng(amplitude), artificial_set(32)
    noises = rng.integers(-amplitude, amplitude + 1, (repeats, 1024))
    trees = [grow(artificial_set(32 + noise, fuzzy), SIZES[-1]) for noise in noises]
    return [100 * float(np.mean([t.cut(size).error_rate(clean) for t in trees])) for size in SIZES]


def walking_learner(folder: Path, event: str) -> TransitionLearner:
    mode, names = open_mode("gait-phase"), [str(path) for path in sorted(folder.glob("N*kmh.csv"))]
    sources = Sources(names, assignments("--map", ["heel=left_b", "toe=left_a"]), 100)
    loader = Loader(sources, {str(name): unit for name, unit in mode.signals.items()})
    runs = [
        replace(run, marks_s=loader.marks_s(file, event, EVENTS[event]))
        for file, run in map(loader.open, names)
    ]
    return TransitionLearner(Rewriter(mode, *EVENTS[event]), runs, loader.units, Growth(), Timing())
