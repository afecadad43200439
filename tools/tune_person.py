"""Find the simulated person's gains (sim/gains.json) with CMA-ES.

    .venv/bin/python tools/tune_person.py transfer --generations 60
    .venv/bin/python tools/tune_person.py swing_through --generations 150
    .venv/bin/python tools/tune_person.py recovery --generations 40

Each trial is a whole closed-loop session of the shipped swing-through mode, on a body drawn within
15 % of the typical one. Seeds start at 100000, so those that the docs report on are never used.
The search starts from the present gains and rewrites the file after every generation.
"""

import argparse
import json
import math
import random
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import cma

from fesgait.app.files import open_plan
from fesgait.controller.devices import Devices, build_drivers
from fesgait.controller.faults import Cause
from fesgait.controller.plan import Plan
from fesgait.controller.session import Session
from fesgait.sim.anatomy import MASS_KG, WEIGHT_N
from fesgait.sim.driver import SimDriver
from fesgait.sim.muscles import NERVES, STEP_S
from fesgait.sim.person import Hands
from fesgait.sim.swing_through import Phase
from fesgait.sim.world import STEP_NS, World

GAINS_FILE = Path(__file__).parent.parent / "sim" / "gains.json"
FIRST_SEED = 100_000
STRIDES = 5
Tree = dict[str, Any]

# The least size of a search step, by the unit that ends a gain's name. First match wins.
STEP_FLOORS = {
    "_nm_s_rad": 3, "_nm_rad": 20, "_nm_s_m": 15, "_nm_m": 15, "_n_s_m": 40, "_n_m": 150,
    "_m_s": 0.05, "_nm": 5, "_rad": 0.06, "_n": 30, "_m": 0.025, "_s": 0.06,
}  # fmt: skip


@cache
def base_plan() -> Plan:
    return open_plan("swing-through", "sim", None)


def session_steps(
    gains: Tree, seed: int, strides: int, faults: Sequence[str] = ()
) -> Iterator[tuple[Session, World]]:
    """Run a session on a drawn body, pausing at each step of the person."""
    rng, plan = random.Random(seed), base_plan()
    file = plan.patient.file.model_copy(update={"mass_kg": MASS_KG * rng.uniform(0.85, 1.15)})
    plan = replace(plan, patient=replace(plan.patient, file=file))
    options = {
        "gains": gains,
        "strides": strides,
        "faults": faults,
        "strength": {name: rng.uniform(0.85, 1.15) for name in NERVES},
        "reflex_latency": rng.uniform(0.85, 1.15),
        "lag_s": rng.uniform(0, 0.05),  # serial links, and the wait for the next pulse
    }
    drivers = build_drivers(plan.rig, plan.patient, seed, {"body": options})
    session, body = Session(plan, Devices(plan.rig, drivers)), drivers["body"]
    assert isinstance(body, SimDriver)
    while not (session.controller.finished or body.world.watch.fell):
        session.step(body.world.time_ns)
        if body.world.time_ns % (2 * STEP_NS) == 0:
            yield session, body.world


def outside(value: float, low: float, high: float) -> float:
    return max(0.0, low - value, value - high)


def transfer_cost(gains: Tree, seed: int) -> float:
    """Rise, take the crutches, give them up again, and sit gently."""
    cost, highest_m, stood, landing_m_s, was_seated = 0.0, 0.0, False, 0.0, True
    before_n = 0.0
    for session, world in session_steps(gains, seed, strides=1):
        pose, hands = world.body.pose, world.person.hands
        if hands is Hands.CRUTCHES and world.person.gait.phase is Phase.LEAN:
            session.command("stop")
        stood |= hands is Hands.CRUTCHES
        if stood and hands is Hands.RAILS and session.controller.state == "stance":
            session.command("sit")
        if stood and world.watch.seated and world.watch.still_s > 0.3:
            break
        if pose.seat_load_n and not was_seated:
            landing_m_s = max(landing_m_s, -pose.hip_z_m_s)
        was_seated = pose.seat_load_n > 0
        highest_m = max(highest_m, pose.hip_z_m + 0.5 * min(0.0, pose.hip_x_m))
        grips_n = [math.hypot(*grip) for grip in world.body.grips_n if grip]
        leaning_n = sum(
            arm.tip.load_n for arm, grip in zip(pose.arms, world.body.grips_n, strict=True) if grip
        )
        cost += 2e-5 * (sum(grips_n) - before_n) ** 2  # no shaking
        before_n = sum(grips_n)
        cost += STEP_S * (
            0.3 * sum((force_n / 400) ** 2 for force_n in grips_n)
            + 0.01 * leaning_n
            + 0.3 * pose.pitch_rad_s**2
            + 1.0 * (pose.hip_x_m_s**2 + pose.hip_z_m_s**2)
            + 5 * outside(pose.pitch_rad, -0.15, 0.75)
            + 5 * sum(outside(leg.heel.x_m, -0.08, -0.04) for leg in pose.legs)
            + 3 * outside(pose.hip_x_m, -0.42, 0.29)
            + 2 * outside(pose.pitch_rad, -0.15, 0.15) * (session.controller.state == "stance")
            + 0.1
        )
    cost = 15 * math.tanh((cost + 6 * outside(landing_m_s, 0, 0.2)) / 15)
    cost += 20 * outside(pose.hip_x_m - (world.body.chair_x_m or 0.0), -0.45, -0.25)  # well on
    failures = world.watch.fell + (not stood) + (not world.watch.seated)
    return cost + 10 * failures + 60 * outside(highest_m, 0.88, 2)


@dataclass
class Stride:
    """Measured from rest to rest."""

    start_x_m: float
    length_m: float = 0.0
    time_s: float = 0.0
    swing_s: float = 0.0
    pre_swing_s: float = 0.0
    hip_rad: float = 0.0
    knee_rad: float = 0.0
    buckle_rad: float = 0.0
    resting_load: float = 0.0
    plant_speed_m_s: float = 0.0
    tips_ahead_m: float = 0.0
    split_m: float = 0.0
    penalties: float = 0.0

    def add(self, world: World, state: str) -> None:
        pose, phase = world.body.pose, world.person.gait.phase
        foot_load_n = sum(leg.heel.load_n + leg.toe.load_n for leg in pose.legs)
        tip_load_n = sum(arm.tip.load_n for arm in pose.arms)
        knee_rad = max(leg.knee_rad for leg in pose.legs)
        swinging = phase in (Phase.LIFT, Phase.REACH)
        self.length_m = pose.foot_x_m - self.start_x_m
        self.time_s += STEP_S
        self.pre_swing_s += STEP_S * (state == "pre_swing")
        self.hip_rad = max(self.hip_rad, *(leg.hip_rad for leg in pose.legs))
        self.knee_rad = max(self.knee_rad, knee_rad)
        if not foot_load_n:
            self.swing_s += STEP_S * swinging
            self.penalties += STEP_S * (3 * (not swinging) + 10 * (not tip_load_n))  # hop, flight
        elif foot_load_n > 0.4 * WEIGHT_N and phase is not Phase.LIFT:
            self.buckle_rad = max(self.buckle_rad, knee_rad)
        if swinging and abs(pose.foot_x_m - pose.arms[0].tip.x_m + 0.05) < 0.2:
            self.penalties += 2 * STEP_S * max(0.0, 1 - pose.foot_height_m / 0.025)  # toe scuff
        if phase is Phase.SETTLE:
            self.resting_load = tip_load_n / WEIGHT_N
            self.tips_ahead_m = pose.arms[0].tip.x_m - pose.foot_x_m
            self.split_m = abs(pose.legs[0].heel.x_m - pose.legs[1].heel.x_m)
        elif phase is Phase.CARRY:
            self.plant_speed_m_s = pose.shoulder_x_m_s

    def cost(self) -> float:
        # Falls are too rare to steer by. The speed at planting is the smooth margin between
        # toppling backwards and overrunning the crutches.
        total = (
            4.0 * outside(self.length_m, 1.10, 1.20)
            + 0.5 * outside(self.time_s, 2.9, 3.35)
            + 1.0 * outside(self.swing_s, 0.60, 0.78)
            + 1.0 * outside(self.hip_rad, 0.70, 0.80)
            + 0.6 * outside(self.knee_rad, 0.75, 0.89)
            + 1.0 * outside(self.buckle_rad, 0.0, 0.2)
            + 1.0 * outside(self.resting_load, 0.15, 0.45)
            + 0.5 * outside(self.pre_swing_s, 0.2, 0.6)
            + 2.5 * outside(self.plant_speed_m_s, 0.62, 0.95)
            + 6.0 * outside(self.tips_ahead_m, 0.53, 0.62)
            + 2.0 * outside(self.split_m, 0.0, 0.03)
            + self.penalties
        )
        return 6 * math.tanh(total / 6)


def walking_cost(gains: Tree, seed: int) -> float:
    """Walk, then be told to stop while leaning into one more stride, and come to rest."""
    strides: list[Stride] = []
    stop_after_s = random.Random(seed).uniform(0.0, 0.6)
    before, rested = Phase.SETTLE, False
    for session, world in session_steps(gains, seed, strides=STRIDES + 1):
        gait = world.person.gait
        if (before, gait.phase) == (Phase.SETTLE, Phase.LEAN):
            if strides and strides[-1].length_m < 0.4:
                break  # or the search learns to stand still and wave the crutches
            strides.append(Stride(world.body.pose.foot_x_m))
        before = gait.phase
        if strides:
            strides[-1].add(world, session.controller.state)
            if strides[-1].time_s > 7:
                break
        if len(strides) > STRIDES:
            if strides[-1].time_s > stop_after_s:
                session.command("stop")
            if rested := gait.at_rest and world.watch.still_s > 0.4:
                break
    done = strides[:-1]
    return (sum(s.cost() for s in done) + 6 * (STRIDES - len(done)) + 8 * (not rested)) / STRIDES


def recovery_cost(gains: Tree, seed: int) -> float:
    """The switch is dead, or a sensor fails in the lean: the knees stay locked. Come to rest."""
    fail_after_s = random.Random(seed).uniform(0.06, 0.3)
    lifted_s, margin, rested = 0.0, 0.0, False
    for session, world in session_steps(gains, seed, 2, ["stuck:hand_switch@1"] * (seed % 2)):
        gait, pose = world.person.gait, world.body.pose
        if gait.pressed_for_s > fail_after_s and not seed % 2:
            session.report(Cause("sensor_stuck", "crutch_left"))
        if lifted_s or gait.phase is Phase.LIFT:
            lifted_s += STEP_S
            if gait.phase is Phase.CARRY:
                margin += STEP_S * 3 * outside(pose.shoulder_x_m_s, 0.3, 0.9)
            elif gait.phase is Phase.SETTLE:
                behind_tips_m = pose.arms[0].tip.x_m - pose.shoulder_x_m
                margin += STEP_S * 5 * outside(behind_tips_m, 0.2, 0.6)
                margin += STEP_S * outside(pose.shoulder_x_m_s, -0.1, 0.6)
                margin += STEP_S * 3 * outside(pose.arms[0].tip.x_m - pose.foot_x_m, 0.5, 0.7)
            if (rested := gait.at_rest and world.watch.still_s > 0.4) or lifted_s > 6:
                break
    return math.tanh(margin) + (not rested) * (5 - lifted_s / 2)


COSTS = {"transfer": transfer_cost, "recovery": recovery_cost, "swing_through": walking_cost}


def leaves(tree: Tree) -> Iterator[tuple[Tree, str]]:
    for key, value in tree.items():
        yield from leaves(value) if isinstance(value, dict) else [(tree, key)]


def moved(start: Tree, skill: str, steps: list[float]) -> Tree:
    gains: Tree = json.loads(json.dumps(start))
    for (branch, key), step in zip(leaves(gains[skill]), steps, strict=True):
        floor = next(size for unit, size in STEP_FLOORS.items() if key.endswith(unit))
        value = branch[key] + step * max(floor, 0.15 * abs(branch[key]))
        positive = key.endswith(("time_s", "wait_s", "lever_m", "extension_m_s"))
        branch[key] = float(f"{max(value, 0.02) if positive else value:.4g}")
    return gains


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("skill", choices=COSTS)
    parser.add_argument("--generations", type=int, default=100)
    parser.add_argument("--population", type=int, default=24)
    parser.add_argument("--trials", type=int, default=2, help="fresh seeds for each generation")
    parser.add_argument("--sigma", type=float, default=0.4)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=GAINS_FILE)
    args = parser.parse_args()
    start = json.loads(GAINS_FILE.read_text())
    # The floor under the step size keeps the search on wide, forgiving optima.
    options = {"popsize": args.population, "seed": args.seed, "minstd": 0.15, "verbose": -9}
    search = cma.CMAEvolutionStrategy(
        [0.0] * len([*leaves(start[args.skill])]), args.sigma, options
    )
    with ProcessPoolExecutor() as pool:
        for generation in range(args.generations):
            first = FIRST_SEED * args.seed + generation * args.trials
            candidates = search.ask()
            trials = [
                [
                    pool.submit(COSTS[args.skill], moved(start, args.skill, list(steps)), seed)
                    for seed in range(first, first + args.trials)
                ]
                for steps in candidates
            ]
            costs = [sum(trial.result() for trial in row) / args.trials for row in trials]
            search.tell(candidates, costs)
            best = moved(start, args.skill, list(search.mean))
            args.out.write_text(json.dumps(best, indent=2) + "\n")
            median = sorted(costs)[len(costs) // 2]
            print(f"{generation:4}: best {min(costs):.3f}, median {median:.3f}", flush=True)


if __name__ == "__main__":
    main()
