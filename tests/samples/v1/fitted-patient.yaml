version: 1
code: P017
mass: 64 kg
height: 1.70 m
doses_origin: {rig: bench, date: 2026-02-16}

muscles:
  gluteals: {threshold: 30 mA, maximum: 70 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 45 cm2}
  quadriceps_left:
    threshold: 22 mA
    maximum: 78 mA
    pulse_width: 300 us
    frequency: 25 Hz
    electrode_area: 45 cm2
    origin: {rig: bench, date: 2026-03-02, device: STIMULATOR}
  quadriceps_right:
    threshold: 26 mA
    maximum: 82 mA
    pulse_width: 300 us
    frequency: 25 Hz
    electrode_area: 45 cm2
    origin: {rig: bench, date: 2026-03-02, device: STIMULATOR}

calibration:
  crutch_left:
    zero: 12
    gain: 0.49
    origin: {rig: bench, date: 2026-03-02, device: HUB}
  effort:
    zero: 3.1
    gain: 0.28
    origin: {rig: sim, date: 2026-02-09, simulated: true}
