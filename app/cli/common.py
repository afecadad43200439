"""The options that commands share, and how they end."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from fesgait.drivers.base import DeviceError
from fesgait.drivers.readers.errors import FileError
from fesgait.states.text.problems import ConfigError, Problem

WENT_WRONG, BAD_INPUT = 1, 2
MAX_STRIDES = 2000
_MOST_PROBLEMS_SHOWN = 40


def finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):  # NaN passes a range check
        raise typer.BadParameter("must be a number.")
    return value


def positive(low: float, high: float, help: str) -> Any:
    return typer.Option(min=low, max=high, callback=finite, help=help)


Mode = Annotated[str, typer.Argument(metavar="MODE", help="A path, or a shipped mode's name.")]
Patient = Annotated[str | None, typer.Option(help="A path, or a shipped patient's name.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Out = Annotated[Path, typer.Option(metavar="FOLDER", help="Where the recording goes.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter.")
]
Seed = Annotated[int, typer.Option(min=0, max=2**32)]
Rig = Annotated[str, typer.Option(help="A path, or a shipped rig's name such as sim.")]
Commands = Annotated[
    list[str] | None, typer.Option(metavar="NAME@SECONDS", help="Give a command at a time.")
]
Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Several, if they were recorded at once.")
]
Mapping = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="SIGNAL=COLUMN", help="A column's name, or its number from 1."),
]
Rate = Annotated[float | None, positive(1, 100_000, "For a file that does not state it.")]
Companion = Annotated[
    str | None, typer.Option("--with", metavar="MODE", help="An orthosis mode to run beside it.")
]
Law = Annotated[
    str | None, typer.Option("--law", metavar="FILE.py", help="A control law, or its entry point.")
]
Stretches = Annotated[str | None, typer.Option(help="Stretches for the mode servo to make.")]
AllSignals = Annotated[
    bool, typer.Option("--all-signals", help="Record the rig's on-demand signals too.")
]


def fail(problems: list[Problem], as_json: bool, code: int, **more: Any) -> NoReturn:
    for problem in problems[:_MOST_PROBLEMS_SHOWN]:
        print(problem, file=sys.stderr)
    if len(problems) > _MOST_PROBLEMS_SHOWN:
        print(f"... and {len(problems) - _MOST_PROBLEMS_SHOWN} more.", file=sys.stderr)
    if as_json:
        print(json.dumps({"ok": False, **more, "problems": [asdict(p) for p in problems]}))
    raise typer.Exit(code)


@contextmanager
def errors(as_json: bool, **more: Any) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        fail(error.problems, as_json, BAD_INPUT, **more)
    except FileError as error:
        fail([Problem(error.file, error.line, error.message)], as_json, BAD_INPUT)
    except DeviceError as error:
        fail([Problem("fesgait", 0, str(error))], as_json, WENT_WRONG, **more)


def finish(
    result: dict[str, Any], words: Iterable[str], as_json: bool, ok: bool = True
) -> NoReturn:
    ok = ok and not any(result.get(key) for key in ("faults", "fell", "recording_error"))
    print(json.dumps({"ok": ok, **result}) if as_json else "\n".join(words))
    raise typer.Exit(0 if ok else WENT_WRONG)
