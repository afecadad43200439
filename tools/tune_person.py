"""Find the simulated person's gains (sim/people/gains.json) with an evolution strategy.

    PYTHONPATH=.venv/typed .venv/bin/python tools/tune_person.py swing_through --generations 100

Each trial is a closed-loop session of a shipped mode, on a drawn and fitted patient who has
already walked for up to 90 s. Seeds start at 100000, so those that the docs report on are never
used. The search starts from the present gains and rewrites that skill's after every generation.

Patients differ far more than neighbouring gains do. So gains are tried in opposite pairs on the
same patient, and move a little way down the mean slope, by less and less.
"""

import argparse
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from fesgait.tools import costs
from fesgait.tools.trials import Tree, Trial

GAINS_FILE = Path(__file__).parent.parent / "sim" / "people" / "gains.json"
FIRST_SEED = 100_000
LONGEST_WALK_S = 90

# The modes take turns.
SKILLS: dict[str, tuple[Callable[[Trial], float], Sequence[str]]] = {
    "transfer": (costs.transfer_cost, ["swing-through"]),
    "swing_through": (costs.swinging_cost, ["swing-through", "swing-through-auto"]),
    "recovery": (costs.recovery_cost, ["swing-through"]),
    "fixed_knee": (costs.swinging_cost, ["swing-through-fixed-knee"]),
    "swing_to": (costs.swinging_cost, ["swing-to"]),
    "reciprocal": (costs.stepping_cost, ["reciprocal", "reciprocal-auto"]),
}
SHARED = ("settle", "aim", "pitch_damping")  # every gait depends on these

# The least size of a search step, by the unit that ends a gain's name. First match wins.
STEP_FLOORS = {
    "_nm_s_rad": 3, "_nm_rad": 20, "_nm_s_m": 15, "_nm_m": 15, "_n_s_m": 40, "_n_m": 150,
    "_m_s": 0.05, "_nm": 5, "_rad": 0.06, "_n": 30, "down_m": 0.008, "_m": 0.025, "_s": 0.06,
    "_share": 0.1,
}  # fmt: skip


def try_candidates(skill: str, mean: Tree, candidates: list[Tree], seed: int) -> list[float]:
    cost, modes = SKILLS[skill]
    mode = modes[seed % len(modes)]
    if skill == "transfer":
        if seed % 3:  # the few who fail are tall and heavy
            seed = max(
                range(8 * seed, 8 * seed + 8),
                key=lambda each: Trial(mode, mean, each).build.leverage,
            )
        return [cost(Trial(mode, gains, seed)) for gains in candidates]
    if not (trial := Trial(mode, mean, seed)).stand():
        return [0.0] * len(candidates)
    trial.tire(LONGEST_WALK_S * (seed * 0.618 % 1))
    return trial.branch(cost, candidates)


def leaves(tree: Tree, shared: bool) -> Iterator[tuple[Tree, str]]:
    for key, value in tree.items():
        if shared or not key.startswith(SHARED):
            yield from leaves(value, True) if isinstance(value, dict) else [(tree, key)]


def moved(start: Tree, skill: str, shared: bool, steps: Sequence[float]) -> Tree:
    gains: Tree = json.loads(json.dumps(start))
    for (branch, key), step in zip(leaves(gains[skill], shared), steps, strict=True):
        floor = next(size for unit, size in STEP_FLOORS.items() if key.endswith(unit))
        value = branch[key] + step * max(floor, 0.15 * abs(branch[key]))
        positive = key.endswith(("time_s", "wait_s", "lever_m", "extension_m_s"))
        branch[key] = float(f"{max(value, 0.02) if positive else value:.4g}")
    return gains


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("skill", choices=SKILLS)
    parser.add_argument("--generations", type=int, default=50)
    parser.add_argument("--patients", type=int, default=6, help="fresh for each generation")
    parser.add_argument("--pairs", type=int, default=3, help="for each patient")
    parser.add_argument("--sigma", type=float, default=0.25, help="spread of the gains tried")
    parser.add_argument("--rate", type=float, default=0.08, help="of the first moves")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--shared", action="store_true", help="also move what every gait uses")
    parser.add_argument("--gains", type=Path, default=GAINS_FILE)
    args = parser.parse_args()
    skill, mean = args.skill, json.loads(args.gains.read_text())
    start, shared = mean, args.shared or skill != "swing_through"
    rng, at = np.random.default_rng(args.seed), np.zeros(len([*leaves(start[skill], shared)]))
    with ProcessPoolExecutor() as pool:
        for generation in range(args.generations):
            ways = rng.normal(size=(args.patients, args.pairs, len(at)))
            jobs = []
            for seed, own in enumerate(ways, FIRST_SEED * args.seed + generation * args.patients):
                points = np.concatenate([at + args.sigma * own, at - args.sigma * own])
                candidates = [moved(start, skill, shared, point.tolist()) for point in points]
                jobs.append(pool.submit(try_candidates, skill, mean, candidates, seed))
            found = np.array([job.result() for job in jobs])
            # The root keeps one fall from drowning what the other pairs have to say.
            rises = np.subtract(*np.split(found, 2, axis=1))
            rises = np.sign(rises) * np.sqrt(abs(rises))
            slope = np.tensordot(rises, ways) / (np.linalg.norm(rises) + 1e-9)
            at -= args.rate * (1 - 0.8 * generation / args.generations) * slope
            mean = moved(start, skill, shared, at.tolist())
            saved = json.loads(args.gains.read_text()) | {skill: mean[skill]}
            args.gains.write_text(json.dumps(saved, indent=2) + "\n")
            print(
                f"{generation:4}: mean {found.mean():.3f}, median {np.median(found):.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
