"""What a newcomer gets wrong, and what they are told."""

import os
import shutil

import pytest

from fesgait.app.api import ConfigError, Simulation
from fesgait.app.common.config_files import open_plan
from fesgait.controller.runtime import devices
from fesgait.drivers.base import StimulatorLimits
from fesgait.sim.driver import SimDriver
from tests.support.files import ROOT, shipped_text
from tests.support.processes import fesgait

SAMPLE = ROOT / "tests" / "samples" / "v1" / "recording.mcap"
BURST = "--current-ma 30 --pulse-width-us 300 --frequency-hz 25 --seconds 1"
REAL_RIG = """version: 1
name: real
devices: {box: {driver: p24, options: {port: /dev/null}}}
stimulator: {device: box, channels: {1: quadriceps_left, 2: quadriceps_right}}
"""


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"pulse --stimulator p24:x --channel 1 {BURST} --patient P1.yaml", "practice patient"),
        (f"pulse --stimulator p24:/dev/null --channel 1 {BURST} --patient simulated", "real port"),
        ("run exercise --rig real.yaml --patient simulated", "real port"),
        (f"pulse --stimulator p24:x --channel 9 {BURST}", "pulse: 'stimulator' has channels 1"),
        ("sim swing-to --patient P1", "Did you mean 'P1.yaml'?"),
        ("sim stand-reflex --strides 3", "takes no steps"),
        ("graph swing-to --out a.png", "Use .svg"),
        ("replay walk.mcap swing-to", "this is a recording"),
        ("report . --patient P2", "no session here is of patient 'P2'"),
        ("export walk.mcap --format csv", "will not write over"),
        ("export walk.mcap --format edf", "will not write over"),
        ("report walk.mcap", "will not write over"),
    ],
)
def test_a_slip_is_refused_in_its_own_words(tmp_path, command, words):
    (tmp_path / "P1.yaml").write_text(shipped_text("patient", "simulated") + "practice: true\n")
    (tmp_path / "real.yaml").write_text(REAL_RIG)
    shutil.copy(SAMPLE, tmp_path / "walk.mcap")
    own = [tmp_path / f"walk.{ending}" for ending in ("csv", "edf", "html")]
    for path in own:
        path.write_text("mine")
    done = fesgait(*command.split(), cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert {path.read_text() for path in own} == {"mine"}


RADIO = """
from fesgait.drivers.base import DriverOptions, Stimulator, StimulatorLimits

class Radio(Stimulator):
    class Options(DriverOptions):
        port: str = ""

    def limits(self):
        return StimulatorLimits(8, 130, (10, 500), (1, 100))

    def open(self):
        open("opened", "w").close()

    def stimulate(self, now_ns, pulses): ...
    def stop(self): ...
"""


@pytest.mark.long
@pytest.mark.parametrize(
    "command", ["run exercise --rig radio.yaml", f"pulse --stimulator radio:B7 --channel 1 {BURST}"]
)
def test_a_shipped_patient_is_kept_off_a_stimulator_with_no_serial_port(tmp_path, command):
    (tmp_path / "radio.py").write_text(RADIO)
    (package := tmp_path / "radio-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: radio\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[fesgait.drivers]\nradio = radio:Radio\n")
    rig = REAL_RIG.replace("p24, options: {port: /dev/null}", "radio")
    (tmp_path / "radio.yaml").write_text(rig)
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = fesgait(*command.split(), "--patient", "simulated", cwd=tmp_path, env=env)
    assert (done.returncode, "may be real" in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "opened").exists()


@pytest.mark.long
@pytest.mark.parametrize("command", ["export", "report"])
def test_our_own_output_can_be_made_again(tmp_path, command):
    path = shutil.copy(SAMPLE, tmp_path)
    assert [fesgait(command, path, "--out", tmp_path).returncode for _ in "ab"] == [0, 0]


@pytest.mark.parametrize("mode", ["swing-through", "swing-to", "reciprocal"])
def test_walk_is_refused_in_the_chair_and_hold_points_to_stop(mode):
    session = Simulation(mode, faults="push:trunk@0")
    for command in ("walk", "hold"):
        session.step(0.1)
        session.command(command)
    session.step(0.1)
    walk, hold = session.result()["notes"]
    assert ("it does nothing now" in walk, "Did you mean 'stop'?" in hold) == (True, True)


def test_an_assessment_is_not_for_the_python_api():
    with pytest.raises(ConfigError, match="fesgait sim pendulum"):
        Simulation("pendulum")


@pytest.mark.parametrize(
    ("method", "bug", "words"),
    [
        ("channels", lambda _: 1 / 0, r"ZeroDivisionError.* at test_slips.py:\d+"),
        ("limits", lambda _: StimulatorLimits(8, 100, 500, 50), r"\(least, most\)"),
        ("limits", lambda _: None, "AttributeError"),
    ],
)
def test_a_bug_in_a_driver_is_a_message(monkeypatch, method, bug, words):
    monkeypatch.setattr(SimDriver, method, bug)
    with pytest.raises(ConfigError, match=words):
        devices.build_drivers(open_plan("sit-stand", "sim", None))


def test_a_bug_in_closing_hides_no_result(tmp_path):
    plan = open_plan("sit-stand", "sim", None)
    drivers = devices.build_drivers(plan)
    drivers["body"].close = (tmp_path / "gone").read_text
    with (rig := devices.Devices(plan.rig, drivers)).opened():
        pass
    assert ["device 'body'" in words and "/gone'" in words for words in rig.unclosed] == [True]
