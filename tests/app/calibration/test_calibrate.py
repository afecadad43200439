"""`fesgait calibrate`: rehearsed on the simulator, and at a real terminal on emulated devices."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import termios
import time

import pytest

from fesgait.app.calibration.fits import Point, fit_line
from fesgait.app.calibration.steps import read_amount
from fesgait.app.common.config_files import open_patient
from fesgait.app.common.saving import replace_file
from fesgait.states.text.units import UNITS
from tests.support.emulated import emulated
from tests.support.files import ROOT, messages, shipped_text
from tests.support.processes import PATIENCE_S, PROGRAM, fesgait
from tests.support.real_rigs import install_radio, real_rig

ERRORS = "{crutch_left: {offset: 31, scale: 0.8}, knee_left: {offset: -12, scale: -1.1}}"


@pytest.fixture(scope="module")
def rehearsal(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rehearsal")
    options = ("driver: sim", f"driver: sim, options: {{sensor_errors: {ERRORS}}}")
    (folder / "rig.yaml").write_text(shipped_text("rig", "sim", options))
    text = shipped_text("patient", "simulated", ("maximum: 90 mA", "maximum: 30 mA"))
    (folder / "p.yaml").write_text(text)
    only = [f"--only={name}" for name in ("crutch_left", "knee_left", "heel_left", "quadriceps")]
    done = fesgait(
        "calibrate",
        "--rig",
        "rig.yaml",
        "--patient",
        "p.yaml",
        "--auto",
        *only,
        "--json",
        cwd=folder,
    )
    assert done.returncode == 0, done.stderr
    return folder, text, json.loads(done.stdout)


@pytest.mark.long
def test_a_rehearsal_finds_what_the_simulator_hides(rehearsal):
    folder, _, result = rehearsal
    patient = open_patient(str(folder / result["patient_file"]))
    found = {name: (c.zero, c.gain) for name, c in patient.file.calibration.items()}
    assert found["crutch_left"] == pytest.approx((31, 1 / 0.8), rel=0.01)
    assert found["knee_left"] == pytest.approx((-12, -1 / 1.1), rel=0.01)
    assert found["heel"] == found["heel_left"]  # one wire
    muscle = patient.muscles["quadriceps_left"]
    assert (muscle.threshold_ma, muscle.maximum_ma) == pytest.approx((24, 90), abs=5)


@pytest.mark.long
def test_it_keeps_every_other_line_and_never_changes_a_persons_file(rehearsal):
    folder, text, result = rehearsal
    assert (folder / "p.yaml").read_text() == text
    others = re.sub(r"  quadriceps:\n.*\n", "", text)  # each side now has its own
    assert (folder / result["patient_file"]).read_text().startswith(others)
    assert "\npractice: true\n" in (folder / result["patient_file"]).read_text()


@pytest.mark.long
def test_the_ramps_are_slow_one_at_a_time_and_recorded(rehearsal):
    outputs = messages(rehearsal[0] / rehearsal[2]["recording"], "/output")
    assert max(len(output) for _, output in outputs) == 1
    ramp = [(t, o["quadriceps_right"]["current_ma"]) for t, o in outputs if "quadriceps_right" in o]
    assert (ramp[1000][1] - ramp[0][1]) / (ramp[1000][0] - ramp[0][0]) == pytest.approx(3, rel=0.01)


@pytest.mark.long
def test_the_fitted_patient_walks_on_the_rig_whose_sensors_were_wrong(rehearsal):
    folder, _, result = rehearsal
    command = ("sim", "swing-through", "--rig", "rig.yaml", "--strides", 2, "--patient")
    assert fesgait(*command, result["patient_file"], cwd=folder).returncode == 0
    assert fesgait(*command, "p.yaml", cwd=folder).returncode == 1


def test_regression_and_what_it_refuses():
    def points(*pairs):
        return [Point(known, [reading - 1, reading + 1]) for known, reading in pairs]

    assert fit_line(points((0, 10), (100, 211), (200, 410)))[:2] == pytest.approx(
        (10.33, 0.5), 0.01
    )
    for pairs, words in (
        (((0, 10), (0, 300)), "two different"),
        (((0, 10), (100, 14)), "hardly changed"),
        (((0, 10), (100, 210), (20, 410)), "off the line"),
    ):
        with pytest.raises(ValueError, match=words):
            fit_line(points(*pairs))


def test_amounts_as_people_type_them():
    typed = ("196.2", "196,2 N", "20 kg", "20kgf", "0.1962 kN")
    assert [read_amount(text, UNITS["N"]) for text in typed] == pytest.approx([196.2] * 5)
    for text in ("1,250", "20 deg", "", "nan", "30 %bw"):
        with pytest.raises(ValueError, match=r"\w"):
            read_amount(text, UNITS["N"])


def test_every_previous_version_is_kept_byte_for_byte(tmp_path):
    (path := tmp_path / "p.yaml").write_bytes(first := "a: 1\r\n".encode("utf-8-sig"))
    path.chmod(0o600)
    kept = [replace_file(path, f"a: {number}\n") for number in (2, 3)]
    assert [each.read_bytes() for each in (*kept, path)] == [first, b"a: 2\r\n", b"a: 3\r\n"]
    assert path.stat().st_mode & 0o777 == 0o600


class Therapist:
    """At a real terminal."""

    def __init__(self, *arguments, cwd):
        self.terminal, self.far_end = pty.openpty()
        ends = dict.fromkeys(("stdin", "stdout", "stderr"), self.far_end)
        self.process = subprocess.Popen([PROGRAM, "calibrate", *arguments], cwd=cwd, **ends)
        self.seen = ""

    def reply(self, prompt, keys=""):
        while prompt not in self.seen:
            assert select.select([self.terminal], [], [], PATIENCE_S)[0], self.seen
            self.seen += os.read(self.terminal, 4096).decode()
            assert "Traceback" not in self.seen
        self.seen = self.seen.partition(prompt)[2]
        self.type(keys)

    def type(self, keys):
        os.write(self.terminal, keys.encode())


@pytest.fixture
def bench(tmp_path):
    started = []
    with emulated(tmp_path, "p24", "--sim", "--out", tmp_path) as device:

        def start(*more):
            options = ("--rig", device.paths["rig"], "--patient", "P9.yaml", "--ramp-ma-s", "10")
            started.append(Therapist(*options, *more, cwd=tmp_path))
            return started[-1]

        yield device, start
        for therapist in started:
            therapist.process.kill()
            therapist.process.wait()


@pytest.mark.long
@pytest.mark.realtime
@pytest.mark.serial
def test_a_new_patient_and_one_key_stops_the_current(bench, tmp_path):
    """Even Ctrl-S or Ctrl-Z, which a terminal would keep to itself."""
    device, start = bench
    therapist = start("--only", "quadriceps_left")
    therapist.reply("Body weight", "heavy\n")
    therapist.reply("not a number", "61,5\n")
    for prompt, keys in (
        *(("Height", "172 cm\n"), ("area", "45\n"), ("width", "\n"), ("Frequency", "30\n")),
        *(("seated", "\n"), ("first contraction", "\n"), (" 12 mA", "\x13")),
        *(("no stronger", "\n"), (" 30 mA", "\x1a"), ("Keep them", "y\n"), ("Wrote P9.yaml", "")),
    ):
        therapist.reply(prompt, keys)
    assert therapist.process.wait(PATIENCE_S) == 0
    patient = open_patient(str(tmp_path / "P9.yaml"))
    muscle, pulses = patient.muscles["quadriceps_left"], device.events("pulse")
    assert (patient.file.mass_kg, patient.file.height_m, muscle.frequency_hz) == (61.5, 1.72, 30)
    assert (
        8
        <= muscle.threshold_ma
        < 26
        <= muscle.maximum_ma
        < max(p["current_ma"] for p in pulses)
        < 60
    )
    assert {pulse["channel"] for pulse in pulses} == {4}


@pytest.mark.long
@pytest.mark.realtime
@pytest.mark.serial
def test_a_signal_in_mid_ramp_stops_it_and_loses_nothing(bench, tmp_path):
    device, start = bench
    (tmp_path / "P9.yaml").write_text(text := shipped_text("patient", "simulated"))
    therapist = start("--only", "body", "--only", "gluteals")
    for prompt, keys in (("weight", "66\n"), ("Height", "\n"), ("seated", "\n"), ("first", "\n")):
        therapist.reply(prompt, keys)
    therapist.reply(" 10 mA")
    therapist.process.terminate()
    therapist.reply("P9.unfinished.yaml")
    assert therapist.process.wait(PATIENCE_S) == 1
    assert device.events("pulse")[-1]["time_s"] <= device.wait_for("stop")[0]["time_s"]
    assert (tmp_path / "P9.yaml").read_text() == text
    assert open_patient(str(tmp_path / "P9.unfinished.yaml")).file.mass_kg == 66
    assert termios.tcgetattr(therapist.far_end)[3] & termios.ICANON


@pytest.mark.long
@pytest.mark.realtime
@pytest.mark.serial
def test_a_stop_however_it_is_given_starts_no_ramp_and_is_not_taken_for_the_limit(bench, tmp_path):
    device, start = bench
    (tmp_path / "P9.yaml").write_text(shipped_text("patient", "simulated"))
    therapist = start("--only", "gluteals_left")
    for prompt, keys in (("seated", "\n"), ("first", "stop\n"), ("Nothing was started", "")):
        therapist.reply(prompt, keys)
    assert device.events("pulse") == []
    therapist.reply("first", "\n")
    therapist.reply("  3 mA")
    assert fesgait("ctl", "stop", "--session", therapist.process.pid).returncode == 0
    therapist.reply("stopped from elsewhere")
    therapist.reply("ramps again", "Emergency stop\n")
    assert therapist.process.wait(PATIENCE_S) == 1


def find_a_dose(therapist):
    for prompt, keys in (
        *(("seated", "\n"), ("first contraction", "\n"), ("  5 mA", " ")),
        *(("no stronger", "\n"), (" 16 mA", " "), ("Keep them", "y\n")),
    ):
        therapist.reply(prompt, keys)


@pytest.mark.long
@pytest.mark.realtime
@pytest.mark.serial
@pytest.mark.parametrize(
    ("ending", "saved_as"),
    [
        ("off, done", "P9.yaml"),
        ("off, quit", "P9.unfinished.yaml"),
        ("unplugged, done", "P9.yaml"),
        ("SIGHUP", "P9.unfinished.yaml"),
        ("SIGKILL", "P9.unfinished-*.yaml"),
    ],
)
def test_however_a_calibration_ends_what_was_found_is_kept(bench, tmp_path, ending, saved_as):
    device, start = bench
    (tmp_path / "P9.yaml").write_text(shipped_text("patient", "simulated"))
    find_a_dose(therapist := start("--only", "gluteals"))
    therapist.reply("first contraction")
    if ending.startswith("SIG"):
        therapist.process.send_signal(getattr(signal, ending))
    else:
        os.kill(device.pid, signal.SIGSTOP if ending.startswith("off") else signal.SIGKILL)
        time.sleep(0.6)  # until it is missed
        therapist.type(ending.split()[1] + "\n")
        therapist.reply(saved_as)
    assert therapist.process.wait(PATIENCE_S) != 0
    (path,) = tmp_path.glob(saved_as)
    patient = open_patient(str(path))
    assert patient.muscles["gluteals_right"].maximum_ma < 40
    origin = patient.dose_origins["gluteals_right"]
    assert (origin.rig, origin.simulated) == ("bench", True)  # the emulators' rig is named so


@pytest.mark.long
@pytest.mark.realtime
@pytest.mark.parametrize(
    ("replies", "status"),
    [
        ([], 1),
        ([("in m", "1.6\n"), ("area", "45\n"), ("width", "\n"), ("Frequency", "25\n")], 1),
        ([("in m", "1.6\n"), ("area", "45\n"), ("width", "\n"), ("Frequency", "90\n")], 2),
    ],
    ids=["terminated", "no stimulator", "past a limit"],
)
def test_what_was_typed_outlasts_a_failure_before_the_session(tmp_path, replies, status):
    (tmp_path / "rig.yaml").write_text(real_rig())
    therapist = Therapist("--rig", "rig.yaml", "--patient", "P9.yaml", cwd=tmp_path)
    for prompt, keys in (("weight", "61\n"), ("Height", ""), *replies):
        therapist.reply(prompt, keys)
    if not replies:
        therapist.process.terminate()
    therapist.reply("P9.unfinished.yaml")
    assert therapist.process.wait(PATIENCE_S) == status
    assert open_patient(str(tmp_path / "P9.unfinished.yaml")).file.mass_kg == 61


@pytest.mark.long
@pytest.mark.realtime
@pytest.mark.serial
def test_an_emulator_never_changes_a_fitted_person(bench, tmp_path):
    text = (ROOT / "tests" / "samples" / "v1" / "fitted-patient.yaml").read_text()
    (tmp_path / "P9.yaml").write_text(text)
    find_a_dose(therapist := bench[1]("--only", "quadriceps_left"))
    therapist.reply("Wrote sessions/P9-rehearsal.yaml")
    assert (tmp_path / "P9.yaml").read_text() == text


@pytest.mark.long
@pytest.mark.realtime
@pytest.mark.serial
def test_a_real_calibration_of_a_copy_frees_only_the_muscle_that_it_found(tmp_path, monkeypatch):
    install_radio(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    options = ("--rig", "radio.yaml", "--only", "quadriceps_left", "--ramp-ma-s", "10", "--patient")
    assert fesgait("calibrate", *options, "simulated", cwd=tmp_path).returncode == 2
    assert not (tmp_path / "opened").exists()
    (tmp_path / "P9.yaml").write_text(shipped_text("patient", "simulated"))
    therapist = Therapist(*options, "P9.yaml", cwd=tmp_path)
    for prompt, keys in (("area", "20\n"), ("width", "\n"), ("Frequency", "\n")):
        therapist.reply(prompt, keys)
    find_a_dose(therapist)
    therapist.reply("Wrote P9.yaml")
    assert open_patient(str(tmp_path / "P9.yaml")).muscles["quadriceps_left"].area_cm2 == 20
    burst = "pulse --stimulator radio:B7 --channel 1 --current-ma 8 --pulse-width-us 300"
    burst += " --frequency-hz 25 --seconds 0.2 --patient P9.yaml --muscle quadriceps_"
    done = [fesgait(*(burst + side).split(), cwd=tmp_path) for side in ("left", "right")]
    assert [each.returncode for each in done] == [0, 2]
