"""Every shipped mode in closed loop. benchmarks/gaits.py runs fifty seeds of each."""

import numpy as np
import pytest

from fesgait.app.api import Simulation
from tests.support.files import shipped_text
from tests.support.walks import UNSTIMULATED, WALKS, push, stand, walk, well


@pytest.mark.long
@pytest.mark.parametrize("mode", WALKS[1:])
def test_twenty_strides(mode):
    result = walk(mode, 0)
    assert (well(result), result["strides"], result["notes"]) == (True, 20, [])
    if mode.startswith("reciprocal"):
        assert 0.06 <= result["speed_m_s"] <= 0.35
    assert (result["peak_knee_deg"] < 10) == (mode in ("swing-to", "swing-through-fixed-knee"))
    assert (result["stride_length_m"] > 0.95) == mode.startswith("swing-through")


def moves(mode, **options):
    simulation = Simulation(mode, strides=3, **options)
    result, trace = simulation.run(), simulation.trace()
    starts = np.flatnonzero(trace["state"][1:] != trace["state"][:-1]) + 1
    stays_s = np.diff([*trace["time_s"][starts], np.inf])
    return result, list(zip(trace["state"][starts], stays_s, strict=True))


@pytest.mark.long
def test_the_hips_end_the_early_swing_and_the_clock_stands_behind_them():
    def early_s(**options):
        return [
            s for state, s in moves("swing-through-auto", **options)[1] if state == "early_swing"
        ]

    assert max(early_s()) < 0.37
    assert early_s(settings={"hip_angle": "40 deg"})[0] == pytest.approx(0.38)


@pytest.mark.long
def test_unequal_crutch_loads_refuse_the_step():
    result, visited = moves("swing-through-auto", faults=["drift:crutch_left@1"])
    assert "early_swing" not in dict(visited)
    assert not result["fell"]


@pytest.mark.long
@pytest.mark.parametrize("mode", ["reciprocal", "reciprocal-auto"])
def test_the_legs_take_turns_through_every_phase(mode):
    cycle = [f"{p}_swing_{side}" for side in ("left", "right") for p in ("initial", "mid", "final")]
    assert [state for state, _ in moves(mode)[1] if "swing" in state] == cycle * 3


@pytest.mark.long
def test_a_hip_angle_ends_the_flexion_of_andrews_rule():
    def mid_s(angle):
        visited = moves("reciprocal-auto", settings={"hip_angle": angle})[1]
        return np.mean([s for state, s in visited if state.startswith("mid")])

    assert mid_s("5 deg") < mid_s("50 deg") - 0.05


@pytest.mark.long
@pytest.mark.parametrize("mode", WALKS[1:6])
@pytest.mark.parametrize("at_s", [8.0, 8.6, 10.9])
def test_after_a_sensor_fault_the_person_is_seated(mode, at_s):
    sensor = "hand_switch" if mode == "reciprocal" else "crutch_left"
    result = Simulation(mode, strides=5, faults=[f"stale:{sensor}@{at_s}"]).run()
    assert {fault["response"] for fault in result["faults"]} == {"hold"}
    assert (result["fell"], result["seated"]) == (False, True)


@pytest.mark.long
def test_exercise_lifts_each_leg_in_turn_and_ends_by_itself():
    simulation = Simulation("exercise", seconds=40, settings={"session_time": "28 s"})
    result, trace = simulation.run(), simulation.trace()
    assert (result["completed"], result["lifts"], result["stood"]) == (True, 4, False)
    assert not (trace["quadriceps_left_ma"] * trace["quadriceps_right_ma"]).any()
    assert set(trace["state"][trace["time_s"] > 28.6]) == {"sit"}


@pytest.mark.long
def test_reflex_standing_takes_under_half_the_charge():
    constant, reflex = (stand(mode, 0) for mode in ("sit-stand", "stand-reflex"))
    assert (well(constant), well(reflex)) == (True, True)
    assert sum(reflex["charge_mc"].values()) < 0.5 * sum(constant["charge_mc"].values())


@pytest.mark.long
@pytest.mark.parametrize("mode", ["stand-reflex", "stand-closed-loop"])
def test_the_knees_stay_straight_under_a_push(mode):
    fell, knee_deg = push(mode, 0, 250)
    assert (fell, knee_deg < 5) == (False, True)


@pytest.mark.long
def test_without_the_quadriceps_a_push_folds_the_knees():
    assert push(UNSTIMULATED, 0, 350)[1] > 60


@pytest.mark.long
def test_fatigue_is_what_ends_a_long_walk(tmp_path):
    tireless = "simulated_body: {fatigue: 0 %, habituation: 0 %}\n"
    (path := tmp_path / "p.yaml").write_text(shipped_text("patient", "simulated") + tireless)
    assert 20 < walk("swing-through", 0, 90)["strides"] < 90
    assert well(walk("swing-through", 0, 90, str(path)))
