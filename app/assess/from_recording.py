"""The assessments that a recorded session holds, for the console and the report."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from fesgait.app.assess.findings import TITLES, findings
from fesgait.app.common.embedded_files import RecordedFiles
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.recording import Recording

if TYPE_CHECKING:
    from fesgait.app.assess.command import Assessment


def _kinds(recording: Recording) -> list[str]:
    files = RecordedFiles(recording)
    if protocol := files.protocol():
        return list(
            dict.fromkeys(
                "stiffness" if move.shape == "random" else "stretch" for move in protocol.file.moves
            )
        )
    return ["pendulum"] * ("pendulum" in files.mode().lineage)


def _assessments(
    recording: Recording, side: str = ""
) -> Iterator[tuple[list[str], "Assessment | None"]]:
    for kind in _kinds(recording):
        from fesgait.app.assess.command import Options, assess  # SciPy is slow to import

        try:
            assessment = assess(kind, [recording.path], Options(side=side))
            yield list(findings(assessment.result)), assessment
        except FileError as error:
            yield [f"{TITLES[kind]}: {error.message}"], None


def illustrated(recording: Recording) -> list[tuple[list[str], bytes | None]]:
    return [(lines, found.picture() if found else None) for lines, found in _assessments(recording)]


def file_results(recording: Recording, folder: Path, side: str = "") -> list[str]:
    """Save each where the trend will find it. Returns the findings."""
    told = []
    for lines, assessment in _assessments(recording, side):
        told += lines
        if assessment:
            from fesgait.app.assess.command import save

            save(assessment, folder)
    return told
