"""The walker after stroke under the drop-foot modes: the tables of docs/stroke.md.

.venv/bin/python -m benchmarks.stroke [--seeds 6] [--first-seed 10000] [--strides 21]
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from tests.support.stroke import Case, Result, walk

WALKERS = (
    Case(),
    Case(speed_m_s=0.5),
    Case(speed_m_s=1.0),
    Case("right"),
    Case("right", 0.5),
    Case("right", 1.0),
    Case("both"),
    Case("both", 0.5),
    Case("both", 1.0),
)
BY_IMU = tuple(
    Case(side, speed_m_s, mode="drop-foot-imu")
    for side in ("left", "right", "both")
    for speed_m_s in (0.5, 0.9)
)
TAKEN_AWAY = {
    "Left": Case(),
    "Left, tibialis taken away": Case(off="tibialis_anterior"),
    "Right": Case("right"),
    "Right, tibialis taken away": Case("right", off="tibialis_anterior"),
    "Both": Case("both"),
    "Both, left tibialis taken away": Case("both", off="tibialis_anterior_left"),
    "Both, each tibialis taken away": Case("both", off="tibialis_anterior"),
    "Left, tibialis taken away, but the foot obeys": Case(
        off="tibialis_anterior", stroke="dorsiflexion: 100 %"
    ),
    "Left, calf spasticity of 200 %": Case(stroke="calf_spasticity: 200 %"),
    "Left, with the soleus stimulated in the swing": Case(also="soleus"),
}
HEADINGS = (
    "Completed",
    "Fell",
    "Speed, m/s",
    "In mid-walk",
    "Clearance, mm",
    "Steps of a drop foot",
    "Lifts",
    "Toe drags",
    "False steps",
)


def row(title: str, results: Sequence[Result]) -> str:
    """Counts are totals over all the walks. The rest are means over those that were completed."""
    done = [result for result in results if result["completed"]]

    def mean(key: str, form: str, scale: float = 1.0) -> str:
        return format(scale * fmean(result[key] for result in done), form) if done else ""

    cells = [title, len(done), sum(result["fell"] for result in results)]
    cells += [mean("speed_m_s", ".2f"), mean("steady_m_s", ".2f")]
    cells += [mean("foot_clearance_m", ".0f", 1000)]
    cells += [sum(r[k] for r in results) for k in ("steps", "bursts", "toe_drags", "false_steps")]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--first-seed", type=int, default=10000)
    parser.add_argument("--strides", type=int, default=21)
    parser.add_argument("--imu", action="store_true", help="only the walks with drop-foot-imu")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    walkers = {
        f"{case.side.title()}, {case.speed_m_s} m/s": case
        for case in (BY_IMU if args.imu else WALKERS)
    }
    results: dict[Case, list[Result]] = {}
    with TemporaryDirectory() as folder:
        for cases in [walkers] if args.imu else [walkers, TAKEN_AWAY]:
            print(f"\n| Drop foot | {' | '.join(HEADINGS)} |\n|{'---|' * (1 + len(HEADINGS))}")
            for title, case in cases.items():
                if case not in results:
                    results[case] = [walk(case, Path(folder), s, args.strides) for s in seeds]
                print(row(title, results[case]), flush=True)


if __name__ == "__main__":
    main()
