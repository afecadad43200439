# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: gait-phase
description: Tell stance from swing by two uncalibrated force sensors under one foot.
knees: voluntary

signals:
  heel: raw  # any unit, rising with load; the two may be swapped
  toe: raw

parameters:
  contact_rise: {value: 3 %, min: 0.5 %, max: 30 %, description: Share of the span in 20 ms.}
  expected_rise: {value: 1 %, min: 0.1 %, max: 30 %, description: Once a contact is due.}
  due_margin: {value: 60 ms, min: 0 ms, max: 300 ms}
  off_level: {value: 10 %, min: 3 %, max: 50 %, description: Of the span.}
  shortest_swing: {value: 200 ms, min: 50 ms, max: 500 ms}
  shortest_stance: {value: 250 ms, min: 50 ms, max: 500 ms}

define:
  load: heel + toe
  unloaded: lowest(load, 3 s)
  # The long window keeps the span from shrinking to the noise during a pause.
  span: max(highest(load, 3 s) - unloaded, 40 % * (highest(load, 60 s) - lowest(load, 60 s)))
  # A rise, not a level, because these sensors creep. Across 20 ms, 50 Hz hum cancels.
  rise: max(rate(heel, 20 ms), rate(toe, 20 ms)) * 20 ms
  fall: highest(load, 1 s) - load
  stride: time_since(entered(stance))
  due: stride > highest(stride, 2 s) - due_margin

states:
  stance:
    posture: standing
    min_time: shortest_stance
    transitions:
      - {when: load < unloaded + off_level * span and fall > 30 % * span, to: swing}

  swing:
    posture: swing
    min_time: shortest_swing
    transitions:
      - {when: rise > contact_rise * span, to: stance}
      - {when: due and rise > expected_rise * span, to: stance}
      - {when: load > unloaded + 30 % * span, to: stance}  # a foot put down slowly
