# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: reciprocal-auto
description: Four-point stepping by Andrews' rule, with no hand switch.
extends: reciprocal

signals:
  hand_switch_left: null
  hand_switch_right: null
  crutch_left: N
  crutch_right: N
  heel_left: N
  heel_right: N
  toe_left: N
  toe_right: N
  hip_left: deg
  hip_right: deg

parameters:
  crutch_load: {value: 2 %bw, min: 1 %bw, max: 25 %bw, description: A crutch is loaded above this.}
  stance_load: {value: 50 %bw, min: 25 %bw, max: 80 %bw, description: A foot is loaded above this.}
  free_load: {value: 8 %bw, min: 2 %bw, max: 20 %bw, description: A foot is unloaded below this.}
  hip_angle: {value: 3 deg, min: -10 deg, max: 50 deg, description: Extends the knee.}
  flexion_time: {value: 250 ms, min: 50 ms, max: 900 ms, description: If the hip never gets there.}

define:
  foot_left: heel_left + toe_left
  foot_right: heel_right + toe_right
  # The legs take turns, or one that lands lightly would step again. Either may go first.
  left_has_gone: latch(entered(initial_swing_left), entered(initial_swing_right) or not walking)
  right_has_gone: latch(entered(initial_swing_right), entered(initial_swing_left) or not walking)
  # Both crutches, so that no step begins while one is being carried.
  planted: crutch_left > crutch_load and crutch_right > crutch_load for 150 ms
  left_is_free: planted and foot_right > stance_load and foot_left < free_load for 10 ms
  right_is_free: planted and foot_left > stance_load and foot_right < free_load for 10 ms
  step_left: left_is_free and not left_has_gone
  step_right: right_is_free and not right_has_gone

states:
  stance:
    replace: true
    posture: standing
    min_time: 600 ms
    stimulate: {quadriceps: quadriceps_level, gluteals: gluteals_level, erector_spinae: trunk_level}
    transitions:
      - {when: walking and step_left, to: initial_swing_left}
      - {when: walking and step_right, to: initial_swing_right}

  double_support:
    replace: true
    posture: standing
    min_time: 600 ms
    stimulate: {quadriceps: quadriceps_level, gluteals: hip_level, erector_spinae: trunk_level}
    transitions:
      - {when: walking and step_left, to: initial_swing_left}
      - {when: walking and step_right, to: initial_swing_right}
      - {after: 3 s, when: not walking, to: stance}
      - {after: 6 s, to: stance}

  mid_swing_left:
    transitions:
      - {when: hip_left > hip_angle for 10 ms, to: final_swing_left}

  mid_swing_right:
    transitions:
      - {when: hip_right > hip_angle for 10 ms, to: final_swing_right}
