"""The build of the simulated person, and of what stands around them, as a MuJoCo model.

The body moves in the sagittal plane. x is forward and z is up; forward lean, flexion and
dorsiflexion are positive. The trunk is the root, and has no actuator, spring or damper.
The figures here are those of the typical body. A `Build` scales them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

SIDES = ("left", "right")
PHYSICS_STEP_S = 0.0025

MASS_KG = 70.0  # the crutches add 1.2 kg
HEIGHT_M = 1.75
WEIGHT_N = MASS_KG * 9.81
TRUNK_M = 0.504  # hip to shoulder
HEAD_M = 0.70  # hip to the middle of the head
THIGH_M = 0.429
SHANK_M = 0.431
ANKLE_HEIGHT_M = 0.068
HEEL_M, TOE_M = -0.06, 0.16  # ahead of the ankle
CONTACT_RADIUS_M = 0.02
PELVIS_RADIUS_M, KNEE_RADIUS_M = 0.08, 0.05
ORTHOSIS_ANGLE_RAD = math.radians(8)
ORTHOSIS_NM_RAD = 300.0

# In one plane there is no sideways shift of weight. In its place the pelvis tilts, as trunk and
# shoulder muscles tilt it in four-point gait: one hip rises by as much as the other sinks.
TILT_M = 0.025

# An arm and its crutch are one limb that turns at the shoulder and changes length at the elbow.
CRUTCH_REACH_M = 1.43
EXTENSION_RANGE_M = (-0.20, 0.08)
ARM_STIFFNESS_N_M = 12_000.0
ARM_REACH_M = 0.68  # shoulder to grip
ARM_PUSH_N, ARM_PULL_N = 618.0, 150.0  # the same for every build
ARM_DAMPING_N_S_M = 400.0
SHOULDER_MOMENT_NM = 69.0

# The chair and its two rails, from the ankles. One hand grips further along than the other.
SEAT_HEIGHT_M = 0.48
SEAT_SPAN_M = (-0.58, -0.14)
PLINTH_HEIGHT_M = 0.60  # for exercise: the thighs rest on it, and the feet hang free
PLINTH_SPAN_M = (-0.58, 0.17)
SEATED_SHANK_RAD = 0.36  # the feet are drawn back to rise, which lifts the heels
RAIL_HEIGHT_M = 0.90
GRIP_AHEAD_M = (-0.26, 0.28)

JOINTS = ("tilt", "hip", "knee", "ankle", "shoulder", "arm")  # of a side, after x, z and pitch
CONTACTS = ("heel", "toe", "tip")


@dataclass(frozen=True)
class Build:
    """Crutches, orthoses and chair are fitted to the body, and so scale with it."""

    mass_kg: float = MASS_KG
    height_m: float = HEIGHT_M
    drop_foot: bool = False  # the left ankle has no orthosis, and the legs obey the person
    on_plinth: bool = False

    @property
    def seat_m(self) -> tuple[float, float, float]:
        """Its back, its front and its height, for the typical body."""
        return (
            (*PLINTH_SPAN_M, PLINTH_HEIGHT_M) if self.on_plinth else (*SEAT_SPAN_M, SEAT_HEIGHT_M)
        )

    @cached_property
    def size(self) -> float:
        return self.height_m / HEIGHT_M

    @cached_property
    def heft(self) -> float:
        return self.mass_kg / MASS_KG

    @cached_property
    def pace(self) -> float:
        """The scale of times, as of a pendulum."""
        return math.sqrt(self.size)

    @cached_property
    def leverage(self) -> float:
        """The scale of moments."""
        return self.heft * self.size


class _Model:
    """Writes the parts of the model from the typical body's figures."""

    def __init__(self, build: Build, accelerometers: bool) -> None:
        self._build, self._accelerometers = build, accelerometers
        self._turn_damping = build.leverage * build.pace
        self._slide_damping = build.heft / build.pace

    def _lengths(self, *lengths_m: float) -> str:
        return " ".join(str(length_m * self._build.size) for length_m in lengths_m)

    def _inertia(self, mass_kg: float, ahead_m: float, up_m: float, gyration_m: float) -> str:
        mass_kg *= self._build.heft
        moment = mass_kg * (gyration_m * self._build.size) ** 2
        return (
            f'<inertial pos="{self._lengths(ahead_m, 0, up_m)}" mass="{mass_kg}" '
            f'diaginertia="{moment} {moment} {moment}"/>'
        )

    def _contact(self, name: str, ahead_m: float, up_m: float) -> str:
        position = self._lengths(ahead_m, 0, up_m + CONTACT_RADIUS_M)
        return (
            f'<geom size="{self._lengths(CONTACT_RADIUS_M)}" pos="{position}"/>'
            f'<site name="{name}" size="{self._lengths(2 * CONTACT_RADIUS_M)}" pos="{position}"/>'
        )

    def _ankle(self, side: str) -> str:
        dropped = self._build.drop_foot and side == "left"
        # A dropped foot is drawn down by the tone of the calf.
        stiffness, rest_rad, damping = (
            (4, -0.35, 0.6) if dropped else (ORTHOSIS_NM_RAD, ORTHOSIS_ANGLE_RAD, 4)
        )
        return (
            f'<joint name="ankle_{side}" stiffness="{stiffness * self._build.leverage}" '
            f'springref="{math.degrees(rest_rad)}" damping="{damping * self._turn_damping}" '
            f'armature="{0.04 * self._build.leverage * self._build.size}"/>'
        )

    def _leg(self, side: str) -> str:
        return f"""
    <body name="thigh_{side}">
      {self._inertia(7.0, 0, -0.186, 0.139)}
      <joint name="tilt_{side}" type="slide" axis="0 0 1" damping="{1500 * self._slide_damping}"/>
      <joint name="hip_{side}" range="-30 130" damping="{self._turn_damping}"/>
      <body name="shank_{side}" pos="{self._lengths(0, 0, -THIGH_M)}">
        {self._inertia(3.255, 0, -0.187, 0.130)}
        <joint name="knee_{side}" axis="0 1 0" range="-2 140" damping="{self._turn_damping / 2}"/>
        <geom size="{self._lengths(KNEE_RADIUS_M)}" contype="{3 if self._build.on_plinth else 1}"/>
        <site name="ankle_{side}" pos="{self._lengths(0, 0, -SHANK_M)}"/>
        <body name="foot_{side}" pos="{self._lengths(0, 0, -SHANK_M)}">
          {self._inertia(1.015, 0.05, -0.035, 0.07)}
          {self._ankle(side)}
          {self._contact(f"heel_{side}", HEEL_M, -ANKLE_HEIGHT_M)}
          {self._contact(f"toe_{side}", TOE_M, -ANKLE_HEIGHT_M)}
        </body>
      </body>
    </body>"""

    def _arm(self, side: str) -> str:
        return f"""
    <body pos="{self._lengths(0, 0, TRUNK_M)}">
      {self._inertia(1.96, 0, -0.14, 0.10)}
      <joint range="-70 150" damping="{self._turn_damping}"/>
      <body>
        {self._inertia(1.54 + 0.6, 0, -0.60, 0.28)}
        <joint name="arm_{side}" type="slide" axis="0 0 -1"
               range="{self._lengths(*EXTENSION_RANGE_M)}"
               damping="{ARM_DAMPING_N_S_M * self._slide_damping}"/>
        {self._contact(f"tip_{side}", 0, -CRUTCH_REACH_M)}
      </body>
    </body>"""

    def _ligaments(self) -> str:
        """Each hip resists extension past 8 degrees, and a short calf dorsiflexion past 8."""
        slack_rad = {f"hip_{side}": (-0.14, 3.0) for side in SIDES}
        if self._build.drop_foot:
            slack_rad["ankle_left"] = (-0.6, ORTHOSIS_ANGLE_RAD)
        return "".join(
            f'<fixed stiffness="{300 * self._build.leverage}" springlength="{low} {high}">'
            f'<joint joint="{joint}" coef="1"/></fixed>'
            for joint, (low, high) in slack_rad.items()
        )

    def _servos(self) -> str:
        scale = self._build.heft / self._build.size
        elbows = "".join(
            f'<position joint="arm_{side}" kp="{ARM_STIFFNESS_N_M * scale}" '
            f'forcerange="{-ARM_PULL_N} {ARM_PUSH_N}"/>'
            for side in SIDES
        )
        return elbows + "".join(
            f'<position joint="tilt_{side}" kp="{80_000 * scale}"/>' for side in SIDES
        )

    def _sensors(self) -> str:
        contacts = "".join(
            f'<touch name="{name}_{side}" site="{name}_{side}"/>'
            f'<framepos objtype="site" objname="{name}_{side}"/>'
            for side in SIDES
            for name in CONTACTS
        )
        goniometers = "".join(
            f'<jointpos name="{joint}_{side}" joint="{joint}_{side}"/>'
            for side in SIDES
            for joint in ("hip", "knee")
        )
        accelerometers = "".join(
            f'<accelerometer name="ankle_{side}" site="ankle_{side}"/>'
            for side in SIDES
            if self._accelerometers
        )
        return f'{contacts}<touch site="pelvis"/>{goniometers}{accelerometers}'

    def xml(self) -> str:
        back_m, front_m, seat_m = self._build.seat_m
        return f"""
<mujoco>
  <option timestep="{PHYSICS_STEP_S}" integrator="implicitfast" cone="elliptic" impratio="10"/>
  <default>
    <joint axis="0 -1 0" solreflimit="0.01 1"/>
    <geom contype="1" conaffinity="0" friction="1" solref="0.02 1" solimp="0.95 0.99 0.003"/>
  </default>
  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" contype="0" conaffinity="1"/>
    <body name="chair" mocap="true">
      <geom type="box" contype="0" conaffinity="2"
            pos="{self._lengths((back_m + front_m) / 2, 0, seat_m - 0.05)}"
            size="{self._lengths((front_m - back_m) / 2, 0.25, 0.05)}"/>
    </body>
    <body name="trunk">
      {self._inertia(40.46, 0, 0.33, 0.24)}
      <joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/><joint axis="0 1 0"/>
      <geom size="{self._lengths(PELVIS_RADIUS_M)}" contype="3"/>
      <site name="pelvis" size="{self._lengths(1.5 * PELVIS_RADIUS_M)}"/>
      <geom size="{self._lengths(0.1)}" pos="{self._lengths(0, 0, HEAD_M)}"/>
      {"".join(self._leg(side) + self._arm(side) for side in SIDES)}
    </body>
  </worldbody>
  <tendon>{self._ligaments()}</tendon>
  <actuator>{self._servos()}</actuator>
  <sensor>{self._sensors()}</sensor>
</mujoco>"""


def model_xml(build: Build, accelerometers: bool) -> str:
    """Accelerometers slow every step, so they are left out unless a rig reads them."""
    return _Model(build, accelerometers).xml()
