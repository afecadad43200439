"""What a calibration writes into a file that already has entries."""

from datetime import date
from pathlib import Path

import pytest

from fesgait.app.calibration.findings import Findings
from fesgait.app.check import check_files
from fesgait.app.common.config_files import open_patient, open_rig
from fesgait.states.text.yaml_reading import read_source

HEAD = "version: 1\ncode: P1\nmass: 60 kg\nheight: 1.7 m\n"
SHAPE = {"pulse_width": "300 us", "frequency": "25 Hz", "electrode_area": "45 cm2"}
OLD = "{threshold: 9 mA, maximum: 50 mA, origin: {rig: bench, simulated: true}, "
OLD += ", ".join(f"{key}: {value}" for key, value in SHAPE.items()) + "}"
LAYOUTS = {
    "block": f"muscles:\n  quadriceps: {OLD}\n  gluteals: {OLD}\n",
    "flow": f"muscles: {{quadriceps: {OLD}, gluteals: {OLD}}}\n",
    "anchored": f"muscles:\n  quadriceps: &dose {OLD}\n  gluteals: *dose\n",
    "aliased": f"muscles:\n  gluteals: &dose {OLD}\n  quadriceps: *dose\n",
    "sided": f"muscles:\n  gluteals: {OLD}\n  quadriceps_left: {OLD}\n  quadriceps_right: {OLD}\n",
}


def finding(path, layout, *sides):
    path.write_text(HEAD + LAYOUTS[layout])
    findings = Findings(path, read_source(path), open_rig("bench"))
    dose = {"threshold": "20 mA", "maximum": "86 mA", **SHAPE}
    findings.found["muscles"] = {f"quadriceps_{side}": dose for side in sides}
    return findings


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("sides", [["left"], ["left", "right"]], ids=len)
def test_a_calibration_leaves_no_entry_shadowed_and_vouches_only_for_what_it_found(
    tmp_path, layout, sides
):
    finding(path := tmp_path / "p.yaml", layout, *sides).save(finished=True)
    patient = open_patient(str(path))
    assert set(patient.file.muscles) == {"gluteals", "quadriceps_left", "quadriceps_right"}
    for name, origin in patient.dose_origins.items():
        found = name in [f"quadriceps_{side}" for side in sides]
        expected = (86, False) if found else (50, True)
        assert (patient.muscles[name].maximum_ma, origin.simulated) == expected
    assert check_files([str(path)]).warnings == []


def test_a_finding_carries_its_rig_date_and_device(tmp_path):
    began = date.today()
    findings = finding(path := tmp_path / "p.yaml", "block", "left")
    findings.found["calibration"] = {"crutch_left": {"zero": "1", "gain": "2"}}
    findings.save(finished=True)
    patient = open_patient(str(path))
    origins = patient.dose_origins["quadriceps_left"], patient.calibration_origins["crutch_left"]
    assert [(o.rig, o.device) for o in origins] == [("bench", "STIMULATOR"), ("bench", "HUB")]
    assert all(began <= origin.date <= date.today() for origin in origins)


@pytest.mark.parametrize("meanwhile", ["limits: {current: 60 mA}\n", "limits: {curr"])
def test_an_edit_that_the_findings_do_not_fit_loses_neither(tmp_path, meanwhile):
    findings = finding(path := tmp_path / "p.yaml", "block", "left")
    path.write_text(text := path.read_text() + meanwhile)
    saved = findings.save(finished=True)
    assert (saved["finished"], path.read_text()) == (False, text)
    assert open_patient(saved["patient_file"]).muscles["quadriceps_left"].maximum_ma == 86


def test_the_spare_is_a_whole_patient_until_the_findings_are_saved(tmp_path):
    findings = finding(tmp_path / "p.yaml", "block", "left")
    findings.keep_spare()
    (spare,) = map(str, tmp_path.glob("p.unfinished-*.yaml"))
    kept = open_patient(spare)
    assert kept.file == open_patient(findings.save(finished=False)["patient_file"]).file
    assert not Path(spare).exists()
