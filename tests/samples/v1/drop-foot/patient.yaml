# yaml-language-server: $schema=../schemas/patient.json
version: 1
code: simulated-drop-foot
description: Fits the simulated body with a left drop foot. Never use these doses on a person.
mass: 70 kg
height: 1.75 m
stands_unaided: true

limits: {current: 50 mA, slew: 4000 mA/s, time_on: 2 h}

muscles:
  tibialis_anterior:
    {threshold: 14 mA, maximum: 44 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 7.9 cm2}
