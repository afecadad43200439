"""A session held in lists, for analysis and pictures."""

from dataclasses import dataclass, field
from typing import Any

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
