"""The command for those who write a stimulator's driver."""

from typing import Annotated

import typer

from fesgait.app.cli.common import BAD_INPUT, Json, fail, finish
from fesgait.states.text.problems import Problem


def check_driver(
    driver: Annotated[
        str, typer.Argument(metavar="DRIVER", help="An installed driver's name, or MODULE:CLASS.")
    ],
    emulator: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Or MODULE:CLASS. By default, the driver's name."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Try a stimulator's driver against its emulator. No hardware is opened."""
    from fesgait.drivers.conformance.loading import Unusable
    from fesgait.drivers.conformance.runner import run_trials

    trials = []
    try:
        for verdict in run_trials(driver, emulator):
            trials.append(verdict._asdict())
            if not as_json:
                outcome = "ok" if verdict.passed else f"FAILED: {verdict.reason}"
                print(f"{verdict.name:14}{outcome}", flush=True)
    except Unusable as error:
        fail([Problem("check-driver", 0, str(error))], as_json, BAD_INPUT)
    failed = sum(not trial["passed"] for trial in trials)
    words = (
        f"{driver} fails {failed} of {len(trials)} trials."
        if failed
        else f"{driver} passes against its emulator. Now check it on a resistor."
    )
    finish({"driver": driver, "trials": trials}, [words], as_json, ok=not failed)
