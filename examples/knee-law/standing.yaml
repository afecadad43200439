version: 1
name: standing-by-law
description: Stand, with the quadriceps left to a control law.
extends: sit-stand

signals: {knee_left: deg, knee_right: deg}

states:
  stance:
    stimulate:
      quadriceps: {level: quadriceps_level, law: true, least: 30 %}
      gluteals: gluteals_level
