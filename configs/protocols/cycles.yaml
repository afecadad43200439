# yaml-language-server: $schema=../schemas/protocol.json
version: 1
name: cycles
description: Single sines and triangles, for energy and damping. About 2 minutes.
start: -5 deg
rest: 4 s
repeats: 4
moves:
  - {shape: sine, travel: 10 deg, frequency: 1 Hz}
  - {shape: sine, travel: 10 deg, frequency: 2 Hz}
  - {shape: sine, travel: 10 deg, frequency: 4 Hz}
  - {shape: sine, travel: 10 deg, frequency: 6 Hz}
  - {shape: triangle, travel: 10 deg, speed: 100 deg/s}
