# yaml-language-server: $schema=../schemas/rig.json
version: 1
name: bench
description: A RehaStim 2 and the hub. Copy it, then put in your own ports and sensor gains.
rate: 200 Hz

devices:
  stimulator: {driver: rehastim2, options: {port: "serial:STIMULATOR"}}
  hub: {driver: hub, options: {port: "serial:HUB", emg: false}}

stimulator:
  device: stimulator
  channels:
    1: flexion_reflex_right
    2: flexion_reflex_left
    3: quadriceps_right
    4: quadriceps_left
    5: hamstrings_right
    6: hamstrings_left
    7: gluteals_right
    8: gluteals_left

# The hub sends converter counts. These gains are those of the simulated sensors.
signals:
  emergency_stop: {device: hub, unit: switch, debounce: 8 ms}
  hand_switch: {device: hub, channel: hand_switch_right, unit: switch, debounce: 8 ms, stuck_after: 1.5 s}
  crutch_left: &crutch {device: hub, gain: 0.5, unit: N, min: -20 N, max: 1500 N, stuck_after: 100 ms}
  crutch_right: *crutch
  heel: {device: hub, channel: heel_left, gain: 2, unit: N}
  toe: {device: hub, channel: toe_left, gain: 2, unit: N}
  hip_left: &goniometer {device: hub, gain: 0.125, unit: deg, min: -45 deg, max: 150 deg, stuck_after: 200 ms}
  hip_right: *goniometer
  knee_left: *goniometer
  knee_right: *goniometer

  # For reciprocal gait.
  hand_switch_left: &switch {device: hub, unit: switch, debounce: 8 ms, stuck_after: 1.5 s, on_demand: true}
  hand_switch_right: *switch
  heel_left: &load {device: hub, gain: 2, unit: N, min: -50 N, max: 5000 N, stuck_after: 200 ms, on_demand: true}
  heel_right: *load
  toe_left: *load
  toe_right: *load
