# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: orthosis-clicks
description: The orthosis, with the grip force heard as a rate of clicks.
extends: orthosis

tone: {pitch: 1 kHz, clicks: 2 Hz + grip_force * 0.5 Hz / 1 N, when: not warned}
