"""The command that learns rules."""

from pathlib import Path
from typing import Annotated

import typer

from fesgait.app.cli import file_summaries
from fesgait.app.cli.common import Json, Mapping, Rate, errors, finish, positive
from fesgait.app.common import config_files
from fesgait.states.text.problems import ConfigError

_MOST_RULES_IN_A_MODE = 32


def learn(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Recordings, or .emp files. a.csv+b.csv is one recording."
        ),
    ],
    mode: Annotated[
        str | None, typer.Option("--mode", metavar="MODE", help="The mode to copy.")
    ] = None,
    transition: Annotated[
        str | None, typer.Option(metavar="FROM:TO", help="The one to learn a rule for.")
    ] = None,
    event: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The mark: a switch's column, emg:COLUMN or an event."),
    ] = None,
    events: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="By default {}_events.csv, where {} is the recording."),
    ] = None,
    sensor: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGNAL", help="A signal or an IMU. a+b counts as one."),
    ] = None,
    vote: Annotated[
        bool, typer.Option("--vote", help="Learn a rule from each sensor, and let them vote.")
    ] = False,
    levels: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Learn this activation instead; emg:COLUMN if raw."),
    ] = None,
    muscle: Annotated[str | None, typer.Option(help="With --levels: the one to stimulate.")] = None,
    steps: Annotated[int, typer.Option(min=2, max=9, help="With --levels.")] = 5,
    rules: Annotated[
        int | None,
        typer.Option(min=1, max=100_000, help="At most; by default 8, or any number for .emp."),
    ] = None,
    error_rate: Annotated[float, positive(0, 0.5, "Stop growing at this share of errors.")] = 0,
    fuzz_ms: Annotated[float, positive(0, 150, "Of fuzzy membership, each side of a mark.")] = 30,
    for_ms: Annotated[
        float | None, positive(0, 100, "That the rule must hold; 10 if the mode stimulates.")
    ] = None,
    subject: Annotated[
        str | None, typer.Option(metavar="REGEX", help="Finds the subject in a file's name.")
    ] = None,
    mapping: Mapping = None,
    rate_hz: Rate = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For the mode and the plot.")] = Path(
        "sessions"
    ),
    as_json: Json = False,
) -> None:
    """Learn the rule of a transition, or a muscle's levels, from recordings."""
    from fesgait.analysis.learning.lessons import Timing
    from fesgait.analysis.learning.pruning import Growth
    from fesgait.app.learn import command
    from fesgait.app.learn.loading import Sources

    with errors(as_json):
        sources = Sources(
            names, config_files.assignments("--map", mapping or ()), rate_hz, events, subject
        )
        growth, ends = Growth(rules or 8, error_rate), (transition or "").partition(":")[::2]
        if all(name.lower().endswith(".emp") for name in names) and not (mode or levels):
            result = command.learn_examples(
                [*map(Path, names)], Growth(rules or 100_000, error_rate), out
            )
        elif growth.most_rules > _MOST_RULES_IN_A_MODE:
            raise ConfigError.about("--rules", f"a mode takes up to {_MOST_RULES_IN_A_MODE}.")
        elif levels and muscle and not (mode or transition or vote or event):
            result = command.learn_levels(sources, levels, muscle, sensor or (), steps, growth, out)
        elif mode and all(ends) and not (levels or muscle):
            opened = config_files.open_mode(mode)
            timing = Timing(
                fuzz_ms / 1000, (10 * bool(opened.muscles) if for_ms is None else for_ms) / 1000
            )
            result = command.learn_transition(
                opened, ends, sources, event, sensor or (), vote, growth, timing, out
            )
        else:
            message = (
                "give either --mode and --transition A:B, --levels and --muscle, or .emp files."
            )
            raise ConfigError.about("learn", message)
    finish(result, file_summaries.describe_learned(result), as_json)
