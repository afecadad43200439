# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: pendulum
description: Lead an examiner through pendulum tests of the knee. It stimulates nothing.
commands: [start]

signals:
  knee_angle: deg  # of flexion

parameters:
  straight: {value: 15 deg, min: 0 deg, max: 45 deg, description: Raise it for a knee that will not straighten.}
  rest_time: {value: 15 s, min: 15 s, max: 60 s, description: A shorter rest lowers the tone.}
  test_time: {value: 50 s, min: 10 s, max: 10 min, description: No trial begins after this.}

states:
  idle:
    posture: seated
    prompt: Seat the patient with the shank hanging free, then start.
    transitions:
      - {when: command(start), to: lift}

  lift:
    posture: seated
    prompt: Lift the leg slowly until the knee is straight, and ask the patient to relax.
    transitions:
      - {when: knee_angle < straight for 2 s, to: release}

  release:
    posture: seated
    prompt: Let go.
    transitions:
      - {when: knee_angle > straight + 10 deg, to: rest}

  rest:
    posture: seated
    prompt: Leave the leg to swing, and then to rest.
    transitions:
      - {when: time_in_state > rest_time and time_since(command(start)) > test_time, to: idle}
      - {when: time_in_state > rest_time, to: lift}

shared:
  - {from: [lift, release, rest], when: command(stop), to: idle}
