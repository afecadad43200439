"""`fesgait inspect` and `fesgait onsets`."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.analysis.emg.onsets import find_onsets
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.formats import open_together
from fesgait.drivers.readers.signals import Channel, split_ending


def inspect(paths: list[Path], rate_hz: float | None) -> dict[str, Any]:
    file = open_together(paths, rate_hz)
    problems: list[str] = []
    channels = [_describe(channel, problems) for channel in file.channels]
    return {
        "kind": file.kind,
        "channels": channels,
        "events": dict(Counter(event.label for event in file.events)),
        "notes": list(dict.fromkeys(file.notes + problems)),
    }


def _describe(channel: Channel, problems: list[str]) -> dict[str, Any]:
    values = channel.values
    known = np.flatnonzero(np.isfinite(values))
    count = int(known[-1]) + 1 if len(known) else 0  # a column may end before the others
    facts = {
        "name": channel.name,
        "unit": channel.unit or split_ending(channel.name)[1],
        "rate_hz": None,
        "samples": count,
        "missing": count - len(known),
        "min": float(values[known].min()) if count else None,
        "max": float(values[known].max()) if count else None,
    }
    try:
        facts |= {"rate_hz": channel.rate_hz, "gaps": len(channel.gaps_s())}
        facts |= {"start_s": float(channel.time_s[0]), "end_s": float(channel.time_s[count - 1])}
    except FileError as error:
        if len(values):  # an empty channel needs no rate
            problems.append(error.message)
    return facts


def onsets(
    paths: list[Path],
    name: str,
    rate_hz: float | None,
    mains_hz: float | None,
    blank_ms: float,
    plot: Path | None,
) -> dict[str, Any]:
    file = open_together(paths, rate_hz)
    channel = file.find(name, "'fesgait inspect' lists them.")
    found = find_onsets(channel, mains_hz, blank_ms / 1000)
    if plot:
        from fesgait.analysis.emg.plot import save_onsets_plot  # matplotlib is slow to import

        save_onsets_plot(channel, found, plot)
    return {
        "channel": channel.name,
        "rate_hz": channel.rate_hz,
        "start_s": float(channel.time_s[0]),
        "onsets_s": found.onsets_s,
        "detected_s": found.detected_s,
        "bursts": [{"onset_s": on_s, "offset_s": off_s} for on_s, off_s in found.bursts],
        "artefacts": found.artefacts,
        "notes": list(dict.fromkeys(file.notes + found.notes)),
        "plot": plot and str(plot),
    }
