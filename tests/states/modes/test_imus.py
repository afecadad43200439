"""IMUs as a mode declares them, and the shipped modes that use them, through the real tick."""

import numpy as np
import pytest

from fesgait.app.common.config_files import assignments, open_mode
from fesgait.app.recordings.replay import ReplayOptions, replay
from fesgait.controller.setup.patient import read_patient
from fesgait.signals.imu import Facts
from fesgait.states.modes.imus import FACTS
from fesgait.states.running.machine import Machine
from fesgait.states.text.yaml_reading import Source
from tests.support.files import mode_of, problems_of, shipped_text
from tests.support.imu import COLUMNS, Drawn

HEAD = "version: 1\nname: own\nknees: voluntary\nstates: {only: {posture: seated}}\n"


@pytest.fixture(scope="module")
def leg():
    return Drawn().stand(2).walk(3).stand(1.5).leg().turned(1)


def entries(result, state):
    return [move["time_s"] for move in result["transitions"] if move["to"] == state]


def test_every_fact_has_a_type():
    assert tuple(FACTS) == Facts._fields


def test_a_side_stays_last_in_its_names():
    mode = mode_of(HEAD + "imus: {foot_left: foot}\ndefine: {far: foot_stride_length_left > 1 m}")
    assert {*mode.signals} == {f"foot_{s}_{x}_left" for s in ("gyro", "acc") for x in "xyz"}
    assert mode.definitions["far"].needs == {*mode.signals}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("imus: {a: thigh}", "shank, foot"),
        ("imus: {a: null}", "needs its segment"),
        ("imus: {a: {right: w}}", "'w' is not known"),
        ("imus: {a: {jolt: 3 N}}", "must be in m/s2 or g"),
        ("imus: {a: {toe_off_at: 100 %}}", "below 100 %"),
        ("imus: {a: shank}\nsignals: {a_gyro_x: N}", "must be in deg/s"),
        ("imus: {a: shank}\nsignals: {a_pitch: deg}", "already means something"),
        ("imus: {a: shank}\ndefine: {b: a_stride_length}", "unknown signal or name"),
    ],
)
def test_mistakes_are_told_with_their_line(text, words):
    (problem,) = problems_of(mode_of, HEAD + text)
    assert words in problem.message and problem.line >= 5


def test_a_reused_imu_keeps_the_keys_not_given_or_is_dropped():
    child = "version: 1\nname: own\nextends: gait-phase-imu\n"
    mode = mode_of(child + "imus: {shank: {right: -y}}", "gait-phase-imu")
    imu = mode.definitions["shank_swing"].expression.imu
    assert (imu.right, imu.settings["jolt"].name) == ("-y", "jolt")
    mode = mode_of(child + "imus: {shank: null}\ndefine: {shank_swing: 1 > 0}", "gait-phase-imu")
    assert not mode.signals


def test_each_sample_counts_once_however_fast_the_tick(leg):
    mode = open_mode("gait-phase-imu")
    machine = Machine(mode, mode.settings({}), 700)
    values, slots, pitches, toe_offs = machine.values, machine.slots, [], 0
    for number, row in enumerate(leg.axes.tolist()):
        for name, value in zip(COLUMNS, row, strict=True):
            values[slots[name]] = value
        for age_ms in (1, 4, 8):
            values[machine.program.ages["shank_gyro_x"]] = age_ms / 1000
            machine.choose((10 * number + age_ms) * 10**6)
            toe_offs += values[slots["shank_toe_off"]]
        pitches.append(values[slots["shank_pitch"]])
    assert (pitches, toe_offs) == (leg.follow()["pitch"].tolist(), 3)


def test_a_table_replays_with_no_rig_and_its_recording_replays_exactly(leg, tmp_path):
    mode, path = open_mode("gait-phase-imu"), leg.save(tmp_path / "leg.csv")
    result = replay(mode, path, ReplayOptions(out=tmp_path))
    assert entries(result, "swing") == pytest.approx(leg.toe_offs_s, abs=0.1)
    assert entries(result, "stance") == pytest.approx(leg.contacts_s, abs=0.1)
    again = replay(mode, tmp_path / result["recording"], ReplayOptions())
    assert again["matches_recording"] and again["transitions"] == result["transitions"]
    later = replay(mode, path, ReplayOptions(overrides=assignments("--set", ["toe_off_at=10 %"])))
    assert entries(later, "swing")[0] > entries(result, "swing")[0]


@pytest.mark.long
def test_columns_in_g_and_radians(leg, tmp_path):
    names = [f"{name} ({'g' if 'acc' in name else 'rad/s'})" for name in COLUMNS]
    rows = np.c_[leg.time_s, leg.axes / np.repeat([180 / np.pi, 9.81], 3)]
    header = ",".join(["time_s", *names])
    np.savetxt(path := tmp_path / "leg.csv", rows, "%.5f", ",", header=header, comments="")
    result = replay(open_mode("gait-phase-imu"), path, ReplayOptions())
    assert entries(result, "stance") == pytest.approx(leg.contacts_s, abs=0.1)


def affected(side):
    change = "affected_side: left", f"affected_side: {side}"
    return read_patient(Source("p", shipped_text("patient", "simulated-drop-foot", change)))


@pytest.mark.long
@pytest.mark.parametrize("side", ["left", "right"])
def test_the_lift_spans_each_swing_and_the_calf_pushes_only_in_mid_walk(tmp_path, side):
    leg = Drawn().stand(2).walk(5).stand(3).turn(-25, 0.8).turn(25, 0.8).leg().turned(2)
    path, mode = leg.save(tmp_path / "leg.csv"), open_mode("drop-foot-imu")
    patient, pushing = affected(side), assignments("--set", [f"push_level_{side}=50 %"])
    assert not entries(replay(mode, path, ReplayOptions(patient)), f"push_off_{side}")
    result = replay(mode, path, ReplayOptions(patient, pushing))
    assert entries(result, f"pre_swing_{side}") == pytest.approx(
        np.array(leg.toe_offs_s) - 0.15, abs=0.1
    )
    assert entries(result, f"extension_{side}") == pytest.approx(leg.contacts_s, abs=0.1)
    assert entries(result, f"push_off_{side}") == pytest.approx(
        np.array(leg.toe_offs_s[2:]) - 0.3, abs=0.15
    )
    assert not result["faults"]


@pytest.mark.long
def test_each_foot_is_lifted_by_its_own_shank(tmp_path):
    left = Drawn().stand(2).walk(4).stand(1.6).leg().turned(1)
    right = Drawn().stand(2.6).walk(4).stand(1).leg().turned(2)
    header = ",".join(["time_s", *(f"{c}_{side}" for side in ("left", "right") for c in COLUMNS)])
    rows = np.c_[left.time_s, left.axes, right.axes]
    np.savetxt(path := tmp_path / "legs.csv", rows, "%.4f", ",", header=header, comments="")
    result = replay(open_mode("drop-foot-imu"), path, ReplayOptions(affected("both")))
    for side, leg in (("left", left), ("right", right)):
        moves = [move for move in result["transitions"] if move["to"].endswith(side)]
        for toe_off_s, contact_s in zip(leg.toe_offs_s, leg.contacts_s, strict=True):
            for time_s in (toe_off_s, contact_s):
                state = [move["to"] for move in moves if move["time_s"] <= time_s][-1]
                assert state in (f"pre_swing_{side}", f"swing_{side}", f"extension_{side}")
    assert (result["final_state"], result["faults"]) == ("stance_left", [])
