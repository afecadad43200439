"""Score detected EMG onsets against marked ones."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

from fesgait.analysis.emg.onsets import find_onsets
from fesgait.drivers.readers.formats import open_signals

WITHIN_S = 0.1
FITTED_ON = "S3"


@dataclass
class Score:
    errors_s: list[float] = field(default_factory=list)  # to the nearest detection, for each mark
    delays_s: list[float] = field(default_factory=list)  # until the detector knew, if it was near
    extra: int = 0  # within a marked stride, and near no mark

    @property
    def found(self) -> float:
        return len(self.delays_s) / len(self.errors_s)

    def add(self, marks: list[dict[str, str]], detections: list[tuple[float, float]]) -> None:
        for at_s in (float(mark["onset_s"]) for mark in marks if mark["onset_cut"] == "0"):
            onset_s, known_s = min(detections or [(-9.0, 0.0)], key=lambda d: abs(d[0] - at_s))
            self.errors_s.append(abs(onset_s - at_s))
            self.delays_s += [known_s - at_s] * (self.errors_s[-1] <= WITHIN_S)
        self.extra += sum(
            any(float(m["window_start_s"]) <= at_s <= float(m["window_end_s"]) for m in marks)
            and all(abs(at_s - float(mark["onset_s"])) > WITHIN_S for mark in marks)
            for at_s, _ in detections
        )


def score_recordings(folder: Path) -> dict[str, Score]:
    scores = {name: Score() for name in ("fitted on", "held out", "all", "first of each burst")}
    for path in sorted(folder.glob("*_emg.csv")):
        with path.with_name(path.name.replace("_emg.csv", "_bursts.csv")).open() as stream:
            marks = list(csv.DictReader(stream))
        for channel in open_signals(path).channels:
            if own := [mark for mark in marks if mark["muscle"] == channel.name]:
                found = find_onsets(channel)
                every = list(zip(found.onsets_s, found.detected_s, strict=True))
                for name in ("fitted on" if path.name.startswith(FITTED_ON) else "held out", "all"):
                    scores[name].add(own, every)
                firsts = [d for d in every if d[0] in dict(found.bursts)]
                scores["first of each burst"].add(own, firsts)
    return scores
