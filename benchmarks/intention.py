"""Learn to start a stride without a switch, and compare that with the hand-written rule. Simulated.

.venv/bin/python -m benchmarks.intention [--seeds N] [--out FOLDER]
"""

import argparse
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.gaits import FIRST_SEED
from fesgait.app.api import Simulation
from fesgait.configs import shipped
from tests.support.walks import walk, well

TRAINING_SEEDS = range(1000, 1006)
SENSORS = (
    "crutch_left+crutch_right",
    "crutch_inclination_left",
    "torso_inclination",
    "shoulder_elevation",
)
STANDING_S = 600


def fesgait(*arguments: object) -> dict[str, Any]:
    command = [str(Path(sys.executable).with_name("fesgait")), *map(str, arguments), "--json"]
    return dict(json.loads(subprocess.run(command, capture_output=True, check=False).stdout))


def record(seed: int, out: Path) -> str:
    flags = "--strides", 10, "--sway", 30, "--all-signals", "--seed", seed, "--out", out
    return str(fesgait("sim", "swing-through", *flags)["recording"])


def learn(recordings: list[str], out: Path, *flags: str) -> dict[str, Any]:
    sensors = [word for sensor in SENSORS for word in ("--sensor", sensor)]
    what = "--mode", "swing-through", "--transition", "stance:pre_swing", "--event", "hand_switch"
    return fesgait("learn", *recordings, *what, *sensors, *flags, "--out", out)


def false_starts(mode: str, patient: Path) -> tuple[int, bool]:
    """While shifting weight, with walking switched on. And whether the person stood throughout."""
    simulation = Simulation(mode, patient=patient, seed=7, strides=1, sway=STANDING_S + 10)
    simulation.step(STANDING_S + 10)
    starting, result = simulation.trace()["state"] == "pre_swing", simulation.result()
    return int(np.sum(starting[1:] & ~starting[:-1])), not (result["fell"] or result["faults"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--out", type=Path, default=Path("sessions/intention"))
    args = parser.parse_args()
    with ThreadPoolExecutor(2) as threads:
        recordings = list(threads.map(lambda seed: record(seed, args.out), TRAINING_SEEDS))
        learned = list(
            threads.map(
                lambda flags: learn(recordings, args.out / str(len(flags)), *flags),
                [(), ("--vote",)],
            )
        )
    for result in learned:
        print(
            json.dumps({key: result[key] for key in result if key not in ("subjects", "ranking")})
        )
    print(*learned[0]["ranking"], sep="\n")
    # Nobody could stand on tiring muscles for so long.
    tireless = args.out / "tireless.yaml"
    tireless.write_text(
        shipped("patient")["simulated"].read_text() + "simulated_body: {fatigue: 0 %}\n"
    )
    modes = [*(result["file"] for result in learned), "swing-through-auto"]
    with ProcessPoolExecutor() as pool:
        standing = pool.map(false_starts, modes, [tireless] * len(modes))
        for mode, (starts, stood) in zip(modes, standing, strict=True):
            runs = list(
                pool.map(walk, [mode] * args.seeds, range(FIRST_SEED, FIRST_SEED + args.seeds))
            )
            speed_m_s = np.mean([run["speed_m_s"] for run in runs if well(run)])
            falls = sum(run["fell"] for run in runs)
            print(
                f"{mode}: {sum(map(well, runs))} completed, {falls} fell, {speed_m_s:.2f} m/s;",
                end=" ",
            )
            print(
                f"{starts} false starts{'' if stood else ', and did not stand throughout'}",
                flush=True,
            )


if __name__ == "__main__":
    main()
