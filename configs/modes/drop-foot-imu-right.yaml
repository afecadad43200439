# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: drop-foot-imu-right
description: Lift the right foot from pre-swing until just after contact, by an IMU on that shank.
extends: drop-foot-imu
optional_muscles: [gastrocnemius_right]

states:
  push_off:
    stimulate: {gastrocnemius_right: push_level}

  pre_swing:
    stimulate: {tibialis_anterior_right: lift_level}

  swing:
    posture: swing_right
    stimulate: {tibialis_anterior_right: lift_level}

  extension:
    stimulate: {tibialis_anterior_right: lift_level}
