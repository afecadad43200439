"""The body in MuJoCo's forward dynamics: forces in, motion and contact loads out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import mujoco

from fesgait.sim import anatomy
from fesgait.sim.anatomy import ARM_REACH_M, CONTACT_RADIUS_M, CRUTCH_REACH_M, TRUNK_M

_ROOT = 3  # x, z and pitch come first
_PER_SIDE = len(anatomy.JOINTS)
_STOWED_M = -1000.0  # where the chair waits


class Contact(NamedTuple):
    load_n: float
    x_m: float
    height_m: float


class Leg(NamedTuple):
    hip_rad: float
    knee_rad: float
    hip_rad_s: float
    knee_rad_s: float
    heel: Contact
    toe: Contact


class Arm(NamedTuple):
    shoulder_rad: float  # from the trunk
    shoulder_rad_s: float
    extension_m: float
    tip: Contact


class Pose(NamedTuple):
    hip_x_m: float
    hip_z_m: float
    pitch_rad: float
    hip_x_m_s: float
    hip_z_m_s: float
    pitch_rad_s: float
    shoulder_x_m: float
    shoulder_z_m: float
    shoulder_x_m_s: float
    foot_x_m: float  # of the ankles, were the feet flat
    foot_height_m: float  # of the lowest heel or toe
    seat_load_n: float
    legs: tuple[Leg, ...]
    arms: tuple[Arm, ...]


class ArmEffort(NamedTuple):
    """What the person does with one arm. The body grants no more than an arm can give."""

    shoulder_nm: float
    extension_m: float
    rail_push_n: tuple[float, float] | None = None  # on the body, forward and up


def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def arm_strength_n(length_m: float) -> tuple[float, float]:
    """The most that an arm can push along itself, and across. A bent elbow pushes less."""
    along_n = anatomy.ARM_PUSH_N * (0.4 + 0.6 * (length_m / ARM_REACH_M) ** 2)
    return along_n, anatomy.SHOULDER_MOMENT_NM / max(length_m, 0.3)


def grip_force_n(
    wanted_n: tuple[float, float], to_shoulder_m: tuple[float, float]
) -> tuple[float, float]:
    """The part of a push on a rail that an arm can deliver, with the wrist as a free pivot."""
    length_m = math.hypot(*to_shoulder_m)
    if not 0 < length_m <= ARM_REACH_M:
        return 0.0, 0.0
    along_x, along_z = to_shoulder_m[0] / length_m, to_shoulder_m[1] / length_m
    push_limit_n, across_limit_n = arm_strength_n(length_m)
    along_n = clip(wanted_n[0] * along_x + wanted_n[1] * along_z, -anatomy.ARM_PULL_N, push_limit_n)
    across_n = clip(wanted_n[0] * along_z - wanted_n[1] * along_x, -across_limit_n, across_limit_n)
    return along_n * along_x + across_n * along_z, along_n * along_z - across_n * along_x


class Body:
    """Begins seated on the chair, with the ankles at x = 0."""

    def __init__(self, mass_kg: float) -> None:
        self.model = mujoco.MjModel.from_xml_string(anatomy.model_xml(mass_kg))
        self.data = data = mujoco.MjData(self.model)
        self._positions, self._velocities, self.readings = data.qpos, data.qvel, data.sensordata
        self._applied, self._elbows = data.qfrc_applied, data.ctrl
        self.chair_x_m: float | None = 0.0
        self.grips_n: list[tuple[float, float] | None] = [None, None]
        self._sit()
        self._pose: Pose | None = None

    @property
    def pose(self) -> Pose:
        if self._pose is None:
            self._pose = self._read_pose()
        return self._pose

    def place(self, name: str) -> int:
        """Where in `readings` the load on this contact, or this joint's angle, is."""
        return int(self.model.sensor(name).adr[0])

    def place_chair(self, x_m: float | None) -> None:
        """Put the chair and its rails where they suit ankles at `x_m`, or take them away."""
        self.chair_x_m = x_m
        self.data.mocap_pos[0, 0] = _STOWED_M if x_m is None else x_m

    def grip_point_m(self, side: int) -> tuple[float, float] | None:
        if self.chair_x_m is None:
            return None
        return self.chair_x_m + anatomy.GRIP_AHEAD_M[side], anatomy.RAIL_HEIGHT_M

    def drive(self, legs_nm: Sequence[tuple[float, float]], arms: Sequence[ArmEffort]) -> None:
        """Set the hip and knee moments, and the arms' efforts, until the next call."""
        pose, forces, limit_nm = self.pose, [0.0, 0.0, 0.0], anatomy.SHOULDER_MOMENT_NM
        for side, (leg_nm, arm) in enumerate(zip(legs_nm, arms, strict=True)):
            forces += (*leg_nm, 0.0, clip(arm.shoulder_nm, -limit_nm, limit_nm), 0.0)
            self._elbows[side] = arm.extension_m
            self.grips_n[side] = None
            if arm.rail_push_n is not None and (grip := self.grip_point_m(side)):
                to_shoulder_m = pose.shoulder_x_m - grip[0], pose.shoulder_z_m - grip[1]
                forward_n, up_n = self.grips_n[side] = grip_force_n(arm.rail_push_n, to_shoulder_m)
                # The rail's reaction acts on the trunk along a line through the hand.
                forces[0] += forward_n
                forces[1] += up_n
                forces[2] += (grip[1] - pose.hip_z_m) * forward_n - (grip[0] - pose.hip_x_m) * up_n
        self._applied[:] = forces

    def advance(self, physics_steps: int) -> None:
        mujoco.mj_step(self.model, self.data, physics_steps)
        self._pose = None

    def _sit(self) -> None:
        shank_rad, pitch_rad, crutch_rad = anatomy.SEATED_SHANK_RAD, 0.05, 0.8
        hip_z_m = anatomy.SEAT_HEIGHT_M + anatomy.PELVIS_RADIUS_M
        tilt_rad = shank_rad - anatomy.ORTHOSIS_ANGLE_RAD  # of the foot, about its toe
        ankle_z_m = anatomy.ANKLE_HEIGHT_M + anatomy.TOE_M * math.sin(tilt_rad)
        knee_z_m = ankle_z_m + anatomy.SHANK_M * math.cos(shank_rad)
        thigh_rad = math.acos((hip_z_m - knee_z_m) / anatomy.THIGH_M)
        hip_x_m = anatomy.SHANK_M * math.sin(shank_rad) - anatomy.THIGH_M * math.sin(thigh_rad)
        leg = [thigh_rad + pitch_rad, thigh_rad + shank_rad, anatomy.ORTHOSIS_ANGLE_RAD]
        arm = [crutch_rad + pitch_rad, 1.3 - CRUTCH_REACH_M]
        self._positions[:] = [hip_x_m, hip_z_m, pitch_rad, *leg, *arm, *leg, *arm]
        self._elbows[:] = arm[1]
        mujoco.mj_forward(self.model, self.data)

    def _read_pose(self) -> Pose:
        at, rate, read = self._positions.tolist(), self._velocities.tolist(), self.readings.tolist()
        # Each contact has four readings: its load, then x, y and z.
        contacts = [
            Contact(read[i], read[i + 1], read[i + 3] - CONTACT_RADIUS_M) for i in range(0, 24, 4)
        ]
        legs, arms = [], []
        for hip, first in ((_ROOT, 0), (_ROOT + _PER_SIDE, 3)):
            heel, toe, tip = contacts[first : first + 3]
            legs.append(Leg(at[hip], at[hip + 1], rate[hip], rate[hip + 1], heel, toe))
            arms.append(Arm(at[hip + 3], rate[hip + 3], at[hip + 4], tip))
        left, right = legs
        trunk_x_m, trunk_z_m = TRUNK_M * math.sin(at[2]), TRUNK_M * math.cos(at[2])
        return Pose(
            at[0],
            at[1],
            at[2],
            rate[0],
            rate[1],
            rate[2],
            at[0] + trunk_x_m,
            at[1] + trunk_z_m,
            rate[0] + trunk_z_m * rate[2],
            (left.heel.x_m + right.heel.x_m) / 2 - anatomy.HEEL_M,
            min(left.heel.height_m, left.toe.height_m, right.heel.height_m, right.toe.height_m),
            read[24],
            (left, right),
            tuple(arms),
        )
