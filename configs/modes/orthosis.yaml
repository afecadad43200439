# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: orthosis
description: Close, lock and open a hand splint by the effort of one muscle, after Stewart (1968).
commands: [start, pause]

signals:
  effort: "%"  # the EMG envelope, from rest to full scale
  grip_force: N
  splint_open: switch

parameters:
  open_level: {value: 10 %, min: 4 %, max: 14 %, description: Under this the hand opens.}
  warning_level: {value: 12 %, min: 5 %, max: 16 %, description: Under this the tone stops.}
  close_level: {value: 20 %, min: 17 %, max: 40 %, description: Over this the hand closes.}
  margin: {value: 1 %, min: 0 %, max: 3 %, description: The hysteresis of each level.}
  open_speed: {value: 50 %, min: 15 %, max: 100 %}
  full_force: 53 N  # of the motor at 100 %
  memory_time: {value: 400 ms, min: 100 ms, max: 1 s, description: A drop this quick keeps the grip.}

define:
  opening: effort < open_level hysteresis margin
  warned: effort < warning_level hysteresis margin
  closing: effort > close_level hysteresis margin
  # Speed while the fingers are free, and force once they touch.
  push: max(0, highest(effort, memory_time) - close_level) / (100 % - close_level)

tone: {pitch: 300 Hz + grip_force * 30 Hz / 1 N, when: not warned}

states:
  paused:
    posture: seated
    transitions:
      - {when: command(start), to: wait}

  wait:  # nothing short of the closing level moves the hand, whether it is open or holding
    posture: seated
    transitions:
      - {when: closing, to: close}

  close:
    posture: seated
    motor: push
    transitions:
      - {when: not closing, to: lock}

  lock:  # with no motor, the brake is on
    posture: seated
    transitions:
      # Not for a weaker push than the brake is holding, which would loosen the grip.
      - {when: closing and push * full_force > grip_force - 1 N, to: close}
      - {when: opening, to: open}

  open:
    posture: seated
    motor: -open_speed
    transitions:
      - {when: splint_open, to: wait}
      - {when: not opening, to: lock}
      - {after: 5 s, to: wait}  # if the limit switch has failed

shared:
  - {from: [wait, close, lock, open], when: command(pause) or command(stop), to: paused}
