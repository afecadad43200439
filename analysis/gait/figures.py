"""Gait figures, in one pass. A stride runs from one foot-off to the next, as in Heller."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from fesgait.analysis.gait.missteps import Bursts, Step

LABELS = (
    ("distance_m", "distance", "{:.1f} m"),
    ("speed_m_s", "speed", "{:.2f} m/s"),
    ("stride_length_m", "stride length", "{:.2f} m"),
    ("stride_time_s", "stride time", "{:.2f} s"),
    ("body_swing_s", "body swing", "{:.2f} s"),
    ("crutch_swing_s", "crutch swing", "{:.2f} s"),
    ("first_double_support_s", "1st double support", "{:.2f} s"),
    ("second_double_support_s", "2nd double support", "{:.2f} s"),
    ("peak_hip_deg", "peak hip flexion", "{:.0f} deg"),
    ("peak_knee_deg", "peak knee flexion", "{:.0f} deg"),
    ("foot_clearance_m", "foot clearance", "{:.3f} m"),
    ("peak_crutch_load_n", "peak crutch load", "{:.0f} N"),
    ("arm_work_j_m", "arm work", "{:.0f} J/m"),
    ("toe_drags", "toe drags", "{:.0f}"),
    ("false_steps", "false steps", "{:.0f}"),
)
_SHORTEST_STRIDE_M = 0.2
_SHORTEST_SWING_S, _LONGEST_SWING_S = 0.15, 4.0  # where there are no positions to go by
_RECOVERY_S = 1.5  # a fall this soon after a landing belongs to that stride
_SHORTEST_STANCE_S = 0.1  # a briefer touch is a scuff
_SLIDING_M_S = 0.4  # a foot that touches the floor, but goes faster than this, is not standing
_ENDS_M = 0.05  # at each end of a swing, where the toe is still leaving the floor or is landing
_PAUSE_S = 10.0  # a longer cycle is a rest between two walks


class Limb(NamedTuple):
    """A leg or a crutch at one moment. None is what cannot be measured."""

    down: bool
    x_m: float | None = None
    height_m: float | None = None
    hip_deg: float | None = None
    knee_deg: float | None = None
    meant: bool = True  # the controller is in a swing, or it does not matter
    toe_down: bool | None = None


class Sample(NamedTuple):
    time_s: float
    legs: dict[str, Limb]  # by side
    crutches: dict[str, Limb]
    crutch_load_n: float | None  # of the more loaded
    arm_work_j: float | None = None  # so far
    fell: bool = False
    upright: bool | None = None  # only motion capture tells


@dataclass(frozen=True)
class Swing:
    off_s: float
    landing_s: float
    length_m: float | None
    clearance_m: float | None  # the least, in the middle third of the way
    peak_hip_deg: float | None
    peak_knee_deg: float | None


@dataclass
class _Tracker:
    """Finds the swings of one limb."""

    swings: list[Swing] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)  # short ones too
    _last: tuple[float, Limb] | None = None
    _air: list[tuple[float, Limb]] = field(default_factory=list)  # from the last sample down
    _landed: int | None = None  # where in `_air`

    def add(self, time_s: float, limb: Limb) -> None:
        standing = limb.down and not self._slides(time_s, limb)
        if self._air and time_s - self._air[0][0] > _PAUSE_S:
            self._air, self._landed = [], None
        if self._air:
            self._air.append((time_s, limb))
            if not standing:
                self._landed = None
            elif self._landed is None:
                self._landed = len(self._air) - 1
            elif time_s - self._air[self._landed][0] >= _SHORTEST_STANCE_S:
                self._finish(self._air[: self._touchdown(self._landed) + 1], limb)
                self._air, self._landed = [], None
        elif self._last and self._last[1].down and not standing:
            self._air = [self._last, (time_s, limb)]
        self._last = time_s, limb

    def _slides(self, time_s: float, limb: Limb) -> bool:
        if not limb.toe_down or not self._last or limb.x_m is None or self._last[1].x_m is None:
            return False
        return limb.x_m - self._last[1].x_m > _SLIDING_M_S * (time_s - self._last[0])

    def _touchdown(self, rest: int) -> int:
        """Where in `_air` the foot met the floor, if it came to rest at `rest`."""
        rest_m, place = self._air[rest][1].x_m or 0, rest
        while place > 1 and (limb := self._air[place - 1][1]).down:
            if rest_m - (limb.x_m or 0) > _ENDS_M:
                break
            place -= 1
        return place

    @property
    def off_s(self) -> float | None:
        """When a swing that has not ended began."""
        return self._air[0][0] if self._air else None

    def _finish(self, air: list[tuple[float, Limb]], settled: Limb) -> None:
        off_s, landing_s = (air[0][0] + air[1][0]) / 2, (air[-2][0] + air[-1][0]) / 2
        limbs, start_m = [limb for _, limb in air], air[0][1].x_m
        length_m = clearance_m = None
        if start_m is not None and settled.x_m is not None:
            low_m, high_m = start_m + _ENDS_M, settled.x_m - _ENDS_M
            if abs(length_m := settled.x_m - start_m) > _ENDS_M:
                dragged = any(x.toe_down and low_m < (x.x_m or 0) < high_m for x in limbs)
                self.steps.append(Step(off_s, landing_s, dragged and any(x.meant for x in limbs)))
            if length_m < _SHORTEST_STRIDE_M:
                return
            middle = (
                x for x in limbs if abs((x.x_m or 0) - start_m - length_m / 2) <= length_m / 6
            )
            clearance_m = min((max(0.0, limb.height_m or 0) for limb in middle), default=None)
        elif not _SHORTEST_SWING_S <= landing_s - off_s <= _LONGEST_SWING_S:
            return
        if any(limb.meant for limb in limbs):
            hip_deg, knee_deg = _most(x.hip_deg for x in limbs), _most(x.knee_deg for x in limbs)
            self.swings.append(Swing(off_s, landing_s, length_m, clearance_m, hip_deg, knee_deg))


class GaitMeter:
    def __init__(self) -> None:
        self._legs: dict[str, _Tracker] = {}
        self._crutches: dict[str, _Tracker] = {}
        self._fell_s: float | None = None
        self._peak_n: float | None = None
        self._peaks_n: list[float | None] = []  # of the crutch load, one for each stride
        self._work_j: list[float | None] = []  # at each landing
        self._bursts, self._captured = Bursts(), False

    def stimulate(self, time_s: float, muscles: Iterable[str]) -> None:
        """From now on these muscles, named with their sides, are stimulated."""
        self._bursts.change(time_s, muscles)

    def add(self, sample: Sample) -> None:
        if self._fell_s is not None or sample.fell:
            self._fell_s = self._fell_s or sample.time_s
            return
        for trackers, limbs in ((self._legs, sample.legs), (self._crutches, sample.crutches)):
            for side, limb in limbs.items():
                if side not in trackers:
                    trackers[side] = _Tracker()
                trackers[side].add(sample.time_s, limb)
        if sample.upright is not None:
            self._captured = True
            self._bursts.upright = sample.upright
        if sample.crutch_load_n is not None:
            self._peak_n = max(self._peak_n or 0.0, sample.crutch_load_n)
        if self._legs and len(self._legs[self._lead].swings) > len(self._peaks_n):
            self._peaks_n.append(self._peak_n)
            self._work_j.append(sample.arm_work_j)
            self._peak_n = None

    @property
    def _lead(self) -> str:
        return "right" if "right" in self._legs else "left"

    def _swings(self, side: str) -> list[Swing]:
        """Those that did not end in a fall."""
        swings, fell_s = self._legs[side].swings if side in self._legs else [], self._fell_s
        return [s for s in swings if fell_s is None or fell_s - s.landing_s > _RECOVERY_S]

    @property
    def strides(self) -> list[Swing]:
        """The swings of the right foot, or of the left if only that is measured."""
        return self._swings(self._lead)

    def figures(self) -> dict[str, float | None]:
        """Means. Whatever needs a whole cycle needs two strides; what is unmeasured is None."""
        strides, sides = self.strides, [self._swings(side) for side in self._legs]
        cycles = [(a, b) for a, b in pairwise(strides) if b.off_s - a.off_s < _PAUSE_S]
        time_s = _mean(b.off_s - a.off_s for a, b in cycles)
        cycle_m, length_m = _mean(a.length_m for a, _ in cycles), _mean(s.length_m for s in strides)
        phases = [self._phases(a, b) for a, b in cycles]
        work_j, gone_m = self._work_j[: len(strides)], sum(s.length_m or 0 for s in strides[1:])
        clearances_m = [_mean(s.clearance_m for s in swings) for swings in sides]
        figures = {
            "speed_m_s": cycle_m / time_s if cycle_m and time_s else None,
            "stride_length_m": length_m,
            "stride_time_s": time_s,
            "body_swing_s": _mean(s.landing_s - s.off_s for s in strides),
            "crutch_swing_s": _mean(phase[1] for phase in phases),
            "first_double_support_s": _mean(phase[2] for phase in phases),
            "second_double_support_s": _mean(phase[0] for phase in phases),
            "peak_hip_deg": _most(_mean(s.peak_hip_deg for s in swings) for swings in sides),
            "peak_knee_deg": _most(_mean(s.peak_knee_deg for s in swings) for swings in sides),
            "foot_clearance_m": min((c for c in clearances_m if c is not None), default=None),
            "peak_crutch_load_n": _mean(self._peaks_n[: len(strides)]),
            "arm_work_j_m": (work_j[-1] - work_j[0]) / gone_m
            if gone_m and work_j[-1] is not None and work_j[0] is not None
            else None,
            "distance_m": length_m * len(strides) if length_m else None,
        }
        figures |= self._missteps()
        return {key: None if value is None else round(value, 3) for key, value in figures.items()}

    def _missteps(self) -> dict[str, float | None]:
        if not self._captured:
            return {"toe_drags": None, "false_steps": None}
        steps = {side: list(leg.steps) for side, leg in self._legs.items()}
        for side, leg in self._legs.items():
            if leg.off_s is not None:  # it may yet be a step
                steps[side].append(Step(leg.off_s, math.inf, False))
        return {
            "toe_drags": sum(step.dragged for own in steps.values() for step in own),
            "false_steps": self._bursts.false_steps(steps, self._fell_s or math.inf),
        }

    def _phases(self, last: Swing, then: Swing) -> tuple[float | None, float | None, float | None]:
        """In turn: the second double support, the crutch swing, the first double support."""
        crutch = self._crutches.get("right") or self._crutches.get("left")
        carries = _between(crutch.swings if crutch else [], last.landing_s, then.off_s)
        carry = max(carries, key=lambda swing: swing.landing_s - swing.off_s, default=None)
        carry_s = carry.landing_s - carry.off_s if carry else None
        # In four-point gait, the other leg's swing is what parts the two double supports.
        others = self._legs["left"].swings if len(self._legs) == 2 else []
        steps = [
            s for s in _between(others, last.landing_s, then.off_s) if s.off_s > last.landing_s
        ]
        if not (parting := steps[0] if steps else carry):
            return None, None, None
        return max(0.0, parting.off_s - last.landing_s), carry_s, then.off_s - parting.landing_s


def _between(swings: list[Swing], start_s: float, end_s: float) -> list[Swing]:
    """Those that land in this time."""
    first, last = (bisect_right(swings, t, key=lambda s: s.landing_s) for t in (start_s, end_s))
    return swings[first:last]


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _most(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)
