"""A session held in lists, for analysis and pictures."""

from dataclasses import dataclass, field
from typing import Any

from fesgait.analysis.gait.figures import Swing

Series = list[tuple[float, Any]]  # time in seconds, and what was recorded then


@dataclass
class Trace:
    signal_names: list[str]
    signals: Series = field(default_factory=list)  # a value for each of those names
    currents_ma: Series = field(default_factory=list)  # by muscle, at each change
    transitions: Series = field(default_factory=list)
    orthosis: Series = field(default_factory=list)
    servo: Series = field(default_factory=list)
    faults: Series = field(default_factory=list)
    changes: Series = field(default_factory=list)
    observations: Series = field(default_factory=list)


def modes_walked(first: str, changes: Series, strides: list[Swing]) -> list[str]:
    begun = [(0.0, first), *((t, c["to"]) for t, c in changes if c["what"] == "mode")]
    return list(dict.fromkeys(max(b for b in begun if b[0] <= s.off_s)[1] for s in strides))


def mixed_gaits(first: str, changes: Series, strides: list[Swing]) -> list[str]:
    """A note, if the figures are not of the mode that the session is named for."""
    if (walked := modes_walked(first, changes, strides)) in ([], [first]):
        return []
    return [f"the figures are means over strides of {' and '.join(walked)}"]
