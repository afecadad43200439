"""Closed-loop sessions on the simulated body."""

import pytest

from fesgait.app.common.config_files import open_plan
from fesgait.app.simulation.simulate import Protocol, VirtualSession, simulate


def session(strides, seed=0, faults=(), mode="swing-through", settings=()):
    return simulate(open_plan(mode, "sim", None, settings), strides, seed, faults)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))  # benchmarks/gaits.py has fifty
def test_twenty_strides(seed):
    result = session(20, seed)
    assert (result["completed"], result["fell"], result["faults"]) == (True, False, [])
    assert (result["strides"], result["final_state"]) == (20, "sit")
    assert result["speed_m_s"] >= 0.30
    assert 1.0 <= result["stride_length_m"] <= 1.3


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_sit_stand(seed):
    result = session(0, seed, mode="sit-stand")
    assert (result["stood"], result["seated"], result["fell"]) == (True, True, False)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_with_the_quadriceps_electrodes_off_the_body_falls(seed):
    result = session(20, seed, ["electrode-off:quadriceps@12"])
    assert result["fell"]
    assert result["strides"] <= 2
    assert result["faults"][0]["time_s"] > result["duration_s"] - 0.1  # nothing else tripped first


def test_without_them_from_the_start_there_is_no_standing():
    result = session(20, faults=["electrode-off:quadriceps@0"])
    assert (result["completed"], result["strides"]) == (False, 0)


@pytest.mark.long
def test_the_legs_answer_to_the_stimulation():
    usual, without = session(3), session(3, settings=["hamstrings_level=0%"])
    assert without["peak_knee_deg"] < usual["peak_knee_deg"] - 10


@pytest.mark.long
@pytest.mark.parametrize("kind", ["stuck", "stale", "nan"])
def test_after_a_sensor_fault_in_mid_swing_the_person_lands_and_is_seated(kind, mid_swing_s):
    result = session(20, faults=[f"{kind}:crutch_left@{mid_swing_s}"])
    assert [fault["response"] for fault in result["faults"]] == ["hold"]
    assert (result["strides"], result["fell"], result["seated"]) == (1, False, True)


def test_an_emergency_stop_in_mid_swing_drops_the_person(mid_swing_s):
    result = session(20, faults=[f"emergency-stop@{mid_swing_s}"])
    assert (result["faults"][0]["response"], result["fell"]) == ("off", True)


@pytest.mark.long
def test_a_spike_only_warns():
    result = session(2, faults=["spike:crutch@6"])
    assert (result["completed"], result["faults"], len(result["warnings"])) == (True, [], 2)


@pytest.fixture(scope="module")
def mid_swing_s():
    seen = []
    plan = open_plan("swing-through", "sim", None)
    VirtualSession(plan, Protocol(1)).run(lambda _, state: seen.append(state))
    return seen.index("early_swing") * 0.25
