# yaml-language-server: $schema=../schemas/rig.json
version: 1
name: sim-ankle
description: A simulated servo, and an ankle with a stretch reflex in the calf.
patient: simulated
rate: 1 kHz

devices:
  ankle: {driver: sim-ankle}

servo: {device: ankle, span: 45 deg}

signals:
  emergency_stop: {device: ankle, unit: switch}
  discomfort: {device: ankle, unit: switch}
  joint_angle: {device: ankle, unit: deg, min: -90 deg, max: 90 deg, max_age: 20 ms, stuck_after: 200 ms}
  joint_torque: {device: ankle, unit: Nm, max_age: 20 ms, stuck_after: 200 ms}
  emg_soleus: &emg {device: ankle, emg: {rate: 1 kHz}, unit: raw}
  emg_tibialis: *emg
