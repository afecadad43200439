"""Commands that run the simulator in virtual time."""

import gc
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from fesgait.app.cli import session_summaries
from fesgait.app.cli.common import (
    MAX_STRIDES,
    AllSignals,
    Commands,
    Companion,
    Json,
    Law,
    Mode,
    Out,
    Patient,
    Seed,
    Settings,
    Stretches,
    errors,
    finish,
    positive,
)
from fesgait.app.common import config_files
from fesgait.app.common.progress import progress_of
from fesgait.controller.setup.plan import Plan
from fesgait.states.text.problems import ConfigError

Strides = Annotated[
    int | None,
    typer.Option(min=0, max=MAX_STRIDES, help="By default 20, or 0 if the mode cannot walk."),
]
Seconds = Annotated[float | None, positive(0, 7200, "Of standing before the walk, or of exercise.")]
SimulatedRig = Annotated[str | None, typer.Option(help="By default, the one for this gait.")]


def sim(
    mode: Mode,
    strides: Strides = None,
    seconds: Seconds = None,
    seed: Seed = 0,
    patient: Patient = None,
    drawn: Annotated[
        bool, typer.Option("--drawn", help="The patient that sweep draws for this seed.")
    ] = False,
    rig: SimulatedRig = None,
    settings: Settings = None,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="KIND:TARGET@SECONDS", help="Inject a fault.")
    ] = None,
    command: Commands = None,
    then: Annotated[
        list[str] | None, typer.Option(metavar="MODE", help="Change to this, and do as much again.")
    ] = None,
    companion: Companion = None,
    sway: Annotated[
        float, positive(0, 7200, "Seconds of shifting weight, before the first stride.")
    ] = 0,
    protocol: Stretches = None,
    all_signals: AllSignals = False,
    law: Law = None,
    out: Out = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Stand, walk and seat the simulated person, in virtual time."""
    gc.disable()  # the trace is large and has no cycles; searching it costs a tenth of the time
    from fesgait.app.simulation.simulate import VirtualSession, usual_protocol

    with errors(as_json):
        stretches = config_files.open_protocol(protocol, seed) if protocol else None
        plan = config_files.open_plan(
            mode, rig, patient, settings or (), then or (), all_signals, companion, stretches
        )
        if plan.rig.simulated and not plan.rig.whole_body:
            if strides or seconds or fault or then or drawn or sway or law:
                message = "a single joint takes only --seed, --set, --protocol and --command."
                raise ConfigError.about(str(plan.rig.file.name), message)
            _assess(plan, seed, out, command or (), as_json)
        if drawn:
            from fesgait.app.simulation.population import with_drawn_patient

            plan = with_drawn_patient(plan, seed)
        names = [str(config_files.open_mode(other).name) for other in then or ()]
        usual = usual_protocol(plan, strides, seconds, names, sway)
        session = VirtualSession(
            replace(plan, law=law), usual, seed, fault or (), command or (), out
        )
        with progress_of("stride", (usual.strides or 0) * (1 + len(names))) as progress:
            result = session.run(progress)
    finish(result, session_summaries.describe_sim(result), as_json, ok=result["completed"])


def _assess(plan: Plan, seed: int, out: Path, commands: Sequence[str], as_json: bool) -> NoReturn:
    from fesgait.app.assess.from_recording import file_results
    from fesgait.app.assess.simulated import acquire
    from fesgait.drivers.readers.recording import Recording

    result = acquire(plan, seed, out, commands)
    result["findings"] = file_results(Recording(Path(result["recording"])), out)
    finish(result, session_summaries.describe_joint(result), as_json)


def sweep(
    mode: Mode,
    patients: Annotated[
        int | None, typer.Option(min=1, max=100_000, help="Drawn; 20 if nothing else is asked.")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(min=1, max=100_000, help="Of one patient; 5 with --grid.")
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES", help="As in flexion_time=280ms,320ms or 280ms:360ms:5."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32, help="The first.")] = 0,
    strides: Strides = None,
    seconds: Seconds = None,
    patient: Patient = None,
    rig: SimulatedRig = None,
    settings: Settings = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, help="By default, every core.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For the table and plot.")] = Path(
        "sessions"
    ),
    as_json: Json = False,
) -> None:
    """Run a mode on many drawn patients, or over a grid of settings."""
    from fesgait.app.simulation import sweep as sweeping

    with errors(as_json):
        if patients and seeds:
            raise ConfigError.about(
                "--seeds", "each drawn patient has a seed. Keep one of the two."
            )
        values, drawn = sweeping.read_grid(grid or ()), bool(patients) or not (grid or seeds)
        chosen = range(seed, seed + (patients or seeds or (20 if drawn else 5)))
        what = sweeping.Sweep(mode, rig, patient, tuple(settings or ()), strides, seconds, drawn)
        stem = sweeping.prepare(what, values, chosen, out)
        total = len(chosen) * len(sweeping.grid_points(values))
        with progress_of("session", total) as progress:
            runs = sweeping.run_all(what, values, chosen, jobs, progress)
        result = sweeping.report(what, values, runs, stem)
    finish(result, session_summaries.describe_sweep(result), as_json)
