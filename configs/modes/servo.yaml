# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: servo
description: Let a servo stretch a joint by a protocol. It stimulates nothing.
commands: [start]

states:
  idle:
    posture: seated
    prompt: Strap the foot to the plate, give the patient the discomfort button, then start.
    transitions:
      - {when: command(start), to: stretching}

  stretching:  # the servo plays its protocol for as long as the mode is out of its first state
    posture: seated
    transitions:
      - {when: command(stop), to: idle}
