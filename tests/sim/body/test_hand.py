import json

import numpy as np
import pytest

from fesgait.app.api import Simulation
from fesgait.app.common.config_files import open_mode
from fesgait.sim.body.hand import TRAVEL_M, Hand
from tests.support.files import shipped_text
from tests.support.processes import fesgait
from tests.support.tick_bench import Bench


def worked(hand, seconds, motor=None):
    for _ in range(round(seconds * 200)):
        hand.drive(motor or 0, motor is None)
        hand.step(0.005)
    return hand


def test_empty_it_closes_in_about_half_a_second_and_then_gives_53_n():
    hand = Hand()
    hand.cup_there = False
    assert worked(hand, 0.45, 1).travel_m < TRAVEL_M < worked(hand, 0.1, 1).travel_m
    assert worked(hand, 1, 1).grip_n == pytest.approx(53, abs=0.1)


def test_the_brake_holds_the_grip_and_without_it_the_screw_runs_back():
    hand = worked(Hand(), 4, 0.2)
    assert worked(hand, 2).grip_n == pytest.approx(10, abs=0.3)
    assert worked(hand, 2, 0.0).grip_n < 1


@pytest.mark.parametrize(
    ("motor", "crushed", "dropped"), [(0.07, False, True), (0.15, False, False), (0.35, True, True)]
)
def test_too_little_drops_the_cup_and_too_much_crushes_it(motor, crushed, dropped):
    hand = worked(Hand(), 0.25, 0.5)
    for _ in range(4000):
        if hand.grip_n < 0.85 * 53 * motor and not hand.crushed:
            worked(hand, 0.005, motor)
    worked(hand, 0.1).lifted = True
    assert (worked(hand, 1).crushed, hand.dropped) == (crushed, dropped)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("mode", "companion"), [("orthosis", None), ("exercise", "orthosis-clicks")]
)
def test_raw_emg_holds_the_cup_locks_and_lets_go(mode, companion, seed):
    result = Simulation(mode, companion=companion, seconds=12, seed=seed).run()
    assert (result["completed"], result["faults"], result["grasps"]) == (True, [], 2)
    assert 3.5 < result["peak_grip_n"] < 12


@pytest.mark.long
def test_a_wearer_who_is_told_too_little_force_crushes_it(tmp_path):
    (mode := tmp_path / "m.yaml").write_text(
        shipped_text("mode", "orthosis", ("* 30 Hz", "* 5 Hz"))
    )
    result = Simulation(mode, seconds=12).run()
    assert (result["crushed"], result["completed"]) == (True, False)


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "fault"), [("loose", "sensor_loose"), ("saturated", "sensor_saturated")]
)
@pytest.mark.parametrize("at_s", [4, 4.51, 5.03])
def test_a_bad_electrode_neither_crushes_nor_drops(kind, fault, at_s):
    simulation = Simulation("orthosis", seconds=6, faults=[f"{kind}:emg_forearm@{at_s}"])
    result = simulation.run()
    assert [each["kind"] for each in result["faults"]] == [fault]
    assert (result["crushed"], result["dropped"]) == (False, False)


@pytest.mark.long
def test_emg_starts_the_strides_and_the_artefacts_move_no_hand():
    walk = Simulation(
        "swing-through-emg", strides=3, sway=5, companion="orthosis", faults=["stuck:hand_switch@0"]
    )
    result, trace = walk.run(), walk.trace()
    assert (result["completed"], result["faults"], result["peak_grip_n"]) == (True, [], 0)
    assert np.sum(np.diff(1 * (trace["state"] == "pre_swing")) > 0) == 3
    assert trace["splint_travel"].max() < 1


@pytest.mark.long
def test_the_session_replays_exactly_and_its_raw_emg_opens(tmp_path):
    done = fesgait(
        "sim", "exercise", "--with", "orthosis", "--seconds", 5, "--out", tmp_path, "--json"
    )
    path = json.loads(done.stdout)["recording"]
    assert json.loads(fesgait("replay", "exercise", path, "--json").stdout)["matches_recording"]
    other = fesgait("replay", "exercise", path, "--set", "close_level=25%", "--json")
    assert json.loads(other.stdout)["matches_recording"] is False
    bursts = json.loads(fesgait("onsets", path, "--channel", "effort_raw", "--json").stdout)[
        "bursts"
    ]
    assert bursts[0]["onset_s"] == pytest.approx(1, abs=0.05)


def test_emg_at_another_rate_than_the_rig_says_is_a_fault():
    bench, rng = Bench(open_mode("swing-through-emg")), np.random.default_rng(0)
    for _ in range(500):
        blocks = {"emg_shoulder": rng.normal(size=10).tolist(), "emergency_stop": 0}
        blocks |= dict.fromkeys(("crutch_left", "crutch_right"), rng.random())
        bench.feed(blocks)
    assert "2000 samples a second, not 1000" in bench.seen("/faults", "message")[-1]
