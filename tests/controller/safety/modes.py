"""Small modes for the tests beside this file, kept apart so that all mutants share one loading."""

from tests.support.files import mode_of

_STANDS = """
version: 1
name: test
initial: sit
hold: stance
commands: [start, lean, step]
signals: {switch: switch, load: N}
states:
  sit:
    posture: seated
    transitions:
      - {when: command(stand), to: rise}
      - {when: command(start), to: exercise}
  exercise:
    posture: seated
    stimulate: {quadriceps: 50 %}
    transitions: [{when: command(stop), to: sit}]
  rise:
    posture: transfer
    stimulate: {quadriceps: 80 %}
    ramp_up: 2 s
    transitions: [{after: 3 s, to: stance}]
  descend:
    posture: transfer
    ramp_down: 2 s
    transitions: [{after: 2 s, to: sit}, {when: command(stand) or command(lean), to: rise}]
  lean:
    posture: standing
    stimulate: {quadriceps: 80 %}
    transitions: [{when: load > 9 N or command(stop), to: stance}]
  stance:
    posture: standing
    stimulate: {quadriceps: 80 %}
    transitions:
      - {when: command(sit), to: descend}
      - {when: command(lean), to: lean}
"""
_STEPS = """\
      - {when: "latch(command(walk), command(stop)) and switch", to: ready}
      - {when: command(step), to: ready}
  ready:
    posture: standing
    committed: true
    stimulate: {quadriceps: 80 %}
    transitions: [{when: load > 9 N, to: left}, {after: 1 s, to: stance}]
  left:
    posture: swing_left
    stimulate: {quadriceps_right: 80 %}
    transitions: [{after: 0.3 s, to: left_late}]
  left_late:
    posture: swing_left
    stimulate: {quadriceps: 80 %}
    transitions: [{after: 0.3 s, to: right}]
  right:
    posture: swing_right
    stimulate: {quadriceps: 80 %}
    transitions: [{after: 0.3 s, to: stance}]
"""

STANDER = mode_of(_STANDS)
SELF_STARTER = mode_of(_STANDS.replace("command(start)", "command(start) or switch"))
SELF_SITTER = mode_of(_STANDS + "      - {after: 60 s, to: descend}")
WALKER = mode_of(_STANDS + _STEPS)
UNAIDED = mode_of("knees: voluntary" + _STANDS.replace("hold: stance\n", "") + _STEPS)
