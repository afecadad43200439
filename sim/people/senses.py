"""What a paraplegic person can sense: the trunk, the arms, and what the eyes see.

Nothing here tells of the leg joints, the stimulation or the controller. People learn a skill in
their own body, so each figure is given as the typical body would have it in the same movement.
"""

from typing import NamedTuple

from fesgait.sim.body.anatomy import HEEL_M, Build
from fesgait.sim.body.dynamics import Pose

DELAY_S = 0.05


class Senses(NamedTuple):
    pitch_rad: float
    pitch_rad_s: float
    shoulder_x_m: float
    shoulder_z_m: float
    speed_m_s: float  # of the shoulders, forward
    waist_x_m: float
    waist_z_m: float
    waist_x_m_s: float
    waist_z_m_s: float
    hand_load_n: float  # of the less loaded crutch
    tip_x_m: float  # the mean of the two
    foot_x_m: float
    foot_height_m: float  # of the lower
    tips_x_m: tuple[float, float]
    feet_x_m: tuple[float, float]
    feet_height_m: tuple[float, float]
    chair_x_m: float | None


class Felt(NamedTuple):
    """An arm. Unlike the rest, this is felt at once."""

    shoulder_rad: float
    shoulder_rad_s: float
    extension_m: float
    load_n: float


def sense(pose: Pose, chair_x_m: float | None, build: Build) -> Senses:
    size, pace, (left, right) = build.size, build.pace, pose.legs
    left_tip, right_tip = pose.arms[0].tip, pose.arms[1].tip
    tips_x_m = left_tip.x_m / size, right_tip.x_m / size
    heights_m = (
        min(left.heel.height_m, left.toe.height_m) / size,
        min(right.heel.height_m, right.toe.height_m) / size,
    )
    return Senses(
        pose.pitch_rad,
        pose.pitch_rad_s * pace,
        pose.shoulder_x_m / size,
        pose.shoulder_z_m / size,
        pose.shoulder_x_m_s / pace,
        pose.hip_x_m / size,
        pose.hip_z_m / size,
        pose.hip_x_m_s / pace,
        pose.hip_z_m_s / pace,
        min(left_tip.load_n, right_tip.load_n) / build.heft,
        (tips_x_m[0] + tips_x_m[1]) / 2,
        pose.foot_x_m / size,
        min(heights_m),
        tips_x_m,
        (left.heel.x_m / size - HEEL_M, right.heel.x_m / size - HEEL_M),
        heights_m,
        None if chair_x_m is None else chair_x_m / size,
    )


def feel(pose: Pose, side: int, build: Build) -> Felt:
    arm = pose.arms[side]
    return Felt(
        arm.shoulder_rad,
        arm.shoulder_rad_s * build.pace,
        arm.extension_m / build.size,
        arm.tip.load_n / build.heft,
    )
