"""Find the skill of the walker after stroke (sim/stroke/skill.json) with an evolution strategy.

    PYTHONPATH=.venv/typed .venv/bin/python tools/tune_walker.py --generations 100

Skills are tried in opposite pairs on the same drawn walker, and move a little way down the mean
slope of the cost, by less and less. What serves for halting follows the cost of halting alone.
Seeds start at 100000, so those that the docs report on are never used. The search starts from
the present skill and rewrites it after every generation.
"""

import argparse
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fesgait.sim.stroke.skill import SKILL_FILE, skill_from
from fesgait.tools.walker_trials import KINDS, STEADY_S, WALK_S, trial

Tree = dict[str, Any]
FIRST_SEED = 100_000
# The size of a search step and the least value, by how a name ends. First match wins.
STEPS = {
    "clearance_m": (0.01, -0.02), "lift_m": (0.02, 0.0), "stumble_m": (0.02, 0.0),
    "trunk_nm_s_rad": (15, 10), "hip_nm_s_rad": (10, 10), "_nm_s_rad": (2.5, 1),
    "trunk_nm_rad": (150, 100), "swing_knee_nm_rad": (30, 20), "_nm_rad": (70, 30), "_nm": (15, 0),
    "knee_rad": (0.06, -0.1), "_rad": (0.04, -1), "sinking_s": (0.03, -0.1), "_m_s": (0.08, 0.05),
    "_m": (0.025, -1), "_s": (0.05, 0.1), "hanging_share": (0.15, 0.0), "stand_share": (0.15, 0.1),
    "_share": (0.06, 0.02), "push_by_pace": (30, -500), "push_by_haste": (30, -500),
    "calf_by_haste": (30, -500), "lift_by_pace": (0.04, -1), "_by_pace": (0.1, -2),
    "_by_haste": (0.07, -2),
}  # fmt: skip


def leaves(tree: Tree) -> Iterator[tuple[Tree, str]]:
    for key, value in tree.items():
        yield from leaves(value) if isinstance(value, dict) else [(tree, key)]


def moved(start: Tree, steps: Sequence[float]) -> Tree:
    tree: Tree = json.loads(json.dumps(start))
    for (branch, key), step in zip(leaves(tree), steps, strict=True):
        size, least = next(each for ending, each in STEPS.items() if key.endswith(ending))
        branch[key] = float(f"{max(least, branch[key] + step * size):.4g}")
    return tree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--generations", type=int, default=50)
    parser.add_argument("--sigma", type=float, default=0.3, help="spread of the skills tried")
    parser.add_argument("--rate", type=float, default=0.1, help="of the first moves")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--halting", action="store_true", help="only, after a short walk")
    args = parser.parse_args()
    tree, rng = json.loads(SKILL_FILE.read_text()), np.random.default_rng(args.seed)
    parts: Counter[str] = Counter()
    halting = np.array([key.startswith(("close_", "stand_")) for _, key in leaves(tree)])
    moving, walk_s = (halting, STEADY_S + 0.1) if args.halting else (1, WALK_S)
    for generation in range(args.generations):
        ways, rises = rng.normal(size=(len(KINDS), len(halting))) * moving, []
        for seed, way in enumerate(ways, FIRST_SEED * args.seed + generation * len(KINDS)):
            skills = (skill_from(moved(tree, sign * args.sigma * way)) for sign in (1, -1))
            pair = [trial(skill, seed, walk_s) for skill in skills]
            up, down = ([sum(part.values()) for part in each] for each in pair)
            rises.append(np.subtract(up, down))
            for walk, halt in pair:
                parts.update(walk | halt)
        # The root keeps one fall from drowning what the other pairs have to say.
        weights = (np.sign(rises) * np.sqrt(np.abs(rises))).T
        of_walk, of_halt = weights @ ways / (np.linalg.norm(weights, axis=1)[:, None] + 1e-9)
        slope = np.where(halting, of_halt, of_walk)
        tree = moved(tree, -args.rate * (1 - 0.7 * generation / args.generations) * slope)
        SKILL_FILE.write_text(json.dumps(tree, indent=2) + "\n")
        if generation % 10 == 9:
            means = {name: round(cost / 20 / len(KINDS), 2) for name, cost in parts.most_common()}
            print(f"{generation + 1:4}: {sum(means.values()):.2f} {means}", flush=True)
            parts.clear()


if __name__ == "__main__":
    main()
