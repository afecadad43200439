"""Measure the simulated modes, for docs/gaits.md.

.venv/bin/python -m benchmarks.gaits [walks] [endurance] [standing] [--seeds N] [--first-seed N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, median

from tests.support.walks import (
    PUSHES_MS,
    UNSTIMULATED,
    WALKS,
    push,
    stand,
    walk,
    well,
)

FIGURES = {
    "speed_m_s": ("Speed, m/s", 2),
    "stride_length_m": ("Stride, m", 2),
    "stride_time_s": ("Stride time, s", 2),
    "body_swing_s": ("Body swing, s", 2),
    "crutch_swing_s": ("Crutch swing, s", 2),
    "first_double_support_s": ("1st double support, s", 2),
    "second_double_support_s": ("2nd double support, s", 2),
    "peak_hip_deg": ("Peak hip, deg", 0),
    "peak_knee_deg": ("Peak knee, deg", 0),
    "foot_clearance_m": ("Foot clearance, m", 3),
    "peak_crutch_load_n": ("Peak crutch load, N", 0),
    "arm_work_j_m": ("Arm work, J/m", 0),
}
FIRST_SEED = 5000  # clear of those used to tune the person


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def walks(pool: ProcessPoolExecutor, seeds: range) -> None:
    results = {mode: list(pool.map(walk, [mode] * len(seeds), seeds)) for mode in WALKS}
    row("", *WALKS)
    row("Completed", *(sum(map(well, runs)) for runs in results.values()))
    row("Fell", *(sum(run["fell"] for run in runs) for runs in results.values()))
    for key, (label, digits) in FIGURES.items():
        values = (
            [r[key] for r in runs if well(r) and r[key] is not None] for runs in results.values()
        )
        row(label, *(f"{fmean(each):.{digits}f}" if each else "" for each in values))
    for mode, runs in results.items():
        ranges = {k: [run[k] for run in runs if well(run)] for k in ("speed_m_s", "arm_work_j_m")}
        print(mode, {key: (min(v), max(v)) for key, v in ranges.items() if v}, end=" ")
        print("others:", [(r["seed"], r["strides"], r["fell"]) for r in runs if not well(r)])


def endurance(pool: ProcessPoolExecutor, seeds: range) -> None:
    """Walk until something ends it, for at most 300 strides."""
    count = len(seeds := seeds[:20])
    runs = list(pool.map(walk, ["swing-through"] * count, seeds, [300] * count))
    distances_m = sorted(run["distance_m"] for run in runs)
    print(f"{count} walks: {distances_m[0]:.0f} to {distances_m[-1]:.0f} m,", end=" ")
    print(f"median {median(distances_m):.0f} m; {sum(run['fell'] for run in runs)} fell;", end=" ")
    print(f"{sum(run['strides'] == 300 for run in runs)} never ended")


def standing(pool: ProcessPoolExecutor, seeds: range) -> None:
    count = len(seeds := seeds[:20])
    row("", "Charge, mC", "Completed", *(f"{ms} ms: fell; knee" for ms in PUSHES_MS))
    for mode in ("sit-stand", "stand-closed-loop", "stand-reflex", UNSTIMULATED):
        cells: list[object] = ["", ""]
        if mode != UNSTIMULATED:
            runs = list(pool.map(stand, [mode] * count, seeds))
            cells = [
                f"{fmean(sum(r['charge_mc'].values()) for r in runs):.0f}",
                sum(map(well, runs)),
            ]
        for push_ms in PUSHES_MS:
            fell, knees_deg = zip(
                *pool.map(push, [mode] * count, seeds, [push_ms] * count), strict=True
            )
            cells.append(f"{sum(fell)}; {median(knees_deg):.0f} ({max(knees_deg):.0f})")
        row(mode, *cells)


def main() -> None:
    parts = {"walks": walks, "endurance": endurance, "standing": standing}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for name in args.parts:
            parts[name](pool, range(args.first_seed, args.first_seed + args.seeds))


if __name__ == "__main__":
    main()
