"""Gait figures from motion capture. A stride runs from one foot-off to the next, as in Heller."""

import math
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from fesgait.analysis.trace import Series

_FEET = ("heel_left", "toe_left", "heel_right", "toe_right")
_SHORTEST_STRIDE_M = 0.3
_RECOVERY_S = 1.5  # a fall this soon after a landing belongs to that stride
_SHORTEST_STANCE_S = 0.1  # a briefer touch is a scuff


@dataclass(frozen=True)
class Stride:
    foot_off_s: float
    landing_s: float
    length_m: float
    peak_hip_deg: float
    peak_knee_deg: float


def find_strides(observations: Series) -> list[Stride]:
    """The swings that carried the feet forward and did not end in a fall."""
    strides: list[Stride] = []
    left_at = landed_at = None
    for index, (time_s, seen) in enumerate(observations):
        if seen["fell"]:
            return [stride for stride in strides if time_s - stride.landing_s > _RECOVERY_S]
        if not any(seen["loads_n"][point] for point in _FEET):
            left_at, landed_at = index if left_at is None else left_at, None
        elif left_at is not None:
            landed_at = landed_at or index
            if time_s - observations[landed_at][0] >= _SHORTEST_STANCE_S:
                stride = _stride(observations[max(0, left_at - 1) : landed_at + 1], seen)
                if stride.length_m >= _SHORTEST_STRIDE_M:
                    strides.append(stride)
                left_at = landed_at = None
    return strides


def summarise(strides: list[Stride]) -> dict[str, float | None]:
    """Means. Stride time and speed need two strides; what cannot be measured is None."""

    def mean(values: list[float]) -> float | None:
        return round(fmean(values), 3) if values else None

    cycles = strides[:-1]
    duration_s = strides[-1].foot_off_s - strides[0].foot_off_s if cycles else 0.0
    return {
        "speed_m_s": round(sum(s.length_m for s in cycles) / duration_s, 3) if cycles else None,
        "stride_length_m": mean([s.length_m for s in strides]),
        "stride_time_s": round(duration_s / len(cycles), 3) if cycles else None,
        "body_swing_s": mean([s.landing_s - s.foot_off_s for s in strides]),
        "peak_hip_deg": mean([s.peak_hip_deg for s in strides]),
        "peak_knee_deg": mean([s.peak_knee_deg for s in strides]),
        "distance_m": round(sum(s.length_m for s in strides), 2),
    }


def _stride(swing: Series, settled: dict[str, Any]) -> Stride:
    """`swing` runs from the last sample on the floor to the first on it again."""
    poses = [seen["points_m"] for _, seen in swing]
    sides = ("left", "right")
    return Stride(
        foot_off_s=(swing[0][0] + swing[1][0]) / 2,
        landing_s=(swing[-2][0] + swing[-1][0]) / 2,
        length_m=fmean(settled["points_m"][f"toe_{s}"][0] - poses[0][f"toe_{s}"][0] for s in sides),
        peak_hip_deg=max(
            _bend_deg(p["shoulder"], p["hip"], p[f"knee_{s}"]) for p in poses for s in sides
        ),
        peak_knee_deg=max(
            -_bend_deg(p["hip"], p[f"knee_{s}"], p[f"ankle_{s}"]) for p in poses for s in sides
        ),
    )


def _bend_deg(above: list[float], joint: list[float], below: list[float]) -> float:
    """How far the lower segment is swung forward from the line of the upper."""
    upper = math.atan2(joint[0] - above[0], above[1] - joint[1])
    lower = math.atan2(below[0] - joint[0], joint[1] - below[1])
    return math.degrees(lower - upper)
