"""Commands that watch and work a running session."""

import re
from pathlib import Path
from typing import Annotated

import typer

from fesgait.app.cli.common import Json, errors, finish
from fesgait.states.text.problems import ConfigError

Session = Annotated[
    int | None, typer.Option(metavar="PID", min=1, help="Its process, if several are running.")
]
Port = Annotated[int, typer.Option(min=0, max=65_535, help="0 takes any that is free.")]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Only print the address.")]
Folder = Annotated[Path, typer.Option(metavar="FOLDER", help="For patients and recordings.")]


def console(
    port: Port = 8765,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="This computer's, for a tablet.")
    ] = "127.0.0.1",
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE.pem", help="With its key, for HTTPS.")
    ] = None,
    session: Session = None,
    no_browser: NoBrowser = False,
    out: Folder = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Serve the physiotherapist's console."""
    from fesgait.app.console.server import Options, serve

    with errors(as_json):
        serve(Options(out, host, port, certificate, session, not no_browser, as_json))


def demo(
    port: Port = 8765,
    no_browser: NoBrowser = False,
    out: Folder = Path("sessions"),
    as_json: Json = False,
) -> None:
    """Start a session on the simulator, and open the console."""
    from fesgait.app.console.server import Options, serve

    with errors(as_json):
        serve(Options(out, port=port, browser=not no_browser, as_json=as_json, demo=True))


def ctl(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="COMMAND...", help="As typed in run; or status.")
    ] = None,
    session: Session = None,
    as_json: Json = False,
) -> None:
    """Give a running session a command, such as stand, stop or emergency_stop."""
    import asyncio

    from fesgait.app.live import ctl as controlling

    with errors(as_json):
        result = asyncio.run(controlling.control(session, " ".join(words or ())))
    finish(result, controlling.describe(result), as_json, ok=not result["refused"])


def mqtt(
    broker: Annotated[str, typer.Argument(metavar="URL", help="mqtt://HOST or mqtts://USER@HOST.")],
    station: Annotated[str, typer.Option(metavar="NAME", help="Its topics are fesgait/NAME/...")],
    commands: Annotated[
        bool, typer.Option("--commands", help="Obey commands from the broker.")
    ] = False,
    ca_file: Annotated[
        str | None, typer.Option(metavar="FILE.pem", help="The broker's authority.")
    ] = None,
    session: Session = None,
    as_json: Json = False,
) -> None:
    """Publish this station's sessions to an MQTT broker, until Ctrl-C."""
    import asyncio

    from fesgait.app.live.mqtt_bridge import Bridge
    from fesgait.controller.recording.log import make_logger
    from fesgait.drivers.mqtt.broker import Broker

    with errors(as_json):
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,48}", station):
            raise ConfigError.about("--station", "use up to 48 letters, digits, - and _.")
        try:
            server = Broker.of(broker, ca_file)
        except ValueError as error:
            raise ConfigError.about("URL", str(error)) from None
        asyncio.run(Bridge(server, station, commands, session, make_logger(as_json).info).run())
    finish({"station": station}, ["Disconnected."], as_json)
