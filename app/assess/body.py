"""Give a patient's simulated body the spasticity that their pendulum test shows."""

from pathlib import Path
from typing import Any

import numpy as np

from fesgait.analysis.assessments.leg import Body
from fesgait.analysis.assessments.pendulum import Swings, assess_pendulum
from fesgait.analysis.assessments.series import Unfit
from fesgait.app.common import config_files
from fesgait.app.common.saving import replace_file
from fesgait.controller.setup.patient import Patient, read_patient
from fesgait.drivers.base import Setup
from fesgait.sim.benches.knee import KneeDriver, KneeOptions
from fesgait.states.text.problems import ConfigError
from fesgait.states.text.yaml_editing import edit

_MUSCLES = {"extensor": "quadriceps", "flexor": "hamstrings"}
_PERCENTS = (2, 4, 7, 10, 15, 20, 30, 45, 65, 100, 150, 200, 300)
_LIFT_S, _SWING_S = 4.5, 10


def set_spasticity(patient: Patient, mean: dict[str, Any]) -> dict[str, Any]:
    """The least with which the simulated knee gives as large a reflex area."""
    path, percents = Path(patient.source.file), dict.fromkeys(_MUSCLES.values(), 0)
    if config_files.is_shipped(path):
        raise ConfigError.about(
            "--set-body", "this patient is shipped with fesgait. Copy it first."
        )
    if muscle := _MUSCLES.get(mean["type"]):
        key = "positive_area_nm_s" if muscle == "quadriceps" else "negative_area_nm_s"
        areas = np.maximum.accumulate(
            [0.0, *(_simulated(patient, muscle, p).get(key, 0.0) for p in _PERCENTS)]
        )
        rising = np.append(True, np.diff(areas) > 0)
        percents[muscle] = round(
            float(np.interp(mean[key], areas[rising], np.array([0, *_PERCENTS])[rising]))
        )
    changes = {"simulated_body": {"spasticity": {name: f"{p} %" for name, p in percents.items()}}}
    replace_file(path, read_patient(edit(patient.source, changes)).source.text)
    words = " and ".join(f"{p} % in the {name}" for name, p in percents.items())
    return {"patient_file": str(path), "spasticity_percent": percents, "words": words}


def _simulated(patient: Patient, muscle: str, percent: int) -> dict[str, Any]:
    file = patient.file
    shares = file.simulated_body.shares() | {"spasticity": {muscle: percent / 100}}
    knee = KneeDriver(
        KneeOptions(),
        Setup(body_mass_kg=file.mass_kg, body_height_m=file.height_m, simulated_body=shares),
    )
    knee.announce(0, "prompt Lift")
    knee.announce(round(_LIFT_S * 1e9), "prompt Let go")
    readings = knee.read(round((_LIFT_S + _SWING_S) * 1e9))
    time_s, angle_deg = np.array([(r.time_ns / 1e9, r.values["knee_angle"]) for r in readings]).T
    swings = Swings(time_s, 1 / (time_s[1] - time_s[0]), angle_deg, np.zeros(len(time_s), bool))
    try:
        return dict(
            assess_pendulum(swings, Body(file.mass_kg, file.height_m).shank(), 1).result["mean"]
        )
    except Unfit:  # too stiff to drop
        return {}
