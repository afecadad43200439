import textwrap

import pytest

from fesgait.states.running.machine import Machine
from fesgait.states.running.pattern import Pattern
from fesgait.states.text.problems import Text
from tests.support.files import mode_of, problems_of
from tests.support.tick_bench import MS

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


COMMANDED = """
    parameters: {wait: {value: 2 s, min: 1 s, max: 3 s}}
    define: {going: "latch(command(walk), command(stop))"}
    states:
      one:
        SEAT
        min_time: 0 s
        ramp_down: wait
        ramp_up: 1.5 s
        stimulate: {quadriceps: 10 %}
        transitions:
          - {when: command(stand), to: two}
          - {when: going and 1 / x > 5, to: two}
          - {when: entered(one) and a, to: two}
          - {after: 9 s, to: two}
      two: {SEAT, transitions: [{when: command(stop), to: one}]}"""


def machine_of(x=1.0):
    text = textwrap.dedent(COMMANDED).replace("SEAT", "posture: seated")
    idle = "  idle: {posture: seated, transitions: [{when: command(sit), to: one}]}\n"
    mode = mode_of(HEAD + text.replace("states:\n", "states:\n" + idle))
    machine = Machine(mode, mode.settings({}), 700)
    assert (machine.state.name, machine.entered_ns) == ("idle", 0)
    assert (machine.obeyed, machine.relatched) == (frozenset(), False)
    machine.values[machine.slots["x"]] = x
    machine.enter("one", 0)
    return machine


def test_a_command_lasts_one_tick_and_what_came_of_it_is_told():
    machine = machine_of()
    assert machine.choose(0, ["stand"]).target == "two"
    assert (machine.obeyed, machine.relatched) == ({"stand"}, False)
    assert machine.choose(1) is None
    assert machine.choose(2, ["walk"]) is None
    assert (machine.obeyed, machine.relatched) == (frozenset(), True)
    machine.choose(3)
    assert machine.relatched
    assert machine.choose(9000 * MS, ["walk"]).when is None
    assert (machine.obeyed, machine.relatched) == (frozenset(), False)


@pytest.mark.parametrize("late", [False, True])
def test_entered_is_true_on_the_first_tick_alone(late):
    machine = machine_of()
    if late:
        machine.choose(0)
    machine.values[machine.slots["a"]] = 1
    assert (machine.choose(1) is None) == late


def test_a_state_left_before_its_first_tick_was_never_entered():
    states = """
        states:
          one: {SEAT, transitions: [{when: a, to: two}]}
          two: {SEAT, transitions: [{when: entered(one), to: one}]}"""
    mode = mode_of(HEAD + textwrap.dedent(states).replace("SEAT", "posture: seated"))
    (machine := Machine(mode, mode.settings({}), 700)).enter("two", 0)
    assert machine.choose(0) is None


def test_a_cleared_latch_fires_nothing():
    machine = machine_of(x=0.1)
    assert machine.choose(0, ["walk"]).target == "two"
    machine.clear_latches()
    assert machine.choose(1) is None


def test_only_allowed_transitions_fire_even_when_arithmetic_fails():
    machine = machine_of(x=0)
    assert machine.choose(0, ["walk"]) is None
    assert machine.program.failed
    machine.allow(lambda transition: transition.after is None)
    assert machine.choose(9000 * MS) is None
    machine.values[machine.slots["x"]] = 0.1
    assert machine.choose(9001 * MS).target == "two"
    assert not machine.program.failed


def test_a_command_still_works_when_arithmetic_fails():
    states = """
        define: {share: 1 / x}
        states:
          one:
            posture: seated
            transitions: [{when: share < 1, to: three}, {when: command(stop), to: two}]
          two: {posture: seated}
          three: {posture: seated}"""
    machine = Machine(mode_of(HEAD + textwrap.dedent(states)), {}, 700)
    assert machine.choose(0, ["stop"]).target == "two"


def test_looking_at_the_conditions_changes_nothing():
    machine = machine_of(x=0)
    assert machine.conditions() == [[False], [False, False], [False, False], [False]]
    assert not machine.program.failed


def test_amounts():
    machine = machine_of()
    stimulus = machine.state.stimuli["quadriceps_left"]
    assert [machine.value_of(a) for a in (stimulus.ramp_down, stimulus.ramp_up, None)] == [
        2,
        1.5,
        0,
    ]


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


def test_clearing_the_latches_forgets_the_time_of_a_starting_command_but_not_of_a_stop():
    mode = mode_of(
        HEAD + 'define: {go: "time_since(command(walk))", halt: "time_since(command(stop))"}\n'
        "states: {one: {posture: seated}}"
    )
    machine = Machine(mode, {}, 700)
    machine.choose(0, ["walk", "stop"])
    machine.clear_latches()
    machine.choose(1000 * MS)
    assert [machine.values[machine.slots[name]] < 2 for name in ("go", "halt")] == [False, True]


def test_commands_that_are_taken_back_leave_the_latches_as_they_were():
    defined = 'a1: "latch(command(walk), a)", a2: "latch(command(stand), a)"'
    mode = mode_of(
        f'{HEAD}define: {{{defined}, ago: "time_since(command(stand))"}}\n'
        "states: {one: {posture: seated}}"
    )
    machine = Machine(mode, {}, 700)
    machine.take_back()
    for command in ("walk", "stand"):
        machine.choose(0, [command])
    machine.take_back()
    machine.choose(1)
    assert [machine.values[machine.slots[name]] > 0.5 for name in ("a1", "a2", "ago")] == [1, 0, 1]
