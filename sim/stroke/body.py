"""The body of the walker after stroke, in MuJoCo: a free trunk and two legs, in one plane.

Signs and segments are those of `anatomy`, with the arms' mass in the trunk. The person works each
joint as muscles do: they set a moment, a stiffness and a damping, which come on with a lag and
then act at once. Together these never pass what the joint's muscles can give.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fesgait.drivers.base import DeviceError
from fesgait.sim.body import anatomy
from fesgait.sim.body.anatomy import SIDES, Build
from fesgait.sim.body.dynamics import Contact, Leg
from fesgait.sim.body.muscles import STEP_S, torque_velocity

PHYSICS_STEP_S = 0.005
JOINTS = ("hip", "knee", "ankle")
# The greatest moments that lower and raise each angle, as shares of weight times height. They are
# of men of 55 to 65, from Table 3 of Anderson, Madigan and Nussbaum (2007), as RBDL gives it.
PEAK_SHARES = {"hip": (0.171, 0.107), "knee": (0.156, 0.081), "ankle": (0.114, 0.028)}
_LAG_SHARE = 1 - math.exp(-STEP_S / 0.03)
_FRICTION = 0.8
# A foot that points down by over 22 degrees meets the floor with the shoe's tip, which slides.
_TOE_CAP_M, _TOE_CAP_FRICTION = (anatomy.TOE_M + 0.01, -0.044), 0.25
_STANDING_RAD = 0.06, 0.05, 0.06  # hip, knee and ankle


@dataclass(frozen=True)
class Stroke:
    """What the stroke has left. Strengths are shares of a sound leg's."""

    side: str = "left"  # or right, or both
    speed_m_s: float = 0.7  # at which the person means to walk
    leg_strength: float = 0.6
    dorsiflexion: float = 0.0
    calf_spasticity: float = 0.0  # the share of it that each 100 deg/s of stretch recruits

    @property
    def affected(self) -> tuple[bool, bool]:
        return self.side != "right", self.side != "left"


class Posture(NamedTuple):
    hip_x_m: float
    hip_z_m: float
    pitch_rad: float
    pitch_rad_s: float
    centre_x_m: float  # of mass
    centre_x_m_s: float
    ankles_x_m: tuple[float, float]
    legs: tuple[Leg, Leg]


def _xml(build: Build, stroke: Stroke, accelerometers: bool) -> str:
    size, heft, leverage = build.size, build.heft, build.leverage
    viscous = leverage * build.pace

    def at(ahead_m: float, up_m: float) -> str:
        return f'pos="{ahead_m * size} 0 {up_m * size}"'

    def inertia(mass_kg: float, ahead_m: float, up_m: float, gyration_m: float) -> str:
        moments = f"{mass_kg * heft * (gyration_m * size) ** 2} " * 3
        return f'<inertial {at(ahead_m, up_m)} mass="{mass_kg * heft}" diaginertia="{moments}"/>'

    def contact(name: str, ahead_m: float) -> str:
        radius_m = anatomy.CONTACT_RADIUS_M
        place = at(ahead_m, radius_m - anatomy.ANKLE_HEIGHT_M)
        return (
            f'<geom size="{radius_m * size}" {place}/>'
            f'<site name="{name}" size="{2 * radius_m * size}" {place}/>'
        )

    legs = ligaments = motors = sensors = worn = ""
    for side, affected in zip(SIDES, stroke.affected, strict=True):
        # The tone of an affected calf draws the foot down, and the calf is short.
        tone_nm_rad, hanging_deg, slack_rad = (6, -23, 0.14) if affected else (2, -10, 0.3)
        legs += f"""
      <body name="thigh_{side}">
        {inertia(7.0, 0, -0.186, 0.139)}
        <joint name="hip_{side}" range="-30 130" damping="{viscous}"/>
        <body name="shank_{side}" {at(0, -anatomy.THIGH_M)}>
          {inertia(3.255, 0, -0.187, 0.130)}
          <joint name="knee_{side}" axis="0 1 0" range="-2 140" damping="{viscous / 2}"/>
          <geom size="{anatomy.KNEE_RADIUS_M * size}"/>
          <site name="ankle_{side}" {at(0, -anatomy.SHANK_M)}/>
          <body name="foot_{side}" {at(0, -anatomy.SHANK_M)}>
            {inertia(1.015, 0.05, -0.035, 0.07)}
            <joint name="ankle_{side}" range="-45 35" stiffness="{tone_nm_rad * leverage}"
                   springref="{hanging_deg}" damping="{0.6 * viscous}"
                   armature="{0.02 * leverage * size}"/>
            {contact(f"heel_{side}", anatomy.HEEL_M)}{contact(f"toe_{side}", anatomy.TOE_M)}
            <geom size="{anatomy.CONTACT_RADIUS_M * size}" {at(*_TOE_CAP_M)} priority="1"
                  friction="{_TOE_CAP_FRICTION}"/>
          </body>
        </body>
      </body>"""
        for joint, slack in (("hip", "-0.3 3"), ("ankle", f"-0.45 {slack_rad}")):
            ligaments += (
                f'<fixed stiffness="{300 * leverage}" springlength="{slack}">'
                f'<joint joint="{joint}_{side}" coef="1"/></fixed>'
            )
        motors += "".join(f'<general joint="{joint}_{side}"/>' for joint in JOINTS)
        for name in (f"heel_{side}", f"toe_{side}"):
            sensors += f'<touch name="{name}" site="{name}"/>'
            sensors += f'<framepos objtype="site" objname="{name}"/>'
        sensors += f'<framepos objtype="xbody" objname="foot_{side}"/>'
        worn += "".join(f'<jointpos name="{j}_{side}" joint="{j}_{side}"/>' for j in JOINTS[:2])
        worn += f'<accelerometer name="ankle_{side}" site="ankle_{side}"/>' * accelerometers
    return f"""
<mujoco>
  <option timestep="{PHYSICS_STEP_S}" integrator="implicitfast" cone="elliptic" impratio="10"/>
  <default>
    <joint axis="0 -1 0" solreflimit="0.015 1"/>
    <geom contype="1" conaffinity="0" friction="{_FRICTION}" solref="0.03 1"
          solimp="0.9 0.99 0.004"/>
    <general biastype="affine" forcelimited="true" forcerange="-1 1"/>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" contype="0" conaffinity="1"/>
    <body name="trunk">
      {inertia(47.46, 0, 0.32, 0.24)}
      <joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/><joint axis="0 1 0"/>
      <geom size="{anatomy.PELVIS_RADIUS_M * size}"/>
      <geom size="{0.1 * size}" {at(0, anatomy.HEAD_M)}/>{legs}
    </body>
  </worldbody>
  <tendon>{ligaments}</tendon>
  <actuator>{motors}</actuator>
  <sensor>{sensors}<subtreecom body="trunk"/><subtreelinvel body="trunk"/>{worn}</sensor>
</mujoco>"""


def peak_moments_nm(build: Build, stroke: Stroke) -> list[tuple[float, float]]:
    """For each joint of the left leg and then the right: lowering its angle, and raising it."""
    unit_nm, peaks = build.mass_kg * 9.81 * build.height_m, []
    for affected in stroke.affected:
        for joint in JOINTS:
            down = up = stroke.leg_strength if affected else 1.0
            if affected and joint == "ankle":
                up = stroke.dorsiflexion
            down_share, up_share = PEAK_SHARES[joint]
            peaks.append((unit_nm * down_share * down, unit_nm * up_share * up))
    return peaks


class StrokeBody:
    """Begins standing, with the ankles at x = 0."""

    def __init__(self, build: Build, stroke: Stroke, accelerometers: bool = False) -> None:
        import mujoco  # slow to import, and a check of a rig does without it
        import numpy as np

        mujoco.set_mju_user_warning(lambda _: None)  # or it writes a log wherever we are run
        self._step, self.build, self.stroke = mujoco.mj_step, build, stroke
        self.model = model = mujoco.MjModel.from_xml_string(_xml(build, stroke, accelerometers))
        self.data = data = mujoco.MjData(model)
        self._positions, self._velocities, self.readings = data.qpos, data.qvel, data.sensordata
        self._moments, self._impedances = data.ctrl, model.actuator_biasprm[:, 1:3]
        self._limits, self._applied = model.actuator_forcerange.reshape(-1), data.qfrc_applied[3:]
        self._warnings = data.warning.number
        self._no_warnings = self._warnings.tobytes()
        self._peaks_nm = peak_moments_nm(build, stroke)
        # From the typical body's efforts to this one's, in the signs that MuJoCo takes.
        self._scale = np.array([1, -1, -build.pace] * 6) * build.leverage * _LAG_SHARE
        self._efforts = np.zeros(18)
        self._nm, self._viscoelastic = self._efforts[::3], self._efforts.reshape(6, 3)[:, 1:]
        hip_rad, knee_rad, ankle_rad = _STANDING_RAD
        thigh_rad = knee_rad - ankle_rad
        hip_x_m = anatomy.SHANK_M * math.sin(ankle_rad) - anatomy.THIGH_M * math.sin(thigh_rad)
        hip_z_m = anatomy.SHANK_M * math.cos(ankle_rad) + anatomy.THIGH_M * math.cos(thigh_rad)
        root = hip_x_m * build.size, (hip_z_m + anatomy.ANKLE_HEIGHT_M - 0.0005) * build.size
        self._positions[:] = *root, hip_rad - thigh_rad, *_STANDING_RAD, *_STANDING_RAD
        mujoco.mj_forward(model, data)
        self.speeds_before = data.qvel.copy()  # the last advance
        self._pose: Posture | None = None

    @property
    def pose(self) -> Posture:
        if self._pose is None:
            self._pose = self._read_pose()
        return self._pose

    def place(self, name: str) -> int:
        """Where in `readings` the load on this contact, or this joint's angle, is."""
        return int(self.model.sensor(name).adr[0])

    def drive(self, efforts: Sequence[float], stimulated_nm: Sequence[float]) -> None:
        """For each joint, `efforts` has a moment, a stiffness and a damping, of the typical body.

        The person gives that moment, less the other two times the joint's angle and speed.
        """
        self._efforts *= 1 - _LAG_SHARE
        self._efforts += self._scale * efforts
        self._moments[:], self._impedances[:] = self._nm, self._viscoelastic
        limits: list[float] = []
        for (down_nm, up_nm), rad_s in zip(
            self._peaks_nm, self._velocities.tolist()[3:], strict=True
        ):
            left = torque_velocity(abs(rad_s))  # to the muscle that is shortening
            limits += (-down_nm, up_nm * left) if rad_s > 0 else (-down_nm * left, up_nm)
        self._limits[:], self._applied[:] = limits, stimulated_nm

    def shove(self, part: str, forward_n: float) -> None:
        """Push a part at its top, from outside, until this is called again with 0."""
        body = self.data.body(part)
        lever_m = 0.0 if part == "trunk" else body.xpos[2] - body.xipos[2]
        body.xfrc_applied[:] = forward_n, 0, 0, 0, lever_m * forward_n, 0

    def advance(self, physics_steps: int) -> None:
        self.speeds_before = self._velocities.copy()
        self._step(self.model, self.data, physics_steps)
        self._pose = None
        if self._warnings.tobytes() != self._no_warnings:
            raise DeviceError("the simulated physics broke down. Check the body's size")

    def _read_pose(self) -> Posture:
        at, rate, read = self._positions.tolist(), self._velocities.tolist(), self.readings.tolist()
        radius_m = anatomy.CONTACT_RADIUS_M * self.build.size
        # A leg has eleven readings: load, x, y and z of the heel and of the toe, then the ankle.
        left, right = (
            Leg(
                at[hip],
                at[hip + 1],
                rate[hip],
                rate[hip + 1],
                Contact(read[i], read[i + 1], read[i + 3] - radius_m),
                Contact(read[i + 4], read[i + 5], read[i + 7] - radius_m),
                at[hip + 2],
                rate[hip + 2],
            )
            for hip, i in ((3, 0), (6, 11))
        )
        ankles_x_m = read[8], read[19]
        return Posture(at[0], at[1], at[2], rate[2], read[22], read[25], ankles_x_m, (left, right))
