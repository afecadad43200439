"""Commands that measure spasticity and stiffness from a file."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from fesgait.app.cli.common import Files, Json, Rate, errors, finish, positive
from fesgait.app.common import config_files
from fesgait.states.text.problems import ConfigError

app = typer.Typer(
    help="Measure spasticity or stiffness from a file. These are not diagnoses.",
    no_args_is_help=True,
)


class Side(StrEnum):
    LEFT = "left"
    RIGHT = "right"


class Sign(StrEnum):
    POSITIVE = "positive"
    NEGATIVE = "negative"


def _column(words: str) -> Any:
    return typer.Option(metavar="COLUMN", help=words)


Angle = Annotated[str | None, _column("The joint's angle, by name or number.")]
Torque = Annotated[str | None, _column("The joint's torque, of either sign.")]
Emg = Annotated[
    list[str] | None, _column("Raw, or an envelope. By default, those named emg or _raw.")
]
Whose = Annotated[
    str | None, typer.Option(metavar="FILE", help="For the body's size, and the trend.")
]
Limb = Annotated[Side | None, typer.Option(case_sensitive=False, help="For the trend.")]
When = Annotated[
    datetime | None,
    typer.Option(formats=["%Y-%m-%d"], help="For the trend; by default the file's."),
]
Mass = Annotated[float | None, positive(5, 300, "Of the body.")]
Shank = Annotated[float | None, positive(0.1, 0.8, "From knee to ankle.")]
Out = Annotated[Path, typer.Option(metavar="FOLDER", help="Where the picture and the result go.")]


def _run(
    kind: str,
    paths: list[Path],
    patient: str | None,
    out: Path,
    as_json: bool,
    set_body: bool = False,
    **given: Any,
) -> None:
    from fesgait.app.assess import command, findings, loading

    with errors(as_json):
        whose = config_files.open_patient(patient) if patient else None
        if set_body and not whose:
            raise ConfigError.about("--set-body", "name the file to change with --patient.")
        given |= {"columns": loading.Columns(*given["columns"]), "side": str(given["side"] or "")}
        result = command.save(
            command.assess(kind, paths, command.Options(patient=whose, **given)), out
        )
        if set_body and whose:
            from fesgait.app.assess.body import set_spasticity

            result["simulated_body"] = set_spasticity(whose, result["mean"])
    finish(result, findings.describe(result), as_json)


@app.command()
def pendulum(
    paths: Files,
    angle: Angle = None,
    gyro: Annotated[str | None, _column("A gyroscope on the shank.")] = None,
    proximal: Annotated[
        str | None, _column("The upper of two accelerometers across the shank.")
    ] = None,
    distal: Annotated[str | None, _column("The lower.")] = None,
    spacing_m: Annotated[float, positive(0.02, 0.6, "Between the accelerometers.")] = 0.145,
    emg: Emg = None,
    flexion: Annotated[
        Sign | None, typer.Option(help="Its sign. By default this is found.")
    ] = None,
    patient: Whose = None,
    mass_kg: Mass = None,
    height_m: Annotated[float | None, positive(0.5, 2.5, "Of the body.")] = None,
    shank_m: Shank = None,
    foot_m: Annotated[float | None, positive(0.05, 0.4, "Its length.")] = None,
    ankle_girth_m: Annotated[float | None, positive(0.05, 0.6, "Just above the ankle.")] = None,
    set_body: Annotated[
        bool, typer.Option("--set-body", help="Give the patient's simulated body this spasticity.")
    ] = False,
    side: Limb = None,
    date: When = None,
    rate_hz: Rate = None,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """The pendulum test of the knee: first swing, relaxation index and reflex torque."""
    columns = (
        {"angle": angle, "gyro": gyro, "proximal": proximal, "distal": distal},
        emg or (),
        spacing_m,
    )
    sizes = {
        "mass_kg": mass_kg,
        "height_m": height_m,
        "shank_m": shank_m,
        "foot_m": foot_m,
        "ankle_m": ankle_girth_m,
    }
    sign = {None: 0, Sign.POSITIVE: 1, Sign.NEGATIVE: -1}[flexion]
    given = {
        "columns": columns,
        "sizes": sizes,
        "flexion": sign,
        "side": side,
        "when": date,
        "rate_hz": rate_hz,
    }
    _run("pendulum", paths, patient, out, as_json, set_body, **given)


@app.command()
def stretch(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Each with one stretch or more, of one joint."),
    ],
    angle: Angle = None,
    torque: Torque = None,
    emg: Emg = None,
    patient: Whose = None,
    mass_kg: Mass = None,
    shank_m: Shank = None,
    calf_girth_m: Annotated[float | None, positive(0.1, 0.8, "The greatest.")] = None,
    side: Limb = None,
    date: When = None,
    rate_hz: Rate = None,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Stretches by a servo or by hand: reflex against speed, energy and damping."""
    columns, sizes = (
        ({"angle": angle, "torque": torque}, emg or ()),
        {"mass_kg": mass_kg, "shank_m": shank_m, "calf_m": calf_girth_m},
    )
    _run(
        "stretch",
        paths,
        patient,
        out,
        as_json,
        columns=columns,
        sizes=sizes,
        side=side,
        when=date,
        rate_hz=rate_hz,
    )


@app.command()
def stiffness(
    paths: Files,
    position: Angle = None,
    torque: Torque = None,
    emg: Emg = None,
    patient: Whose = None,
    side: Limb = None,
    date: When = None,
    rate_hz: Rate = None,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Intrinsic and reflex stiffness, from random movements of a joint."""
    columns = {"position": position, "torque": torque}, emg or ()
    _run(
        "stiffness",
        paths,
        patient,
        out,
        as_json,
        columns=columns,
        side=side,
        when=date,
        rate_hz=rate_hz,
    )
