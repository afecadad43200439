"""The body in MuJoCo's forward dynamics: forces in, motion and contact loads out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fesgait.drivers.base import DeviceError
from fesgait.sim.body import anatomy
from fesgait.sim.body.anatomy import ARM_REACH_M, CONTACT_RADIUS_M, CRUTCH_REACH_M, TRUNK_M, Build

_ROOT = 3  # x, z and pitch come first
_PER_SIDE = len(anatomy.JOINTS)
_STOWED_M = -1000.0  # where the chair waits

Moments = tuple[float, float, float]  # flexing the hip and the knee, and raising the foot, in Nm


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
    ankle_rad: float = 0.0
    ankle_rad_s: float = 0.0
    raised_m: float = 0.0  # of the hip, by the tilt of the pelvis


class Arm(NamedTuple):
    shoulder_rad: float  # from the trunk
    shoulder_rad_s: float
    extension_m: float
    extension_m_s: float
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


def arm_strength_n(length_m: float, size: float = 1.0) -> tuple[float, float]:
    """The most that an arm can push along itself, and across. A bent elbow pushes less."""
    along_n = anatomy.ARM_PUSH_N * (0.4 + 0.6 * (length_m / (ARM_REACH_M * size)) ** 2)
    return along_n, anatomy.SHOULDER_MOMENT_NM / max(length_m, 0.3 * size)


def grip_force_n(
    wanted_n: tuple[float, float], to_shoulder_m: tuple[float, float], size: float = 1.0
) -> tuple[float, float]:
    """The part of a push on a rail that an arm can deliver, with the wrist as a free pivot."""
    length_m = math.hypot(*to_shoulder_m)
    if not 0 < length_m <= ARM_REACH_M * size:
        return 0.0, 0.0
    along_x, along_z = to_shoulder_m[0] / length_m, to_shoulder_m[1] / length_m
    push_limit_n, across_limit_n = arm_strength_n(length_m, size)
    along_n = clip(wanted_n[0] * along_x + wanted_n[1] * along_z, -anatomy.ARM_PULL_N, push_limit_n)
    across_n = clip(wanted_n[0] * along_z - wanted_n[1] * along_x, -across_limit_n, across_limit_n)
    return along_n * along_x + across_n * along_z, along_n * along_z - across_n * along_x


class Body:
    """Begins seated on the chair, with the ankles at x = 0."""

    def __init__(self, build: Build, accelerometers: bool = False) -> None:
        import mujoco  # slow to import, and a check of a rig does without it

        mujoco.set_mju_user_warning(lambda _: None)  # or it writes a log wherever we are run
        self._step = mujoco.mj_step
        self.build = build
        self.model = mujoco.MjModel.from_xml_string(anatomy.model_xml(build, accelerometers))
        self.data = data = mujoco.MjData(self.model)
        self._positions, self._velocities, self.readings = data.qpos, data.qvel, data.sensordata
        self._applied, self._servos = data.qfrc_applied, data.ctrl
        self._servo_forces = data.actuator_force
        # MuJoCo only counts a breakdown, and goes on from its first pose.
        self._warnings = data.warning.number
        self._no_warnings = self._warnings.tobytes()
        self.chair_x_m: float | None = 0.0
        self.grips_n: list[tuple[float, float] | None] = [None, None]
        self._shoulders_nm = [0.0, 0.0]
        self.speeds_before = data.qvel.copy()  # the last advance
        self._sit()
        mujoco.mj_forward(self.model, data)
        self._pose: Pose | None = None

    @property
    def pose(self) -> Pose:
        if self._pose is None:
            self._pose = self._read_pose()
        return self._pose

    def place(self, name: str) -> int:
        """Where in `readings` the load on this contact, or this joint's angle, is.

        MuJoCo takes them before it moves the body, so they lag the pose by one physics step.
        """
        return int(self.model.sensor(name).adr[0])

    def place_chair(self, x_m: float | None) -> None:
        """Put the chair and its rails where they suit ankles at `x_m`, or take them away."""
        self.chair_x_m = x_m
        self.data.mocap_pos[0, 0] = _STOWED_M if x_m is None else x_m

    def grip_point_m(self, side: int) -> tuple[float, float] | None:
        if self.chair_x_m is None:
            return None
        size = self.build.size
        return self.chair_x_m + anatomy.GRIP_AHEAD_M[side] * size, anatomy.RAIL_HEIGHT_M * size

    def drive(self, legs_nm: Sequence[Moments], arms: Sequence[ArmEffort], tilt_m: float) -> None:
        """Set the legs' moments, the arms' efforts and the left hip's rise, until the next call."""
        pose, forces, limit_nm = self.pose, [0.0, 0.0, 0.0], anatomy.SHOULDER_MOMENT_NM
        for side, (leg_nm, arm) in enumerate(zip(legs_nm, arms, strict=True)):
            shoulder_nm = self._shoulders_nm[side] = clip(arm.shoulder_nm, -limit_nm, limit_nm)
            forces += (0.0, *leg_nm, shoulder_nm, 0.0)
            self.grips_n[side] = None
            if arm.rail_push_n is not None and (grip := self.grip_point_m(side)):
                to_shoulder_m = pose.shoulder_x_m - grip[0], pose.shoulder_z_m - grip[1]
                grip_n = grip_force_n(arm.rail_push_n, to_shoulder_m, self.build.size)
                forward_n, up_n = self.grips_n[side] = grip_n
                # The rail's reaction acts on the trunk along a line through the hand.
                forces[0] += forward_n
                forces[1] += up_n
                forces[2] += (grip[1] - pose.hip_z_m) * forward_n - (grip[0] - pose.hip_x_m) * up_n
        most_m = anatomy.TILT_M * self.build.size
        tilt_m = clip(tilt_m, -most_m, most_m)
        self._applied[:] = forces
        self._servos[:] = arms[0].extension_m, arms[1].extension_m, tilt_m, -tilt_m

    def shove(self, part: str, forward_n: float) -> None:
        """Push a part at its top, from outside, until this is called again with 0."""
        body = self.data.body(part)
        lever_m = 0.0 if part == "trunk" else body.xpos[2] - body.xipos[2]
        body.xfrc_applied[:] = forward_n, 0, 0, 0, lever_m * forward_n, 0

    def arm_power_w(self) -> float:
        """The positive mechanical power of the elbows and shoulders."""
        damping = anatomy.ARM_DAMPING_N_S_M * self.build.heft / self.build.pace
        power_w = 0.0
        for arm, servo_n, shoulder_nm in zip(
            self.pose.arms, self._servo_forces.tolist(), self._shoulders_nm, strict=False
        ):
            power_w += max(0.0, (servo_n - damping * arm.extension_m_s) * arm.extension_m_s)
            power_w += max(0.0, shoulder_nm * arm.shoulder_rad_s)
        return power_w

    def advance(self, physics_steps: int) -> None:
        self.speeds_before = self._velocities.copy()
        self._step(self.model, self.data, physics_steps)
        self._pose = None
        if self._warnings.tobytes() != self._no_warnings:
            raise DeviceError("the simulated physics broke down. Check the body's size and gains")

    def _sit(self) -> None:
        shank_rad, pitch_rad, crutch_rad = anatomy.SEATED_SHANK_RAD, 0.05, 0.8
        hip_z_m, size = self.build.seat_m[2] + anatomy.PELVIS_RADIUS_M, self.build.size
        tilt_rad = shank_rad - anatomy.ORTHOSIS_ANGLE_RAD  # of the foot, about its toe
        ankle_z_m = anatomy.ANKLE_HEIGHT_M + anatomy.TOE_M * math.sin(tilt_rad)
        knee_z_m = ankle_z_m + anatomy.SHANK_M * math.cos(shank_rad)
        knee_x_m = anatomy.SHANK_M * math.sin(shank_rad)
        if self.build.on_plinth:
            shank_rad, knee_z_m = 0.0, anatomy.PLINTH_HEIGHT_M + anatomy.KNEE_RADIUS_M
        thigh_rad = math.acos((hip_z_m - knee_z_m) / anatomy.THIGH_M)
        hip_x_m = knee_x_m - anatomy.THIGH_M * math.sin(thigh_rad)
        leg = [0, thigh_rad + pitch_rad, thigh_rad + shank_rad, anatomy.ORTHOSIS_ANGLE_RAD]
        arm = [crutch_rad + pitch_rad, (1.3 - CRUTCH_REACH_M) * size]
        self._positions[:] = [hip_x_m * size, hip_z_m * size, pitch_rad, *leg, *arm, *leg, *arm]
        self._servos[:2] = arm[1]

    def _read_pose(self) -> Pose:
        at, rate, read = self._positions.tolist(), self._velocities.tolist(), self.readings.tolist()
        size = self.build.size
        # Each contact has four readings: its load, then x, y and z.
        radius_m = CONTACT_RADIUS_M * size
        contacts = [Contact(read[i], read[i + 1], read[i + 3] - radius_m) for i in range(0, 24, 4)]
        legs, arms = [], []
        for hip, first in ((_ROOT + 1, 0), (_ROOT + _PER_SIDE + 1, 3)):
            heel, toe, tip = contacts[first : first + 3]
            ankle = at[hip + 2], rate[hip + 2]
            legs.append(
                Leg(at[hip], at[hip + 1], rate[hip], rate[hip + 1], heel, toe, *ankle, at[hip - 1])
            )
            arms.append(Arm(at[hip + 3], rate[hip + 3], at[hip + 4], rate[hip + 4], tip))
        left, right = legs
        trunk_x_m, trunk_z_m = TRUNK_M * size * math.sin(at[2]), TRUNK_M * size * math.cos(at[2])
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
            (left.heel.x_m + right.heel.x_m) / 2 - anatomy.HEEL_M * size,
            read[24],
            (left, right),
            tuple(arms),
        )
