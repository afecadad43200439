"""Score the EMG onset detector against the bursts that EPFL students marked in walking.

FESGAIT_DATA=/path/to/data .venv/bin/python -m benchmarks.onsets
"""

import os
from pathlib import Path
from statistics import median

from tests.support.onsets import score_recordings

if __name__ == "__main__":
    data = Path(os.environ["FESGAIT_DATA"])
    for name, score in score_recordings(data / "walking_emg_labelled").items():
        print(
            f"| {name} | {len(score.delays_s)} of {len(score.errors_s)} "
            f"({100 * score.found:.0f} %) "
            f"| {1000 * median(score.errors_s):.0f} ms | {score.extra} "
            f"| {1000 * median(score.delays_s):.0f} ms |"
        )
