# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: drop-foot-imu
description: Lift the left foot from pre-swing until just after contact, by an IMU on that shank.
knees: voluntary
gait: drop-foot
optional_muscles: [gastrocnemius_left]

imus:
  shank: {least_roll: least_roll, brisk_roll: brisk_roll, least_speed: least_speed, jolt: jolt}

parameters:
  lift_level: {value: 80 %, min: 0 %, max: 100 %}
  rise_time: {value: 50 ms, min: 0 ms, max: 1 s, description: Slow enough not to stretch the calf.}
  extension_time: {value: 100 ms, min: 0 ms, max: 1 s, description: On after contact.}
  fall_time: {value: 150 ms, min: 0 ms, max: 1 s, description: Lowers the foot without a slap.}
  time_limit: {value: 2 s, min: 0.5 s, max: 3 s, description: Longest lift.}
  step_due: {value: 400 ms, min: 100 ms, max: 1 s, description: Longest lift before toe-off.}
  push_level: {value: 0 %, min: 0 %, max: 100 %, description: Of the calf. At 0 % there is no burst.}
  push_from: {value: 35 %, min: 20 %, max: 70 %, description: Of the stride from contact.}
  push_limit: {value: 300 ms, min: 50 ms, max: 600 ms, description: Longest burst.}
  least_roll: {value: 40 deg/s, min: 20 deg/s, max: 200 deg/s, description: As the heel rises.}
  brisk_roll: {value: 100 deg/s, min: 50 deg/s, max: 500 deg/s, description: Lifts for a first step.}
  least_speed: {value: 0.15 m/s, min: 0.05 m/s, max: 1 m/s, description: Forward at toe-off.}
  jolt: {value: 2 m/s2, min: 0.5 m/s2, max: 20 m/s2, description: Per 100 deg/s of the swing.}

define:
  # One lift and one burst for each step, even after a time-out.
  lift_due: latch(shank_toe_off, not shank_swing or entered(swing))
  heel_rises: rises(shank_pre_swing)
  push_due: latch(shank_contact, shank_pre_swing or shank_swing or entered(push_off))
  # Only in mid-walk, and only once the shank has begun to roll, so that a halt gets no push.
  pushing: shank_walking and shank_phase > push_from and shank_pitch_rate < -least_roll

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
      - {when: lift_due, to: swing}
      - {when: heel_rises, to: pre_swing}
      - {when: push_level > 0 and push_due and pushing, to: push_off}

  push_off:
    posture: standing
    stimulate: {gastrocnemius_left: push_level}
    ramp_up: rise_time
    transitions:
      - {when: lift_due, to: swing}
      - {when: heel_rises, to: pre_swing}
      - {after: push_limit, to: stance}

  pre_swing:
    posture: standing
    stimulate: {tibialis_anterior_left: lift_level}
    ramp_up: rise_time
    transitions:
      - {when: lift_due, to: swing}
      - {after: step_due, to: stance}

  swing:
    posture: swing_left
    stimulate: {tibialis_anterior_left: lift_level}
    ramp_up: rise_time
    transitions:
      - {when: not shank_swing, to: extension}
      - {after: time_limit, to: stance}

  extension:
    posture: standing
    stimulate: {tibialis_anterior_left: lift_level}
    ramp_up: rise_time
    transitions:
      - {when: lift_due, to: swing}
      - {after: extension_time, to: stance}

shared:
  - {from: [idle, paused], when: command(walk), to: stance}
  - {from: [stance, push_off, pre_swing, swing, extension], when: command(stop), to: paused}
  - {from: [paused, stance, push_off, pre_swing, swing, extension], when: command(sit), to: idle}
