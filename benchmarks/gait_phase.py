"""Score the gait-phase mode on the heel and toe recordings of Huang, Zheng and Hu.

FESGAIT_DATA=/path/to/data .venv/bin/python -m benchmarks.gait_phase [NAME=VALUE]...
"""

import csv
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from fesgait.analysis.gait.events import EventScore, score_events
from fesgait.app.common.config_files import assignments, open_mode
from fesgait.app.recordings.replay import ReplayOptions, replay

RATE_HZ, SETTLING_S, WITHIN_S = 100, 3.0, 0.1
CHOSEN_ON = ("N01", "N05", "N09", "N13", "N17", "N21")  # the others were held out


def score_recordings(folder: Path, settings: Sequence[str] = ()) -> dict[str, EventScore]:
    mode = open_mode("gait-phase")
    # The mode adds the two sensors, so it does not matter which of them is under the heel.
    mapping = assignments("--map", ["heel=left_b", "toe=left_a"])
    options = ReplayOptions(None, assignments("--set", settings), mapping, RATE_HZ)
    scores = {}
    for path in sorted(folder.glob("N*kmh.csv")):
        moves = replay(mode, path, options)["transitions"]
        with path.with_name(f"{path.stem}_events.csv").open() as stream:
            events = [row for row in csv.DictReader(stream) if row["event"] == "initial_on_ground"]
        reference_s = [(int(row["sample"]) - 1) / RATE_HZ for row in events]
        contacts_s = [move["time_s"] for move in moves if move["to"] == "stance"]
        scores[path.stem] = score_events(contacts_s, reference_s, WITHIN_S, SETTLING_S)
    return scores


def main() -> None:
    scores = score_recordings(Path(os.environ["FESGAIT_DATA"]) / "walking_fsr", sys.argv[1:])
    chosen = [name for name in scores if name[:3] in CHOSEN_ON]
    held_out = [name for name in scores if name not in chosen]
    for title, names in (("chosen on", chosen), ("held out", held_out), ("all", list(scores))):
        score = sum((scores[name] for name in names), EventScore())
        print(
            f"{title:10} {len(names)} recordings: "
            f"{len(score.errors_s)} of {score.references} found, "
            f"{score.extra} extra, median error {median(map(abs, score.errors_s)) * 1000:.0f} ms"
        )
    for name, score in scores.items():
        if score.missed or score.extra:
            print(f"{name}: {score.missed} missed, {score.extra} extra")


if __name__ == "__main__":
    main()
