# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: reciprocal
description: Four-point stepping, with a hand switch for each leg.
extends: sit-stand
gait: reciprocal
optional_muscles: [hamstrings, erector_spinae]

signals:
  hand_switch_left: switch
  hand_switch_right: switch

parameters:
  lift_time: {value: 250 ms, min: 100 ms, max: 600 ms, description: Length of initial swing.}
  flexion_time: {value: 120 ms, min: 50 ms, max: 900 ms, description: Longest mid swing.}
  extension_time: {value: 150 ms, min: 100 ms, max: 700 ms, description: Length of final swing.}
  reflex_level: {value: 34 %, min: 0 %, max: 100 %}
  hamstrings_level: {value: 22 %, min: 0 %, max: 100 %}
  hip_level: {value: 52 %, min: 0 %, max: 100 %, description: Of the gluteals in walking.}
  trunk_level: {value: 60 %, min: 0 %, max: 100 %, description: Of the erector spinae.}

define:
  seated: time_since(entered(sit)) < time_since(entered(stand_up))
  # A stop in mid-step lets the step finish, and refuses the next.
  walking: latch(command(walk), command(stop) or command(sit) or seated)

states:
  stance:
    min_time: 600 ms  # a fault can land a step here
    stimulate: {quadriceps: quadriceps_level, gluteals: gluteals_level, erector_spinae: trunk_level}
    transitions:
      - {when: walking and rises(hand_switch_left), to: initial_swing_left}
      - {when: walking and rises(hand_switch_right), to: initial_swing_right}

  double_support:  # with the gluteals at their full level, the trunk would tip back
    posture: standing
    min_time: 600 ms
    stimulate: {quadriceps: quadriceps_level, gluteals: hip_level, erector_spinae: trunk_level}
    transitions:
      - {when: walking and rises(hand_switch_left), to: initial_swing_left}
      - {when: walking and rises(hand_switch_right), to: initial_swing_right}
      - {after: 3 s, when: not walking, to: stance}
      - {after: 6 s, to: stance}

  initial_swing_left:
    posture: swing_left
    stimulate:
      quadriceps_right: quadriceps_level
      gluteals_right: hip_level
      erector_spinae: trunk_level
      flexion_reflex_left: reflex_level
    transitions:
      - {after: lift_time, to: mid_swing_left}

  mid_swing_left:
    posture: swing_left
    stimulate:
      quadriceps_right: quadriceps_level
      gluteals_right: hip_level
      erector_spinae: trunk_level
      flexion_reflex_left: reflex_level
      hamstrings_left: hamstrings_level
    transitions:
      - {after: flexion_time, to: final_swing_left}

  final_swing_left:
    posture: swing_left
    stimulate:
      quadriceps: quadriceps_level
      gluteals_right: hip_level
      erector_spinae: trunk_level
      flexion_reflex_left: reflex_level
    transitions:
      - {after: extension_time, to: double_support}

  initial_swing_right:
    posture: swing_right
    stimulate:
      quadriceps_left: quadriceps_level
      gluteals_left: hip_level
      erector_spinae: trunk_level
      flexion_reflex_right: reflex_level
    transitions:
      - {after: lift_time, to: mid_swing_right}

  mid_swing_right:
    posture: swing_right
    stimulate:
      quadriceps_left: quadriceps_level
      gluteals_left: hip_level
      erector_spinae: trunk_level
      flexion_reflex_right: reflex_level
      hamstrings_right: hamstrings_level
    transitions:
      - {after: flexion_time, to: final_swing_right}

  final_swing_right:
    posture: swing_right
    stimulate:
      quadriceps: quadriceps_level
      gluteals_left: hip_level
      erector_spinae: trunk_level
      flexion_reflex_right: reflex_level
    transitions:
      - {after: extension_time, to: double_support}
