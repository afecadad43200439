# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: gait-phase-imu
description: Tell stance from swing by an IMU strapped to the shank at any angle.
knees: voluntary

imus:
  # Reads shank_gyro_x, _y and _z in deg/s, and shank_acc_x, _y and _z in m/s2.
  shank: {least_roll: least_roll, toe_off_at: toe_off_at, least_speed: least_speed, jolt: jolt}

parameters:
  least_roll: {value: 40 deg/s, min: 20 deg/s, max: 200 deg/s, description: As the heel rises.}
  toe_off_at: {value: 60 %, min: 10 %, max: 95 %, description: Of the roll's peak. More is earlier.}
  least_speed: {value: 0.15 m/s, min: 0.05 m/s, max: 1 m/s, description: Forward at toe-off.}
  jolt: {value: 2 m/s2, min: 0.5 m/s2, max: 20 m/s2, description: Per 100 deg/s of the swing.}

states:
  stance:
    posture: standing
    transitions:
      - {when: shank_swing, to: swing}

  swing:
    posture: swing
    transitions:
      - {when: not shank_swing, to: stance}
