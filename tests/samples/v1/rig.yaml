version: 1
name: sim
description: The simulated body, with its sensors and an eight-channel stimulator.
patient: simulated
rate: 200 Hz

devices:
  body: {driver: sim}

stimulator:
  device: body
  channels:
    1: flexion_reflex_right
    2: flexion_reflex_left
    3: quadriceps_right
    4: quadriceps_left
    5: hamstrings_right
    6: hamstrings_left
    7: gluteals_right
    8: gluteals_left

signals:
  emergency_stop: {device: body, unit: switch, debounce: 5 ms}
  hand_switch: {device: body, unit: switch, debounce: 5 ms, stuck_after: 1.5 s}
  # A live load cell is never quite still, so an unchanging reading means that it is stuck.
  crutch_left: &crutch {device: body, unit: N, min: -20 N, max: 1500 N, stuck_after: 100 ms}
  crutch_right: *crutch
  heel: {device: body, channel: heel_left, unit: N}
  toe: {device: body, channel: toe_left, unit: N}
  hip_left: &goniometer {device: body, unit: deg, min: -45 deg, max: 150 deg}
  hip_right: *goniometer
  knee_left: *goniometer
  knee_right: *goniometer
