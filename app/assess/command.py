"""`fesgait assess`: from files to a result, its picture, and its place in the patient's trend."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fesgait.analysis.assessments.leg import Body
from fesgait.analysis.assessments.series import Unfit
from fesgait.app.assess import findings, loading
from fesgait.app.common.embedded_files import RecordedFiles
from fesgait.app.common.saving import ASSESSMENT_ENDING, whole_file
from fesgait.controller.setup.patient import Patient
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.formats import open_signals, open_together
from fesgait.drivers.readers.recording import Recording
from fesgait.drivers.readers.signals import Signals

FORMAT_VERSION = 1
Data = dict[str, Any]
Draw = Callable[[str], bytes]


@dataclass(frozen=True)
class Options:
    columns: loading.Columns = field(default_factory=loading.Columns)
    rate_hz: float | None = None
    patient: Patient | None = None  # by default, a recording's own
    sizes: Mapping[str, float | None] = field(default_factory=dict)  # which replace the patient's
    side: str = ""
    when: datetime | None = None
    flexion: int = 0  # its sign, if it is not to be found


@dataclass
class Assessment:
    result: Data
    draw: Draw
    digest: str

    def picture(self) -> bytes:
        result = self.result
        about = [
            result["patient"] and f"patient {result['patient']}",
            result["side"],
            result["when"],
            "simulated" * result["simulated"],
        ]
        return self.draw(", ".join([findings.TITLES[result["kind"]], *filter(None, about)]))


def assess(kind: str, paths: Sequence[Path], options: Options) -> Assessment:
    """Several files are separate stretches, or else parts of one record."""
    if kind == "stretch":
        files = [open_signals(path, options.rate_hz) for path in paths]
    else:
        files = [open_together(paths, options.rate_hz)]
    patient, when, simulated = _origin(files, options)
    body = _body(patient, options.sizes)
    with _blaming(paths[0]):
        found, draw = _KINDS[kind](files, body, options)
    found["notes"] = list(
        dict.fromkeys([*(note for file in files for note in file.notes), *found["notes"]])
    )
    heading = {"version": FORMAT_VERSION, "kind": kind, "files": [path.name for path in paths]}
    heading |= {
        "patient": patient and str(patient.file.code),
        "side": options.side,
        "simulated": simulated,
    }
    heading |= {
        "when": f"{when.astimezone():%Y-%m-%d %H:%M}",
        "headline": findings.headline(kind, found),
    }
    digest = hashlib.sha256(f"{heading['patient']} {options.side} {_angle_named(options)}".encode())
    for path in paths:
        with path.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return Assessment(heading | found, draw, digest.hexdigest()[:6])


def _angle_named(options: Options) -> str:
    """One file may hold both legs."""
    return options.columns.named.get("angle") or options.columns.named.get("position") or ""


def save(assessment: Assessment, out: Path) -> Data:
    """Named for the patient and the files' content, so that it replaces only its own like."""
    result = assessment.result
    first = Path(result["files"][0]).stem[:100]
    parts = [
        part
        for part in (result["patient"], result["side"], result["kind"])
        if part and part not in first
    ]
    stem = "-".join([first, *parts, assessment.digest])
    paths = {
        "picture": out / f"{stem}.assessment.png",
        "result": out / f"{stem}{ASSESSMENT_ENDING}",
    }
    for path, data in zip(
        paths.values(), (assessment.picture(), json.dumps(result, indent=1).encode()), strict=True
    ):
        with whole_file(path) as stream:
            stream.write(data)
    return result | {key: str(path) for key, path in paths.items()}


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except Unfit as error:
        raise FileError(path, 0, str(error)) from None


def _origin(files: Sequence[Signals], options: Options) -> tuple[Patient | None, datetime, bool]:
    """Whose it is, when it was made, and whether on a simulator."""
    path, patient, simulated = files[0].path, options.patient, False
    when = datetime.fromtimestamp(path.stat().st_mtime, UTC)
    for file in (file for file in files if file.kind == "fesgait recording"):
        carried = RecordedFiles(recording := Recording(file.path))
        patient, simulated = patient or carried.patient(), simulated or carried.rig().simulated
        if (code := carried.patient().file.code) != patient.file.code:
            raise FileError(
                file.path, 0, f"this was recorded of patient {code}, not {patient.file.code}."
            )
        when = recording.started
    return patient, options.when or when, simulated


def _body(patient: Patient | None, sizes: Mapping[str, float | None]) -> Body:
    body = Body()
    if patient:
        file = patient.file
        body = Body(file.mass_kg, file.height_m, **(file.leg.model_dump() if file.leg else {}))
    return replace(body, **{key: size for key, size in sizes.items() if size})


def _pendulum(files: Sequence[Signals], body: Body, options: Options) -> tuple[Data, Draw]:
    from fesgait.analysis.assessments import pendulum, plots

    swings = loading.swings_of(files[0], options.columns)
    found = pendulum.assess_pendulum(swings, body.shank(), options.flexion)
    return found.result, lambda title: plots.pendulum_picture(swings, found, title)


def _stretch(files: Sequence[Signals], body: Body, options: Options) -> tuple[Data, Draw]:
    from fesgait.analysis.assessments import plots, stretch

    found = stretch.assess_stretch(
        [loading.record_of(file, options.columns) for file in files], body
    )
    return found.result, lambda title: plots.stretch_picture(found, title)


def _stiffness(files: Sequence[Signals], body: Body, options: Options) -> tuple[Data, Draw]:
    from fesgait.analysis.assessments import plots, stiffness

    found = stiffness.assess_stiffness(loading.perturbation_of(files[0], options.columns))
    return found.result, lambda title: plots.stiffness_picture(found, title)


_KINDS = {"pendulum": _pendulum, "stretch": _stretch, "stiffness": _stiffness}
