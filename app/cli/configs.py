"""Commands on modes, patients and rigs."""

import json
import sys
from dataclasses import asdict, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from fesgait.app.cli.common import BAD_INPUT, Json, Mode, errors, fail, finish
from fesgait.app.common import config_files
from fesgait.app.common.saving import unwritable
from fesgait.states.text.problems import ConfigError


class Kind(StrEnum):
    MODE = "mode"
    PATIENT = "patient"
    RIG = "rig"
    PROTOCOL = "protocol"


class Drawing(StrEnum):
    MERMAID = "mermaid"
    SVG = "svg"


def check(
    names: Annotated[list[str], typer.Argument(metavar="FILE...", help="Paths or shipped names.")],
    as_json: Json = False,
) -> None:
    """Check modes, patients and rigs, each alone and against each other."""
    from fesgait.app.check import check_files

    checked, problems, warnings = check_files(names)
    for warning in warnings:
        print(replace(warning, message=f"warning: {warning.message}"), file=sys.stderr)
    more = {"files": checked, "warnings": [asdict(warning) for warning in warnings]}
    if problems:
        fail(problems, as_json, BAD_INPUT, **more)
    words = (f"{file['file']}: {file['kind']} ok" for file in checked)
    finish({**more, "problems": []}, words, as_json)


def graph(
    mode: Mode,
    drawing: Annotated[
        Drawing | None, typer.Option("--format", help="By default Mermaid, or SVG for a .svg file.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not print.")] = None,
    as_json: Json = False,
) -> None:
    """Draw a mode's states and transitions."""
    from fesgait.states.modes.diagram import to_mermaid, to_svg

    if drawing is None:
        drawing = Drawing.SVG if out and out.suffix.lower() == ".svg" else Drawing.MERMAID
    with errors(as_json):
        text = (to_svg if drawing is Drawing.SVG else to_mermaid)(config_files.open_mode(mode))
        if out:
            if out.suffix.lower() in (".png", ".jpg", ".jpeg", ".pdf"):
                raise ConfigError.about(str(out), "a drawing is SVG or Mermaid. Use .svg or .mmd.")
            if out.suffix.lower() not in (".svg", ".mmd", ".mermaid") and out.is_file():
                raise ConfigError.about(
                    str(out), "will not write a drawing over this. Use .svg or .mmd."
                )
            try:
                out.write_text(text, encoding="utf-8")
            except OSError as error:
                raise unwritable(out, error) from None
    result = {"format": drawing, "text": text, "file": out and str(out)}
    finish(result, [f"Wrote {out}" if out else text.rstrip()], as_json)


def schema(kind: Annotated[Kind, typer.Argument()] = Kind.MODE) -> None:
    """Print the JSON Schema of a kind of file, for an editor."""
    print(json.dumps(config_files.json_schema(kind), indent=2))
