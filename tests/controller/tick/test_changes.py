"""Changing a parameter, or the mode, during a session."""

from itertools import pairwise

import pytest

from fesgait.app.common.config_files import open_mode, open_plan, open_rig, with_shipped_modes
from fesgait.controller.safety.faults import Cause
from fesgait.controller.setup.plan import make_plan
from tests.support.files import patient_of, patient_with, problems_of, rig_of
from tests.support.tick_bench import Bench

OTHERS = ("reciprocal", "swing-to", "exercise", "stand-reflex")
BOUNDED = "bounds:\n  sit-stand: {quadriceps_level: {min: 80 %}}\n"


def bench_of(**options):
    return Bench(others=OTHERS, hand_switch_left=0, hand_switch_right=0, **options)


def refusal(bench, command):
    bench.tick(command)
    return bench.seen("/commands", "refused")[-1]


def quadriceps_over(bench, seconds, *commands):
    currents = []
    for tick in range(round(seconds * 200)):
        bench.tick(*commands * (tick == 0))
        currents.append(bench.currents_ma.get("quadriceps_left", 0))
    return currents


@pytest.mark.parametrize("words", ["quadriceps_level=70%", "quadriceps_level 70 %"])
def test_a_level_is_ramped_recorded_and_passed_to_the_guard(words):
    bench = Bench().reach("stance")
    currents = quadriceps_over(bench, 2.5, f"set {words}")
    assert (currents[199], currents[-1]) == pytest.approx((80.1, 70.2))
    assert max(abs(a - b) for a, b in pairwise(currents)) < 0.06
    assert ("/changes", {"what": "quadriceps_level", "from": "100 %", "to": "70 %"}) in bench.events
    assert 0.7 in bench.forecast.keyframes[-1][1]


def test_a_change_waits_for_the_stride_and_then_takes_effect():
    bench = Bench().reach("early_swing")
    bench.run(0.29, "set flexion_time=600ms")
    assert bench.state == "late_swing"
    bench.run(3)
    bench.press()
    bench.run(0.5)
    assert bench.state == "early_swing"


def test_sitting_down_keeps_the_time_that_it_began_with():
    bench = Bench().reach("stance")
    bench.run(0.5, "sit")
    currents = quadriceps_over(bench, 3, "set sit_down_time=1.5s")
    assert min(filter(None, currents)) == pytest.approx(24, abs=0.2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("set quadriceps_level=20%", "outside its bounds"),
        ("set quadriceps_level=70%", "outside this patient's bounds. Choose 80 % to 100 %"),
        ("set quadriceps_level=0.9", "needs a unit"),
        ("set quadriceps_level=nan", "not a number"),
        ("set quadricep_level=90%", "Did you mean 'quadriceps_level'?"),
        ("set quadriceps_level", "NAME=VALUE"),
        ("set", "NAME=VALUE"),
        ("mode reciprocl", "Did you mean 'reciprocal'?"),
        ("mode exercise", "Sit first"),
        ("mode stand-reflex", "needs the sensor knee_left"),
    ],
)
def test_a_refused_change_changes_nothing(command, words):
    bench = bench_of(patient=patient_with(BOUNDED)).reach("stance")
    assert words in refusal(bench, command)
    assert set(quadriceps_over(bench, 1)) == {90}
    assert not bench.seen("/changes", "what")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("bounds: {sit-stand: {quadriceps_level: {max: 80 %}}}", "outside this patient's bounds"),
        ("bounds: {sit-stand: {quadriceps_level: {min: 10 %}}}", "outside its bounds"),
        ("bounds: {sit-stand: {quadriceps: {min: 60 %}}}", "no parameter"),
        ("bounds: {sit-stnd: {quadriceps_level: {min: 60 %}}}", "Did you mean 'sit-stand'?"),
    ],
)
def test_bounds_that_cannot_hold_are_refused_at_load(lines, words):
    plan = open_mode("swing-through"), patient_with(lines), open_rig("sim"), {}
    assert words in problems_of(make_plan, *plan)[0].message


def test_the_mode_changes_in_stance_with_no_gap_and_keeps_what_was_set():
    bench = bench_of().reach("stance")
    bench.run(2.1, "set quadriceps_level=80%")
    currents = quadriceps_over(bench, 1, "mode reciprocal")
    assert (bench.controller.mode.name, bench.state) == ("reciprocal", "stance")
    assert min(currents) == max(currents) == pytest.approx(76.8)
    assert bench.cues[-3:] == ["stop", "gait reciprocal", "mode reciprocal"]
    for command, state in (("stop", "stance"), ("walk", "initial_swing_left")):
        bench.sensors["hand_switch_left"] = 0
        bench.run(0.1, command)
        bench.sensors["hand_switch_left"] = 1
        bench.run(0.05)
        assert bench.state == state


def test_the_sensors_that_are_watched_change_with_the_mode():
    bench = bench_of().reach("stance")
    bench.tick("mode reciprocal")
    del bench.sensors["crutch_left"]
    bench.run(0.5)
    assert bench.faults == []
    del bench.sensors["hand_switch_left"]
    bench.run(0.5)
    assert bench.faults == [("sensor_stale", "hold")]


@pytest.mark.parametrize("state", ["stand_up", "pre_swing", "early_swing", "late_swing", "landing"])
def test_the_mode_does_not_change_in_a_step_or_a_transfer(state):
    bench = bench_of().reach(state.replace("landing", "late_swing"))
    if state == "landing":
        bench.run(0.3)
    assert "must be at rest" in refusal(bench, "mode reciprocal")


def test_seated_any_mode_will_do():
    bench = bench_of()
    assert refusal(bench, "mode exercise") is None
    assert max(quadriceps_over(bench, 4, "start")) == 57


def test_under_hold_a_level_can_be_raised_but_the_mode_stays():
    bench = bench_of().reach("stance")
    bench.run(2.1, "set quadriceps_level=80%")
    bench.tick(reports=[Cause("device_error")])
    assert "fault is latched" in refusal(bench, "mode reciprocal")
    assert quadriceps_over(bench, 2.1, "set quadriceps_level=100%")[-1] == 90
    bench.tick(reports=[Cause("stalled")])
    assert "fault is latched" in refusal(bench, "set quadriceps_level=90%")


def test_a_live_session_is_offered_the_shipped_modes_that_fit():
    modes = with_shipped_modes(open_plan("sit-stand", "bench", "simulated")).modes
    assert {"swing-through", "reciprocal-auto", "stand-reflex", "exercise"} <= set(modes)
    assert not {"drop-foot", "swing-through-auto", "gait-phase"} & set(modes)


def test_channels_5_and_6_can_go_to_the_erector_spinae():
    rig = rig_of(("5: hamstrings", "5: erector_spinae"), ("6: hamstrings", "6: erector_spinae"))
    plan = open_mode("swing-through"), patient_of(), rig, {}
    assert "no dose for erector_spinae" in problems_of(make_plan, *plan)[0].message
    bench = Bench(patient=patient_of(("  hamstrings:", "  erector_spinae:")), rig=rig)
    assert bench.reach("pre_swing").currents_ma["erector_spinae_left"] == pytest.approx(58.4)
    bench.load_crutches(300)
    bench.run(0.05)
    assert set(bench.currents_ma) == {"flexion_reflex_left", "flexion_reflex_right"}
