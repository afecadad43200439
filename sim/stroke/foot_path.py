"""Where the walker means a swinging foot to go, and the angles of thigh and knee that put it there.

The plan takes the foot to be held up. If the person feels it hanging, they allow for some of that.
"""

import math
from typing import NamedTuple

from fesgait.sim.body.anatomy import SHANK_M, THIGH_M, TOE_M
from fesgait.sim.body.dynamics import clip
from fesgait.sim.stroke.senses import FELT_DELAY_S, FeltLeg, Sensed

HELD_UP_RAD = 0.08  # of the ankle
_AHEAD_S = 0.04  # the plan is looked at this far on, for its speed
_NOTICE_SHARE = 0.2  # in each step of the person
_FURTHEST_M = 0.45

Angles = tuple[float, float]  # the thigh from the vertical, and the knee


class Stride(NamedTuple):
    """The fields are explained in `skill`."""

    swing_s: float
    reach_m: float
    lift_m: float
    lift_share: float
    clearance_m: float
    land_knee_rad: float
    reach_down_m_s: float
    arrive_share: float
    hanging_share: float
    sinking_s: float
    place_m: float | None  # ahead of the standing ankle; if given, it replaces `reach_m`


def _ease(share: float) -> float:
    share = clip(share, 0.0, 1.0)
    return share * share * (3 - 2 * share)


def _ankle_m(leg: FeltLeg) -> tuple[float, float]:
    """How far it is ahead of the hip, and how far below it would be with the heel down."""
    shank_rad = leg.thigh_rad - leg.knee_rad
    risen_m = max(0.0, -TOE_M * math.sin(shank_rad + leg.ankle_rad))
    return (
        THIGH_M * math.sin(leg.thigh_rad) + SHANK_M * math.sin(shank_rad),
        THIGH_M * math.cos(leg.thigh_rad) + SHANK_M * math.cos(shank_rad) + risen_m,
    )


class FootPath:
    """Places are those of the swinging ankle, from the standing one."""

    def __init__(self) -> None:
        self._standing = 0
        self._from_x_m = self._from_z_m = self._shank_rad = self._hanging_rad = 0.0

    def begin(self, sensed: Sensed, side: int) -> None:
        self._standing, leg = 1 - side, sensed.legs[side]
        own, other = _ankle_m(leg), _ankle_m(sensed.legs[1 - side])
        self._from_x_m = own[0] - other[0]
        self._from_z_m = max(0.0, -TOE_M * math.sin(leg.thigh_rad - leg.knee_rad + leg.ankle_rad))
        self._shank_rad, self._hanging_rad = leg.thigh_rad - leg.knee_rad, 0.0

    def aim(self, stride: Stride, share: float, sensed: Sensed) -> tuple[Angles, Angles]:
        """The angles wanted at this share of the swing, and their speeds."""
        speed_m_s, (behind_m, hip_z_m) = sensed.speed_m_s, _ankle_m(sensed.legs[self._standing])
        hip_x_m = FELT_DELAY_S * speed_m_s - behind_m
        hanging_rad = max(0.0, -sensed.legs[1 - self._standing].ankle_rad) * _ease(share / 0.4)
        self._hanging_rad += (
            stride.hanging_share * hanging_rad - self._hanging_rad
        ) * _NOTICE_SHARE
        now = self._angles(stride, share, hip_x_m, hip_z_m, speed_m_s)
        share += _AHEAD_S / stride.swing_s
        soon = self._angles(stride, share, hip_x_m + _AHEAD_S * speed_m_s, hip_z_m, speed_m_s)
        self._shank_rad = now[0] - now[1]
        return now, ((soon[0] - now[0]) / _AHEAD_S, (soon[1] - now[1]) / _AHEAD_S)

    def _angles(
        self, stride: Stride, share: float, hip_x_m: float, hip_z_m: float, speed_m_s: float
    ) -> Angles:
        left_s, gone = (1 - share) * stride.swing_s, _ease(share / stride.arrive_share)
        landing_m = stride.reach_m + speed_m_s * max(left_s, -0.05)
        if stride.place_m is not None:
            landing_m = stride.place_m - hip_x_m
        ahead_m = (1 - gone) * (self._from_x_m - hip_x_m) + gone * landing_m
        ahead_m = clip(ahead_m, -2 * _FURTHEST_M, _FURTHEST_M)
        if share < stride.lift_share:
            up_m = stride.lift_m - (stride.lift_m - self._from_z_m) * (
                1 - _ease(share / stride.lift_share)
            )
        else:
            up_m = stride.lift_m * math.sin(
                max(0.0, 1 - share) / (1 - stride.lift_share) * math.pi / 2
            )
        toe_down_m = max(0.0, -TOE_M * math.sin(self._shank_rad + HELD_UP_RAD))
        in_air = _ease(min(share / 0.35, (1 - share) / 0.3))
        up_m = max(up_m, in_air * (stride.clearance_m + toe_down_m))
        up_m += TOE_M * self._hanging_rad * clip((1.1 - share) / 0.2, 0.0, 1.0)
        sinking_m = stride.sinking_s * speed_m_s * max(0.0, hip_x_m) / (THIGH_M + SHANK_M)
        below_m = hip_z_m - sinking_m - up_m - stride.reach_down_m_s * min(left_s, 0.0)
        # A leg that cannot reach so far down keeps its aim, and the body falls onto it.
        cosine = (ahead_m**2 + below_m**2 - THIGH_M**2 - SHANK_M**2) / (2 * THIGH_M * SHANK_M)
        bend = (1 - cosine + math.hypot(1 - cosine, stride.land_knee_rad**2)) / 2  # with no snap
        knee_rad = math.acos(max(-1.0, 1 - bend))
        return math.atan2(ahead_m, below_m) + knee_rad / 2, knee_rad
