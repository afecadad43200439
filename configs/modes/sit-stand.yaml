# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: sit-stand
description: Stand up and sit down on the therapist's command.

initial: sit
hold: stance

parameters:
  stand_up_time: {value: 2 s, min: 1 s, max: 5 s, description: Ramp of the quadriceps to rise.}
  transfer_time: {value: 2.5 s, min: 2 s, max: 8 s, description: Until stance; past the ramp.}
  sit_down_time: {value: 3 s, min: 1.5 s, max: 8 s, description: Ramp of the quadriceps to sit.}
  quadriceps_level: {value: 100 %, min: 50 %, max: 100 %}
  gluteals_level: {value: 100 %, min: 0 %, max: 100 %}

states:
  sit:
    posture: seated
    transitions:
      - {when: command(stand), to: stand_up}

  stand_up:
    posture: transfer
    stimulate: {quadriceps: quadriceps_level}
    ramp_up: stand_up_time
    transitions:
      - {after: transfer_time, to: stance}

  stance:
    posture: standing
    stimulate: {quadriceps: quadriceps_level, gluteals: gluteals_level}

  sit_down:
    posture: transfer
    ramp_down: sit_down_time
    transitions:
      - {after: sit_down_time, to: sit}

shared:
  # A rise that is going badly can be given up too.
  - {from: [stand_up, stance], when: command(sit), to: sit_down}
