"""Commands on recordings."""

import os
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from fesgait.app.cli import file_summaries, session_summaries
from fesgait.app.cli.common import (
    Commands,
    Files,
    Json,
    Law,
    Mapping,
    Mode,
    Patient,
    Rate,
    Settings,
    errors,
    finish,
    positive,
)
from fesgait.app.common import config_files
from fesgait.app.common.terminal_text import notes
from fesgait.states.text.problems import ConfigError

Beside = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="By default, beside the input.")
]


class Format(StrEnum):
    CSV = "csv"
    EDF = "edf"
    C3D = "c3d"
    GIF = "gif"


def inspect(paths: Files, rate_hz: Rate = None, as_json: Json = False) -> None:
    """List the channels and events of a file."""
    from fesgait.app.recordings import inspect as inspecting

    with errors(as_json):
        result = inspecting.inspect(paths, rate_hz)
    finish(result, file_summaries.describe_file(result), as_json)


def onsets(
    paths: Files,
    channel: Annotated[str, typer.Option(metavar="NAME", help="Or its column's number, from 1.")],
    rate_hz: Rate = None,
    mains_hz: Annotated[
        float | None, positive(49, 61, "50 or 60; by default this is found.")
    ] = None,
    blank_ms: Annotated[float, positive(0, 30, "After each stimulation artefact.")] = 3,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw it here.")] = None,
    as_json: Json = False,
) -> None:
    """Run the live EMG detector over a recorded channel."""
    from fesgait.app.recordings import inspect as inspecting

    with errors(as_json):
        if plot and plot.suffix.lower() != ".png":
            raise ConfigError.about("--plot", "give a name that ends in .png.")
        result = inspecting.onsets(paths, channel, rate_hz, mains_hz, blank_ms, plot)
    finish(result, file_summaries.describe_onsets(result), as_json)


def replay(
    mode: Mode,
    paths: Files,
    mapping: Mapping = None,
    rate_hz: Rate = None,
    command: Commands = None,
    patient: Patient = None,
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="Condition the signals as it does.")
    ] = None,
    settings: Settings = None,
    law: Law = None,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Record the replay.")] = None,
    as_json: Json = False,
) -> None:
    """Run a mode over recorded signals, and list its transitions."""
    from fesgait.app.recordings import replay as replaying

    with errors(as_json):
        options = replaying.ReplayOptions(
            patient=config_files.open_patient(patient) if patient else None,
            overrides=config_files.assignments("--set", settings or ()),
            mapping=config_files.assignments("--map", mapping or ()),
            rate_hz=rate_hz,
            commands=command or (),
            out=out,
            more_files=paths[1:],
            rig=config_files.open_rig(rig) if rig else None,
            law=law,
        )
        result = replaying.replay(config_files.open_mode(mode), paths[0], options)
    finish(result, session_summaries.describe_replay(result), as_json)


def gait(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording of ours.")],
    distance_m: Annotated[float | None, positive(0.1, 1e5, "Walked, by a tape measure.")] = None,
    sensors_only: Annotated[
        bool, typer.Option("--sensors-only", help="Ignore the simulator's motion capture.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Give the gait figures and the charge of a recorded session."""
    from fesgait.app.common.embedded_files import RecordedFiles
    from fesgait.drivers.readers.recording import Recording

    with errors(as_json):
        result = RecordedFiles(Recording(file)).gait(sensors_only, distance_m)
    finish(result, session_summaries.describe_gait(result), as_json)


def report(
    path: Annotated[
        Path, typer.Argument(metavar="FILE|FOLDER", help="A recording; or a folder, for a trend.")
    ],
    patient: Annotated[
        str | None, typer.Option(metavar="CODE", help="Whose trend, if there are several.")
    ] = None,
    out: Beside = None,
    as_json: Json = False,
) -> None:
    """Write a printable page on one session, or on a patient's trend."""
    from fesgait.app.recordings import reporting

    with errors(as_json):
        if os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, it never raises
            result = reporting.report_trend(path, patient, out or path)
        elif patient:
            raise ConfigError.about("--patient", "for a trend, name the folder of recordings.")
        else:
            result = reporting.report_session(path, out or path.parent)
    finish(result, [f"Wrote {result['report']}"], as_json)


def export(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A recording of ours.")],
    formats: Annotated[
        list[Format] | None,
        typer.Option(
            "--format", case_sensitive=False, help="Repeat it for more. By default, csv and edf."
        ),
    ] = None,
    span: Annotated[
        str | None, typer.Option(metavar="FROM:TO", help="The seconds that a GIF shows.")
    ] = None,
    out: Beside = None,
    as_json: Json = False,
) -> None:
    """Write a recording as CSV, EDF, C3D or an animated GIF."""
    from fesgait.app.recordings import exporting

    kinds = [str(each) for each in dict.fromkeys(formats or (Format.CSV, Format.EDF))]
    with errors(as_json):
        part = [_span_s(span, kinds)] if span else []
        result = exporting.export(path, kinds, out or path.parent, *part)
    finish(
        result,
        [*(f"Wrote {result[each]}" for each in kinds), *notes(result)],
        as_json,
    )


def _span_s(text: str, kinds: list[str]) -> tuple[float, float]:
    if Format.GIF not in kinds:
        raise ConfigError.about("--span", "only a GIF has one. Add --format gif.")
    match = re.fullmatch(r"([0-9]+(?:\.[0-9]*)?):([0-9]+(?:\.[0-9]*)?)", text)
    if not match or float(match[1]) >= float(match[2]):
        raise ConfigError.about("--span", "give two rising times in seconds, as in 120:140.")
    return float(match[1]), float(match[2])
