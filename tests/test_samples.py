"""Files of every released format version must open whole, for ever. Never edit a sample."""

import json

from tests.support.files import ROOT
from tests.support.processes import fesgait

V1 = ROOT / "tests" / "samples" / "v1"


def test_version_1_mode_patient_and_rig():
    done = fesgait("check", V1 / "swing-through.yaml", V1 / "patient.yaml", *V1.glob("*rig.yaml"))
    assert (done.returncode, done.stderr) == (0, "")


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
