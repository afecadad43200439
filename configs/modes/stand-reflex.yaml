# yaml-language-server: $schema=../schemas/mode.json
version: 1
name: stand-reflex
description: Stand in floor-reaction orthoses, with quadriceps only while a knee begins to give.
extends: sit-stand

signals: {knee_left: deg, knee_right: deg, hip_left: deg, hip_right: deg}

parameters:
  knee_gives: {value: 1 deg, min: 0 deg, max: 10 deg, description: Above the angle at rest.}
  knee_speed: {value: 25 deg/s, min: 10 deg/s, max: 100 deg/s}
  hip_gives: {value: 5 deg, min: 0 deg, max: 20 deg}
  hip_tone: {value: 40 %, min: 0 %, max: 100 %, description: Share of the gluteals that stays on.}
  burst_time: {value: 1 s, min: 0.3 s, max: 5 s, description: On after the joint is straight.}

controllers:
  knee_reflex:
    {kind: reflex, signal: knee, above: knee_gives, faster_than: knee_speed, hold: burst_time, release: 1 s}
  hip_reflex:
    {kind: reflex, signal: hip, above: hip_gives, hold: burst_time, release: 1 s, least: hip_tone}

states:
  stance:
    stimulate:
      quadriceps: {level: quadriceps_level, control: knee_reflex}
      gluteals: {level: gluteals_level, control: hip_reflex}
