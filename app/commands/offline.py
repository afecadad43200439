"""Commands on recordings."""

from pathlib import Path
from typing import Annotated

import typer

from fesgait.app import display, files
from fesgait.app.commands.common import (
    Commands,
    Json,
    Mode,
    Patient,
    Settings,
    errors,
    finish,
    finite,
    positive,
)


def replay(
    mode: Mode,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A recording of ours, a CSV or a TSV.")
    ],
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map", metavar="SIGNAL=COLUMN", help="A column's name, or its number from 1."
        ),
    ] = None,
    rate_hz: Annotated[
        float | None,
        typer.Option(min=1, max=100_000, callback=finite, help="For a table with no time column."),
    ] = None,
    command: Commands = None,
    patient: Patient = None,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Record the replay.")] = None,
    as_json: Json = False,
) -> None:
    """Run a mode over recorded signals, and list its transitions."""
    from fesgait.app import replay as replaying

    with errors(as_json):
        options = replaying.ReplayOptions(
            patient=files.open_patient(patient) if patient else None,
            overrides=files.assignments("--set", settings or ()),
            mapping=files.assignments("--map", mapping or ()),
            rate_hz=rate_hz,
            commands=command or (),
            out=out,
        )
        result = replaying.replay(files.open_mode(mode), file, options)
    finish(result, display.describe_replay(result), as_json)


def gait(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording of ours.")],
    distance_m: Annotated[float | None, positive(0.1, 1e5, "Walked, by a tape measure.")] = None,
    sensors_only: Annotated[
        bool, typer.Option("--sensors-only", help="Ignore the simulator's motion capture.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Give the gait figures and the charge of a recorded session."""
    from fesgait.analysis.session import analyse
    from fesgait.app.recorded import RecordedFiles
    from fesgait.drivers.recording import Recording

    with errors(as_json):
        carried = RecordedFiles(recording := Recording(file))
        modes = [*carried.other_modes(), carried.mode()]
        result = analyse(recording, modes, sensors_only, distance_m)
    finish(result, display.describe_gait(result), as_json)
