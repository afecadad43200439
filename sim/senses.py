"""What a paraplegic person can sense: the trunk, the arms, and what the eyes see.

Nothing here tells of the leg joints, the stimulation or the controller.
"""

from typing import NamedTuple

from fesgait.sim.body import Pose

DELAY_S = 0.05  # the arms' own angle and length are felt at once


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
    tip_x_m: float
    foot_x_m: float
    foot_height_m: float
    chair_x_m: float | None


def sense(pose: Pose, chair_x_m: float | None) -> Senses:
    left, right = pose.arms[0].tip, pose.arms[1].tip
    return Senses(
        pose.pitch_rad,
        pose.pitch_rad_s,
        pose.shoulder_x_m,
        pose.shoulder_z_m,
        pose.shoulder_x_m_s,
        pose.hip_x_m,
        pose.hip_z_m,
        pose.hip_x_m_s,
        pose.hip_z_m_s,
        min(left.load_n, right.load_n),
        (left.x_m + right.x_m) / 2,
        pose.foot_x_m,
        pose.foot_height_m,
        chair_x_m,
    )
