"""One reader for every kind of signal file. The kind is told from the content, not the name."""

from collections.abc import Callable, Sequence
from pathlib import Path

from fesgait.drivers.readers import unread
from fesgait.drivers.readers.binary import c3d, edf, matlab, workbook, xdf
from fesgait.drivers.readers.errors import TOO_LARGE, FileError, open_binary
from fesgait.drivers.readers.exports import read_text
from fesgait.drivers.readers.signals import OWN_RATES, Asked, Signals, joined
from fesgait.drivers.readers.table import TextFile

_START_BYTES = 1024
Format = Callable[[Path, bytes, Asked], Signals | None]  # None for a file that is not its own


def _recording(path: Path, start: bytes, asked: Asked) -> Signals | None:
    if not start.startswith(b"\x89MCAP"):
        return None
    from fesgait.drivers.readers.recorded_signals import open_recording

    return open_recording(path)


_WITH_OWN_CLOCKS: tuple[Format, ...] = (_recording, edf.read, xdf.read, c3d.read)
BINARY_FORMATS: tuple[Format, ...] = (*_WITH_OWN_CLOCKS, matlab.read, workbook.read)


def open_signals(path: Path, rate_hz: float | None = None, time: str | None = None) -> Signals:
    """`rate_hz` serves where a file states none, and replaces the time column of a table.

    `time` names the time column, if its own name does not.
    """
    with open_binary(path) as stream:
        start, asked = stream.read(_START_BYTES), Asked(rate_hz, time)
    for read in BINARY_FORMATS:
        if signals := read(path, start, asked):
            if read in _WITH_OWN_CLOCKS:
                signals.notes += [OWN_RATES] * bool(rate_hz)
                signals.notes += ["the file has its own times, so no column gives them"] * bool(
                    time
                )
            return signals
    unread.refuse_if_known(path, start)
    try:
        return read_text(TextFile(path), asked)
    except MemoryError:
        raise FileError(path, 0, TOO_LARGE) from None


def open_together(paths: Sequence[Path], rate_hz: float | None = None) -> Signals:
    """Files that were recorded at once, on one clock. Each channel is then FILE:NAME."""
    files = [open_signals(path, rate_hz) for path in paths]
    if len(files) == 1:
        return files[0]
    if len({path.stem.casefold() for path in paths}) < len(paths):
        raise FileError(paths[-1], 0, "two of these files have the same name. Rename one.")
    return joined(paths[0], {file.path.stem: file for file in files})
