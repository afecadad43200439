# yaml-language-server: $schema=../schemas/rig.json
version: 1
name: sim-drop-foot
description: The simulated body, with one channel for the left foot.
patient: simulated-drop-foot
rate: 200 Hz

devices:
  body: {driver: sim}

stimulator:
  device: body
  channels: {1: tibialis_anterior_left}

signals:
  emergency_stop: {device: body, unit: switch, debounce: 5 ms}
  heel: {device: body, channel: heel_left, unit: N}
  toe: {device: body, channel: toe_left, unit: N}
  crutch_left: {device: body, unit: N}
  crutch_right: {device: body, unit: N}
  hip_left: {device: body, unit: deg}
  knee_left: {device: body, unit: deg}
