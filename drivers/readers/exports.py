"""Text files. Each format is tried in turn, and gives None for a file that is not its own."""

from collections.abc import Callable
from pathlib import Path

from fesgait.drivers.readers.biosignals import (
    acqknowledge,
    arduino,
    biometrics,
    emgworks,
    empatica,
    labchart,
    openbci,
    opensignals,
    shimmer,
    trigno,
    xsens,
)
from fesgait.drivers.readers.motion import anc, forces, mokka, opensim, qualisys, trc, vicon
from fesgait.drivers.readers.signals import Asked, Signals
from fesgait.drivers.readers.table import TextFile, plain

TEXT_FORMATS: tuple[Callable[[TextFile, Asked], Signals | None], ...] = (
    vicon.read,
    trc.read,
    anc.read,
    forces.read,
    qualisys.read,
    mokka.read,
    opensim.read,
    trigno.read,
    emgworks.read,
    biometrics.read,
    labchart.read,
    acqknowledge.read,
    opensignals.read,
    openbci.read,
    shimmer.read,
    xsens.read,
    empatica.read,
    arduino.read,
)


def open_text(path: Path, rate_hz: float | None, time: str | None = None) -> Signals:
    """`time` names the time column, if its own name does not."""
    return read_text(TextFile(path), Asked(rate_hz, time))


def read_text(file: TextFile, asked: Asked) -> Signals:
    found = (read(file, asked) for read in TEXT_FORMATS)
    return next(filter(None, found), None) or plain.read(file, asked)
