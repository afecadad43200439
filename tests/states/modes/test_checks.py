"""Each case breaks a shipped mode in one way, and expects the file, the line and the cause."""

# ruff: noqa: E501 - one case a line
import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait import configs
from fesgait.states.modes.load import load_mode, mode_from_sources
from fesgait.states.running.machine import Machine
from fesgait.states.text.problems import ConfigError
from fesgait.states.text.yaml_reading import Source
from tests.support.files import line_of, mode_of, problems_of, shipped_text

SWING_TIMEOUT = "{after: flexion_time, to: late_swing}"
LATE = "  late_swing:\n"
SWING_THROUGH = [
    ("min_time: 1 s", "min_tme: 1 s", "min_tme", "Did you mean 'min_time'?"),
    ("{after: lift_timeout,", "{aftr: lift_timeout,", "aftr", "Did you mean 'after'?"),
    ("{after: lift_timeout,", "{after: 1,5 s,", "1,5", "decimal point"),
    ("min: 15 %bw", "mn: 15 %bw", "mn:", "Did you mean 'min'?"),
    ("crutch_left > c", "crutch_lft > c", "crutch_lft", "Did you mean 'crutch_left'?"),
    ("hamstrings: ham", "hamstring: ham", "hamstring:", "Did you mean 'hamstrings'?"),
    ("to: late_swing", "to: late_swign", "late_swign", "Did you mean 'late_swing'?"),
    ("posture: swing", "posture: swnig", "swnig", "Did you mean 'swing'?"),
    ("    posture: standing\n", "", "  pre_swing:", "needs a posture"),
    ("crutch_left: N", "crutch_left: deg", "crutch_left >", "wrong unit"),
    ("after: lift_timeout", "after: crutch_load", "after: crutch_load", "must be in s"),
    ("after: lift_timeout", "after: 1500", "1500", "must be in s"),
    ("value: 320 ms", "value: 900 ms", "900 ms", "outside its bounds"),
    ("max: 45 %bw", "max: 300 N", "300 N", "same unit"),
    ("value: 320 ms", "value: .nan", ".nan", "not a number"),
    ("hamstrings: hamstrings_level", "hamstrings: 120 %", "120 %", "past the patient's maximum"),
    ("hamstrings: hamstrings_level", "hamstrings: 60 mA", "60 mA", "plain number or %"),
    ("hamstrings: hamstrings_level", "hamstrings: 1", "hamstrings: 1", "Write it in %"),
    ("46 %, min: 0 %, max: 100", "46 %, min: 0 %, max: 150", "hamstrings: ham", "can reach 150 %"),
    ("to: late_swing", "to: stance", LATE, "unreachable"),
    ("extension_time, to: stance", "extension_time, to: late_swing", LATE, "no way back to sitting"),
    (SWING_TIMEOUT, "{when: hand_switch, to: late_swing}", "  early_swing:", "no time bound"),
    (SWING_TIMEOUT, "{after: 1 s, when: hand_switch, to: late_swing}", "  early_swing:", "no time bound"),
    (SWING_TIMEOUT, "{when: hand_switch, to: early_swing}\n      - " + SWING_TIMEOUT, "  early_swing:", "again and again"),
    ("max: 600 ms", "max: 60 s", "  early_swing:", "can last 60 s"),
    (LATE, LATE + "    min_time: 9 s\n", LATE, "can last 9 s"),
    ("{after: lift_timeout,", "{when: command(stop),", "  pre_swing:", "no time bound"),
    (SWING_TIMEOUT, SWING_TIMEOUT + "\n      - {after: 2 s, to: stance}", "after: 2 s", "can never fire"),
    ("      quadriceps: quadriceps_level\n", "", "  pre_swing:", "unsupported left knee"),
    ("      quadriceps: q", "      quadriceps_left: q", "  pre_swing:", "unsupported right knee"),
    ("      quadriceps: quadriceps_level", "      quadriceps: reflex_level", "quadriceps: reflex", "can be 0 %"),
    ("posture: swing", "posture: swing_left", "  early_swing:", "unsupported right knee"),
    ("lift_timeout, to: stance", "lift_timeout, to: sit", "to: sit", "skips the transfer"),
    ("extension_time, to: stance", "extension_time, to: sit_down", "to: sit_down", "mid-swing"),
    ("{after: extension_time, to: stance}", "{after: extension_time, to: land}\n    ramp_up: 3 s\n  land: {posture: standing, ramp_up: 3 s, stimulate: {quadriceps: 90 %}, transitions: [{after: 1 s, to: stance}]}", "to: land", "while the quadriceps ramp up"),
    ("min_time: 1 s", "ramp_up: 1 s", "ramp_up", "ramp up within 0.1 s"),
    ("  hand_switch: switch", "  hand_switch: switch\n  walking: N", "walking: latch", "already means"),
    ("version: 1", "version: 2", "version: 2", "upgrade"),
]  # fmt: skip
SIT_STAND = [
    ("    ramp_down: sit_down_time\n", "", "to: sit_down", "drops the knee support"),
    ("{after: sit_down_time, to: sit}", "{after: 30 ms, to: sit}", "30 ms", "at once"),
    ("ramp_down: sit_down_time", "ramp_down: 10 s", "after: sit_down_time", "at once"),
    ("{after: sit_down_time, to: sit}", "{when: command(stop), to: sit}", "command(stop)", "at once"),
    ("{when: command(stand), to", "{after: 2 s, to", "after: 2 s", "only a command"),
    ("posture: seated", "posture: seated\n    stimulate: {soleus: 9 %}", "  sit:", "must not stimulate"),
    ("when: command(sit), to", "when: command(stop), to", "  stance:", "needs no sensor"),
    ("when: command(sit), to", "when: command(sit) and 1 / gluteals_level > 0, to", "  stance:", "needs no sensor"),
    ("{after: transfer_time,", "{when: command(stop), to: sit}\n      - {after: transfer_time,", "command(stop)", "at once"),
    ("initial: sit", "initial: stance", "initial:", "must be seated"),
    ("hold: stance", "hold: sit", "hold:", "must be standing"),
    ("hold: stance", "", "name:", "add 'hold:'"),
    ("from: [stand_up, stance]", "from: [stand_up]", "  stance:", "no way back to sitting"),
    ("from: [stand_up, stance]", "from: [stanse]", "stanse", "Did you mean 'stance'?"),
    ("when: command(stand), ", "", "{to: stand_up}", "needs 'when', 'after' or both"),
]  # fmt: skip


@pytest.mark.parametrize(
    ("name", "old", "new", "on_line", "words"),
    [("swing-through", *case) for case in SWING_THROUGH] + [("sit-stand", *c) for c in SIT_STAND],
    ids=lambda value: value.strip()[:24],
)
def test_a_mistake_is_found_at_its_line(name, old, new, on_line, words):
    text = shipped_text("mode", name, (old, new))
    problems = problems_of(mode_of, text, *(["sit-stand"] if name == "swing-through" else []))
    expected = ("test.yaml", line_of(text, on_line))
    assert expected in [(p.file, p.line) for p in problems if words in p.message], problems


def test_a_child_adds_to_its_parent_and_may_replace_parts(tmp_path):
    (tmp_path / "base.yaml").write_text("version: 1\nname: base\nextends: swing-through\n")
    (tmp_path / "child.yaml").write_text("""
        version: 1
        name: child
        extends: base.yaml
        parameters: {flexion_time: 250 ms}
        states:
          sit: {transitions: [{when: command(walk), to: stand_up}]}
          late_swing: {replace: true, posture: swing, transitions: [{after: 0.1 s, to: stance}]}
    """)
    mode = load_mode(tmp_path / "child.yaml", configs.shipped("mode"))
    assert mode.lineage == ("sit-stand", "swing-through", "base", "child")
    assert [t.label for t in mode.states["sit"].transitions] == ["command(stand)", "command(walk)"]
    assert (mode.states["late_swing"].stimuli, len(mode.muscles)) == ({}, 10)
    assert mode.settings({})["flexion_time"].base() == 0.25


@pytest.mark.parametrize(
    ("parent", "words"),
    [("a.yaml", "in a circle"), ("sit-stnd", "Did you mean 'sit-stand'?"), ("b.yaml", "relative")],
)
def test_a_parent_that_cannot_be_used(tmp_path, parent, words):
    (path := tmp_path / "a.yaml").write_text(f"version: 1\nname: a\nextends: {parent}\n")
    (problem,) = problems_of(load_mode, path, configs.shipped("mode"))
    assert (problem.line, words in problem.message) == (3, True)


@settings(max_examples=200)
@given(st.data())
def test_a_mangled_mode_runs_or_is_refused(data):
    lines = shipped_text("mode", "sit-stand").splitlines()
    index = data.draw(st.integers(0, len(lines) - 1))
    key = lines[index].partition(":")[0]
    values = [
        "",
        "[]",
        "{}",
        "[[a]]",
        "{a: {b: c}}",
        "-1 s",
        "stance",
        "[{}]",
        "0",
        "[~]",
        "{a: ~}",
    ]
    lines[index] = data.draw(st.sampled_from(["", *(f"{key}: {v}" for v in values), *lines]))
    with contextlib.suppress(ConfigError):
        mode = mode_from_sources([Source("f.yaml", "\n".join(lines))])
        assert Machine(mode, mode.settings({}), 700).state.posture == "seated"
