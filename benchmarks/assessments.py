"""Measure the assessments, for docs/assessments.md.

FESGAIT_DATA=... .venv/bin/python -m benchmarks.assessments
"""

import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from fesgait.analysis.assessments.stiffness import assess_stiffness
from fesgait.app.assess import loading
from fesgait.app.assess.command import Options, assess
from fesgait.app.common import config_files
from fesgait.drivers.readers.formats import open_signals
from tests.support.assessments import ANKLES, PENDULUMS, misses, onset_pairs, record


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
            file = open_signals(
                record(out, seed, config_files.open_protocol("random", seed), **truth)
            )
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
