"""Control laws in their own process: on the simulator, in a replay and through an emulator."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from fesgait.app.api import ConfigError, Simulation
from fesgait.app.environment import Environment
from fesgait.controller.laws import link
from tests.support.emulated import emulated
from tests.support.files import ROOT, messages
from tests.support.processes import fesgait

EXAMPLE = ROOT / "examples" / "knee-law"
MODE, LAW = EXAMPLE / "standing.yaml", EXAMPLE / "knee_law.py"
FAILURES = {
    "while True: pass": "took over 100 ms",
    "sum(range(10**8 // 2))": "took over 100 ms",
    "return {'quadriceps': 10.0}": "a level is from 0 to 1",
    "return {'hamstrings': 1.0}": "hands it no muscle 'hamstrings'",
    "return None": "not a dictionary",
    "1 / 0": "ZeroDivisionError: division by zero at bad.py:6",
    "os.abort()": "its process has ended",
}


def failing(folder, line):
    """It stands on 60 % for half a second, and then does this."""
    (path := folder / "bad.py").write_text(
        textwrap.dedent(f"""\
            import os
            from fesgait.controller.laws import Law
            class Bad(Law):
                def step(self, time_s, signals, state):
                    if state == "stance" and time_s > vars(self).setdefault("from_s", time_s) + 0.5:
                        {line}
                    return {{"quadriceps": 0.6}}
            print("this must not spoil the JSON")
            """)
    )
    return path


@pytest.mark.long
def test_the_example_stands_on_less_charge_and_replays_exactly_with_or_without_the_law(tmp_path):
    def simulated(*more):
        done = fesgait("sim", MODE, "--seconds", 15, "--json", "--out", tmp_path, *more)
        return json.loads(done.stdout)

    plain, by_law = simulated(), simulated("--law", LAW)
    assert (by_law["completed"], by_law["fell"], by_law["faults"]) == (True, False, [])
    least = {
        name: min(
            output["quadriceps_left"]["current_ma"]
            for time_s, output in messages(result["recording"], "/output")
            if "gluteals_left" in output and time_s < 15
        )
        for name, result in (("plain", plain), ("law", by_law))
    }
    assert (least["plain"], 43 < least["law"] < 70) == (90, True)
    for more, matches in (
        ((), True),
        (("--law", LAW), True),
        (("--law", failing(tmp_path, "0")), False),
    ):
        done = fesgait("replay", MODE, by_law["recording"], "--json", *more)
        assert json.loads(done.stdout)["matches_recording"] is matches


@pytest.mark.parametrize(
    "line",
    [pytest.param(line, marks=() if "10.0" in line else pytest.mark.long) for line in FAILURES],
)
def test_a_law_that_fails_is_a_fault_and_the_patient_stands_on_and_is_seated(
    tmp_path, monkeypatch, line
):
    monkeypatch.setattr(link, "HUNG_S", 1.0 if "while" in line else 60.0)
    session = Simulation(MODE, seconds=2, law=failing(tmp_path, line))
    result, currents_ma = session.run(), session.trace()["quadriceps_left_ma"]
    (fault,) = result["faults"]
    assert (fault["kind"], fault["response"]) == ("law_failed", "hold")
    assert FAILURES[line] in fault["message"]
    assert (result["fell"], result["seated"], currents_ma.max()) == (False, True, 90)
    time_s = session.trace()["time_s"]
    around = currents_ma[np.searchsorted(time_s, fault["time_s"] + np.array([-0.05, 0.05]))]
    assert around == pytest.approx([63.6, 90])


@pytest.mark.long
@pytest.mark.realtime
@pytest.mark.serial
@pytest.mark.parametrize("line", [None, "while True: pass"])
def test_through_an_emulated_stimulator_the_example_runs_and_a_hang_harms_nobody(tmp_path, line):
    (mode := tmp_path / "mode.yaml").write_text(
        MODE.read_text() + "    transitions: [{after: 3 s, to: sit_down}]\n"
    )
    with emulated(tmp_path, "rehastim2", "--sim", "--strides", 0, "--out", tmp_path) as device:
        law = failing(tmp_path, line) if line else LAW
        options = "--rig", device.paths["rig"], "--patient", "simulated", "--law", law
        done = fesgait("run", mode, *options, "--json", "--out", tmp_path, "--seconds", 14)
        pulses = [p["current_ma"] for p in device.events("pulse") if p["channel"] == 3]
    result = json.loads(done.stdout)
    kinds = [fault["kind"] for fault in result["faults"]]
    assert (kinds, result["final_state"]) == (["law_failed"] * bool(line), "sit")
    stance = pulses[pulses.index(90) :]
    assert (62 in stance and 90 in stance[stance.index(62) :]) if line else (86 in stance[:40])
    replayed = fesgait("replay", mode, result["recording"], "--json")
    assert json.loads(replayed.stdout)["matches_recording"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("none.py", None, "no such file"),
        ("kneelaw", None, "no control law of this name is installed"),
        ("a.py", "x = 1", "no subclass"),
        ("a.py", "def (", "SyntaxError"),
        ("a.py", "\nimport no_such_module", "no_such_module' at a.py:2"),
        ("a.py", LAW.read_text() + "class Other(KneeLaw): ...", "several laws. Name one"),
        ("a.py:Knee", LAW.read_text(), "Did you mean 'KneeLaw'"),
    ],
)
def test_a_law_that_cannot_start_is_refused(tmp_path, monkeypatch, name, text, words):
    monkeypatch.chdir(tmp_path)
    if text:
        Path("a.py").write_text(text)
    with pytest.raises(ConfigError, match=words):
        Simulation(MODE, law=name)


@pytest.mark.long
def test_a_law_may_come_from_an_entry_point(tmp_path, monkeypatch):
    (info := tmp_path / "lab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[fesgait.laws]\nknees = knee_law:KneeLaw\n")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(EXAMPLE)]))
    session = Simulation(MODE, law="knees")
    session.step(0.2)
    session.command("stand")
    session.step(4)
    assert 0.5 < session.levels["quadriceps_left"] < 0.9


def test_a_mode_must_hand_over_a_muscle_and_cannot_name_a_law(tmp_path):
    with pytest.raises(ConfigError, match="hands it no muscle"):
        Simulation("sit-stand", law=LAW)
    (mode := tmp_path / "m.yaml").write_text(MODE.read_text().replace("law: true", f"law: {LAW}"))
    with pytest.raises(ConfigError, match="boolean"):
        Simulation(mode)


def test_a_simulation_is_stepped_with_levels_and_tells_its_signals():
    session = Simulation(MODE)
    session.step(0.2)
    session.command("stand")
    session.step(3, {"quadriceps": 0.7})
    session.step(0.1)
    assert (session.hands_over, session.levels["quadriceps_right"]) == (True, pytest.approx(0.7))
    assert session.signals["knee_left"] == session.trace()["knee_left"][-1]
    with pytest.raises(ValueError, match="from 0 to 1"):
        session.step(levels={"quadriceps": 70})


@pytest.mark.long
@pytest.mark.filterwarnings("error", "ignore:.*normalized space", "ignore:.*not having a spec")
def test_the_environment_passes_gymnasiums_check_and_less_current_earns_more():
    environment = Environment(MODE, seconds=2)
    check_env(environment)
    returns = []
    for level in (1.0, 0.7):
        environment.reset(seed=1)
        steps = [environment.step(np.full(2, level, np.float32)) for _ in range(20)]
        returns.append(sum(step[1] for step in steps))
    assert returns == pytest.approx([0, 0.3], abs=0.01)
    assert any(environment.step(np.ones(2, np.float32))[2] for _ in range(600))


@pytest.mark.long
def test_without_gymnasium_the_message_says_how_to_get_it():
    code = "import sys; sys.modules['gymnasium'] = None; import fesgait.app.environment"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install '.[gym]'" in done.stderr
