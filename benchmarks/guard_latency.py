"""Time the end of a seated burst, with real processes and an emulator on a pseudo-terminal.

.venv/bin/python -m benchmarks.guard_latency [RUNS]
"""

import os
import random
import signal
import sys
import tempfile
import time
from pathlib import Path

from tests.support.emulated import bursting, emulated, guard_of

DRIVERS = ("rehastim2", "p24", "rehamove3", "rehastim1", "motionstim8")
CASES = ("SIGKILL", "SIGSTOP", "SIGTERM", "guard SIGKILL", "answers cease")


def stop_after_ms(driver: str, case: str, rng: random.Random) -> float:
    """Until the device receives the stop. No pulse comes later than that."""
    faults = ["--fault", f"mute@{rng.uniform(2.2, 2.3):.3f}"] if case == "answers cease" else []
    with (
        tempfile.TemporaryDirectory() as name,
        emulated(Path(name), driver, *faults) as device,
        bursting(driver, device, Path(name)) as process,
    ):
        if faults:
            began_s = device.wait_for("injected mute")[0]["monotonic_s"]
        else:
            pid = guard_of(process.pid) if "guard" in case else process.pid
            time.sleep(rng.uniform(0, 0.04))
            began_s = time.monotonic()
            os.kill(pid, getattr(signal, case.split()[-1]))
        stopped_s = device.wait_for("stop")[0]["monotonic_s"]
        time.sleep(0.1)
        return float(max(stopped_s, device.events("pulse")[-1]["monotonic_s"]) - began_s) * 1000


def main() -> None:
    runs, rng = int(sys.argv[1]) if sys.argv[1:] else 5, random.Random(0)
    print(f"| Worst of {runs}, in ms | {' | '.join(DRIVERS)} |\n|{'---|' * (len(DRIVERS) + 1)}")
    for case in CASES:
        worst = (max(stop_after_ms(driver, case, rng) for _ in range(runs)) for driver in DRIVERS)
        print(f"| {case} | {' | '.join(f'{ms:.0f}' for ms in worst)} |", flush=True)


if __name__ == "__main__":
    main()
