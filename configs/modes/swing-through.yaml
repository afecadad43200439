# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: swing-through
description: Free-knee swing-through gait on two crutches, after Heller (1992).
extends: sit-stand
gait: swing-through

# The rig decides which of these channels 5 and 6 go to.
optional_muscles: [hamstrings, erector_spinae]

signals:
  hand_switch: switch
  crutch_left: N
  crutch_right: N

parameters:
  crutch_load: {value: 31 %bw, min: 15 %bw, max: 45 %bw, description: On each crutch to swing.}
  lift_timeout: {value: 1 s, min: 0.5 s, max: 3 s, description: Wait for the crutch load.}
  flexion_time: {value: 320 ms, min: 150 ms, max: 600 ms, description: Length of early swing.}
  extension_time: {value: 200 ms, min: 100 ms, max: 500 ms, description: Length of late swing.}
  reflex_level: {value: 62 %, min: 0 %, max: 100 %}
  hamstrings_level: {value: 46 %, min: 0 %, max: 100 %}
  trunk_level: {value: 60 %, min: 0 %, max: 100 %, description: Of the erector spinae.}

define:
  seated: time_since(entered(sit)) < time_since(entered(stand_up))
  # A stop in mid-stride lets the stride finish, and refuses the next.
  walking: latch(command(walk), command(stop) or command(sit) or seated)
  # A stray press while the crutches are in the air would release the knees as they land.
  planted: crutch_left > 10 N and crutch_right > 10 N for 300 ms

states:
  stance:
    min_time: 1 s  # the feet land after stance begins
    stimulate: {quadriceps: quadriceps_level, gluteals: gluteals_level, erector_spinae: trunk_level}
    transitions:
      - {when: walking and planted and rises(hand_switch), to: pre_swing}

  pre_swing:
    posture: standing
    committed: true
    stimulate:
      quadriceps: quadriceps_level
      gluteals: gluteals_level
      erector_spinae: trunk_level
      flexion_reflex: reflex_level  # early, because the reflex is slow to act
    transitions:
      - {when: crutch_left > crutch_load and crutch_right > crutch_load for 10 ms, to: early_swing}
      - {after: lift_timeout, to: stance}

  early_swing:
    posture: swing
    stimulate: {flexion_reflex: reflex_level, hamstrings: hamstrings_level}
    transitions:
      - {after: flexion_time, to: late_swing}

  late_swing:
    posture: swing
    stimulate: {quadriceps: quadriceps_level, flexion_reflex: reflex_level}
    transitions:
      - {after: extension_time, to: stance}
