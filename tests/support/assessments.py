"""Joints whose truth is known, and how far an assessment is from it."""

import csv
import json
from pathlib import Path
from typing import Any

from fesgait import configs
from fesgait.app.assess.command import Options, assess
from fesgait.app.assess.simulated import acquire
from fesgait.app.common import config_files
from fesgait.controller.setup.patient import read_patient
from fesgait.controller.setup.plan import make_plan
from fesgait.controller.setup.rig import read_rig
from fesgait.controller.setup.servo_protocol import Protocol
from fesgait.states.text.problems import Text
from fesgait.states.text.yaml_editing import edit
from fesgait.states.text.yaml_reading import Source, read_source

Data = dict[str, Any]
PENDULUMS = {
    "cp1_left.mot": "knee_angle_l",
    "cp1_right.mot": "knee_angle_r",
    "tutorial.csv": "knee_angle_deg",
}
_REFLEX = {
    "gain_nm_s_rad": 3.0,
    "delay_ms": 45.0,
    "natural_frequency_rad_s": 22.0,
    "damping_ratio": 0.75,
}
ANKLES: list[Data] = [
    {"inertia_kg_m2": 0.012, "damping_nm_s_rad": 0.6, "stiffness_nm_rad": 25.0, "soleus": _REFLEX},
    {
        "inertia_kg_m2": 0.02,
        "damping_nm_s_rad": 1.2,
        "stiffness_nm_rad": 60.0,
        "soleus": {
            "gain_nm_s_rad": 5.0,
            "delay_ms": 38.0,
            "natural_frequency_rad_s": 14.0,
            "damping_ratio": 1.0,
        },
        "tibialis": {
            "gain_nm_s_rad": 2.0,
            "delay_ms": 60.0,
            "natural_frequency_rad_s": 30.0,
            "damping_ratio": 0.6,
        },
        "tremor_nm": 0.3,
    },
]


def record(
    out: Path,
    seed: int,
    protocol: Protocol | None = None,
    spasticity: Data | None = None,
    **options: Any,
) -> Path:
    """A session on the simulated ankle, if there is a protocol, and else one trial of the knee."""
    name, mode = ("sim-ankle", "servo") if protocol else ("sim-knee", "pendulum")
    text = configs.shipped("rig")[name].read_text()
    rig = read_rig(
        Source(
            name,
            text.replace(f"{{driver: {name}}}", json.dumps({"driver": name, "options": options})),
        )
    )
    patient = read_source(configs.shipped("patient")["simulated"])
    patient = (
        edit(patient, {"simulated_body": {"spasticity": spasticity}}) if spasticity else patient
    )
    settings = {} if protocol or "tense_trials" in options else {Text("test_time"): "10 s"}
    plan = make_plan(
        config_files.open_mode(mode), read_patient(patient), rig, settings, protocol=protocol
    )
    return Path(acquire(plan, seed, out)["recording"])


def misses(found: Data, truth: Data) -> tuple[float, float]:
    """The worst error of a parameter in percent, and of a delay in ms."""
    pairs = [(key, each["value"], truth[key]) for key, each in found["intrinsic"].items()]
    for way, muscle in (("rising", "soleus"), ("falling", "tibialis")):
        pairs += [
            (key, found["reflex"][way][key]["value"], true)
            for key, true in truth.get(muscle, {}).items()
        ]
    percents = [100 * abs(value / true - 1) for key, value, true in pairs if key != "delay_ms"]
    return max(percents), max(abs(value - true) for key, value, true in pairs if key == "delay_ms")


def onset_pairs(data: Path) -> list[tuple[str, float | None, float | None]]:
    """For each recording and muscle: our onset, and the laboratory's."""
    folder, ours = data / "passive_stretch", dict[tuple[str, str], float | None]()
    for joint in ("ankle", "knee"):
        for trial in assess("stretch", sorted(folder.glob(f"*{joint}*.csv")), Options()).result[
            "trials"
        ]:
            ours |= {
                (trial["file"][:-4], name): emg["onset_s"] for name, emg in trial["emg"].items()
            }
    with (folder / "onsets.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    return [
        (
            f"{r['recording']} {r['muscle']}",
            ours[r["recording"], r["muscle"]],
            float(r["first_active_s"] or 0) or None,
        )
        for r in rows
    ]
