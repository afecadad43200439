"""The command line."""

from typing import Annotated

import typer

from fesgait.app.cli import (
    assessing,
    configs,
    conformance,
    learning,
    live,
    offline,
    simulated,
    station,
)

app = typer.Typer(
    help="A finite-state controller for FES gait. Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _panel, _commands in {
    "Sessions": (
        station.demo,
        station.console,
        live.run,
        station.ctl,
        live.calibrate,
        station.mqtt,
    ),
    "Simulation": (simulated.sim, simulated.sweep, live.emulate),
    "Recordings": (offline.report, offline.export, offline.gait, offline.inspect, offline.onsets),
    "Modes": (configs.check, configs.graph, offline.replay, learning.learn, configs.schema),
    "Devices": (live.pulse, live.ports, conformance.check_driver),
}.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
app.add_typer(assessing.app, name="assess", rich_help_panel="Recordings")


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
