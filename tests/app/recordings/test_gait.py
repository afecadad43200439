"""`fesgait gait`, and changes during a session, through their recordings."""

import json
from pathlib import Path

import pytest

from tests.support.files import ROOT, messages, shipped_text
from tests.support.processes import fesgait

TIMES = ("stride_time_s", "body_swing_s", "first_double_support_s", "second_double_support_s")


def run(*arguments, **options):
    done = fesgait(*arguments, "--json", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return run("sim", "swing-through", "--strides", 4, "--out", tmp_path_factory.mktemp("walk"))


@pytest.mark.long
def test_a_recording_gives_the_figures_of_its_session(walk):
    figures = run("gait", walk["recording"])
    assert (figures["left_out"], figures["source"]) == ({}, "motion capture")
    assert {
        key: walk[key] for key in (*TIMES, "speed_m_s", "foot_clearance_m")
    }.items() <= figures.items()
    assert figures["charge_mc"] == pytest.approx(walk["charge_mc"], rel=0.001)
    assert sum(figures[key] for key in (*TIMES[1:], "crutch_swing_s")) == pytest.approx(
        figures["stride_time_s"], abs=0.05
    )


@pytest.mark.long
def test_worn_sensors_agree_with_the_truth_and_say_what_they_cannot_give(walk):
    worn = run("gait", walk["recording"], "--sensors-only")
    assert worn["strides"] == 4
    for key in (*TIMES, "crutch_swing_s"):
        assert worn[key] == pytest.approx(walk[key], abs=0.04)
    for key in ("peak_hip_deg", "peak_knee_deg", "peak_crutch_load_n"):
        assert worn[key] == pytest.approx(walk[key], rel=0.05)
    missing = {"speed_m_s", "stride_length_m", "distance_m", "foot_clearance_m", "arm_work_j_m"}
    missing |= {"toe_drags", "false_steps"}
    assert (set(worn["left_out"]), missing & set(worn)) == (missing, set())
    taped = run("gait", walk["recording"], "--sensors-only", "--distance-m", walk["distance_m"])
    assert taped["speed_m_s"] == pytest.approx(walk["speed_m_s"], rel=0.04)


@pytest.mark.long
def test_with_crutches_alone_only_the_controllers_timing_is_known(tmp_path):
    (tmp_path / "r.yaml").write_text(shipped_text("rig", "sim").partition("  heel:")[0])
    session = run("sim", "swing-through", "--strides", 3, "--rig", "r.yaml", cwd=tmp_path)
    figures = run("gait", session["recording"], "--sensors-only", cwd=tmp_path)
    assert (figures["source"], figures["strides"]) == ("controller states", 3)
    assert figures["stride_time_s"] == pytest.approx(session["stride_time_s"], abs=0.05)
    words = fesgait("gait", session["recording"], "--sensors-only", cwd=tmp_path).stdout
    assert "peak knee flexion: it needs a knee goniometer" in words


@pytest.mark.long
def test_a_version_1_recording_and_one_cut_short(walk, tmp_path):
    assert run("gait", ROOT / "tests" / "samples" / "v1" / "recording.mcap")["strides"] == 1
    data = Path(walk["recording"]).read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: len(data) // 2])
    cut = run("gait", tmp_path / "cut.mcap")
    assert (0 < cut["strides"] < 4, "cut short" in cut["notes"][0]) == (True, True)


@pytest.mark.long
def test_a_session_with_changes_has_no_gap_in_support_and_replays_exactly(tmp_path):
    changes = ("--then", "reciprocal", "--then", "swing-to", "--command", "set reflex_level=64%@9")
    result = run("sim", "swing-through", "--strides", 2, *changes, "--out", tmp_path)
    path = result["recording"]
    note = "the figures are means over strides of swing-through and reciprocal and swing-to"
    assert (result["strides"], result["notes"], run("gait", path)["notes"]) == (6, [note], [note])
    recorded = messages(path, "/changes")
    assert [change["to"] for _, change in recorded] == ["64 %", "reciprocal", "swing-to"]
    for changed_s, _ in recorded[1:]:
        near = [output for t, output in messages(path, "/output") if abs(t - changed_s) < 1]
        assert all(output["quadriceps_left"]["current_ma"] == 90 for output in near)
    assert run("replay", "swing-through", path)["matches_recording"] is True
    assert run("gait", path, "--sensors-only")["strides"] == 6
