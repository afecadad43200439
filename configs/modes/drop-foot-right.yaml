# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: drop-foot-right
description: Lift the right foot from heel rise until just after heel strike.
extends: drop-foot  # whose signal, heel, is then under the right heel

states:
  swing:
    posture: swing_right
    stimulate: {tibialis_anterior_right: lift_level}

  extension:
    stimulate: {tibialis_anterior_right: lift_level}
