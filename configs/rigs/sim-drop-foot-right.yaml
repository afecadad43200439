# yaml-language-server: $schema=../schemas/rig.json
version: 1
name: sim-drop-foot-right
description: The walker after stroke. A signal with no side is of the right leg.
patient: simulated-drop-foot-right
rate: 200 Hz

devices:
  body: {driver: sim}

stimulator:
  device: body
  channels:
    1: tibialis_anterior_left
    2: tibialis_anterior_right
    3: gastrocnemius_left
    4: gastrocnemius_right
    5: soleus_left
    6: soleus_right

signals:
  emergency_stop: {device: body, unit: switch, debounce: 5 ms}
  heel: {device: body, channel: heel_pad_right, unit: N}  # a foot switch: it reads up to 150 N
  toe: {device: body, channel: toe_right, unit: N}
  hip_left: {device: body, unit: deg}
  knee_left: {device: body, unit: deg}
  hip_right: {device: body, unit: deg}
  knee_right: {device: body, unit: deg}

  heel_left: {device: body, unit: N, on_demand: true}
  toe_left: {device: body, unit: N, on_demand: true}
  heel_switch_left: {device: body, unit: switch, on_demand: true}
  toe_switch_left: {device: body, unit: switch, on_demand: true}
  heel_right: {device: body, unit: N, on_demand: true}
  toe_right: {device: body, unit: N, on_demand: true}
  heel_switch_right: {device: body, unit: switch, on_demand: true}
  toe_switch_right: {device: body, unit: switch, on_demand: true}

  shank_gyro_x: {device: body, channel: shank_gyro_x_right, unit: deg/s, on_demand: true}
  shank_gyro_y: {device: body, channel: shank_gyro_y_right, unit: deg/s, on_demand: true}
  shank_gyro_z: {device: body, channel: shank_gyro_z_right, unit: deg/s, on_demand: true}
  shank_acc_x: {device: body, channel: shank_acc_x_right, unit: m/s2, on_demand: true}
  shank_acc_y: {device: body, channel: shank_acc_y_right, unit: m/s2, on_demand: true}
  shank_acc_z: {device: body, channel: shank_acc_z_right, unit: m/s2, on_demand: true}
  foot_gyro_x: {device: body, channel: foot_gyro_x_right, unit: deg/s, on_demand: true}
  foot_gyro_y: {device: body, channel: foot_gyro_y_right, unit: deg/s, on_demand: true}
  foot_gyro_z: {device: body, channel: foot_gyro_z_right, unit: deg/s, on_demand: true}
  foot_acc_x: {device: body, channel: foot_acc_x_right, unit: m/s2, on_demand: true}
  foot_acc_y: {device: body, channel: foot_acc_y_right, unit: m/s2, on_demand: true}
  foot_acc_z: {device: body, channel: foot_acc_z_right, unit: m/s2, on_demand: true}

  shank_gyro_x_right: {device: body, unit: deg/s, on_demand: true}
  shank_gyro_y_right: {device: body, unit: deg/s, on_demand: true}
  shank_gyro_z_right: {device: body, unit: deg/s, on_demand: true}
  shank_acc_x_right: {device: body, unit: m/s2, on_demand: true}
  shank_acc_y_right: {device: body, unit: m/s2, on_demand: true}
  shank_acc_z_right: {device: body, unit: m/s2, on_demand: true}
  foot_gyro_x_right: {device: body, unit: deg/s, on_demand: true}
  foot_gyro_y_right: {device: body, unit: deg/s, on_demand: true}
  foot_gyro_z_right: {device: body, unit: deg/s, on_demand: true}
  foot_acc_x_right: {device: body, unit: m/s2, on_demand: true}
  foot_acc_y_right: {device: body, unit: m/s2, on_demand: true}
  foot_acc_z_right: {device: body, unit: m/s2, on_demand: true}
