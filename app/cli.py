"""The command line."""

import gc
import os
from typing import Annotated

import typer

from fesgait.app.commands import configs, learning, live, offline, simulated

app = typer.Typer(
    help="A finite-state controller for FES gait. Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    *(configs.check, simulated.sim, simulated.sweep, live.calibrate, live.run, offline.gait),
    *(
        offline.inspect,
        offline.onsets,
        offline.replay,
        learning.learn,
        live.pulse,
        live.ports,
        live.emulate,
        configs.graph,
        configs.schema,
    ),
):
    app.command()(_command)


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


def main() -> None:
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # its idle threads spin, and nothing needs them
    try:
        app(prog_name="fesgait")
    finally:
        gc.freeze()  # spares the interpreter a search for garbage on its way out
