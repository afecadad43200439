import textwrap

import pytest

from fesgait.states.machine import Machine
from fesgait.states.pattern import Pattern
from fesgait.states.problems import Text
from support import MS, mode_of, problems_of

HEAD = "version: 1\nname: m\nsignals: {a: switch, x: raw}\n"


def visits(states, ticks, **signals):
    """The tick at which each state is entered, with ticks 10 ms apart."""
    mode = mode_of(HEAD + textwrap.dedent(states).replace("SEAT", "posture: seated"))
    machine, seen = Machine(mode, mode.settings({}), 700), []
    for tick in range(ticks):
        for name, series in signals.items():
            machine.values[machine.slots[name]] = series[min(tick, len(series) - 1)]
        if transition := machine.choose(tick * 10 * MS):
            machine.enter(transition.target, tick * 10 * MS)
            seen.append((tick, transition.target))
    return seen


def test_transitions_are_tried_in_written_order_one_a_tick():
    states = """
        states:
          one: {SEAT, transitions: [{when: x > 5, to: three}, {when: x > 1, to: two}]}
          two: {SEAT, transitions: [{when: x > 1, to: three}]}
          three: {SEAT}"""
    assert visits(states, 3, x=[9]) == [(0, "three")]
    assert visits(states, 3, x=[2]) == [(0, "two"), (1, "three")]


def test_shared_transitions_come_first_and_wait_for_the_minimum_time():
    states = """
        shared: [{from: [one], when: a, to: three}]
        states:
          one: {SEAT, min_time: 30 ms, transitions: [{when: a, to: two}]}
          two: {SEAT}
          three: {SEAT}"""
    assert visits(states, 9, a=[1]) == [(3, "three")]


def test_a_time_out_dies_with_its_state():
    states = """
        states:
          one: {SEAT, transitions: [{when: rises(a), to: two}, {after: 50 ms, to: three}]}
          two: {SEAT, transitions: [{after: 40 ms, to: one}]}
          three: {SEAT}"""
    assert visits(states, 20, a=[0, 0, 1]) == [(2, "two"), (6, "one"), (11, "three")]


def test_for_counts_from_entry_and_is_not_skipped_by_a_short_circuit():
    states = """
        states:
          one: {SEAT, transitions: [{when: x > 0 and (a for 30 ms), to: two}]}
          two: {SEAT, transitions: [{after: 10 ms, to: one}]}"""
    assert visits(states, 11, a=[1], x=[0, 0, 0, 0, 0, 1]) == [(5, "two"), (6, "one"), (10, "two")]


def test_a_division_by_zero_fires_no_rule_but_time_outs_still_do():
    states = """
        states:
          one: {SEAT, transitions: [{when: not 1 / x > 5, to: two}, {after: 20 ms, to: three}]}
          two: {SEAT}
          three: {SEAT}"""
    assert visits(states, 9, x=[0]) == [(2, "three")]


def test_ramps_run_from_the_present_level_each_at_its_own_pace():
    mode = mode_of("""
        version: 1
        name: ramps
        states:
          idle: {posture: seated, transitions: [{when: command(walk), to: work}]}
          work:
            posture: seated
            ramp_up: 1 s
            stimulate: {quadriceps: 80 %, quadriceps_left: {level: 40 %, ramp_up: 0.5 s}}
            transitions: [{after: 5 s, to: rest}]
          rest: {posture: seated, ramp_down: 2 s}
    """)
    pattern = Pattern(Machine(mode, {}, 700), ["quadriceps_left", "quadriceps_right"])
    pattern.enter("work", 0)
    assert pattern.step(250 * MS) == pytest.approx((0.2, 0.2))
    assert pattern.step(750 * MS) == pytest.approx((0.4, 0.6))
    pattern.enter("rest", 750 * MS)
    assert pattern.step(1750 * MS) == pytest.approx((0.2, 0.3))
    assert pattern.step(2750 * MS) == (0, 0)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("wait", "2 s", "Choose 100 ms to 1 s"),
        ("wait", "0.5", "needs a unit"),
        ("wait", "nan", "not a number"),
        ("wait", "0,5 s", "decimals or thousands"),
        ("wiat", "1 s", "Did you mean 'wait'?"),
        ("load", "200 N", "needs a unit like that of '10 %bw'"),
        ("fixed", "1 s", "is fixed"),
    ],
)
def test_parameters_keep_within_their_bounds(name, value, words):
    mode = mode_of("""
        version: 1
        name: m
        parameters:
          wait: {value: 0.3 s, min: 100 ms, max: 1 s}
          load: {value: 20 %bw, min: 10 %bw, max: 40 %bw}
          fixed: 1 s
        states: {sit: {posture: seated}}
    """)
    assert mode.settings({Text("wait"): "0.1s"})["wait"].base() == 0.1
    assert words in problems_of(mode.settings, {Text(name): value})[0].message
