"""The console's folder: patients, modes, rigs and recordings. A name is only ever looked up."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fesgait import configs
from fesgait.app.assess.from_recording import file_results
from fesgait.app.common import config_files
from fesgait.app.common.embedded_files import RecordedFiles
from fesgait.app.common.saving import replace_file, whole_file
from fesgait.app.recordings import exporting, reporting
from fesgait.controller.setup.patient import read_patient
from fesgait.controller.setup.plan import SERVO_MODE
from fesgait.controller.setup.settings import settings_for
from fesgait.drivers.readers.recording import Recording
from fesgait.states.modes.schema import Posture
from fesgait.states.text.problems import ConfigError, Text, shown
from fesgait.states.text.units import parse_quantity
from fesgait.states.text.yaml_editing import REMOVE, edit
from fesgait.states.text.yaml_reading import Source, parse, read_source

Data = dict[str, Any]
DEMO_PATIENT = "demo"
FIELDS = {  # that the page can set in a patient file, with their units
    "mass": "kg",
    "height": "m",
    "limits.current": "mA",
    "orthosis.force": "N",
    "orthosis.travel": "mm",
    "servo.min": "deg",
    "servo.max": "deg",
    "servo.torque": "Nm",
    "leg.shank_length": "cm",
    "leg.calf_girth": "cm",
}
_MOST_SESSIONS_LISTED = 500


class Clinic:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def named(self, kind: str) -> dict[str, Path]:
        """The clinic's own come first. Shipped patients fit no person, and are not offered."""
        own = {
            path.stem: path
            for path in sorted((self.folder / f"{kind}s").glob("*.y*ml"))
            if path.suffix in (".yaml", ".yml") and ".unfinished" not in path.stem
        }
        return own | {
            n: p for n, p in configs.shipped(kind).items() if n not in own and kind != "patient"
        }

    def find(self, kind: str, name: str) -> str:
        if name not in (found := self.named(kind)):
            raise ConfigError.about(kind, f"there is no {kind} {shown(name)}.")
        return str(found[name])

    def choices(self) -> Data:
        return {
            kind: [self._describe(kind, *entry) for entry in self.named(kind).items()]
            for kind in config_files.KINDS
        }

    def _describe(self, kind: str, name: str, path: Path) -> Data:
        try:
            tree: Any = parse(read_source(path))
            facts: Data = {"name": name, "description": str(tree.get("description") or "")}
            if kind == "rig":
                rig = config_files.open_rig(str(path))
                facts |= {
                    "simulated": rig.simulated,
                    "orthosis": bool(rig.file.orthosis),
                }
            elif kind == "mode":
                mode = config_files.open_mode(str(path))
                facts |= {
                    "orthosis": mode.drives_orthosis,
                    "simulator": config_files.simulated_rig(mode),
                }
                facts["stretches"] = SERVO_MODE in mode.lineage
                facts["assesses"] = facts["simulator"] in config_files.JOINT_RIGS.values()
            elif kind == "patient":
                file = config_files.open_patient(str(path)).file
                facts |= {"practice": file.practice, "stands_unaided": file.stands_unaided}
                facts |= {"code": str(file.code), "fields": _numbers(tree)}
        except ConfigError as error:
            return {"name": name, "description": str(error.problems[0])}
        return facts

    def save_patient(
        self, name: str, new: bool, fields: Mapping[str, str], flags: Mapping[str, bool]
    ) -> str:
        if new and not re.fullmatch("[A-Za-z0-9][A-Za-z0-9_-]{0,47}", name):
            raise ConfigError.about(
                "code", "a code is up to 48 letters, digits, - and _. Never use a name."
            )
        if new and name.casefold() in map(str.casefold, self.named("patient")):
            raise ConfigError.about("code", f"there is a patient {name} already.")
        path = (
            self.folder / "patients" / f"{name}.yaml" if new else Path(self.find("patient", name))
        )
        source = Source(str(path), f'version: 1\ncode: "{name}"\n') if new else read_source(path)
        before, changes = _numbers(parse(source)), dict[str, Any]()
        for key, unit in FIELDS.items():
            if (text := str(fields.get(key, "")).strip()) != before.get(key, ""):
                *sections, last = key.split(".")
                (changes.setdefault(sections[0], {}) if sections else changes)[last] = (
                    f"{text} {unit}" if text else REMOVE
                )
        for section in {"orthosis", "servo"} & changes.keys():
            if not any(
                str(fields.get(key, "")).strip() for key in FIELDS if key.startswith(section)
            ):
                changes[section] = REMOVE
        # Doses that were found on the simulator must never become those of a person.
        changes |= {"practice": "true"} if new and flags.get("practice") else {}
        if bool(flags.get("stands_unaided")) != (
            not new and read_patient(source).file.stands_unaided
        ):
            changes["stands_unaided"] = "true" if flags.get("stands_unaided") else "false"
        text = read_patient(edit(source, changes)).source.text
        path.parent.mkdir(parents=True, exist_ok=True)
        if text != source.text:
            replace_file(path, text)
        return name

    def save_settings(
        self, patient_file: str, values: Mapping[str, Mapping[str, str]], real: bool
    ) -> int:
        """By mode and then by name. Returns how many differed from the patient's.

        `real`: they were tried on real devices, and not on the simulator or an emulator.
        """
        if config_files.is_shipped(path := Path(patient_file)):
            raise ConfigError.about(
                "patient", "this patient is shipped with fesgait. Make one of your own."
            )
        patient, changes = config_files.open_patient(patient_file), dict[str, dict[str, str]]()
        origins = patient.dose_origins.values()
        pretend = patient.file.practice or (origins and all(o and o.simulated for o in origins))
        if not (real or pretend):
            message = "these were tried on a simulated body, so they are not saved to a person"
            raise ConfigError.about("patient", f"{message}. Use a practice patient.")
        for name, own in values.items():
            mode = config_files.open_mode(self.find("mode", name))
            usual = settings_for(mode, patient, {})
            changes[name] = {
                n: text
                for n, text in own.items()
                if mode.setting(Text(n), text).base() != usual[n].base()
            }
        if changes := {name: own for name, own in changes.items() if own}:
            replace_file(
                path, read_patient(edit(patient.source, {"parameters": changes})).source.text
            )
        return sum(map(len, changes.values()))

    def add_demo_patient(self) -> None:
        if DEMO_PATIENT not in self.named("patient"):
            source = edit(
                read_source(configs.shipped("patient")["simulated"]),
                {"code": DEMO_PATIENT, "practice": "true"},
            )
            with whole_file(self.folder / "patients" / f"{DEMO_PATIENT}.yaml") as stream:
                stream.write(source.text.partition("\n")[2].encode())

    def sessions(self) -> list[Data]:
        found = [
            heading for heading in reporting.headings_in(self.folder) if isinstance(heading, dict)
        ]
        return sorted(found, key=lambda heading: heading["started"], reverse=True)[
            :_MOST_SESSIONS_LISTED
        ]

    def recording(self, name: str) -> Path:
        for path in self.folder.glob("*.mcap"):
            if path.name == name:
                return path
        raise ConfigError.about("session", f"there is no session {shown(name)}.")

    def timeline(self, name: str) -> Data:
        timeline = reporting.timeline_of(recording := Recording(path := self.recording(name)))
        timeline.detail = []
        modes = RecordedFiles(recording).modes()
        seated = [
            str(n) for mode in modes for n, s in mode.states.items() if s.posture is Posture.SEATED
        ]
        more = {"seated": seated, "read": list(map(str, modes[-1].signals))}
        return asdict(timeline) | more | {"notes": reporting.notes_of(path)}

    def save_notes(self, name: str, text: str) -> None:
        if len(text) > reporting.MOST_NOTE_CHARACTERS:
            raise ConfigError.about(
                "notes", f"notes are up to {reporting.MOST_NOTE_CHARACTERS} characters."
            )
        replace_file(
            reporting.notes_path(self.recording(name)), text.encode(errors="replace").decode()
        )

    def assess(self, name: str, side: str) -> list[str]:
        """If the session was an assessment: file its result, and give the findings."""
        return file_results(Recording(self.recording(name)), self.folder, side)

    def make(self, what: str, name: str) -> Path:
        """A report, a trend, or an export."""
        out = self.folder / "reports"
        if what == "trend":
            return Path(reporting.report_trend(self.folder, name, out)["report"])
        if what == "report":
            return Path(reporting.report_session(self.recording(name), out)["report"])
        if what not in ("csv", "edf"):
            raise ConfigError.about("file", f"cannot make {shown(what)}.")
        return Path(exporting.export(self.recording(name), [what], out)[what])


def _numbers(tree: Any) -> dict[str, str]:
    """Those of FIELDS that the file has, in their units."""
    found = {}
    for key, unit in FIELDS.items():
        value = tree
        for step in key.split("."):
            value = (value or {}).get(step)
        if value:
            found[key] = f"{parse_quantity(value).to(unit):g}"
    return found
