"""Time a simulated session of 20 strides of swing-through.

.venv/bin/python benchmarks/sim_speed.py
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from fesgait.app.api import Simulation


def stepping_speed() -> float:
    simulation, began_s = Simulation("swing-through", strides=20), time.perf_counter()
    return float(simulation.run()["duration_s"] / (time.perf_counter() - began_s))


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


if __name__ == "__main__":
    for title, speed in (("stepping alone", stepping_speed), ("whole command", command_speed)):
        print(f"{title}: {median(speed() for _ in range(5)):.1f} times real time, median of 5")
