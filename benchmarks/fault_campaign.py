"""Inject each fault at random moments of a stride, on the virtual bench, and count what follows.

.venv/bin/python -m benchmarks.fault_campaign [--each N] [--only WORD] [--quiet-hours H]
"""

import argparse
import re
import sys
from concurrent.futures import ProcessPoolExecutor

from tests.support.fault_trials import (
    KINDS,
    SENSOR_OR_HOST,
    UNSURVIVABLE,
    Outcome,
    beyond_software,
    spares_stance,
    trial,
)


def report(outcomes: list[Outcome]) -> bool:
    """Print the table. Returns whether the campaign passes."""
    print("| Fault | Runs | Alarmed | Fell | Seated | Pulses over a limit | Pulses after off |")
    print("|---|---|---|---|---|---|---|")
    for kind in dict.fromkeys(outcome.kind for outcome in outcomes):
        rows = [
            (1, o.alarmed, o.fell, o.seated, len(o.excesses), o.after_off)
            for o in outcomes
            if o.kind == kind
        ]
        print(f"| {kind} | {' | '.join(str(sum(column)) for column in zip(*rows, strict=True))} |")
    baseline = [outcome.fell for outcome in outcomes if outcome.kind == "none"] or [False]
    passed = True
    for kind in SENSOR_OR_HOST:
        falls = [outcome.fell for outcome in outcomes if outcome.kind == kind]
        passed &= sum(falls) * len(baseline) <= sum(baseline) * len(falls)
    for outcome in outcomes:
        wrong = outcome.after_off or (outcome.excesses and not beyond_software(outcome))
        wrong = wrong or (outcome.fell and spares_stance(outcome))
        if wrong or outcome.excesses or (not outcome.seated and outcome.kind not in UNSURVIVABLE):
            print(outcome)
        passed &= not wrong
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--each", type=int, default=45, help="runs of each kind")
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--only", default="", help="the kinds that match this pattern")
    parser.add_argument("--quiet-hours", type=float, default=1.0, help="of fault-free use")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.each)
    with ProcessPoolExecutor() as pool:
        jobs = [
            pool.submit(trial, k, seed) for k in KINDS if re.search(args.only, k) for seed in seeds
        ]
        for done, job in enumerate(jobs, 1):
            job.result()
            if done % args.each == 0:
                print(f"{done} of {len(jobs)} runs", file=sys.stderr)
        passed = report([job.result() for job in jobs])
        quiet: list[Outcome] = []
        while sum(outcome.duration_s for outcome in quiet) < args.quiet_hours * 3600:
            first = 1000 + len(quiet)
            quiet += pool.map(trial, ["none"] * 4, range(first, first + 4), [20] * 4)
    trips = sum(outcome.alarmed for outcome in quiet)
    print(
        f"Fault-free: {len(quiet)} sessions of 20 strides, "
        f"{sum(o.duration_s for o in quiet) / 60:.0f} min: "
        f"{trips} false trips, {sum(outcome.fell for outcome in quiet)} falls."
    )
    print("PASS" if passed and not trips else "FAIL", end=": ")
    print(
        "judged on falls after sensor and host faults and after a lost hamstring or reflex "
        "electrode, on pulses, and on false trips."
    )
    return 0 if passed and not trips else 1


if __name__ == "__main__":
    sys.exit(main())
