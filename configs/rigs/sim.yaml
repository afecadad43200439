# yaml-language-server: $schema=../schemas/rig.json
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
  hip_left: &goniometer {device: body, unit: deg, min: -45 deg, max: 150 deg, stuck_after: 200 ms}
  hip_right: *goniometer
  knee_left: *goniometer
  knee_right: *goniometer

  # Each sensor slows the simulator, so these are read only on demand, or with --all-signals.
  hand_switch_left: &switch {device: body, unit: switch, debounce: 5 ms, stuck_after: 1.5 s, on_demand: true}
  hand_switch_right: *switch
  heel_left: &load {device: body, unit: N, min: -50 N, max: 5000 N, stuck_after: 200 ms, on_demand: true}
  heel_right: *load
  toe_left: *load
  toe_right: *load
  heel_switch_left: &contact {device: body, unit: switch, on_demand: true}
  heel_switch_right: *contact
  toe_switch_left: *contact
  toe_switch_right: *contact
  infra_red: *contact
  torso_inclination: &inclinometer {device: body, unit: deg, stuck_after: 200 ms, on_demand: true}
  crutch_inclination_left: *inclinometer
  crutch_inclination_right: *inclinometer
  shoulder_elevation: {device: body, unit: mm, on_demand: true}
  pressure_centre_left: &share {device: body, unit: "%", on_demand: true}
  pressure_centre_right: *share
  ankle_moment_left: &moment {device: body, unit: Nm, on_demand: true}
  ankle_moment_right: *moment
  ankle_axial_left: &accelerometer {device: body, unit: m/s2, on_demand: true}
  ankle_axial_right: *accelerometer
  ankle_transverse_left: *accelerometer
  ankle_transverse_right: *accelerometer
  hip_speed_left: &speed {device: body, unit: deg/s, on_demand: true}
  hip_speed_right: *speed
  knee_speed_left: *speed
  knee_speed_right: *speed
  hip_acceleration_left: &acceleration {device: body, unit: deg/s2, on_demand: true}
  hip_acceleration_right: *acceleration
  knee_acceleration_left: *acceleration
  knee_acceleration_right: *acceleration
  heart_rate: {device: body, unit: bpm, min: 25 bpm, max: 250 bpm, max_age: 3 s, on_demand: true}

  # EMG, in microvolts: as a share of the muscle's most, and as a switch that a burst closes.
  effort:
    device: body
    channel: emg_forearm
    emg: &electrode {rate: 1 kHz, mains: 50 Hz, blanking: 4 ms, range: [-5000, 5000]}
    zero: 3
    gain: 0.28
    unit: "%"
    on_demand: true
  shrug: {device: body, channel: emg_shoulder, emg: *electrode, unit: switch, stuck_after: 3 s, on_demand: true}

  grip_force: {device: body, unit: N, min: -5 N, max: 200 N, stuck_after: 500 ms, on_demand: true}
  splint_travel: {device: body, unit: mm, min: -5 mm, max: 100 mm, on_demand: true}
  splint_open: *contact

orthosis: {device: body, force: 53 N}
