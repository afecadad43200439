# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: drop-foot-imu
description: Lift each dropped foot from pre-swing until just after contact, by an IMU on its shank.
knees: voluntary
gait: drop-foot
side: affected
optional_muscles: [gastrocnemius_side]

imus:
  shank_side: {least_roll: least_roll, brisk_roll: brisk_roll, least_speed: least_speed, jolt: jolt}

parameters:
  lift_level_side: {value: 80 %, min: 0 %, max: 100 %}
  rise_time: {value: 50 ms, min: 0 ms, max: 1 s, description: Slow enough not to stretch the calf.}
  extension_time: {value: 100 ms, min: 0 ms, max: 1 s, description: On after contact.}
  fall_time: {value: 150 ms, min: 0 ms, max: 1 s, description: Lowers the foot without a slap.}
  time_limit: {value: 2 s, min: 0.5 s, max: 3 s, description: Longest lift.}
  step_due: {value: 400 ms, min: 100 ms, max: 1 s, description: Longest lift before toe-off.}
  push_level_side: {value: 0 %, min: 0 %, max: 100 %, description: Of the calf. At 0 % there is no burst.}
  push_from: {value: 35 %, min: 20 %, max: 70 %, description: Of the stride from contact.}
  push_limit: {value: 300 ms, min: 50 ms, max: 600 ms, description: Longest burst.}
  least_roll: {value: 40 deg/s, min: 20 deg/s, max: 200 deg/s, description: As the heel rises.}
  brisk_roll: {value: 100 deg/s, min: 50 deg/s, max: 500 deg/s, description: Lifts for a first step.}
  least_speed: {value: 0.15 m/s, min: 0.05 m/s, max: 1 m/s, description: Forward at toe-off.}
  jolt: {value: 2 m/s2, min: 0.5 m/s2, max: 20 m/s2, description: Per 100 deg/s of the swing.}

define:
  # One lift and one burst for each step, even after a time-out.
  lift_due_side: latch(shank_toe_off_side, not shank_swing_side or entered(swing_side))
  heel_rises_side: rises(shank_pre_swing_side)
  push_due_side: >
    latch(shank_contact_side, shank_pre_swing_side or shank_swing_side or entered(push_off_side))
  # Only in mid-walk, and only once the shank has begun to roll, so that a halt gets no push.
  pushing_side: >
    shank_walking_side and shank_phase_side > push_from and shank_pitch_rate_side < -least_roll

states:
  idle_side:
    posture: seated
    transitions:
      - {when: command(stand), to: paused_side}

  paused_side:
    posture: standing
    ramp_down: fall_time

  stance_side:
    posture: standing
    ramp_down: fall_time
    transitions:
      - {when: lift_due_side, to: swing_side}
      - {when: heel_rises_side, to: pre_swing_side}
      - {when: push_level_side > 0 and push_due_side and pushing_side, to: push_off_side}

  push_off_side:
    posture: standing
    stimulate: {gastrocnemius_side: push_level_side}
    ramp_up: rise_time
    transitions:
      - {when: lift_due_side, to: swing_side}
      - {when: heel_rises_side, to: pre_swing_side}
      - {after: push_limit, to: stance_side}

  pre_swing_side:
    posture: standing
    stimulate: {tibialis_anterior_side: lift_level_side}
    ramp_up: rise_time
    transitions:
      - {when: lift_due_side, to: swing_side}
      - {after: step_due, to: stance_side}

  swing_side:
    posture: swing_side
    stimulate: {tibialis_anterior_side: lift_level_side}
    ramp_up: rise_time
    transitions:
      - {when: not shank_swing_side, to: extension_side}
      - {after: time_limit, to: stance_side}

  extension_side:
    posture: standing
    stimulate: {tibialis_anterior_side: lift_level_side}
    ramp_up: rise_time
    transitions:
      - {when: lift_due_side, to: swing_side}
      - {after: extension_time, to: stance_side}

shared:
  - {from: [idle_side, paused_side], when: command(walk), to: stance_side}
  - from: [stance_side, push_off_side, pre_swing_side, swing_side, extension_side]
    when: command(stop)
    to: paused_side
  - from: [paused_side, stance_side, push_off_side, pre_swing_side, swing_side, extension_side]
    when: command(sit)
    to: idle_side
