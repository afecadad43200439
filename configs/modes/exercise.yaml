# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: exercise
description: Strengthen the quadriceps while seated, one leg after the other.
commands: [start]

parameters:
  exercise_level: {value: 50 %, min: 0 %, max: 100 %}
  ramp_time: {value: 1.5 s, min: 0.5 s, max: 4 s}
  on_time: {value: 4 s, min: 1 s, max: 20 s, description: Of each lift and its rise.}
  rest_time: {value: 3 s, min: 1 s, max: 60 s, description: From one lift to the next.}
  session_time: {value: 15 min, min: 10 s, max: 60 min}

define:
  over: time_since(entered(get_ready)) >= session_time

states:
  sit:
    posture: seated
    ramp_down: ramp_time
    transitions:
      - {when: command(start), to: get_ready}

  get_ready:
    posture: seated
    ramp_down: ramp_time
    transitions:
      - {after: 1 s, to: lift_left}

  lift_left:
    posture: seated
    stimulate: {quadriceps_left: exercise_level}
    ramp_up: ramp_time
    ramp_down: ramp_time
    transitions:
      - {after: on_time, to: rest_left}

  rest_left:
    posture: seated
    ramp_down: ramp_time
    transitions:
      - {after: rest_time, to: lift_right}

  lift_right:
    posture: seated
    stimulate: {quadriceps_right: exercise_level}
    ramp_up: ramp_time
    ramp_down: ramp_time
    transitions:
      - {after: on_time, to: rest_right}

  rest_right:
    posture: seated
    ramp_down: ramp_time
    transitions:
      - {after: rest_time, to: lift_left}

shared:
  - from: [get_ready, lift_left, rest_left, lift_right, rest_right]
    when: command(stop) or command(sit) or over
    to: sit
