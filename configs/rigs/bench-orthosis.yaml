# yaml-language-server: $schema=../schemas/rig.json
version: 1
name: bench-orthosis
description: An orthosis on a board of its own. Copy it, then put in your own port and sensor gains.

devices:
  splint: {driver: orthosis, options: {port: "serial:ORTHOSIS"}}

orthosis: {device: splint, force: 53 N}

# The board sends converter counts. These gains are those of the emulated one.
signals:
  emergency_stop: {device: splint, unit: switch, debounce: 8 ms}
  release: {device: splint, unit: switch, debounce: 20 ms}
  effort:
    device: splint
    channel: emg_1
    emg: {rate: 1 kHz, mains: 50 Hz, blanking: 4 ms, range: [-5000, 5000]}
    zero: 3
    gain: 0.28
    unit: "%"
  grip_force: {device: splint, gain: 0.0625, unit: N, min: -5 N, max: 200 N, stuck_after: 500 ms}
  splint_travel: {device: splint, gain: 0.125, unit: mm, min: -5 mm, max: 100 mm}
  splint_open: {device: splint, unit: switch}
