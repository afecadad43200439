"""Put what a calibration finds into the patient's file, with its origin, however it ends."""

import json
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from fesgait.app.calibration.steps import Found
from fesgait.app.common.real_rigs import why_real
from fesgait.app.common.saving import replace_file
from fesgait.controller.setup.patient import read_patient
from fesgait.controller.setup.rig import Rig
from fesgait.states.modes.muscles import sided
from fesgait.states.text.problems import ConfigError, Text
from fesgait.states.text.yaml_editing import REMOVE, dump, edit, merged
from fesgait.states.text.yaml_reading import Source, parse, read_source


class Findings:
    def __init__(self, path: Path, source: Source, rig: Rig) -> None:
        """`source` is what the file held at the start, and `path` is where it will be saved."""
        self.found = Found()
        self._path, self._source, self._rig = path, source, rig
        self._tree = parse(source)
        self._origins = {str(device): _origin(rig, device) for device in rig.file.devices}
        self._spare = path.with_suffix(f".unfinished-{datetime.now():%Y%m%dT%H%M%S}{path.suffix}")

    def keep_spare(self) -> None:
        """A whole patient file, in case the process is killed. JSON is quick enough for a tick."""
        if self.found:
            tree = merged(self._tree, self._changes(self._tree))
            with suppress(OSError):  # `save` reports a folder that cannot be written
                scratch = self._spare.with_name(f".{self._spare.name}.part")
                scratch.write_text(json.dumps(tree, indent=2))
                scratch.replace(self._spare)

    def save(self, finished: bool) -> dict[str, Any]:
        if not self.found:
            return {"finished": finished, "patient_file": None, "previous": None}
        path, source = self._path, self._source
        if Path(source.file) == path and path.exists():
            try:  # take in any edit made meanwhile
                source = read_patient(read_source(path)).source
                read_patient(self._edited(source))
            except ConfigError:  # that edit and the findings do not agree, and both must be kept
                source, finished = self._source, False
        path = path if finished else path.with_suffix(f".unfinished{path.suffix}")
        previous = replace_file(path, read_patient(self._edited(source)).source.text)
        self._spare.unlink(missing_ok=True)
        return {
            "finished": finished,
            "patient_file": str(path),
            "previous": previous and str(previous),
        }

    def _edited(self, source: Source) -> Source:
        return edited(source, self._changes(parse(source)))

    def _changes(self, tree: Any) -> Found:
        changes, file = dict(self.found), self._rig.file
        if doses := self.found.get("muscles"):
            assert file.stimulator
            old, origin = tree.get("muscles") or {}, self._origins[file.stimulator.device]
            changes["muscles"] = {
                name: _stamped(entry, origin, old.get(name)) for name, entry in doses.items()
            } | _unshadowed(old, doses)
        if sensors := self.found.get("calibration"):
            old = tree.get("calibration") or {}
            changes["calibration"] = {
                name: _stamped(entry, self._origins[file.signals[Text(name)].device], old.get(name))
                for name, entry in sensors.items()
            }
        return changes | ({"practice": "true"} if self._rig.simulated else {})


def edited(source: Source, changes: Found) -> Source:
    """A layout that cannot be changed in place is written afresh. Its backup has the comments."""
    try:
        return edit(source, changes)
    except ConfigError:
        return Source(source.file, dump(merged(parse(source), changes)))


def _origin(rig: Rig, device: str) -> dict[str, str]:
    origin = {"rig": str(rig.file.name), "date": date.today().isoformat()}
    if not why_real(rig, device):
        return origin | {"simulated": "true"}
    return origin | ({"device": serial} if (serial := rig.serial_of(device)) else {})


def _stamped(entry: Found, origin: dict[str, str], old: Any) -> Found:
    """Changes are merged into the file, so each key of an earlier origin must be taken out."""
    earlier = (old or {}).get("origin") or {}
    return entry | {"origin": dict.fromkeys(earlier, REMOVE) | origin}


def _unshadowed(old: Found, doses: Found) -> Found:
    """An entry for both sides would stay behind with no effect. It goes to the side left over."""
    changes = Found()
    for both, entry in old.items():
        sides = sided(both)
        if len(sides) == 2 and doses.keys() & sides:
            changes |= {side: entry for side in sides if side not in doses and side not in old}
            changes[both] = REMOVE
    return changes
