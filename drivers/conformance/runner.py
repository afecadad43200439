"""Run the trials in a worker process, and outlive whatever the driver does to it."""

import json
import os
import select
import signal
import subprocess
import sys
import tempfile
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from fesgait.drivers.base import Stimulator
from fesgait.drivers.conformance.emulator import Emulator
from fesgait.drivers.conformance.loading import Unusable
from fesgait.drivers.conformance.trials import TRIALS

# The worker reports most hangs itself. This is for one at import, or in C that holds the GIL.
SILENCE_S = 30.0


class Verdict(NamedTuple):
    name: str  # of the trial
    passed: bool
    reason: str | None


def check_driver(
    driver: str | type[Stimulator], emulator: str | type[Emulator] | None = None
) -> None:
    """Raise AssertionError with the reasons, unless the driver passes every trial.

    Each is an entry point's name, MODULE:CLASS or a class. By default the emulator is the one with
    the driver's name. Raises ValueError if either cannot be used.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    verdicts = run_trials(_name(driver), None if emulator is None else _name(emulator))
    if reasons := [f"{name}: {reason}" for name, passed, reason in verdicts if not passed]:
        raise AssertionError("\n".join([f"{_name(driver)} fails the check.", *reasons]))


def run_trials(
    driver: str, emulator: str | None = None, trials: Sequence[str] = tuple(TRIALS)
) -> Iterator[Verdict]:
    """A verdict for each trial, as it comes. After a hang or a crash, the rest are not tried."""
    if emulator is None and ":" in driver:
        raise Unusable("a driver that is given as a class needs its emulator named too.")
    emulator, left = driver if emulator is None else emulator, list(trials)
    while left:
        job = {"driver": driver, "emulator": emulator, "trials": list(left)}
        loaded = False
        with closing(_reports(job)) as reports:
            for report in reports:
                loaded |= "loaded" in report
                if "unusable" in report:
                    raise Unusable(report["unusable"])
                if "reason" in report:
                    yield Verdict(left.pop(0), report["reason"] is None, report["reason"])
                if "done" in report or not left:
                    break
                if "fatal" in report:
                    when = "" if loaded else "on being imported, "
                    yield Verdict(left[0], False, when + report["fatal"])
                    yield from (Verdict(name, False, "not tried.") for name in left[1:])
                    return


def _name(named: str | type) -> str:
    if isinstance(named, str):
        return named
    if not isinstance(named, type):
        raise Unusable(f"{named!r} is neither a name nor a class.")
    if named.__module__ == "__main__" or "<locals>" in named.__qualname__:
        raise Unusable(
            f"{named.__name__} is checked in another process, which must be able to import it. "
            "Define it at the top level of a module."
        )
    return f"{named.__module__}:{named.__qualname__}"


def _reports(job: dict[str, Any]) -> Generator[dict[str, Any], None, None]:
    """A worker's reports. If it dies or falls silent, the last one says so."""
    with tempfile.TemporaryDirectory(prefix="fesgait-") as folder:
        path = [*map(str, sys.path), str(Path.cwd())]
        brief = json.dumps(job | {"port": str(Path(folder, "port")), "path": path})
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "fesgait.drivers.conformance.worker", brief],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            bufsize=0,  # so that select() knows of every line not yet read
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # or they look like the driver's
            process_group=0,  # Ctrl-C is for us, and we end the worker
        ) as worker:
            assert worker.stdout
            try:
                while select.select([worker.stdout], [], [], SILENCE_S)[0]:
                    if not (line := worker.stdout.readline()):
                        yield {"fatal": f"it ended its process ({_how(worker.wait())})."}
                        return
                    yield json.loads(line)
                yield {"fatal": f"it hangs: its process did nothing for {SILENCE_S:g} s."}
            finally:
                worker.kill()


def _how(status: int) -> str:
    return f"exit status {status}" if status >= 0 else signal.strsignal(-status) or "a signal"
