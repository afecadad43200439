"""Files of every released format version must open whole, for ever. Never edit a sample."""

import json

import pytest

from fesgait.app.common.config_files import open_patient
from tests.support.files import ROOT
from tests.support.processes import fesgait

V1 = ROOT / "tests" / "samples" / "v1"


def test_version_1_mode_patient_and_rig():
    done = fesgait("check", V1 / "swing-through.yaml", V1 / "patient.yaml", *V1.glob("*rig.yaml"))
    (warning,) = done.stderr.splitlines()  # the patient is a copy of the simulator's
    assert (done.returncode, "warning: rig bench will refuse" in warning) == (0, True)


@pytest.mark.long
def test_version_1_patient_with_origins():
    done = fesgait("check", "sit-stand", path := V1 / "fitted-patient.yaml", V1 / "serial-rig.yaml")
    assert (done.returncode, done.stderr) == (0, "")
    patient = open_patient(str(path))
    origins = patient.dose_origins | patient.calibration_origins
    assert {name: str(origin) for name, origin in origins.items()} == {
        "quadriceps_left": "rig bench (STIMULATOR, 2026-03-02)",
        "quadriceps_right": "rig bench (STIMULATOR, 2026-03-02)",
        "gluteals_left": "rig bench (2026-02-16)",
        "gluteals_right": "rig bench (2026-02-16)",
        "crutch_left": "rig bench (HUB, 2026-03-02)",
        "effort": "simulated rig sim (2026-02-09)",
    }


def test_version_1_recording_replays_exactly():
    done = fesgait("replay", V1 / "swing-through.yaml", V1 / "recording.mcap", "--json")
    result = json.loads(done.stdout)
    assert (result["matches_recording"], result["notes"]) == (True, [])
    assert [move["to"] for move in result["transitions"]] == [
        *(
            "stand_up",
            "stance",
            "pre_swing",
            "early_swing",
            "late_swing",
            "stance",
            "sit_down",
            "sit",
        )
    ]
