"""A leg written once: for the left, the right or each side, in one machine or in two."""

import pytest

from fesgait.controller.safety.faults import Cause
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.modes.overruled import overruled
from fesgait.states.text.yaml_reading import Source
from tests.support.files import mode_of, problems_of
from tests.support.processes import fesgait
from tests.support.tick_bench import unaided

LIFT = """\
version: 1
name: lift
knees: voluntary
side: each
signals: {hand_switch_side: switch}
parameters:
  lift_side: {value: 100 %, min: 0 %, max: 100 %, description: Of lift_side}
states:
  idle_side: {posture: seated, transitions: [{when: command(walk), to: stance_side}]}
  stance_side:
    posture: standing
    transitions: [{when: rises(hand_switch_side), to: swing_side}]
  swing_side:
    posture: swing_side
    stimulate: {tibialis_anterior_side: lift_side}
    ramp_up: 200 ms
    transitions: [{after: 400 ms, to: stance_side}]
shared:
  - {from: [stance_side, swing_side], when: command(stop), to: idle_side}
"""
STEPS = """\
version: 1
name: steps
extends: sit-stand
side: each
signals: {hand_switch_side: switch}
states:
  stance: {transitions: [{when: hand_switch_side and not hand_switch_other, to: step_side}]}
  step_side:
    posture: swing_side
    stimulate: {quadriceps_other: 100 %, flexion_reflex_side: 70 %}
    transitions: [{after: 400 ms, to: stance}]
"""


def lifting(text=LIFT, **more):
    bench = unaided(text, hand_switch_left=0, hand_switch_right=0, **more)
    bench.run(0.1, "walk")
    return bench


def shins(bench):
    return [round(bench.currents_ma.get(f"tibialis_anterior_{s}", 0)) for s in ("left", "right")]


def test_a_part_of_a_mode_is_made_for_each_side():
    mode = mode_of(STEPS, "sit-stand")
    assert [t.label for t in mode.states["stance"].transitions][1:] == [
        "hand_switch_left and not hand_switch_right",
        "hand_switch_right and not hand_switch_left",
    ]
    right = mode.states["step_right"]
    assert (right.posture, list(right.stimuli), right.name.line, mode.initials) == (
        "swing_right",
        ["quadriceps_left", "flexion_reflex_right"],
        8,
        ("sit",),
    )


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_mode_that_reuses_it_may_choose_one_side(side):
    child = f"version: 1\nname: one\nextends: lift.yaml\nside: {side}\n"
    mode = mode_from_sources([Source("lift.yaml", LIFT), Source("one.yaml", child)])
    assert (mode.muscles, mode.initials) == ((f"tibialis_anterior_{side}",), (f"idle_{side}",))
    assert mode.parameters[f"lift_{side}"].description == "Of lift_side"


def test_without_the_key_side_a_name_that_ends_so_is_only_a_name():
    text = LIFT.replace("side: each\n", "").replace("posture: swing_side", "posture: swing")
    mode = mode_of(text.replace("anterior_side", "anterior"))
    assert list(mode.states) == ["idle_side", "stance_side", "swing_side"]


def test_an_entry_for_one_side_wins():
    mode = mode_of(LIFT.replace("parameters:\n", "parameters:\n  lift_right: 40 %\n"))
    assert {name: str(p.value) for name, p in mode.parameters.items()} == {
        "lift_right": "40 %",
        "lift_left": "100 %",
    }


def test_each_leg_keeps_its_own_state_clock_and_ramp():
    bench, seen = lifting(), []
    for side in ("left", "right"):
        bench.sensors[f"hand_switch_{side}"] = 1
        bench.run(0.11)
        seen.append(shins(bench))
    for _ in range(3):
        bench.run(0.11)
        seen.append(shins(bench))
    assert [[ma == 44 for ma in row] for row in seen[1:4]] == [[1, 0], [1, 1], [0, 1]]
    assert (seen[0][0] == seen[1][1], 14 < seen[0][0] < 44, seen[4]) == (True, True, [0, 0])
    assert bench.seen("/transitions", "to")[2:] == [
        *("swing_left", "swing_right", "stance_left", "stance_right")
    ]


@pytest.mark.parametrize("ending", ["stop", "sit", "fault", "deaf on the right"])
def test_whatever_ends_the_walk_ends_it_on_both_legs(ending):
    deaf = LIFT.replace("from: [stance_side, swing_side]", "from: [stance_left, swing_left]")
    bench = lifting(deaf.replace("to: idle_side", "to: idle_left") if "deaf" in ending else LIFT)
    bench.sensors |= {"hand_switch_left": 1, "hand_switch_right": 1}
    bench.run(0.25)
    assert shins(bench) == [44, 44]
    if ending == "fault":
        bench.tick(reports=[Cause("device_error")])
    else:
        bench.tick("sit" if ending == "sit" else "stop")
    assert (shins(bench), bench.state) == ([0, 0], "idle_left")
    bench.sensors |= {"hand_switch_left": 0, "hand_switch_right": 0}
    bench.run(0.1, "reset")
    bench.sensors |= {"hand_switch_right": 1}
    bench.run(0.1)
    assert (shins(bench), bench.seen("/transitions", "to")[-1]) == ([0, 0], "idle_right")


def test_a_level_is_set_for_one_leg():
    bench = lifting()
    bench.run(3, "set lift_right=50%")
    bench.sensors |= {"hand_switch_left": 1, "hand_switch_right": 1}
    bench.run(0.25)
    assert (shins(bench), list(overruled(bench.controller.mode))) == ([44, 29], [])


@pytest.mark.parametrize(("affected", "sides"), [("left", 1), ("right", 1), ("both", 2), (None, 2)])
def test_the_patients_file_settles_the_affected_side(affected, sides):
    more = f"affected_side: {affected}\n" if affected else ""
    mode = lifting(LIFT.replace("each", "affected"), patient_lines=more).controller.mode
    assert (len(mode.muscles), mode.muscles[0].endswith("right")) == (sides, affected == "right")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("knees: voluntary\n", "", "only with 'knees: voluntary'"),
        ("400 ms, to: stance_side", "400 ms, to: stance_left", "both legs can reach"),
        ("{tibialis_anterior_side:", "{tibialis_anterior:", "both legs stimulate"),
        ("posture: swing_side", "posture: transfer", "a transfer needs both legs"),
        ("states:", "define: {x: hand_switch_side}\nstates:", "could be either side"),
        ("states:", "define: {x: time_in_state}\nstates:", "its own time_in_state"),
        ("rises(hand_switch_side)", "rises(time_in_state > 1 s)", "its own time_in_state"),
        ("side: each", "side: both", "'both' is not known"),
    ],
)
def test_a_slip_is_refused(old, new, words):
    assert any(words in p.message for p in problems_of(mode_of, LIFT.replace(old, new)))


@pytest.mark.long
def test_check_goes_by_the_patients_side():
    files = "drop-foot-imu", "simulated-drop-foot-right", "sim-drop-foot-right"
    assert fesgait("check", *files).returncode == 0
    assert "shank_acc_x_left" in fesgait("check", files[0], "simulated-drop-foot", files[2]).stderr
