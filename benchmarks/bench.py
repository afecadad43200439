"""Measure us beside the peers, in turn and several times over, for docs/performance.md.

make bench
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks import daemons, imu_workload, workload
from fesgait.app.api import Simulation
from tests.support.emulated import PROGRAM

_PEERS = Path(sys.prefix) / "peers" / "bin" / "python"
Figures = Iterator[tuple[str, float | None]]


def _peers(folder: Path, *arguments: object) -> Any:
    command = [
        str(each) for each in (_PEERS, Path(__file__).resolve().with_name("peers.py"), *arguments)
    ]
    return json.loads(subprocess.check_output(command, cwd=folder).splitlines()[-1])


def _process_s(*arguments: object) -> tuple[float, bytes]:
    began_s = time.perf_counter()
    output = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, check=True).stdout
    return time.perf_counter() - began_s, output


def period(folder: Path, seconds: float) -> Figures:
    for realtime, name in ((False, "normal priority"), (True, "SCHED_FIFO")):
        ours = daemons.standing(folder, seconds, realtime)
        granted = ours["realtime"]["priority"] == realtime
        yield f"Period error p99, {name}, us", ours["period_error_p99_us"] if granted else None
        yield f"  opensourceleg, {name}, us", _peers(folder, "loop", seconds, "fifo" * realtime)
    yield "  cores used with the simulator inside", ours["cores"]


def rules(folder: Path, seconds: float) -> Figures:
    yield "Three rules of two terms, us", workload.rules_us()
    yield from ((f"  {name}, us", us) for name, us in _peers(folder, "rules").items())


def tick(folder: Path, seconds: float) -> Figures:
    for states in (4, 100):
        middle, high = workload.tick_us(states)
        yield f"Whole tick with {states} states, p99, us", high
        yield f"  median with {states} states, us", middle
    middle, high = imu_workload.tick_us()
    yield "Tick with two IMUs and eight rules, p99, us", high
    yield "  median with two IMUs, us", middle


def latency(folder: Path, seconds: float) -> Figures:
    found = daemons.sample_to_pulse(folder, round(50 * seconds))
    yield "Sensor byte to stimulator byte, p99, ms", found["p99_ms"]
    yield "  median, ms", found["median_ms"]
    yield "  tick with its I/O, p99, us", found["tick_p99_us"]
    yield "  cores used by daemon, guard and recorder", found["cores"]


def simulation(folder: Path, seconds: float) -> Figures:
    session, began_s = Simulation("swing-through", strides=20), time.perf_counter()
    yield (
        "Simulation on one core, times real time",
        session.run()["duration_s"] / (time.perf_counter() - began_s),
    )
    took_s, output = _process_s("sim", "swing-through", "--json", "--out", folder)
    yield (
        "  the whole command, with recording and picture",
        json.loads(output)["duration_s"] / took_s,
    )


def check(folder: Path, seconds: float) -> Figures:
    yield (
        "fesgait check, whole process, s",
        _process_s("check", "swing-through", "simulated", "sim")[0],
    )


def main() -> None:
    parts = {part.__name__: part for part in (period, rules, tick, latency, simulation, check)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=10, help="of each real-time run")
    args, found = parser.parse_args(), defaultdict[str, list[float]](list)
    for number in range(args.rounds):
        print(f"round {number + 1} of {args.rounds}", file=sys.stderr)
        for name in args.parts:
            with tempfile.TemporaryDirectory() as folder:
                os.environ["FESGAIT_RUNTIME"] = folder
                for label, value in parts[name](Path(folder), args.seconds):
                    found[label] += [] if value is None else [value]
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for label, values in found.items():
        spread = values and f"{median(values):8.3g}   ({min(values):.3g} to {max(values):.3g})"
        print(f"{label:<50} {spread or 'not permitted here'}")


if __name__ == "__main__":
    main()
