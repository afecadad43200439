"""Commands that run in real time, on devices or their emulators."""

import json
import secrets
from contextlib import ExitStack
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from fesgait.app.cli import session_summaries
from fesgait.app.cli.common import (
    MAX_STRIDES,
    AllSignals,
    Companion,
    Json,
    Law,
    Mode,
    Out,
    Patient,
    Rig,
    Seed,
    Settings,
    Stretches,
    errors,
    finish,
    finite,
    positive,
)
from fesgait.app.common import config_files
from fesgait.app.common.saving import unwritable
from fesgait.controller.setup.rig import MAX_RATE_HZ, MIN_RATE_HZ


class Gait(StrEnum):
    SWING_THROUGH = "swing-through"
    FIXED_KNEE = "swing-through-fixed-knee"
    SWING_TO = "swing-to"
    RECIPROCAL = "reciprocal"


def run(
    mode: Mode,
    rig: Rig,
    patient: Patient = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, max=1e7, callback=finite, help="Quit after this long.")
    ] = None,
    rate_hz: Annotated[
        float | None,
        typer.Option(
            min=MIN_RATE_HZ, max=MAX_RATE_HZ, callback=finite, help="By default the rig's."
        ),
    ] = None,
    settings: Settings = None,
    also: Annotated[
        list[str] | None, typer.Option(metavar="MODE", help="A mode of your own to change to.")
    ] = None,
    companion: Companion = None,
    protocol: Stretches = None,
    disarmed: Annotated[
        bool, typer.Option("--disarmed", help="Start nothing until the command arm.")
    ] = False,
    realtime: Annotated[
        bool, typer.Option(help="Ask for realtime priority and locked memory.")
    ] = True,
    all_signals: AllSignals = False,
    law: Law = None,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Run a session in real time. Type commands, one a line; ! is the emergency stop."""
    from fesgait.app.live.daemon import run_daemon

    with errors(as_json):
        stretches = (
            config_files.open_protocol(protocol, secrets.randbelow(2**31)) if protocol else None
        )
        plan = config_files.open_plan(
            mode, rig, patient, settings or (), also or (), all_signals, companion, stretches
        )
        plan = replace(config_files.with_shipped_modes(plan), disarmed=disarmed, law=law)
        result = run_daemon(
            plan, rate_hz or plan.rig.file.rate_hz, seconds, out, as_json, realtime=realtime
        )
    finish(result, session_summaries.describe_run(result), as_json)


def calibrate(
    rig: Rig,
    patient: Annotated[str | None, typer.Option(help="The file to change, or to create.")] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="body, sensors, muscles, or one signal or muscle."),
    ] = None,
    ramp_ma_s: Annotated[float, positive(0.5, 10, "How fast the current rises.")] = 3.0,
    auto: Annotated[
        bool, typer.Option("--auto", help="On the simulator: a simulated therapist answers.")
    ] = False,
    piped: Annotated[bool, typer.Option("--piped", hidden=True)] = False,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Calibrate the sensors and find each muscle's range, with the patient seated."""
    from fesgait.app.calibration.command import calibrate as lead

    with errors(as_json):
        result, error = lead(rig, patient, only or (), ramp_ma_s, auto, out, piped)
    if error:  # what was found before it has been saved
        if not as_json:
            print("\n".join(session_summaries.describe_calibration(result)))
        with errors(as_json, **result):
            raise error
    finish(result, session_summaries.describe_calibration(result), as_json, ok=result["finished"])


def pulse(
    stimulator: Annotated[str, typer.Option(metavar="DRIVER:PORT", help="As in p24:/dev/ttyACM0.")],
    channel: Annotated[int, typer.Option(min=1, max=99)],
    current_ma: Annotated[float, positive(0.5, 130, "Up to 40 without --patient.")],
    pulse_width_us: Annotated[float, positive(10, 1000, "Up to 400 without --patient.")],
    frequency_hz: Annotated[float, positive(1, 100, "Up to 50 without --patient.")],
    seconds: Annotated[float, positive(0.2, 60, "Length of the burst.")],
    patient: Patient = None,
    muscle: Annotated[
        str | None, typer.Option(help="Whose limits hold, as in quadriceps_left.")
    ] = None,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Give a seated patient a test burst on one channel. Ctrl-C stops it."""
    from fesgait.app.live.daemon import run_daemon
    from fesgait.app.live.pulse import START, burst_plan
    from fesgait.drivers.base import Pulse

    with errors(as_json):
        burst = Pulse(channel, current_ma, pulse_width_us, frequency_hz)
        plan = burst_plan(
            stimulator,
            burst,
            seconds,
            config_files.open_patient(patient) if patient else None,
            muscle,
        )
        result = run_daemon(plan, plan.rig.file.rate_hz, seconds + 0.05, out, as_json, START)
    result |= burst._asdict()
    finish(result, session_summaries.describe_pulse(result), as_json)


def ports(as_json: Json = False) -> None:
    """List the serial ports, with the names that a rig can use for them."""
    from fesgait.drivers.port import describe_ports

    found = describe_ports()
    words = ["  ".join(filter(None, port.values())) for port in found]
    finish({"ports": found}, words or ["No serial ports found."], as_json)


def emulate(
    driver: Annotated[
        str,
        typer.Argument(
            metavar="DRIVER",
            help="rehastim2, p24, rehamove3, rehastim1, motionstim8, hub, orthosis or text.",
        ),
    ],
    with_sim: Annotated[
        bool, typer.Option("--sim", help="Add a hub and the simulated body, and write a rig.")
    ] = False,
    strides: Annotated[
        int | None,
        typer.Option(min=0, max=MAX_STRIDES, help="With --sim: a therapist runs the session."),
    ] = None,
    seed: Seed = 0,
    gait: Annotated[
        Gait, typer.Option(help="With --sim: what the patient does.")
    ] = Gait.SWING_THROUGH,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="KIND[:CHANNEL]@SECONDS", help="Inject a fault.")
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Append each pulse and event.")
    ] = None,
    seconds: Annotated[float | None, positive(0, 1e7, "End after this long.")] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the rig goes.")] = Path(
        "sessions"
    ),
    as_json: Json = False,
) -> None:
    """Serve an emulated device on a pseudo-terminal, and print its path."""
    from fesgait.app.live.emulate import Emulation, write_rig

    with errors(as_json), ExitStack() as stack:
        emulation = Emulation(driver, fault or ())
        paths = emulation.ports
        try:
            if with_sim:
                paths["rig"] = str(write_rig(out, emulation.add_body(strides, seed, gait)))
            stream = stack.enter_context(log.open("a", buffering=1)) if log else None
        except OSError as error:
            raise unwritable(Path(error.filename), error) from None
        words = json.dumps({"ok": True, **paths}) if as_json else "\n".join(paths.values())
        emulation.serve(seconds, stream, on_ready=lambda: print(words, flush=True))
