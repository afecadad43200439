# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: drop-foot
description: Lift the left foot from heel rise until just after heel strike.
knees: voluntary
gait: drop-foot

signals:
  heel: raw  # a switch or a force sensor under the left heel, in any unit that rises with load

parameters:
  lift_level: {value: 80 %, min: 0 %, max: 100 %}
  rise_time: {value: 100 ms, min: 0 ms, max: 1 s, description: Slow enough not to stretch the calf.}
  extension_time: {value: 100 ms, min: 0 ms, max: 1 s, description: On after heel strike.}
  fall_time: {value: 150 ms, min: 0 ms, max: 1 s, description: Lowers the foot without a slap.}
  time_limit: {value: 2 s, min: 0.5 s, max: 3 s, description: Longest lift.}
  heel_off: {value: 15 %, min: 5 %, max: 45 %, description: Of the span of the sensor.}
  heel_on: {value: 25 %, min: 10 %, max: 80 %, description: Of the span of the sensor.}
  least_span: {value: 0, min: 0, max: 100000, description: Set it above the noise at rest.}

define:
  unloaded: lowest(heel, 4 s)
  # The long window keeps the span from shrinking to the noise during a pause.
  span: max(highest(heel, 4 s) - unloaded, 40 % * (highest(heel, 60 s) - lowest(heel, 60 s)), least_span)
  heel_up: heel < unloaded + heel_off * span for 30 ms
  heel_down: heel > unloaded + heel_on * span for 10 ms
  # One lift for each time that the heel has borne weight.
  armed: latch(highest(heel, 200 ms) > unloaded + heel_on * span, entered(stance))

states:
  idle:
    posture: seated
    transitions:
      - {when: command(stand), to: paused}

  paused:
    posture: standing
    ramp_down: fall_time

  stance:
    posture: standing
    ramp_down: fall_time
    transitions:
      - {when: armed and heel_up, to: swing}

  swing:
    posture: swing_left
    stimulate: {tibialis_anterior_left: lift_level}
    ramp_up: rise_time
    transitions:
      - {when: heel_down for 10 ms, to: extension}
      - {after: time_limit, to: stance}

  extension:
    posture: standing
    stimulate: {tibialis_anterior_left: lift_level}
    ramp_up: rise_time
    transitions:
      - {after: extension_time, to: stance}

shared:
  - {from: [idle, paused], when: command(walk), to: stance}
  - {from: [stance, swing, extension], when: command(stop), to: paused}
  - {from: [paused, stance, swing, extension], when: command(sit), to: idle}
