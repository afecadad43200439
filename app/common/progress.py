"""Show how far a long job has got."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_of(thing: str, total: int) -> Iterator[Callable[[int, str], None]]:
    """On standard error: a bar on a terminal, and a line for each tenth of the work elsewhere."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        bar_columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        columns = (f"{thing}s", *bar_columns, "{task.description}")
        # No thread of its own, since worker processes are forked meanwhile.
        with Progress(
            *columns, console=Console(stderr=True), transient=True, auto_refresh=False
        ) as bar:
            task, drawn_s = bar.add_task("", total=total), [0.0]

            def draw(done: int, words: str) -> None:
                due = time.monotonic() - drawn_s[0] > 0.1
                drawn_s[0] = time.monotonic() if due else drawn_s[0]
                bar.update(task, completed=done, description=words, refresh=due)

            yield draw
        return
    shown = {0}

    def report(done: int, words: str) -> None:
        if (tenth := done * 10 // max(1, total)) not in shown:
            shown.add(tenth)
            print(f"{thing} {done} of {total}", file=sys.stderr)

    yield report
