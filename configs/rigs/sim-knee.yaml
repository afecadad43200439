# yaml-language-server: $schema=../schemas/rig.json
version: 1
name: sim-knee
description: A simulated knee and examiner, for the pendulum test.
patient: simulated
rate: 200 Hz

devices:
  leg: {driver: sim-knee}

signals:
  knee_angle: {device: leg, unit: deg, min: -45 deg, max: 170 deg}
  knee_speed: {device: leg, unit: deg/s}
  acceleration_proximal: &accelerometer {device: leg, unit: m/s2}
  acceleration_distal: *accelerometer
  emg_quadriceps: &emg {device: leg, emg: {rate: 1 kHz}, unit: raw}
  emg_hamstrings: *emg
