"""The build of the simulated person, and of what stands around them, as a MuJoCo model.

The body moves in the sagittal plane. x is forward and z is up; forward lean, flexion and
dorsiflexion are positive. The trunk is the root, and has no actuator, spring or damper.
"""

import math

SIDES = ("left", "right")
PHYSICS_STEP_S = 0.0025

MASS_KG = 70.0  # the crutches add 1.2 kg
WEIGHT_N = MASS_KG * 9.81
TRUNK_M = 0.504  # hip to shoulder
HEAD_M = 0.70  # hip to the middle of the head
THIGH_M = 0.429
SHANK_M = 0.431
ANKLE_HEIGHT_M = 0.068
HEEL_M, TOE_M = -0.06, 0.16  # ahead of the ankle
CONTACT_RADIUS_M = 0.02
PELVIS_RADIUS_M = 0.08
ORTHOSIS_ANGLE_RAD = math.radians(8)

# An arm and its crutch are one limb that turns at the shoulder and changes length at the elbow.
CRUTCH_REACH_M = 1.43
EXTENSION_RANGE_M = (-0.20, 0.08)
ARM_STIFFNESS_N_M = 12_000.0
ARM_REACH_M = 0.68  # shoulder to grip
ARM_PUSH_N, ARM_PULL_N = 618.0, 150.0
SHOULDER_MOMENT_NM = 69.0

# The chair and its two rails, from the ankles. One hand grips further along than the other.
SEAT_HEIGHT_M = 0.48
SEAT_SPAN_M = (-0.58, -0.14)
SEATED_SHANK_RAD = 0.36  # the feet are drawn back to rise, which lifts the heels
RAIL_HEIGHT_M = 0.90
GRIP_AHEAD_M = (-0.26, 0.28)

JOINTS = ("hip", "knee", "ankle", "shoulder", "arm")  # of each side, after the root's x, z, pitch
CONTACTS = ("heel", "toe", "tip")


def _inertia(mass_kg: float, ahead_m: float, up_m: float, gyration_m: float) -> str:
    moment = mass_kg * gyration_m**2
    return (
        f'<inertial pos="{ahead_m} 0 {up_m}" mass="{mass_kg}" '
        f'diaginertia="{moment} {moment} {moment}"/>'
    )


def _contact(name: str, ahead_m: float, up_m: float) -> str:
    position = f"{ahead_m} 0 {up_m + CONTACT_RADIUS_M}"
    return (
        f'<geom size="{CONTACT_RADIUS_M}" pos="{position}"/>'
        f'<site name="{name}" size="{2 * CONTACT_RADIUS_M}" pos="{position}"/>'
    )


def _leg(side: str, scale: float) -> str:
    return f"""
    <body name="thigh_{side}">
      {_inertia(7.0 * scale, 0, -0.186, 0.139)}
      <joint name="hip_{side}" range="-30 130" damping="1"/>
      <body name="shank_{side}" pos="0 0 {-THIGH_M}">
        {_inertia(3.255 * scale, 0, -0.187, 0.130)}
        <joint name="knee_{side}" axis="0 1 0" range="-2 140" damping="0.5"/>
        <geom size="0.05"/>
        <body name="foot_{side}" pos="0 0 {-SHANK_M}">
          {_inertia(1.015 * scale, 0.05, -0.035, 0.07)}
          <!-- The ankle-foot orthosis. -->
          <joint stiffness="300" springref="{math.degrees(ORTHOSIS_ANGLE_RAD)}"
                 damping="4" armature="0.04"/>
          {_contact(f"heel_{side}", HEEL_M, -ANKLE_HEIGHT_M)}
          {_contact(f"toe_{side}", TOE_M, -ANKLE_HEIGHT_M)}
        </body>
      </body>
    </body>"""


def _arm(side: str, scale: float) -> str:
    shortest_m, longest_m = EXTENSION_RANGE_M
    return f"""
    <body pos="0 0 {TRUNK_M}">
      {_inertia(1.96 * scale, 0, -0.14, 0.10)}
      <joint range="-70 150" damping="1"/>
      <body>
        {_inertia(1.54 * scale + 0.6, 0, -0.60, 0.28)}
        <joint name="arm_{side}" type="slide" axis="0 0 -1" range="{shortest_m} {longest_m}"
               damping="400"/>
        {_contact(f"tip_{side}", 0, -CRUTCH_REACH_M)}
      </body>
    </body>"""


def model_xml(mass_kg: float) -> str:
    scale = mass_kg / MASS_KG
    back_m, front_m = SEAT_SPAN_M
    limbs = "".join(_leg(side, scale) + _arm(side, scale) for side in SIDES)
    # The hip's ligaments resist extension past 8 degrees.
    ligaments = "".join(
        f'<fixed stiffness="300" springlength="-0.14 3">'
        f'<joint joint="hip_{side}" coef="1"/></fixed>'
        for side in SIDES
    )
    elbows = "".join(
        f'<position joint="arm_{side}" kp="{ARM_STIFFNESS_N_M}" '
        f'forcerange="{-ARM_PULL_N} {ARM_PUSH_N}"/>'
        for side in SIDES
    )
    sensors = "".join(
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
            pos="{(back_m + front_m) / 2} 0 {SEAT_HEIGHT_M - 0.05}"
            size="{(front_m - back_m) / 2} 0.25 0.05"/>
    </body>
    <body name="trunk">
      {_inertia(40.46 * scale, 0, 0.33, 0.24)}
      <joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/><joint axis="0 1 0"/>
      <geom size="{PELVIS_RADIUS_M}" contype="3"/>
      <site name="pelvis" size="{1.5 * PELVIS_RADIUS_M}"/>
      <geom size="0.1" pos="0 0 {HEAD_M}"/>
      {limbs}
    </body>
  </worldbody>
  <tendon>{ligaments}</tendon>
  <actuator>{elbows}</actuator>
  <sensor>{sensors}<touch site="pelvis"/>{goniometers}</sensor>
</mujoco>"""
