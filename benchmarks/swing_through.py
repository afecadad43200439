"""Run the simulated swing-through session over many seeds, and time it.

.venv/bin/python benchmarks/swing_through.py [SEEDS]
"""

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any

from fesgait.app.files import open_plan
from fesgait.app.simulate import simulate

STRIDES = 20
FIGURES = (
    "speed_m_s",
    "stride_length_m",
    "stride_time_s",
    "body_swing_s",
    "peak_hip_deg",
    "peak_knee_deg",
)


def session(seed: int) -> dict[str, Any]:
    return simulate(open_plan("swing-through", "sim", None), STRIDES, seed)


def stepping_speed() -> float:
    began_s = time.perf_counter()
    return float(session(0)["duration_s"] / (time.perf_counter() - began_s))


def command_speed() -> float:
    """The whole process: start-up, the session, the recording and the picture."""
    with tempfile.TemporaryDirectory() as out:
        program = Path(sys.executable).with_name("fesgait")
        began_s = time.perf_counter()
        done = subprocess.run(
            [program, "sim", "swing-through", "--json", "--out", out],
            capture_output=True,
            check=True,
        )
        return float(json.loads(done.stdout)["duration_s"] / (time.perf_counter() - began_s))


def main() -> None:
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(session, range(int(sys.argv[1]) if sys.argv[1:] else 50)))
    done = [r for r in results if r["completed"] and not r["faults"]]
    print(f"completed with no fault: {len(done)} of {len(results)}")
    print("others:", [(r["seed"], r["strides"], r["fell"]) for r in results if r not in done])
    for figure in FIGURES:
        values = [result[figure] for result in done]
        spread = f"SD {stdev(values):.3f}, {min(values):.3f} to {max(values):.3f}"
        print(f"{figure:16} mean {fmean(values):.3f}, {spread}")
    for title, speed in (("stepping alone", stepping_speed), ("whole command", command_speed)):
        print(f"{title}: {median(speed() for _ in range(5)):.1f} times real time, median of 5")


if __name__ == "__main__":
    main()
