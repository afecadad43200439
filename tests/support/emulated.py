"""Real fesgait processes on pseudo-terminals, for the tests and for guard_latency.py."""

import json
import os
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fesgait.drivers.emulators.terminal import Terminal

PROGRAM = str(Path(sys.executable).with_name("fesgait"))
PATIENCE_S = 40  # only a failure waits this long


def children(pid: int) -> dict[int, str]:
    listing = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,args="], text=True)
    rows = (line.split(None, 2) for line in listing.splitlines())
    return {int(row[0]): row[-1] for row in rows if int(row[1]) == pid}


def guard_of(pid: int) -> int:
    (guard,) = (child for child, command in children(pid).items() if "stimulator_guard" in command)
    return guard


class Emulated:
    def __init__(self, paths: dict[str, str], log: Path, pid: int) -> None:
        self.paths, self._log, self.pid = paths, log, pid

    def events(self, kind: str) -> list[dict[str, Any]]:
        lines = self._log.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if f'"event": "{kind}"' in line]

    def wait_for(
        self, kind: str, test: Callable[[list[dict[str, Any]]], object] = bool
    ) -> list[dict[str, Any]]:
        deadline_s = time.monotonic() + PATIENCE_S
        while not test(events := self.events(kind)):
            if time.monotonic() > deadline_s:
                raise TimeoutError(
                    f"the emulator's {kind} events were not as expected: {events[-3:]}"
                )
            time.sleep(0.02)
        return events


@contextmanager
def emulated(folder: Path, *arguments: object) -> Iterator[Emulated]:
    log = folder / f"emulator-{time.monotonic_ns()}.jsonl"
    command = [PROGRAM, "emulate", *map(str, (*arguments, "--log", log, "--out", folder)), "--json"]
    # A real device does not wait its turn. Linux shares time by session first, then by priority.
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            assert process.stdout
            paths = json.loads(process.stdout.readline())
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, -15)
            yield Emulated(paths, log, process.pid)
        finally:
            process.kill()


def pulse_command(
    driver: str, port: str, folder: Path, seconds: float, channel: int = 3
) -> list[str]:
    dose = f"--channel {channel} --current-ma 21 --pulse-width-us 300 --frequency-hz 25"
    dose += f" --seconds {seconds}"
    return [
        PROGRAM,
        "pulse",
        "--stimulator",
        f"{driver}:{port}",
        *dose.split(),
        "--out",
        str(folder),
        "--json",
    ]


@contextmanager
def bursting(driver: str, device: Emulated, folder: Path) -> Iterator["subprocess.Popen[str]"]:
    """A long `fesgait pulse`, once its pulses have begun."""
    command, pipe = pulse_command(driver, device.paths["port"], folder, 60), subprocess.PIPE
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, text=True
    ) as process:
        try:
            device.wait_for("pulse", lambda pulses: len(pulses) > 3)
            yield process
        finally:
            for pid in [*children(process.pid), *[process.pid] * (process.poll() is None)]:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


@contextmanager
def served(device):
    terminal, over = Terminal(device), threading.Event()

    def serve():
        start_ns = time.monotonic_ns()
        while not over.is_set():
            select.select([terminal], [], [], 0.001)
            terminal.pump(time.monotonic_ns() - start_ns)

    (thread := threading.Thread(target=serve)).start()
    try:
        yield terminal.path
    finally:
        over.set()
        thread.join()
        terminal.unplug()
