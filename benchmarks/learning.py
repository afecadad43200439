"""Measure rule learning, for docs/learning.md.

FESGAIT_DATA=/path/to/data .venv/bin/python -m benchmarks.learning [heller] [walking] [levels]
"""

import os
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.gait_phase import CHOSEN_ON
from fesgait.analysis.learning.lessons import Lesson
from fesgait.analysis.learning.pruning import Growth
from fesgait.analysis.learning.transition import Learned, TransitionLearner, summed_up
from fesgait.analysis.learning.tree import Examples, Node, Tree, grow
from fesgait.app.common.config_files import assignments
from fesgait.app.learn.command import learn_levels
from fesgait.app.learn.loading import Sources
from tests.support.learning import (
    EVENTS,
    SENSORS,
    artificial_set,
    noise_errors,
    walking_learner,
)


def heller() -> None:
    print("rules:", [grow(artificial_set(offset)).rules for offset in (0, 64, 32)])
    for amplitude in range(32, 257, 32):
        pairs = zip(noise_errors(amplitude, False), noise_errors(amplitude, True), strict=True)
        print(f"| {amplitude} | {' | '.join(f'{a:.1f} / {b:.1f}' for a, b in pairs)} |")
    rng = np.random.default_rng(0)
    attributes = rng.integers(-(2**15), 2**15, (20_000, 16)).astype(float)
    sums = attributes[:, :4].sum(axis=1)
    for title, labels in (
        ("2 classes", 1 * (sums > 0)),
        ("8 classes", sums.argsort().argsort() // 2500),
        ("2 classes of pure noise", rng.integers(0, 2, 20_000)),
    ):
        times_s = []
        for _ in range(3):
            began_s = time.perf_counter()
            tree = grow(Examples(attributes, np.eye(labels.max() + 1)[labels]))
            times_s.append(time.perf_counter() - began_s)
        print(f"20,000 x 16, {title}: {tree.rules} rules in {median(times_s):.2f} s")


def scikit_rule(
    learner: TransitionLearner, columns: list[int], lessons: Sequence[Lesson]
) -> Learned:
    """Its defaults, held to our most rules, on the same weighted examples."""
    from sklearn.tree import DecisionTreeClassifier

    attributes, weights = map(
        np.concatenate, zip(*(lesson.examples for lesson in lessons), strict=True)
    )
    rows, labels = np.nonzero(weights)
    model = DecisionTreeClassifier(max_leaf_nodes=Growth().most_rules + 1, random_state=0)
    theirs = model.fit(
        attributes[rows][:, columns], labels, sample_weight=weights[rows, labels]
    ).tree_

    def node(at: int) -> Node:
        label, sides = (
            int(theirs.value[at].argmax()),
            (theirs.children_left[at], theirs.children_right[at]),
        )
        if sides[0] < 0:
            return Node(label)
        return Node(label, 0, theirs.feature[at], theirs.threshold[at], tuple(map(node, sides)))

    return learner.written([(SENSORS, Tree(node(0), 1).renumbered(columns))])


def walking() -> None:
    for event in EVENTS:
        learner = walking_learner(Path(os.environ["FESGAIT_DATA"]) / "walking_fsr", event)
        every = learner.columns(SENSORS)
        single = [at for at in every if len(learner.features[at].signals) == 1]
        for name, learn in (
            ("ours", partial(learner.learn, SENSORS, False)),
            ("scikit-learn, each sensor's features", partial(scikit_rule, learner, single)),
            ("scikit-learn, all our features", partial(scikit_rule, learner, every)),
        ):
            tried = [x for some in learner.leave_out(learn) for x in some]
            print(event, name, summed_up(tried))
            others = [x for x in tried if x.run.subject not in CHOSEN_ON]
            print("  in those that the method was not developed on:", summed_up(others))


def levels() -> None:
    folder = Path(os.environ["FESGAIT_DATA"]) / "walking_emg_labelled"
    names = [
        f"{path}+{str(path).replace('_kin', '_emg')}" for path in sorted(folder.glob("*_kin.csv"))
    ]
    columns = [
        "knee=right_knee_flexion_deg",
        "toe=right_toe_height_mm",
        "ankle=right_ankle_height_mm",
    ]
    with tempfile.TemporaryDirectory() as out:
        sources = Sources(names, assignments("--map", columns))
        result = learn_levels(sources, "emg:RMG", "gastrocnemius_right", (), 5, Growth(), Path(out))
    print({key: value for key, value in result.items() if "error" in key or key == "correlation"})


if __name__ == "__main__":
    for part in sys.argv[1:] or ("heller", "walking", "levels"):
        {"heller": heller, "walking": walking, "levels": levels}[part]()
