"""Measure the assessments, for docs/assessments.md.

FESGAIT_DATA=... .venv/bin/python benchmarks/assessments.py
"""

import csv
import json
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from fesgait import configs
from fesgait.analysis.assessments.stiffness import assess_stiffness
from fesgait.app import files
from fesgait.app.assess import loading
from fesgait.app.assess.command import Options, assess
from fesgait.app.assess.simulated import acquire
from fesgait.controller.patient import read_patient
from fesgait.controller.plan import make_plan
from fesgait.controller.protocol import Protocol
from fesgait.controller.rig import read_rig
from fesgait.drivers.readers import open_signals
from fesgait.states.problems import Text
from fesgait.states.yamledit import edit
from fesgait.states.yamlfile import Source, read_source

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
    plan = make_plan(files.open_mode(mode), read_patient(patient), rig, settings, protocol=protocol)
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


def simulated(out: Path) -> None:
    for spasticity in (
        None,
        {"quadriceps": "4 %"},
        {"quadriceps": "15 %"},
        {"quadriceps": "50 %"},
        {"hamstrings": "15 %"},
        {"hamstrings": "50 %"},
    ):
        means = [
            assess("pendulum", [record(out, seed, None, spasticity)], Options()).result["mean"]
            for seed in range(5)
        ]
        errors = [
            max(100 * abs(m[key] / true - 1) for m in means)
            for key, true in (("stiffness_nm_rad", 2), ("damping_nm_s_rad", 0.45))
        ]
        print(
            spasticity,
            (
                f"index {means[0]['relaxation_index']:.2f}; worst K, B {errors[0]:.0f}, "
                f"{errors[1]:.0f} %"
            ),
            [m["type"] for m in means],
        )
    for truth in ANKLES:
        found = []
        for seed in range(3):
            file = open_signals(record(out, seed, files.open_protocol("random", seed), **truth))
            given = loading.perturbation_of(file, loading.Columns())
            found += [
                misses(assess_stiffness(each).result, truth)
                for each in (given, replace(given, emg={}))
            ]
        print("ankle: worst parameter {:.1f} %, delay {:.1f} ms".format(*np.max(found, axis=0)))


def real(data: Path) -> None:
    for name, column in PENDULUMS.items():
        options = Options(loading.Columns({"angle": column}))
        print(name, assess("pendulum", [data / "pendulum" / name], options).result["mean"])
    for name in ("pf2", "df"):
        began_s = time.monotonic()
        result = assess("stiffness", [data / "ankle_stiffness" / f"{name}.csv"], Options()).result
        print(
            name,
            result["vaf_percent"],
            result["vaf_intrinsic_percent"],
            f"{time.monotonic() - began_s:.1f} s",
        )
    pairs = onset_pairs(data)
    both = [1000 * (ours - theirs) for _, ours, theirs in pairs if ours and theirs]
    print(
        f"{len(pairs)} channels; both {len(both)}, median {median(both):+.0f} ms, "
        f"{min(both):+.0f} to {max(both):+.0f}"
    )
    print("neither", sum(not (ours or theirs) for _, ours, theirs in pairs))
    print("one only", [pair for pair in pairs if bool(pair[1]) != bool(pair[2])])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        simulated(Path(scratch))
    real(Path(os.environ["FESGAIT_DATA"]))
