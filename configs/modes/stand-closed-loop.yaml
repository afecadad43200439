# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: stand-closed-loop
description: Stand with just the quadriceps current that holds the knees at an angle.
extends: sit-stand

signals: {knee_left: deg, knee_right: deg}

parameters:
  knee_angle: {value: 2 deg, min: 0 deg, max: 15 deg}
  knee_band: {value: 15 deg, min: 5 deg, max: 40 deg, description: The error that gives the full level.}
  integral_time: {value: 1 s, min: 0.3 s, max: 10 s}
  derivative_time: {value: 100 ms, min: 0 ms, max: 300 ms}
  least_share: {value: 30 %, min: 0 %, max: 100 %, description: Keeps the muscle ready.}

controllers:
  knee_servo:
    kind: pid
    signal: knee
    target: knee_angle
    band: knee_band
    integral_time: integral_time
    derivative_time: derivative_time
    least: least_share

states:
  stance:
    stimulate:
      quadriceps: {level: quadriceps_level, control: knee_servo}
      gluteals: gluteals_level
