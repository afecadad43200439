"""Stand on as little current as keeps each knee straight.

fesgait sim examples/knee-law/standing.yaml --law examples/knee-law/knee_law.py
"""

from collections.abc import Mapping

from fesgait.controller.laws import Law

BENT_DEG = 2.0
RELAX_PER_S = 0.15
MARGIN = 0.15  # kept above the level at which a knee last gave way


class KneeLaw(Law):
    def __init__(self) -> None:
        self.levels = {"left": 1.0, "right": 1.0}
        self.floors = {"left": 0.0, "right": 0.0}
        self.last_s = 0.0

    def step(self, time_s: float, signals: Mapping[str, float], state: str) -> dict[str, float]:
        elapsed_s, self.last_s = time_s - self.last_s, time_s
        for side, level in self.levels.items():
            if state != "stance":
                level = 1.0
            elif signals[f"knee_{side}"] <= BENT_DEG:
                level = max(self.floors[side], level - RELAX_PER_S * elapsed_s)
            elif level < 1.0:
                self.floors[side], level = min(1.0, level + MARGIN), 1.0
            self.levels[side] = level
        return {f"quadriceps_{side}": level for side, level in self.levels.items()}
