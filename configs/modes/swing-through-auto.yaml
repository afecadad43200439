# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: swing-through-auto
description: Swing-through gait that begins as the patient leans over the crutches, with no switch.
extends: swing-through

signals:
  hand_switch: null
  crutch_inclination_left: deg  # from the vertical; negative while the tip is ahead
  crutch_inclination_right: deg
  hip_left: deg
  hip_right: deg

parameters:
  crutch_tilt: {value: 8 deg, min: 2 deg, max: 15 deg, description: Left to go to the vertical.}
  tilt_speed: {value: 8 deg/s, min: 3 deg/s, max: 25 deg/s}
  resting_load: {value: 22 %bw, min: 10 %bw, max: 30 %bw, description: More means still landing.}
  imbalance: {value: 30 %, min: 10 %, max: 60 %, description: Of the load on the two crutches.}
  hip_angle: {value: 5 deg, min: 0 deg, max: 40 deg, description: Extends the knees.}
  flexion_time: {value: 380 ms, min: 150 ms, max: 600 ms, description: If the hips never get there.}

define:
  inclination: (crutch_inclination_left + crutch_inclination_right) / 2
  leaning: inclination > -crutch_tilt and rate(inclination, 100 ms) > tilt_speed
  settled: planted and max(crutch_left, crutch_right) < resting_load for 100 ms
  uneven: abs(crutch_left - crutch_right) > imbalance * (crutch_left + crutch_right)

states:
  stance:
    replace: true
    posture: standing
    min_time: 1 s  # the feet land after stance begins
    stimulate: {quadriceps: quadriceps_level, gluteals: gluteals_level, erector_spinae: trunk_level}
    transitions:
      - {when: walking and settled and leaning and not uneven for 10 ms, to: pre_swing}

  early_swing:
    transitions:
      - {when: hip_left > hip_angle and hip_right > hip_angle for 10 ms, to: late_swing}

shared:
  # Tried before the rule that releases the knees.
  - {from: [pre_swing], when: uneven for 5 ms, to: stance}
