"""Find and load the files that the user names."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fesgait import configs
from fesgait.app.common.real_rigs import barred
from fesgait.controller.setup.patient import Patient, PatientFile, read_patient
from fesgait.controller.setup.plan import Plan, fit_problems, make_plan
from fesgait.controller.setup.rig import Rig, RigFile, read_rig
from fesgait.controller.setup.servo_protocol import Protocol, ProtocolFile, read_protocol
from fesgait.states.modes.load import load_mode
from fesgait.states.modes.mode import Mode
from fesgait.states.modes.schema import ModeFile
from fesgait.states.text.fields import Section
from fesgait.states.text.problems import ConfigError, Problem, Text, shown, suggest
from fesgait.states.text.yaml_reading import read_source

KINDS = ("mode", "patient", "rig", "protocol")
JOINT_RIGS = {"pendulum": "sim-knee", "servo": "sim-ankle"}  # by the mode of an assessment


def find(name: str, kinds: Sequence[str]) -> Path:
    """A shipped file by its bare name, or else a path."""
    shipped = {stem: path for kind in kinds for stem, path in configs.shipped(kind).items()}
    if name in shipped:
        return shipped[name]
    if os.path.exists(name):  # noqa: PTH110 - unlike Path.exists, it never raises
        return Path(name)
    what = " or ".join(kinds)
    if os.path.exists(f"{name}.yaml"):  # noqa: PTH110
        advice = f"Did you mean {shown(f'{name}.yaml')}?"
    else:
        advice = suggest(Path(name).stem, shipped)
        advice += "" if "." in name else " For a file of your own, give its name with .yaml."
    raise ConfigError.about(name, f"no such file, and no such shipped {what}. {advice}")


def is_shipped(path: Path) -> bool:
    return any(path.resolve() == p.resolve() for k in KINDS for p in configs.shipped(k).values())


def open_mode(name: str) -> Mode:
    return load_mode(find(name, ["mode"]), configs.shipped("mode"))


def open_patient(name: str) -> Patient:
    return read_patient(read_source(find(name, ["patient"])))


def open_rig(name: str) -> Rig:
    return read_rig(read_source(find(name, ["rig"])))


def open_protocol(name: str, seed: int = 0) -> Protocol:
    return read_protocol(read_source(find(name, ["protocol"])), seed)


def patient_name(rig: Rig, patient: str | None) -> str:
    # Doses that nobody chose must never reach a person.
    if patient is None and not (rig.simulated and rig.file.patient):
        message = "this rig needs a patient. Give one with --patient."
        raise ConfigError.about(rig.source.file, message)
    return patient or str(rig.file.patient)


def open_plan(
    mode: str,
    rig: str | None,
    patient: str | None,
    settings: Sequence[str] = (),
    others: Sequence[str] = (),
    all_signals: bool = False,
    companion: str | None = None,
    protocol: Protocol | None = None,
) -> Plan:
    """With no `rig`, the simulated one that suits the mode. `others` are modes to change to."""
    loaded_mode = open_mode(mode)
    loaded_rig = open_rig(rig or simulated_rig(loaded_mode))
    loaded_patient = open_patient(patient_name(loaded_rig, patient))
    modes = [loaded_mode]
    for other in map(open_mode, others):
        if any(each.name == other.name and each.sources != other.sources for each in modes):
            message = f"two different modes are called {other.name}. Rename one."
            raise ConfigError([Problem.at(other.name, message)])
        modes.append(other)
    loaded_rig = loaded_rig.with_every_signal() if all_signals else loaded_rig
    overrides, beside = assignments("--set", settings), open_mode(companion) if companion else None
    return make_plan(loaded_mode, loaded_patient, loaded_rig, overrides, modes, beside, protocol)


def simulated_rig(mode: Mode) -> str:
    if joint := next(filter(None, map(JOINT_RIGS.get, mode.lineage)), None):
        return joint
    if mode.gait == "drop-foot" and {m.rpartition("_")[2] for m in mode.muscles} == {"right"}:
        return "sim-drop-foot-right"
    return "sim-drop-foot" if mode.gait == "drop-foot" else "sim"


def with_shipped_modes(plan: Plan) -> Plan:
    """Offer every shipped mode that stimulates, and that this patient and rig are ready for."""
    patient, rig = plan.patient, plan.rig

    def is_barred(mode: Mode) -> bool:
        return bool(barred(patient, rig, rig.channels.keys() & mode.muscles, mode.signals))

    others = [
        mode
        for mode in (open_mode(name) for name in configs.shipped("mode") if name not in plan.modes)
        if mode.muscles and not any(fit_problems(mode, patient, rig))
    ]
    if not is_barred(plan.mode):  # an offer must not get an allowed session refused
        others = [mode for mode in others if not is_barred(mode)]
    return plan.remade(plan.patient, plan.overrides, others) if plan.mode.muscles else plan


def json_schema(kind: str) -> dict[str, Any]:
    files: list[type[Section]] = [ModeFile, PatientFile, RigFile, ProtocolFile]
    models = dict(zip(KINDS, files, strict=True))
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **models[kind].model_json_schema()}


def assignments(flag: str, texts: Sequence[str]) -> dict[Text, str]:
    """Read the NAME=VALUE arguments of a repeated flag."""
    pairs: dict[Text, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise ConfigError.about(flag, f"{shown(text)} should read NAME=VALUE.")
        if name in pairs:
            raise ConfigError.about(flag, f"{shown(name)} is given twice. Keep one.")
        pairs[Text(name, flag)] = value
    return pairs
