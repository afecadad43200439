"""Find and load the files that the user names."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fesgait import configs
from fesgait.controller.patient import Patient, PatientFile, read_patient
from fesgait.controller.plan import Plan, make_plan
from fesgait.controller.rig import Rig, RigFile, read_rig
from fesgait.states.fields import Section
from fesgait.states.load import load_mode
from fesgait.states.mode import Mode
from fesgait.states.problems import ConfigError, Text, shown, suggest
from fesgait.states.schema import ModeFile
from fesgait.states.yamlfile import read_source

KINDS = ("mode", "patient", "rig")


def find(name: str, kinds: Sequence[str]) -> Path:
    """A shipped file by its bare name, or else a path."""
    shipped = {stem: path for kind in kinds for stem, path in configs.shipped(kind).items()}
    if name in shipped:
        return shipped[name]
    if os.path.exists(name):  # noqa: PTH110 - unlike Path.exists, it never raises
        return Path(name)
    what = " or ".join(kinds)
    advice = suggest(Path(name).stem, shipped)
    raise ConfigError.about(name, f"no such file, and no such shipped {what}. {advice}")


def open_mode(name: str) -> Mode:
    return load_mode(find(name, ["mode"]), configs.shipped("mode"))


def open_patient(name: str) -> Patient:
    return read_patient(read_source(find(name, ["patient"])))


def open_rig(name: str) -> Rig:
    return read_rig(read_source(find(name, ["rig"])))


def open_plan(mode: str, rig: str, patient: str | None, settings: Sequence[str] = ()) -> Plan:
    loaded_mode, loaded_rig = open_mode(mode), open_rig(rig)
    simulated = all(device.driver == "sim" for device in loaded_rig.file.devices.values())
    # Doses that nobody chose must never reach a person.
    if patient is None and not (simulated and loaded_rig.file.patient):
        message = "this rig needs a patient. Give one with --patient."
        raise ConfigError.about(loaded_rig.source.file, message)
    loaded_patient = open_patient(patient or str(loaded_rig.file.patient))
    return make_plan(loaded_mode, loaded_patient, loaded_rig, assignments("--set", settings))


def json_schema(kind: str) -> dict[str, Any]:
    models: dict[str, type[Section]] = {"mode": ModeFile, "patient": PatientFile, "rig": RigFile}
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
