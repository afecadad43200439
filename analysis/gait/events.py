"""Score detected events against reference ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class EventScore:
    errors_s: list[float] = field(default_factory=list)  # detected minus reference, for each match
    missed: int = 0
    extra: int = 0

    @property
    def references(self) -> int:
        return len(self.errors_s) + self.missed

    def __add__(self, other: "EventScore") -> "EventScore":
        errors_s = self.errors_s + other.errors_s
        return EventScore(errors_s, self.missed + other.missed, self.extra + other.extra)


def score_events(
    detected_s: Sequence[float],
    reference_s: Sequence[float],
    within_s: float,
    from_s: float = 0,
    until_s: float = math.inf,
) -> EventScore:
    """Each detection can match one reference. Nothing outside that time counts, for or against."""
    score, unused = EventScore(), sorted(detected_s)
    for time_s in sorted(reference_s):
        nearest_s = min(unused, key=lambda found_s: abs(found_s - time_s), default=None)
        if nearest_s is not None and abs(nearest_s - time_s) <= within_s + 1e-9:
            unused.remove(nearest_s)
            score.errors_s += [nearest_s - time_s] if from_s <= time_s < until_s else []
        else:
            score.missed += bool(from_s <= time_s < until_s)
    score.extra = sum(1 for time_s in unused if from_s <= time_s < until_s)
    return score
