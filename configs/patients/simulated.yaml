# yaml-language-server: $schema=../schemas/patient.json
version: 1
code: simulated
description: Fits the simulated body. Never use these doses on a person.
mass: 70 kg
height: 1.75 m
doses_origin: {rig: sim, simulated: true}

limits:
  current: 100 mA
  pulse_width: 400 us
  frequency: 40 Hz
  charge_per_phase: 35 uC
  current_density: 2 mA/cm2
  slew: 4000 mA/s
  time_on: 2 h

lowering: {support_time: 15 s, ramp_down: 3 s}
orthosis: {force: 53 N, travel: 90 mm, lock_time: 5 min}
servo: {min: -20 deg, max: 10 deg, torque: 30 Nm}
leg: {shank_length: 43 cm, calf_girth: 36 cm}

# Round electrodes of 3 in, and of 1.25 in for the reflex, as Heller used.
muscles:
  quadriceps:
    {threshold: 24 mA, maximum: 90 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 45 cm2}
  gluteals:
    {threshold: 28 mA, maximum: 84 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 45 cm2}
  hamstrings:
    {threshold: 26 mA, maximum: 80 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 45 cm2}
  flexion_reflex:
    {threshold: 16 mA, maximum: 50 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 7.9 cm2}
