import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait.states.rules.syntax import RuleError, parse_rule
from fesgait.states.running.machine import Machine
from fesgait.states.text.problems import ConfigError
from tests.support.files import mode_of, problems_of
from tests.support.tick_bench import MS

MODE = """
version: 1
name: rules
knees: voluntary
signals: {{force: N, knee: deg, x: raw, a: switch, b: switch}}
parameters: {{load: 30 %bw, wait: 20 ms}}
define: {{value: {rule}}}
states: {{only: {{posture: seated}}}}
"""


def load(rule):
    return mode_of(MODE.format(rule=json.dumps(rule)))


def follow(rule, commands=None, **signals):
    """The rule's value on each of a run of ticks, 10 ms apart, for a body of 1000 N."""
    mode = load(rule)
    machine, values = Machine(mode, mode.settings({}), 1000.0), []
    for tick in range(len(commands or next(iter(signals.values())))):
        for name, series in signals.items():
            machine.values[machine.slots[name]] = series[tick]
        machine.choose(tick * 10 * MS, commands[tick].split() if commands else ())
        values.append(machine.values[machine.slots["value"]])
    return values


@pytest.mark.parametrize(
    ("rule", "signals", "expected"),
    [
        ("a or b and not a", {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1]}, [0, 1, 1, 1]),
        ("(a or b) and not a", {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1]}, [0, 1, 0, 0]),
        ("10 - x - 2 * -x / 4", {"x": [2, 4]}, [9, 8]),
        ("max(abs(x), 2, min(x, 9))", {"x": [-5, 1]}, [5, 2]),
        ("clip(x, -1, 2)", {"x": [-5, 1, 5]}, [-1, 1, 2]),
        ("sqrt(force * force + 16 N * 1 N) > 4.9 N", {"force": [2, -3]}, [0, 1]),
        ("atan2(force, 1 N)", {"force": [0, 1, -1]}, [0, 45, -45]),
        ("atan2(0, force) > 3 rad", {"force": [0, 1, -1]}, [0, 0, 1]),
        ("highpass(x, 1 kHz) + highpass(x, 1e-15 Hz)", {"x": [7, 9, 9]}, [0, 2, 2]),
        ("integral(x, a)", {"x": [100, 300, 100, 100], "a": [0, 0, 1, 0]}, [0, 2, 0, 1]),
        ("integral(rate(knee, 10 ms), a) > 2 deg", {"knee": [0, 3, 3], "a": [0] * 3}, [0, 0, 1]),
        ("value_at(x, rises(a))", {"x": [1, 2, 3, 4], "a": [0, 1, 1, 0]}, [0, 2, 2, 2]),
        ("x * 1 g > 19.6 m/s2", {"x": [1.99, 2]}, [0, 1]),
        ("force > load", {"force": [300, 301]}, [0, 1]),
        ("force >= 0.3 kN and force <= 31%bw", {"force": [299, 300, 310, 311]}, [0, 1, 1, 0]),
        ("knee > 1 rad or knee < -5°", {"knee": [57, 58, -6]}, [0, 1, 1]),
        ("force > 0", {"force": [0, 1]}, [0, 1]),
        ("x > 1e3 and x < 01020", {"x": [999, 1019, 1020]}, [0, 1, 0]),
        ("rises(a)", {"a": [1, 1, 0, 1, 1]}, [0, 0, 0, 1, 0]),
        ("falls(x > 1)", {"x": [0, 2, 2, 0, 0]}, [0, 0, 0, 1, 0]),
        ("x > 5 hysteresis 2", {"x": [4, 6, 4, 3, 4, 6]}, [0, 1, 1, 0, 0, 1]),
        ("x < 5 hysteresis 2", {"x": [6, 4, 6, 7, 6]}, [0, 1, 1, 0, 0]),
        ("a for wait", {"a": [1, 1, 0, 1, 1, 1, 1]}, [0, 0, 0, 0, 0, 1, 1]),
        ("a and b for 10 ms", {"a": [0, 1, 1], "b": [1, 1, 1]}, [0, 0, 1]),
        ("a and (b for 10 ms)", {"a": [0, 1, 1], "b": [1, 1, 1]}, [0, 1, 1]),
        ("latch(a, b)", {"a": [0, 1, 0, 0, 1], "b": [0, 0, 0, 1, 1]}, [0, 1, 1, 0, 0]),
        ("time_since(rises(a)) < 20 ms", {"a": [0, 1, 1, 1]}, [0, 1, 1, 0]),
        ("time_in_state", {"a": [0, 0, 0]}, [0, 0.01, 0.02]),
        ("entered(only)", {"a": [0, 0]}, [1, 0]),
        ("rate(knee, 20 ms)", {"knee": [0, 1, 2, 2, 2]}, [0, 100, 100, 50, 0]),
        ("highest(x, 20 ms)", {"x": [5, 1, 2, 1, 1, 1]}, [5, 5, 5, 2, 2, 1]),
        ("lowest(x, 10 ms)", {"x": [1, 5, 4, 6]}, [1, 1, 4, 4]),
        ("lowpass(x, 11.0318 Hz)", {"x": [8, 0, 0, 0]}, [8, 4, 2, 1]),
    ],
)
def test_meaning(rule, signals, expected):
    assert [float(v) for v in follow(rule, **signals)] == pytest.approx(expected, rel=1e-4)


def test_a_command_is_true_for_one_tick():
    assert follow("command(walk)", ["", "walk", "", "stop"]) == [False, True, False, False]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("forse > 1 N", "Did you mean 'force'?"),
        ("sqrt(force)", "no square root"),
        ("atan2(force, knee)", "wrong unit"),
        ("clip(force, 0, 1 deg)", "wrong unit"),
        ("clip(force, 1 N, -1 N)", "1 N is above -1 N"),
        ("highpass(x, 1 s)", "must be in Hz"),
        ("integral(force, a) > 1 N", "wrong unit"),
        ("value_at(x, x)", "is a number"),
        ("force > 30 deg", "wrong unit"),
        ("force > 30", "wrong unit"),
        ("force * knee > 1 N", "wrong unit"),
        ("rate(knee, 1 s) > 5 deg", "wrong unit"),
        ("force > 3 N hysteresis 1 ms", "wrong unit"),
        ("force > 3 n", "Did you mean 'N'?"),
        ("a for 20", "must be in s, ms"),
        ("a for time_in_state", "unknown parameter"),
        ("a for 1,5 s", "decimal point"),
        ("a for 1 s and b", "(a for 20 ms) and b"),
        ("a > 1", "true or false"),
        ("force and a", "Compare it"),
        ("x == 1", "never exactly equal"),
        ("a && b", "Write 'and'"),
        ("a AND b", "lower case"),
        ("1 < x < 2", "cannot be chained"),
        ("x / 0", "divides by zero"),
        ("x > 1e99", "above the limit"),
        ("walk", "command(walk)"),
        ("command(wlak)", "Did you mean 'walk'?"),
        ("entered(onyl)", "Did you mean 'only'?"),
        ("rise(a)", "Did you mean 'rises'?"),
        ("latch(a)", "latch(set, clear)"),
        ("highest(x, 2 min)", "limit of 60 s"),
        ("lowpass(x, 0 Hz)", "above zero"),
        ("value + 1", "above its first use"),
        ("(a", "ends where ')'"),
        ("__import__('os').system('ls')", "expected a name"),
        ("x.__class__", "found '.'"),
        ("(" * 99 + "a" + ")" * 99, "levels deep"),
        ("not " * 99 + "a", "levels deep"),
        ("x" + " + x" * 99, "levels deep"),
        ("a" + " or a" * 999, "longer than"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes(rule, words):
    (problem,) = problems_of(load, rule)
    assert words in problem.message
    assert problem.line == 7


NUMBERS = st.recursive(
    st.sampled_from(["x", "2", "0", "50 %", "1e9"]),
    lambda n: (
        st.builds("({} {} {})".format, n, st.sampled_from("+-*/"), n)
        | st.builds("{}({}, 30 ms)".format, st.sampled_from(["highest", "lowest"]), n)
        | st.builds("-lowpass({}, 5 Hz)".format, n)
    ),
    max_leaves=6,
)
CONDITIONS = st.recursive(
    st.sampled_from(["a", "b"]) | st.builds("{} > {}".format, NUMBERS, NUMBERS),
    lambda c: (
        st.builds("({} {} {})".format, c, st.sampled_from(["and", "or"]), c)
        | st.builds("{}({})".format, st.sampled_from(["not ", "rises", "falls"]), c)
        | st.builds("({} for wait)".format, c)
    ),
    max_leaves=5,
)


@pytest.mark.long
@given(CONDITIONS, st.lists(st.floats(-1e12, 1e12), min_size=6, max_size=6))
def test_any_sound_rule_runs_and_looks_only_backwards(rule, xs):
    assert parse_rule(str(parse_rule(rule))) == parse_rule(rule)
    with contextlib.suppress(ConfigError):  # it may divide by a plain 0
        signals = {"x": xs, "a": [x > 0 for x in xs], "b": [x > 9 for x in xs]}
        early = {name: series[:3] for name, series in signals.items()}
        assert follow(rule, **signals)[:3] == follow(rule, **early)


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from([*"()+-*/<>=,.%e1 0ax\n٣é", "ms", " for ", " not ", "min"]), max_size=12
    )
)
def test_any_text_parses_or_is_refused(pieces):
    with contextlib.suppress(RuleError):
        assert parse_rule("".join(pieces)).kind


def test_the_root_of_a_negative_number_is_a_fault():
    mode = load("sqrt(x)")
    machine = Machine(mode, mode.settings({}), 700)
    for x, failed in ((4, False), (-1, True)):
        machine.values[machine.slots["x"]] = x
        machine.choose(0)
        assert machine.program.failed is failed


@pytest.mark.parametrize("rule", ["lowest(x, 200 ms) > 1", "max(x, knee, 2)", "clip(x,0,1)"])
def test_a_rule_cut_short_by_a_comma_is_told_to_use_quotes(rule):
    (problem,) = problems_of(mode_of, MODE.format(rule=rule))
    assert "quotes" in problem.message and "decimal" not in problem.message
