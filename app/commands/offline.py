"""Commands on recordings."""

from pathlib import Path
from typing import Annotated

import typer

from fesgait.app import display, display_files, files
from fesgait.app.commands.common import (
    Commands,
    Files,
    Json,
    Mapping,
    Mode,
    Patient,
    Rate,
    Settings,
    errors,
    finish,
    positive,
)
from fesgait.states.problems import ConfigError


def inspect(paths: Files, rate_hz: Rate = None, as_json: Json = False) -> None:
    """List the channels and events of a file."""
    from fesgait.app import inspect as inspecting

    with errors(as_json):
        result = inspecting.inspect(paths, rate_hz)
    finish(result, display_files.describe_file(result), as_json)


def onsets(
    paths: Files,
    channel: Annotated[str, typer.Option(metavar="NAME", help="Or its column's number, from 1.")],
    rate_hz: Rate = None,
    mains_hz: Annotated[float, positive(49, 61, "50 or 60.")] = 50,
    blank_ms: Annotated[float, positive(0, 30, "After each stimulation artefact.")] = 3,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw it here.")] = None,
    as_json: Json = False,
) -> None:
    """Run the live EMG detector over a recorded channel."""
    from fesgait.app import inspect as inspecting

    with errors(as_json):
        if plot and plot.suffix.lower() != ".png":
            raise ConfigError.about("--plot", "give a name that ends in .png.")
        result = inspecting.onsets(paths, channel, rate_hz, mains_hz, blank_ms, plot)
    finish(result, display_files.describe_onsets(result), as_json)


def replay(
    mode: Mode,
    paths: Files,
    mapping: Mapping = None,
    rate_hz: Rate = None,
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
            more_files=paths[1:],
        )
        result = replaying.replay(files.open_mode(mode), paths[0], options)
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
