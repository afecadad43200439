"""The command line. Each command imports what it needs, so that the light ones start quickly."""

import gc
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from fesgait.app import display, files
from fesgait.app.outputs import unwritable
from fesgait.controller.rig import MAX_RATE_HZ, MIN_RATE_HZ
from fesgait.drivers.base import DeviceError
from fesgait.drivers.files import FileError
from fesgait.states.problems import ConfigError, Problem

WENT_WRONG, BAD_INPUT = 1, 2
MAX_STRIDES = 2000
_MOST_PROBLEMS_SHOWN = 40

app = typer.Typer(
    help="A finite-state controller for FES gait. Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):  # NaN passes a range check
        raise typer.BadParameter("must be a number.")
    return value


Mode = Annotated[str, typer.Argument(metavar="MODE", help="A path, or a shipped mode's name.")]
Patient = Annotated[str | None, typer.Option(help="A path, or a shipped patient's name.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Out = Annotated[Path, typer.Option(metavar="FOLDER", help="Where the recording goes.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter.")
]


class Kind(StrEnum):
    MODE = "mode"
    PATIENT = "patient"
    RIG = "rig"


class Drawing(StrEnum):
    MERMAID = "mermaid"
    SVG = "svg"


def _fail(problems: list[Problem], as_json: bool, code: int, **more: Any) -> NoReturn:
    for problem in problems[:_MOST_PROBLEMS_SHOWN]:
        print(problem, file=sys.stderr)
    if len(problems) > _MOST_PROBLEMS_SHOWN:
        print(f"... and {len(problems) - _MOST_PROBLEMS_SHOWN} more.", file=sys.stderr)
    if as_json:
        print(json.dumps({"ok": False, **more, "problems": [asdict(p) for p in problems]}))
    raise typer.Exit(code)


@contextmanager
def _errors(as_json: bool) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        _fail(error.problems, as_json, BAD_INPUT)
    except FileError as error:
        _fail([Problem(error.file, error.line, error.message)], as_json, BAD_INPUT)
    except DeviceError as error:
        _fail([Problem("fesgait", 0, str(error))], as_json, WENT_WRONG)


def _finish(result: dict[str, Any], words: Iterable[str], as_json: bool, ok: bool = True) -> None:
    ok = ok and not any(result.get(key) for key in ("faults", "fell", "recording_error"))
    print(json.dumps({"ok": ok, **result}) if as_json else "\n".join(words))
    raise typer.Exit(0 if ok else WENT_WRONG)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"fesgait {version('fesgait')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def check(
    names: Annotated[list[str], typer.Argument(metavar="FILE...", help="Paths or shipped names.")],
    as_json: Json = False,
) -> None:
    """Check modes, patients and rigs, each alone and against each other."""
    from fesgait.app.check import check_files

    checked, problems = check_files(names)
    if problems:
        _fail(problems, as_json, BAD_INPUT, files=checked)
    words = (f"{file['file']}: {file['kind']} ok" for file in checked)
    _finish({"files": checked, "problems": []}, words, as_json)


@app.command()
def sim(
    mode: Mode,
    strides: Annotated[
        int | None,
        typer.Option(min=0, max=MAX_STRIDES, help="By default 20, or 0 if the mode cannot walk."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32)] = 0,
    patient: Patient = None,
    settings: Settings = None,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="KIND:TARGET@SECONDS", help="Inject a fault.")
    ] = None,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Stand, walk and seat the simulated person, in virtual time."""
    gc.disable()  # the trace is large and has no cycles; searching it costs a tenth of the time
    from fesgait.app.simulate import simulate, usual_strides

    with _errors(as_json):
        plan = files.open_plan(mode, "sim", patient, settings or ())
        strides = usual_strides(plan.mode) if strides is None else strides
        with display.stride_progress(strides) as progress:
            result = simulate(plan, strides, seed, fault or (), out, progress)
    _finish(result, display.describe_sim(result, strides), as_json, ok=result["completed"])


@app.command()
def run(
    mode: Mode,
    rig: Annotated[str, typer.Option(help="A path, or a shipped rig's name such as sim.")],
    patient: Patient = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, max=1e7, callback=_finite, help="Quit after this long.")
    ] = None,
    rate_hz: Annotated[
        float | None,
        typer.Option(
            min=MIN_RATE_HZ, max=MAX_RATE_HZ, callback=_finite, help="By default the rig's."
        ),
    ] = None,
    settings: Settings = None,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Run a session in real time. Type commands, one a line; ! is the emergency stop."""
    from fesgait.app.daemon import run_daemon

    with _errors(as_json):
        plan = files.open_plan(mode, rig, patient, settings or ())
        result = run_daemon(plan, rate_hz or plan.rig.file.rate_hz, seconds, out, json_logs=as_json)
    _finish(result, display.describe_run(result), as_json)


@app.command()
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
        typer.Option(min=1, max=100_000, callback=_finite, help="For a table with no time column."),
    ] = None,
    command: Annotated[
        list[str] | None, typer.Option(metavar="NAME@SECONDS", help="Give a command at a time.")
    ] = None,
    patient: Patient = None,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Record the replay.")] = None,
    as_json: Json = False,
) -> None:
    """Run a mode over recorded signals, and list its transitions."""
    from fesgait.app import replay as replaying

    with _errors(as_json):
        options = replaying.ReplayOptions(
            patient=files.open_patient(patient) if patient else None,
            overrides=files.assignments("--set", settings or ()),
            mapping=files.assignments("--map", mapping or ()),
            rate_hz=rate_hz,
            commands=command or (),
            out=out,
        )
        result = replaying.replay(files.open_mode(mode), file, options)
    _finish(result, display.describe_replay(result), as_json)


def _positive(low: float, high: float, help: str) -> Any:
    return typer.Option(min=low, max=high, callback=_finite, help=help)


@app.command()
def pulse(
    stimulator: Annotated[str, typer.Option(metavar="DRIVER:PORT", help="As in p24:/dev/ttyACM0.")],
    channel: Annotated[int, typer.Option(min=1, max=99)],
    current_ma: Annotated[float, _positive(0.5, 130, "Up to 40 without --patient.")],
    pulse_width_us: Annotated[float, _positive(10, 1000, "Up to 400 without --patient.")],
    frequency_hz: Annotated[float, _positive(1, 100, "Up to 50 without --patient.")],
    seconds: Annotated[float, _positive(0.2, 60, "Length of the burst.")],
    patient: Patient = None,
    muscle: Annotated[
        str | None, typer.Option(help="Whose limits hold, as in quadriceps_left.")
    ] = None,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Give a seated patient a test burst on one channel. Ctrl-C stops it."""
    from fesgait.app.daemon import run_daemon
    from fesgait.app.pulse import START, burst_plan
    from fesgait.drivers.base import Pulse

    with _errors(as_json):
        burst = Pulse(channel, current_ma, pulse_width_us, frequency_hz)
        plan = burst_plan(
            stimulator, burst, seconds, files.open_patient(patient) if patient else None, muscle
        )
        result = run_daemon(plan, plan.rig.file.rate_hz, seconds + 0.05, out, as_json, START)
    result |= burst._asdict()
    _finish(result, display.describe_pulse(result), as_json)


@app.command()
def ports(as_json: Json = False) -> None:
    """List the serial ports, with the names that a rig can use for them."""
    from fesgait.drivers.port import describe_ports

    found = describe_ports()
    words = ["  ".join(filter(None, port.values())) for port in found]
    _finish({"ports": found}, words or ["No serial ports found."], as_json)


@app.command()
def emulate(
    driver: Annotated[
        str,
        typer.Argument(
            metavar="DRIVER", help="rehastim2, p24, rehastim1, motionstim8, hub or text."
        ),
    ],
    with_sim: Annotated[
        bool, typer.Option("--sim", help="Add a hub and the simulated body, and write a rig.")
    ] = False,
    strides: Annotated[
        int | None,
        typer.Option(min=0, max=MAX_STRIDES, help="With --sim: a therapist runs the session."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32)] = 0,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="KIND[:CHANNEL]@SECONDS", help="Inject a fault.")
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Append each pulse and event.")
    ] = None,
    seconds: Annotated[float | None, _positive(0, 1e7, "End after this long.")] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the rig goes.")] = Path(
        "sessions"
    ),
    as_json: Json = False,
) -> None:
    """Serve an emulated device on a pseudo-terminal, and print its path."""
    from fesgait.app.emulate import Emulation, write_rig

    with _errors(as_json), ExitStack() as stack:
        emulation = Emulation(driver, fault or ())
        paths = emulation.ports
        try:
            if with_sim:
                paths["rig"] = str(write_rig(out, emulation.add_body(strides, seed)))
            stream = stack.enter_context(log.open("a", buffering=1)) if log else None
        except OSError as error:
            raise unwritable(Path(error.filename), error) from None
        words = json.dumps({"ok": True, **paths}) if as_json else "\n".join(paths.values())
        emulation.serve(seconds, stream, on_ready=lambda: print(words, flush=True))


@app.command()
def graph(
    mode: Mode,
    drawing: Annotated[
        Drawing | None, typer.Option("--format", help="By default Mermaid, or SVG for a .svg file.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not print.")] = None,
    as_json: Json = False,
) -> None:
    """Draw a mode's states and transitions."""
    from fesgait.states.graph import to_mermaid, to_svg

    if drawing is None:
        drawing = Drawing.SVG if out and out.suffix.lower() == ".svg" else Drawing.MERMAID
    with _errors(as_json):
        text = (to_svg if drawing is Drawing.SVG else to_mermaid)(files.open_mode(mode))
        if out:
            if out.suffix.lower() not in (".svg", ".mmd", ".mermaid") and out.is_file():
                raise ConfigError.about(
                    str(out), "will not write a drawing over this. Use .svg or .mmd."
                )
            try:
                out.write_text(text, encoding="utf-8")
            except OSError as error:
                raise unwritable(out, error) from None
    result = {"format": drawing, "text": text, "file": out and str(out)}
    _finish(result, [f"Wrote {out}" if out else text.rstrip()], as_json)


@app.command()
def schema(kind: Annotated[Kind, typer.Argument()] = Kind.MODE) -> None:
    """Print the JSON Schema of a kind of file, for an editor."""
    print(json.dumps(files.json_schema(kind), indent=2))


def main() -> None:
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # its idle threads spin, and nothing needs them
    try:
        app(prog_name="fesgait")
    finally:
        gc.freeze()  # spares the interpreter a search for garbage on its way out
