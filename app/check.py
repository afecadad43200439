"""`fesgait check`: check each file alone, then the files against each other."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product

from fesgait import configs
from fesgait.app.files import KINDS, find
from fesgait.controller.devices import build_drivers
from fesgait.controller.patient import Patient, read_patient
from fesgait.controller.plan import (
    calibration_problems,
    patient_overrides,
    patient_problems,
    rig_problems,
)
from fesgait.controller.rig import Rig, read_rig
from fesgait.states.load import load_mode
from fesgait.states.mode import Mode
from fesgait.states.problems import ConfigError, Problem
from fesgait.states.yamlfile import Source, parse, read_source

_TELLING_KEYS = {
    "mode": {"states", "extends", "initial", "hold", "define", "shared", "knees"},
    "patient": {"code", "mass", "height", "muscles", "limits", "calibration"},
    "rig": {"devices", "stimulator", "rate"},
}


def check_files(names: Sequence[str]) -> tuple[list[dict[str, str]], list[Problem]]:
    """The files that could be read, each with its kind, and every problem found."""
    problems: list[Problem] = []

    @contextmanager
    def collecting() -> Iterator[None]:
        try:
            yield
        except ConfigError as error:
            problems.extend(error.problems)

    files = []
    modes: list[Mode] = []
    patients: list[Patient] = []
    rigs: list[Rig] = []
    for name in names:
        with collecting():
            source = read_source(path := find(name, KINDS))
            files.append({"file": name, "kind": (kind := _kind(source))})
            if kind == "mode":
                modes.append(load_mode(path, configs.shipped("mode")))
            elif kind == "patient":
                patients.append(read_patient(source))
            else:
                rigs.append(read_rig(source))
    for mode, patient in product(modes, patients):
        problems += patient_problems(mode, patient)
        with collecting():
            mode.settings(patient_overrides(mode, patient))
    for mode, rig in product(modes, rigs):
        problems += rig_problems(mode, rig)
    for patient, rig in product(patients, rigs):
        problems += calibration_problems(patient, rig)
    for rig, maybe_patient in product(rigs, [None, *patients]):
        with collecting():
            build_drivers(rig, maybe_patient)
    return files, sorted(set(problems))


def _kind(source: Source) -> str:
    keys = set(parse(source))
    return max(_TELLING_KEYS, key=lambda kind: len(keys & _TELLING_KEYS[kind]))
