"""`fesgait check`: check each file alone, then the files against each other."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import NamedTuple

from fesgait import configs
from fesgait.app.common.config_files import KINDS, find, is_shipped
from fesgait.app.common.real_rigs import barred
from fesgait.controller.runtime.devices import check_drivers
from fesgait.controller.setup.cautions import cautions
from fesgait.controller.setup.patient import Patient, read_patient
from fesgait.controller.setup.plan import (
    calibration_problems,
    interlock_problems,
    patient_problems,
    protocol_problems,
    rig_problems,
)
from fesgait.controller.setup.rig import Rig, read_rig
from fesgait.controller.setup.servo_protocol import Protocol, read_protocol
from fesgait.controller.setup.sides import for_patient
from fesgait.states.modes.load import load_mode
from fesgait.states.modes.mode import Mode
from fesgait.states.text.problems import ConfigError, Problem
from fesgait.states.text.yaml_reading import Source, parse, read_source

_TELLING_KEYS = {
    "mode": {"states", "extends", "initial", "hold", "define", "shared", "knees"},
    "patient": {"code", "mass", "height", "muscles", "limits", "calibration"},
    "protocol": {"moves", "repeats", "rest", "start"},
    "rig": {"devices", "stimulator", "rate"},
}


class Checked(NamedTuple):
    files: list[dict[str, str]]  # those that could be read, each with its kind
    problems: list[Problem]
    warnings: list[Problem]


def check_files(names: Sequence[str]) -> Checked:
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
    protocols: list[Protocol] = []
    for name in names:
        with collecting():
            source = read_source(path := find(name, KINDS))
            files.append({"file": name, "kind": (kind := _kind(source))})
            if kind == "mode":
                modes.append(load_mode(path, configs.shipped("mode")))
            elif kind == "patient":
                patients.append(read_patient(source))
            elif kind == "protocol":
                protocols.append(read_protocol(source))
            else:
                rigs.append(read_rig(source))
    wired = {muscle for rig in rigs for muscle in rig.channels}
    people: list[Patient | None] = [*patients] or [None]
    for mode in modes:
        problems += _misfits(mode, [(p.source, patient_problems(mode, p, wired)) for p in patients])
        sided = [(for_patient(mode, p, r.channels), r) for p in people for r in rigs]
        problems += _misfits(mode, [(rig.source, rig_problems(each, rig)) for each, rig in sided])
    for protocol in protocols:
        pairs = product(patients, rigs)
        found = [list(protocol_problems(protocol, patient, rig)) for patient, rig in pairs]
        problems += [] if [] in found else [problem for some in found for problem in some]
    for patient, rig in product(patients, rigs):
        problems += [*calibration_problems(patient, rig), *interlock_problems(patient, rig)]
    for rig, maybe_patient in product(rigs, [None, *patients]):
        with collecting():
            check_drivers(rig, maybe_patient)
    return Checked(files, sorted(set(problems)), _warnings(modes, patients, rigs))


def _warnings(modes: list[Mode], patients: list[Patient], rigs: list[Rig]) -> list[Problem]:
    # Among several rigs, a shipped patient is not taken to be meant for a shipped one.
    pairs = [
        (patient, rig)
        for patient, rig in product(patients, rigs)
        if len(rigs) == 1 or not (_is_shipped(patient.source) and _is_shipped(rig.source))
    ]
    refused = [
        Problem(
            problem.file,
            problem.line,
            f"rig {rig.file.name} will refuse a session that needs this: {problem.message}",
        )
        for patient, rig in pairs
        for problem in barred(patient, rig, rig.channels, rig.file.signals)
    ]
    return sorted({*cautions(modes, patients, rigs, pairs), *refused})


def _misfits(mode: Mode, partners: list[tuple[Source, Iterator[Problem]]]) -> list[Problem]:
    """Shipped files serve different gaits, so among them a mode need only fit one of a kind."""
    found = [(_is_shipped(source), list(problems)) for source, problems in partners]
    excused = _is_shipped(mode.sources[-1]) and (True, []) in found
    return [p for shipped, problems in found if not (shipped and excused) for p in problems]


def _is_shipped(source: Source) -> bool:
    return is_shipped(Path(source.file))


def _kind(source: Source) -> str:
    keys = set(re.findall(r"^\w+(?=:)", source.text, re.MULTILINE) or parse(source))
    return max(_TELLING_KEYS, key=lambda kind: len(keys & _TELLING_KEYS[kind]))
