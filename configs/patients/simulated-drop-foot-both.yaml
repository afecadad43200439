# yaml-language-server: $schema=../schemas/patient.json
version: 1
code: simulated-drop-foot-both
description: Fits the walker with two drop feet. Never use these doses on a person.
mass: 70 kg
height: 1.75 m
stands_unaided: true
affected_side: both
doses_origin: {rig: sim-drop-foot, simulated: true}

limits: {current: 80 mA, slew: 4000 mA/s, time_on: 2 h}

muscles:
  tibialis_anterior:
    {threshold: 14 mA, maximum: 44 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 7.9 cm2}
  gastrocnemius:
    {threshold: 26 mA, maximum: 80 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 45 cm2}
  soleus:
    {threshold: 26 mA, maximum: 80 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 45 cm2}

simulated_body:
  stroke: {speed: 0.7 m/s}
