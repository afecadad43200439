"""Replay the drop-foot mode over the heel sensors of Huang, Zheng and Hu.

FESGAIT_DATA=/path/to/data .venv/bin/python -m benchmarks.drop_foot [NAME=VALUE]...
"""

import csv
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from statistics import median

from benchmarks.gait_phase import CHOSEN_ON, RATE_HZ, SETTLING_S
from fesgait.app.common.config_files import assignments, open_mode
from fesgait.app.recordings.replay import ReplayOptions, replay

SLACK_S = 0.1


@dataclass
class Score:
    swings: int = 0
    leads_s: list[float] = field(default_factory=list)  # of each lift that spanned its swing
    lags_s: list[float] = field(default_factory=list)  # from foot contact to the heel strike found
    extra: int = 0  # lifts with no swing in them


def add_recording(score: Score, path: Path, heel: str, settings: Sequence[str]) -> None:
    mapping = assignments("--map", [f"heel={heel}"])
    options = ReplayOptions(None, assignments("--set", settings), mapping, RATE_HZ)
    moves = replay(open_mode("drop-foot"), path, options)["transitions"]
    lifts = [(a["time_s"], b["time_s"]) for a, b in pairwise(moves) if a["to"] == "swing"]
    with path.with_name(f"{path.stem}_events.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["event"].startswith("initial")]
    events = [((int(row["sample"]) - 1) / RATE_HZ, row["event"]) for row in rows]
    swings = [(a, b) for (a, x), (b, y) in pairwise(events) if "off" in x and "off" not in y]
    for off_s, on_s in (swing for swing in swings if swing[0] >= SETTLING_S):
        score.swings += 1
        for start_s, end_s in lifts:
            if start_s <= off_s + SLACK_S and end_s >= on_s - SLACK_S:
                score.leads_s.append(off_s - start_s)
                score.lags_s.append(end_s - on_s)
    score.extra += sum(
        not any(start_s < on_s and off_s < end_s for off_s, on_s in swings)
        for start_s, end_s in lifts
        if SETTLING_S <= start_s < swings[-1][1]
    )


def score_recordings(folder: Path, settings: Sequence[str] = ()) -> dict[str, Score]:
    scores = {"chosen on": Score(), "held out": Score()}
    with (folder / "index.csv").open() as stream:
        for row in csv.DictReader(stream):
            if row["left_heel_column"] == "unclear":
                continue
            score = scores["chosen on" if row["recording"][:3] in CHOSEN_ON else "held out"]
            add_recording(
                score, folder / f"{row['recording']}.csv", row["left_heel_column"], settings
            )
    return scores


if __name__ == "__main__":
    folder = Path(os.environ["FESGAIT_DATA"]) / "walking_fsr"
    for title, score in score_recordings(folder, sys.argv[1:]).items():
        print(
            f"{title:10} {len(score.leads_s)} of {score.swings} lifted, {score.extra} extra; "
            f"on {median(score.leads_s) * 1000:.0f} ms before foot-off, "
            f"heel strike {median(score.lags_s) * 1000:.0f} ms after contact (medians)"
        )
