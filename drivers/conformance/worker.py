"""The process in which a driver is tried. It reports to the runner, one JSON object a line."""

import json
import os
import sys
import traceback
from contextlib import suppress
from itertools import count
from pathlib import Path
from types import FrameType
from typing import NoReturn

from fesgait.drivers.conformance.bench import Subject, place
from fesgait.drivers.conformance.cable import imitate_serial_ports
from fesgait.drivers.conformance.clock import Clock
from fesgait.drivers.conformance.fence import Fence
from fesgait.drivers.conformance.loading import Unusable, load_emulator, load_stimulator
from fesgait.drivers.conformance.trials import try_driver

_LOOKS_A_HEARTBEAT = 50


class Reporter:
    def __init__(self) -> None:
        self._descriptor = os.dup(1)
        self._looks = count()
        os.dup2(2, 1)  # what a driver prints must not be taken for a report

    def tell(self, **fields: object) -> None:
        try:
            os.write(self._descriptor, json.dumps(fields).encode() + b"\n")
        except BrokenPipeError:  # the runner has gone
            _leave()

    def heartbeat(self) -> None:
        if next(self._looks) % _LOOKS_A_HEARTBEAT == 0:
            self.tell()

    def hang(self, words: str, frame: FrameType) -> NoReturn:
        self.tell(fatal=f"{words}{place(reversed(list(traceback.walk_stack(frame))))}.")
        _leave()


def _leave() -> NoReturn:
    """Without waiting for the driver's threads."""
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(0)


def main() -> NoReturn:
    job, reporter = json.loads(sys.argv[1]), Reporter()
    sys.path[:] = job["path"]
    fence, clock = Fence(), Clock(reporter.hang)
    imitate_serial_ports()
    try:
        driver, make_emulator = load_stimulator(job["driver"]), load_emulator(job["emulator"])
        if fence.refused:
            raise Unusable(f"on being imported, it tried to {fence.refused}.")
    except Unusable as error:
        reporter.tell(unusable=str(error))
        _leave()
    reporter.tell(loaded=True)
    fence.allows_processes = False
    clock.watch(reporter.heartbeat)
    subject = Subject(driver, make_emulator, Path(job["port"]), clock, fence)
    for trial in job["trials"]:
        reporter.tell(reason=try_driver(subject, trial))
        if clock.threads.exist:  # they would meddle in the next trial
            break
    reporter.tell(done=True)
    _leave()


if __name__ == "__main__":
    main()
