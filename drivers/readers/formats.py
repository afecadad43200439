"""One reader for every kind of signal file. The kind is told from the content, not the name."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fesgait.drivers.readers.errors import FileError, open_binary
from fesgait.drivers.readers.signals import Signals


def open_signals(path: Path, rate_hz: float | None = None) -> Signals:
    """`rate_hz` serves where a file states none, and replaces the time column of a plain table."""
    with open_binary(path) as stream:
        start = stream.read(256)
    if start.startswith(b"\x89MCAP"):
        from fesgait.drivers.readers.recorded_signals import open_recording

        signals = open_recording(path)
    elif start[:8] in (b"0       ", b"\xffBIOSEMI") and start[184:192].strip().isdigit():
        from fesgait.drivers.readers.binary import open_edf

        signals = open_edf(path, bdf=start[0] == 0xFF)
    elif start[1:2] == b"P" and 0 < start[0] < 9:
        from fesgait.drivers.readers.binary import open_c3d

        signals = open_c3d(path)
    else:
        from fesgait.drivers.readers.exports import open_text

        return open_text(path, rate_hz)
    signals.notes += ["the file states its own rates, so --rate-hz is not used"] * bool(rate_hz)
    return signals


def open_together(paths: Sequence[Path], rate_hz: float | None = None) -> Signals:
    """Files that were recorded at once, on one clock. Each channel is then FILE:NAME."""
    files = [open_signals(path, rate_hz) for path in paths]
    if len(files) == 1:
        return files[0]
    if len({path.stem.casefold() for path in paths}) < len(paths):
        raise FileError(paths[-1], 0, "two of these files have the same name. Rename one.")
    channels = [
        replace(channel, name=f"{file.path.stem}:{channel.name}", heading="", number=0)
        for file in files
        for channel in file.channels
    ]
    return Signals(
        paths[0],
        ", ".join(dict.fromkeys(file.kind for file in files)),
        channels,
        sorted(event for file in files for event in file.events),
        [f"{file.path.name}: {note}" for file in files for note in file.notes],
    )
