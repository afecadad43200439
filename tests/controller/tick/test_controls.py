"""Low-level controllers, through the whole tick."""

import pytest

from fesgait.app.common.config_files import open_mode
from fesgait.controller.safety.faults import Cause
from tests.support.files import line_of, mode_of, problems_of, shipped_text
from tests.support.tick_bench import Bench

STRAIGHT = {"knee_left": -2, "knee_right": -2, "hip_left": -10, "hip_right": -10}


def standing(mode):
    bench = Bench(open_mode(mode), **STRAIGHT)
    bench.run(12, "stand")
    return bench


def quadriceps(bench):
    return tuple(bench.currents_ma.get(f"quadriceps_{side}", 0) for side in ("left", "right"))


def test_stance_begins_at_the_full_level_and_then_rests():
    bench = Bench(open_mode("stand-reflex"), **STRAIGHT)
    bench.run(3.4, "stand")
    assert (bench.state, quadriceps(bench)) == ("stance", (90, 90))
    bench.run(1.5)
    assert quadriceps(bench) == (0, 0)


def test_the_reflex_fires_on_the_side_that_gives_and_outlasts_it():
    bench = standing("stand-reflex")
    bench.sensors["knee_left"] = 3
    bench.run(0.03)
    assert quadriceps(bench) == (90, 0)
    bench.sensors["knee_left"] = -2
    bench.run(0.9)
    assert quadriceps(bench) == (90, 0)
    bench.run(1.2)
    assert quadriceps(bench) == (0, 0)


def test_a_quick_movement_fires_it_before_the_angle_would():
    bench = standing("stand-reflex")
    bench.sensors["knee_right"] = -0.5
    bench.run(0.03)
    assert quadriceps(bench) == (0, 90)


def test_the_servo_pushes_harder_for_as_long_as_the_knee_is_bent():
    bench, currents = standing("stand-closed-loop"), []
    assert quadriceps(bench) == pytest.approx((43.8, 43.8), abs=0.1)
    bench.sensors["knee_left"] = 4
    for _ in range(3):
        bench.run(0.5)
        currents.append(quadriceps(bench)[0])
    assert 45 < currents[0] < currents[1] < currents[2] <= 90
    assert quadriceps(bench)[1] == pytest.approx(43.8, abs=0.1)


@pytest.mark.parametrize("mode", ["stand-reflex", "stand-closed-loop"])
@pytest.mark.parametrize("trouble", ["stuck", "silent", "stalled", "sit"])
def test_any_fault_and_sitting_down_bring_back_the_full_level(mode, trouble):
    bench = standing(mode)
    assert max(quadriceps(bench)) < 50
    assert set(bench.forecast.keyframes[-1][1]) == {1}  # as would the guard
    if trouble == "stuck":
        bench.frozen.add("knee_left")
    elif trouble == "silent":
        del bench.sensors["knee_left"]
    bench.tick(*["sit"] * (trouble == "sit"), reports=[Cause("stalled")] * (trouble == "stalled"))
    bench.run(0.25)
    assert min(quadriceps(bench)) > 84


def test_after_a_reset_the_loop_stays_open_until_a_command():
    bench = standing("stand-reflex")
    bench.tick(reports=[Cause("device_error")])
    bench.run(3, "reset")
    assert quadriceps(bench) == (90, 90)
    bench.run(3, "stand")
    assert quadriceps(bench) == (0, 0)
    assert bench.seen("/commands", "refused")[-1] is None


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("control: knee_servo", "control: knee_srevo", "Did you mean 'knee_servo'?"),
        ("signal: knee", "signal: kne", "unknown signal"),
        ("band: knee_band", "band: 5 N", "must be in deg"),
        ("band: knee_band", "band: 0 deg", "above zero"),
        ("least: least_share", "least: 120 %", "past the patient's maximum"),
    ],
)
def test_a_mistake_in_a_controller_is_found_at_its_line(old, new, words):
    text = shipped_text("mode", "stand-closed-loop", (old, new))
    (problem,) = problems_of(mode_of, text, "sit-stand")
    assert (problem.line, words in problem.message) == (line_of(text, new), True), problem


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("band: knee_band", "above: 1 deg", "'above' is for a reflex"),
        ("    band: knee_band\n", "", "a pid needs 'band'"),
        (", knee_right: deg", "", "needs the signal 'knee_right'"),
        ("knee_left: deg", "knee_left: switch", "true or false"),
        ("states:", "optional_muscles: [quadriceps]\nstates:", "hold the patient up"),
        ("knee_left: deg", "knee_left: null", "needs a unit"),
    ],
)
def test_a_controller_that_could_not_work_is_refused(old, new, words):
    text = shipped_text("mode", "stand-closed-loop", (old, new))
    assert words in problems_of(mode_of, text, "sit-stand")[0].message
