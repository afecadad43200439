"""False steps: stimulation that was meant for a swing, in which that foot took no step."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fesgait.states.modes.muscles import SIDES

SWING_MUSCLES = ("flexion_reflex", "hip_flexors", "hamstrings", "tibialis_anterior")
_BY_SIDE = {side: {f"{muscle}_{side}" for muscle in SWING_MUSCLES} for side in SIDES}
_LATENCY_S = 0.3  # a reflex can move the leg this long after a short burst has ended


class Step(NamedTuple):
    off_s: float
    landing_s: float
    dragged: bool  # the toe touched the floor on the way


class Bursts:
    """A burst lasts while any swing muscle of a leg is on. Those begun on the seat are left out."""

    def __init__(self) -> None:
        self.upright = False
        self._began_s: dict[str, float | None] = {}  # by side, while it is on
        self._bursts: list[tuple[float, float, str]] = []

    def change(self, time_s: float, muscles: Iterable[str]) -> None:
        stimulated = set(muscles)
        for side, own in _BY_SIDE.items():
            if not own.isdisjoint(stimulated):
                self._began_s.setdefault(side, time_s if self.upright else None)
            elif (began_s := self._began_s.pop(side, None)) is not None:
                self._bursts.append((began_s, time_s, side))

    def false_steps(self, steps: Mapping[str, Sequence[Step]], until_s: float) -> int:
        """Of the bursts that had ended by then. Both legs at once make one."""
        count, counted_to_s = 0, -1.0
        for began_s, ended_s, side in sorted(self._bursts):
            own = steps.get(side, ())
            following = bisect_left(own, began_s, key=lambda step: step.landing_s)
            stepped = following < len(own) and own[following].off_s < ended_s + _LATENCY_S
            if not stepped and ended_s < until_s:
                count += began_s > counted_to_s
                counted_to_s = max(counted_to_s, ended_s)
        return count
