# yaml-language-server: $schema=../schemas/protocol.json
version: 1
name: random
description: Random steps of 2.5 degrees each way, for intrinsic and reflex stiffness. 40 seconds.
start: 0 deg
rest: 2 s
repeats: 1
moves:
  - {shape: random, travel: 2.5 deg, speed: 200 deg/s, interval: 150 ms, time: 30 s}
