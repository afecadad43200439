"""Every road by which a simulated dose could be copied, and reach a stimulator that may be real."""

import json
import re
import subprocess

import pytest

from fesgait.app.assess.body import set_spasticity
from fesgait.app.common.config_files import open_patient, open_plan, with_shipped_modes
from fesgait.app.common.real_rigs import keep_off_hardware
from fesgait.app.console import preflight
from fesgait.app.console.clinic import Clinic
from fesgait.app.live.daemon import run_daemon
from fesgait.app.live.pulse import burst_plan
from fesgait.drivers.base import Pulse
from fesgait.drivers.readers.recording import Recording
from tests.support.files import ROOT, problems_of, shipped_text
from tests.support.processes import PROGRAM, daemon, fesgait
from tests.support.real_rigs import real_rig

V1 = ROOT / "tests" / "samples" / "v1"
FITTED = (V1 / "fitted-patient.yaml").read_text()
OLDER = re.sub(r".*origin:.*\n", "", FITTED)
RENAMED, ADJUSTED = ("code: simulated", "code: P1"), ("maximum: 90 mA", "maximum: 85 mA")
UNMARKED = ("doses_origin", "#")


def calibrated(folder, *arguments):
    command = [PROGRAM, "calibrate", "--patient", "simulated", "--json", *arguments]
    done = subprocess.run(command, cwd=folder, input=b"66\n\n", capture_output=True, check=True)
    return (folder / json.loads(done.stdout)["patient_file"]).read_text()


def rehearsed(folder):
    text = calibrated(folder, "--rig=sim", "--auto", "--only=quadriceps", "--ramp-ma-s=10")
    return re.sub("(practice|doses_origin):.*", "", text).replace(*RENAMED)


def assessed(folder):
    (path := folder / "a.yaml").write_text(shipped_text("patient", "simulated", RENAMED, ADJUSTED))
    set_spasticity(open_patient(str(path)), {"type": "none"})
    return path.read_text()


def edited_in_the_console(folder):
    (clinic := Clinic(folder)).add_demo_patient()
    clinic.save_patient("demo", False, {"mass": "66", "height": "1.7"}, {"practice": False})
    return (folder / "patients" / "demo.yaml").read_text().replace("practice: true", "")


def recorded(_):
    return dict(Recording(V1 / "recording.mcap").files)["patients/simulated.yaml"]


def copied(*changes):
    return lambda _: shipped_text("patient", "simulated", *changes)


ROADS = [
    pytest.param(copied(), id="copied"),
    pytest.param(copied(RENAMED, ADJUSTED), id="renamed and adjusted"),
    pytest.param(copied(UNMARKED, RENAMED), id="an older copy, renamed"),
    pytest.param(copied(UNMARKED, ADJUSTED), id="an older copy, adjusted"),
    pytest.param(
        lambda folder: calibrated(folder, "--rig=bench", "--only=body").replace(*RENAMED),
        id="only body",
        marks=pytest.mark.long,
    ),
    pytest.param(rehearsed, marks=pytest.mark.long),
    *(assessed, edited_in_the_console, recorded),
]


@pytest.fixture
def clinic(tmp_path):
    for kind in ("patients", "rigs"):
        (tmp_path / kind).mkdir()
    (tmp_path / "rigs" / "real.yaml").write_text(real_rig())
    return Clinic(tmp_path)


def plan_of(clinic, text, mode, rig):
    (path := clinic.folder / "patients" / "P1.yaml").write_text(text)
    return open_plan(mode, clinic.find("rig", rig), str(path))


def checks_of(clinic, mode, rig):
    return preflight.prepare(clinic, {"patient": "P1", "mode": mode, "rig": rig})["checks"]


@pytest.mark.long
@pytest.mark.parametrize("road", ROADS)
def test_no_copy_of_a_simulated_dose_reaches_a_real_stimulator(clinic, tmp_path, road):
    plan = plan_of(clinic, road(tmp_path), "exercise", "real")
    burst = Pulse(1, 30, 300, 25), 1, plan.patient, "quadriceps_left"
    (run,) = problems_of(run_daemon, plan, 200, 0, tmp_path, False)  # opening is a DeviceError
    (pulse,) = problems_of(burst_plan, "p24:/dev/null", *burst)
    (check,) = checks_of(clinic, "exercise", "real")
    assert not check["ok"]
    for words in (run.message, pulse.message, check["detail"]):
        assert "is for the simulator and the emulators, and /dev/null is a real port" in words
    keep_off_hardware(burst_plan("p24:/dev/pts/99", *burst))  # an emulator takes it


@pytest.mark.parametrize("port", ["/dev/not-yet-plugged-in", "serial:A1", "usb:0403:6001"])
def test_a_port_that_is_not_there_yet_counts_as_real(port):
    burst = Pulse(1, 30, 300, 25), 1, open_patient("simulated"), None
    assert "real port" in problems_of(burst_plan, f"p24:{port}", *burst)[0].message


def test_a_simulated_calibration_is_kept_off_a_real_motor(clinic):
    text = FITTED + "orthosis: {force: 30 N, travel: 60 mm}\n"
    (problem,) = problems_of(keep_off_hardware, plan_of(clinic, text, "orthosis", "bench-orthosis"))
    assert "effort was made on a simulated sensor" in problem.message


@pytest.mark.long
@pytest.mark.parametrize(
    "origin", ["rig: ward", "rig: bench, device: HUB2", "rig: bench, simulated: true"]
)
def test_a_mode_that_needs_a_borrowed_gain_is_neither_run_nor_offered(clinic, origin):
    text = shipped_text("patient", "simulated", RENAMED).replace("300 us", "280 us")
    text = text.replace("{rig: sim, simulated: true}", "{rig: bench}")
    assert "swing-through" in with_shipped_modes(plan_of(clinic, text, "sit-stand", "bench")).modes
    text += f"calibration: {{crutch_left: {{gain: 2, origin: {{{origin}}}}}}}\n"
    keep_off_hardware(plan := with_shipped_modes(plan_of(clinic, text, "sit-stand", "bench")))
    assert "swing-through" not in plan.modes
    (problem,) = problems_of(keep_off_hardware, plan_of(clinic, text, "swing-through", "bench"))
    assert "calibration of crutch_left" in problem.message


def test_settings_tried_on_the_simulator_are_not_saved_to_a_person(clinic):
    path = plan_of(clinic, FITTED, "sit-stand", "sim").patient.source.file
    values = {"sit-stand": {"sit_down_time": "4.5 s"}}
    (problem,) = problems_of(clinic.save_settings, path, values, False)
    assert ("simulated body" in problem.message, open_patient(path).source.text) == (True, FITTED)
    assert clinic.save_settings(path, values, True) == 1


def test_an_older_file_loads_and_the_preflight_list_says_that_it_has_no_origin(clinic):
    keep_off_hardware(plan_of(clinic, OLDER, "sit-stand", "bench"))
    checks = checks_of(clinic, "sit-stand", "bench")
    doses, sensors = (check["detail"] for check in checks if check.get("warning"))
    assert doses.startswith("P1.yaml, line 7: the dose of gluteals, quadriceps has no origin")
    assert "calibration of crutch_left, effort has no origin" in sensors
    assert all(check["ok"] for check in checks)


@pytest.mark.long
@pytest.mark.realtime
def test_check_and_the_start_of_a_run_give_the_same_warnings(tmp_path):
    (path := tmp_path / "P1.yaml").write_text(OLDER)
    done = fesgait("check", "sit-stand", path, "sim", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["ok"], result["problems"]) == (0, True, [])
    warnings = [(w["file"], w["line"], w["message"]) for w in result["warnings"]]
    assert len(warnings) == 2
    assert done.stderr.splitlines() == ["{}:{}: warning: {}".format(*w) for w in warnings]
    with daemon("sit-stand", "--rig=sim", "--patient", path, "--out", tmp_path) as running:
        assert [(e["file"], e["line"], e["event"]) for e in running.log[:-1]] == warnings


@pytest.mark.long
def test_a_crutch_gain_from_another_rig_fells_nobody(tmp_path):
    def walk(origin):
        entry = f"{{gain: 4{origin}}}"
        more = f"calibration: {{crutch_left: {entry}, crutch_right: {entry}}}\n"
        (tmp_path / "p.yaml").write_text(shipped_text("patient", "simulated") + more)
        command = "sim swing-through --strides 3 --patient p.yaml --json"
        result = json.loads(fesgait(*command.split(), cwd=tmp_path).stdout)
        return result["completed"], " ".join(result["notes"])

    completed, notes = walk(", origin: {rig: bench}")
    assert (completed, "made on rig bench, so it is not used" in notes) == (True, True)
    completed, notes = walk("")
    assert (completed, "has no origin" in notes) == (False, True)
