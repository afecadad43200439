"""The files that a recording carries, opened again."""

import json
from typing import Any

from fesgait.analysis.gait.from_recording import analyse
from fesgait.controller.setup.patient import Patient, read_patient
from fesgait.controller.setup.rig import Rig, read_rig
from fesgait.controller.setup.servo_protocol import Protocol, read_protocol
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.recording import Recording
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.modes.mode import Mode
from fesgait.states.text.yaml_reading import Source


class RecordedFiles:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._folders: dict[str, list[Source]] = {}
        for name, text in recording.files:
            source = Source(f"{recording.path}:{name}", text)
            self._folders.setdefault(name.rpartition("/")[0], []).append(source)
        try:
            self.overrides = {
                str(n): str(v) for n, v in json.loads(recording.metadata["overrides"]).items()
            }
        except (KeyError, ValueError, AttributeError):
            raise self._damaged() from None

    def gait(self, sensors_only: bool = False, distance_m: float | None = None) -> dict[str, Any]:
        """A simulated joint leaves no motion capture, so only its rig says that it is simulated."""
        result = analyse(self._recording, self.modes(), sensors_only, distance_m)
        result["simulated"] |= self.rig().simulated
        return result

    def patient(self) -> Patient:
        return read_patient(self._folder("patients")[0])

    def rig(self) -> Rig:
        return read_rig(self._folder("rigs")[0])

    def mode(self) -> Mode:
        return mode_from_sources(self._folder("modes"))

    def protocol(self) -> Protocol | None:
        if "protocols" not in self._folders:
            return None
        if not (order := self._recording.metadata.get("order", "")).isdecimal():
            raise self._damaged()
        return read_protocol(self._folder("protocols")[0], int(order))

    def companion(self) -> Mode | None:
        return (
            mode_from_sources(self._folder("companion")) if "companion" in self._folders else None
        )

    def modes(self) -> list[Mode]:
        return [*self.other_modes(), self.mode()]

    def other_modes(self) -> list[Mode]:
        """Those that the therapist could change to."""
        return [
            mode_from_sources(s) for f, s in self._folders.items() if f.startswith("other-modes/")
        ]

    def _folder(self, name: str) -> list[Source]:
        if name not in self._folders:
            raise self._damaged()
        return self._folders[name]

    def _damaged(self) -> FileError:
        return FileError(self._recording.path, 0, "its header is cut short or damaged.")
