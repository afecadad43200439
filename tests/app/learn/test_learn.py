import json
from pathlib import Path

import numpy as np
import pytest

from fesgait.analysis.learning.transition import summed_up
from fesgait.app.api import Simulation
from fesgait.app.common.config_files import open_mode
from fesgait.controller.setup.settings import bounds_for
from tests.support.files import patient_with
from tests.support.imu import Drawn
from tests.support.learning import SENSORS, walking_learner
from tests.support.processes import fesgait

MODE = """\
version: 1
name: reach
knees: voluntary
signals: {button: switch}  # to be done without
states:
  rest:  # a comment
    posture: standing
    transitions:
      - {when: rises(button), to: go}
  go:
    posture: standing
    transitions: [{after: 1 s, to: rest}]
"""
WHAT = "--mode", "reach.yaml", "--transition", "rest:go"


@pytest.fixture
def lab(tmp_path):
    """Three people, who press the button as three of their sensors pass 50."""
    (tmp_path / "reach.yaml").write_text(MODE)
    for seed, person in enumerate(("P1", "P2", "P3")):
        rng, time_s = np.random.default_rng(seed), np.arange(3000) / 100
        marks_s = (2 + np.arange(9) * 3 + rng.uniform(0, 0.9, 9)).round(2)
        since_s = time_s[:, None] - marks_s
        ramp = np.interp(since_s, [-0.5, 0.5, 0.8], [0, 100, 0]).sum(axis=1)
        sensors = [ramp + rng.normal(0, 1, 3000) for _ in range(3)] + [rng.normal(0, 9, 3000)]
        button = ((since_s > -0.001) & (since_s < 0.2)).any(axis=1)
        emg = rng.normal(0, 1, 30_000) * (1 + 30 * button.repeat(10))
        header = "time_s,lean_deg,tilt_deg,load_n,noise_deg,button"
        np.savetxt(
            tmp_path / f"{person}_a.csv",
            np.c_[time_s, *sensors, button],
            "%.3f",
            ",",
            header=header,
            comments="",
        )
        np.savetxt(
            tmp_path / f"{person}_emg.csv",
            np.c_[np.arange(30_000) / 1000, emg],
            "%.3f",
            ",",
            header="time_s,biceps",
            comments="",
        )
        (tmp_path / f"{person}_a_events.csv").write_text(
            "time_s,event\n" + "".join(f"{s},Lift off\n" for s in marks_s)
        )
    return tmp_path


def learn(folder, *arguments, names=("P1_a.csv", "P2_a.csv", "P3_a.csv")):
    return json.loads(fesgait("learn", *names, *arguments, "--json", cwd=folder).stdout)


@pytest.mark.long
@pytest.mark.parametrize("event", ["button", "lift_off", "emg:biceps"])
def test_a_rule_from_each_kind_of_mark(lab, event):
    names = [f"P{n}_a.csv+P{n}_emg.csv" if "emg" in event else f"P{n}_a.csv" for n in (1, 2, 3)]
    result = learn(
        lab, *WHAT, "--event", event, "--sensor", "lean", "--sensor", "noise", names=names
    )
    assert (result["events"], result["misses"], result["false_triggers"]) == (27, 0, 0)
    assert result["mean_error_ms"] < 15
    assert (result["left_out"], list(result["subjects"])) == ("subject", ["P1", "P2", "P3"])
    assert [row["sensors"] for row in result["ranking"]] == [["lean"], ["lean", "noise"], ["noise"]]
    text = (lab / result["file"]).read_text()
    assert "# a comment" in text and "button" not in text
    assert fesgait("check", lab / result["file"]).returncode == 0
    moves = json.loads(fesgait("replay", result["file"], "P1_a.csv", "--json", cwd=lab).stdout)[
        "transitions"
    ]
    marks_s = np.loadtxt(lab / "P1_a_events.csv", delimiter=",", skiprows=1, usecols=0)
    assert [move["time_s"] for move in moves if move["to"] == "go"] == pytest.approx(
        marks_s, abs=0.04
    )


@pytest.mark.long
def test_the_score_is_of_someone_left_out(lab):
    rows = np.loadtxt(lab / "P3_a.csv", delimiter=",", skiprows=1) * [1, 0.1, 1, 1, 1, 1]
    np.savetxt(
        lab / "P3_a.csv", rows, "%.3f", ",", header="time_s,lean_deg,a,b,c,button", comments=""
    )
    assert (
        learn(lab, *WHAT, "--event", "button", "--sensor", "lean")["subjects"]["P3"]["misses"] == 9
    )


@pytest.mark.long
def test_a_vote_outlives_one_sensor(lab):
    sensors = [word for name in ("lean", "tilt", "load") for word in ("--sensor", name)]
    result = learn(lab, *WHAT, "--event", "button", *sensors, "--vote")
    for maps, count in ((["lean=noise"], 9), (["lean=noise", "tilt=noise"], 0)):
        flags = [word for pair in maps for word in ("--map", pair)]
        done = fesgait("replay", result["file"], "P2_a.csv", *flags, "--json", cwd=lab)
        assert len(json.loads(done.stdout)["transitions"]) == 2 * count


@pytest.mark.long
def test_one_recording_is_tried_by_thirds_and_nothing_is_written_over(lab):
    results = [
        learn(lab, *WHAT, "--event", "button", "--sensor", "lean", names=["P1_a.csv"] * n)
        for n in (1, 2)
    ]
    assert [(r["left_out"], r["events"], r["misses"]) for r in results] == [("third", 9, 0)] * 2
    assert [Path(r["file"]).stem for r in results] == ["reach-learned", "reach-learned-2"]
    assert "repeats" in results[1]["notes"][0]


@pytest.mark.long
def test_levels(lab):
    result = learn(lab, "--levels", "load", "--muscle", "hamstrings_left", "--sensor", "lean")
    assert result["correlation"] > 0.95
    assert result["rms_error_percent"] < 0.3 * result["steady_error_percent"]
    assert list(open_mode(str(lab / result["file"])).states) == [
        "idle",
        *(f"step_{n}" for n in range(5)),
    ]


@pytest.mark.long
def test_emp(tmp_path):
    (tmp_path / "a.emp").write_text("x\n1\nforce\n2\nstance\nswing\n1 1 10\n1 1 20\n2 1 90\nEND\n")
    assert learn(tmp_path, names=["a.emp"])["cases"] == ["stance: force <= 55", "swing: force > 55"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "give either"),
        ((*WHAT, "--sensor", "lean"), "with --event"),
        ((*WHAT, "--sensor", "lean", "--event", "landing"), "Choose from: 'Lift off'"),
        ((*WHAT, "--sensor", "knee", "--event", "button"), "no column 'knee'"),
        ((*WHAT, "--sensor", "button", "--event", "button"), "is the mark"),
        ((*WHAT, "--sensor", "lean", "--event", "button", "--vote"), "three sensors"),
        ((*WHAT[:3], "rest:og", "--event", "button"), "unknown state 'og'"),
        (
            (*WHAT, "--event", "button", "--sensor", "lean", "--subject", "("),
            "no regular expression",
        ),
    ],
)
def test_bad_input(lab, arguments, words):
    assert words in learn(lab, *arguments)["problems"][0]["message"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("event", "scikit_ms", "scikit_false"),
    [("initial_on_ground", 35.6, 1), ("initial_off_ground", 10.8, 2)],
)
def test_real_walking_in_people_left_out(data, event, scikit_ms, scikit_false):
    """The five that the method was not developed on. benchmarks/learning.py has all eleven."""
    learner = walking_learner(data / "walking_fsr", event)
    trials = learner.leave_out(
        lambda rest: learner.learn(SENSORS, False, rest), ("N03", "N07", "N11", "N15", "N19")
    )
    score = summed_up([x for some in trials for x in some])
    assert score["mean_error_ms"] < scikit_ms and score["false_triggers"] < scikit_false
    assert score["misses"] < 0.01 * score["events"] and score["events"] > 300


@pytest.mark.long
def test_a_rule_learned_from_the_switch_walks_without_it_and_stands_still(tmp_path):
    flags = "--strides", 4, "--sway", 15, "--all-signals", "--json", "--out", tmp_path
    names = [
        json.loads(fesgait("sim", "swing-through", "--seed", n, *flags).stdout)["recording"]
        for n in (100, 101)
    ]
    sensors = "--sensor", "crutch_inclination_left", "--sensor", "torso_inclination"
    result = learn(
        tmp_path,
        "--mode",
        "swing-through",
        "--transition",
        "stance:pre_swing",
        *sensors,
        names=names,
    )
    assert result["rule"] == "walking and planted and time_for_pre_swing"
    mode = open_mode(str(path := tmp_path / result["file"]))
    assert "hand_switch" not in mode.signals
    patient = patient_with("bounds: {swing-through: {reflex_level: {max: 70 %}}}\n")
    assert str(bounds_for(mode, patient)["reflex_level"][1]) == "70 %"
    walk = Simulation(path, strides=4, sway=20)
    assert walk.run()["completed"]
    assert walk.trace()["time_s"][walk.trace()["state"] == "pre_swing"][0] > 26


@pytest.mark.long
def test_an_imu_offers_what_it_finds_and_not_its_axes(tmp_path):
    (tmp_path / "reach.yaml").write_text(MODE.replace("1 s", "300 ms") + "imus: {shank: shank}\n")
    for seed in (1, 2, 3):
        leg = Drawn().stand(2).walk(12, 1 + seed / 10).stand(1).leg(seed=seed).turned(seed)
        leg.save(tmp_path / f"P{seed}_a.csv")
        marks = "".join(f"{time_s - 0.1:.2f},reach\n" for time_s in leg.contacts_s)
        (tmp_path / f"P{seed}_a_events.csv").write_text("time_s,event\n" + marks)
    result = learn(tmp_path, *WHAT, "--event", "reach")
    assert (result["misses"], result["false_triggers"]) == (0, 0) and result["events"] > 24
    assert result["mean_error_ms"] < 30
    assert result["define"]["time_for_go"].startswith("shank_ready and")
    assert "gyro" not in str(result["define"])
    assert "button" not in open_mode(str(tmp_path / result["file"])).signals
