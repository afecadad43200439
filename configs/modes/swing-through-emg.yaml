# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: swing-through-emg
description: Swing-through gait, started by tensing a muscle above the lesion.
extends: swing-through

signals:
  hand_switch: null
  shrug: switch  # true during a burst of EMG

states:
  stance:
    replace: true
    posture: standing
    min_time: 1 s  # the feet land after stance begins
    stimulate: {quadriceps: quadriceps_level, gluteals: gluteals_level, erector_spinae: trunk_level}
    transitions:
      - {when: walking and planted and rises(shrug), to: pre_swing}
