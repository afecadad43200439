# yaml-language-server: $schema=../schemas/protocol.json
version: 1
name: ramps
description: Dorsiflexion at four speeds, for the reflex's latency and size. About 4 minutes.
start: -5 deg
rest: 4 s
repeats: 4
moves:
  - {shape: ramp, travel: 10 deg, speed: 50 deg/s}
  - {shape: ramp, travel: 10 deg, speed: 100 deg/s}
  - {shape: ramp, travel: 10 deg, speed: 200 deg/s}
  - {shape: ramp, travel: 10 deg, speed: 400 deg/s}
