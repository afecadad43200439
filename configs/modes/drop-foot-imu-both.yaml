# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: drop-foot-imu-both
description: Lift each foot from pre-swing until just after contact, by an IMU on each shank.
knees: voluntary
gait: drop-foot

imus:
  shank_left: &imu
    {least_roll: least_roll, brisk_roll: brisk_roll, least_speed: least_speed, jolt: jolt}
  shank_right: *imu

parameters:
  lift_level_left: {value: 80 %, min: 0 %, max: 100 %}
  lift_level_right: {value: 80 %, min: 0 %, max: 100 %}
  rise_time: {value: 50 ms, min: 0 ms, max: 1 s, description: Slow enough not to stretch the calf.}
  extension_time: {value: 100 ms, min: 0 ms, max: 1 s, description: On after contact.}
  fall_time: {value: 150 ms, min: 0 ms, max: 1 s, description: Lowers the foot without a slap.}
  time_limit: {value: 2 s, min: 0.5 s, max: 3 s, description: Longest lift.}
  step_due: {value: 400 ms, min: 100 ms, max: 1 s, description: Longest lift before toe-off.}
  least_roll: {value: 40 deg/s, min: 20 deg/s, max: 200 deg/s, description: As the heel rises.}
  brisk_roll: {value: 100 deg/s, min: 50 deg/s, max: 500 deg/s, description: Lifts for a first step.}
  least_speed: {value: 0.15 m/s, min: 0.05 m/s, max: 1 m/s, description: Forward at toe-off.}
  jolt: {value: 2 m/s2, min: 0.5 m/s2, max: 20 m/s2, description: Per 100 deg/s of the swing.}

define:
  left: >
    time_since(rises(shank_pre_swing_left)) < step_due
    or time_since(shank_swing_left) <= extension_time and time_since(shank_toe_off_left) < time_limit
  right: >
    time_since(rises(shank_pre_swing_right)) < step_due
    or time_since(shank_swing_right) <= extension_time and time_since(shank_toe_off_right) < time_limit

states:
  idle:
    posture: seated
    transitions:
      - {when: command(stand), to: paused}

  paused:
    posture: standing
    ramp_down: fall_time

  stance:
    posture: standing
    ramp_down: fall_time
    transitions:
      - {when: left, to: lift_left}
      - {when: right, to: lift_right}

  lift_left:
    posture: swing_left
    stimulate: {tibialis_anterior_left: lift_level_left}
    ramp_up: rise_time
    ramp_down: fall_time
    transitions:
      - {when: not left, to: stance}
      - {when: right, to: lift_both}
      - {after: time_limit, to: stance}

  lift_right:
    posture: swing_right
    stimulate: {tibialis_anterior_right: lift_level_right}
    ramp_up: rise_time
    ramp_down: fall_time
    transitions:
      - {when: not right, to: stance}
      - {when: left, to: lift_both}
      - {after: time_limit, to: stance}

  lift_both:  # one foot has just landed, and the other is about to leave
    posture: standing
    stimulate: {tibialis_anterior_left: lift_level_left, tibialis_anterior_right: lift_level_right}
    ramp_up: rise_time
    transitions:
      - {when: not left, to: lift_right}
      - {when: not right, to: lift_left}
      - {after: time_limit, to: stance}

shared:
  - {from: [idle, paused], when: command(walk), to: stance}
  - {from: [stance, lift_left, lift_right, lift_both], when: command(stop), to: paused}
  - {from: [paused, stance, lift_left, lift_right, lift_both], when: command(sit), to: idle}
