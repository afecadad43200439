"""The MATLAB files that LabChart and AcqKnowledge export, whose variables have fixed meanings."""

from functools import partial
from pathlib import Path

import numpy as np

from fesgait.drivers.readers.binary.matlab_variables import Value
from fesgait.drivers.readers.signals import (
    Channel,
    Event,
    Signals,
    evenly_timed,
    is_rate,
    named_apart,
    plain_unit,
)
from fesgait.drivers.readers.times import DAY_S, SECONDS


def from_known_program(path: Path, found: dict[str, Value]) -> Signals | None:
    if {"data", "datastart", "dataend", "titles", "samplerate"} <= found.keys():
        return _labchart(path, found)
    if {"data", "isi", "isi_units", "labels", "units"} <= found.keys():
        return _acqknowledge(path, found)
    return None


def _checked(rate_hz: float) -> float:
    if not is_rate(rate_hz):
        raise ValueError(f"a rate of {rate_hz:g} Hz")
    return float(f"{rate_hz:.7g}")


def _acqknowledge(path: Path, found: dict[str, Value]) -> Signals:
    rate_hz = _checked(1 / (found["isi"].item() * SECONDS[plain_unit(found["isi_units"][0])]))
    channels = [
        Channel(path, name, plain_unit(unit), partial(evenly_timed, column, rate_hz))
        for name, unit, column in zip(found["labels"], found["units"], found["data"].T, strict=True)
    ]
    return Signals(path, "AcqKnowledge in a MATLAB file", named_apart(channels))


def _labchart(path: Path, found: dict[str, Value]) -> Signals:
    """All samples are in one vector. The matrices have a row a channel and a column a block."""
    file, data = Signals(path, "LabChart in a MATLAB file", []), found["data"].ravel()
    blocks = found["datastart"].shape[1]
    days = np.ravel(found.get("blocktimes", np.zeros(blocks)))
    starts_s = np.round((days - days[0]) * DAY_S, 4).tolist()
    for block, index in np.ndindex(blocks, len(found["titles"])):
        at = index, block
        if (first := int(found["datastart"][at])) < 1:  # the channel was off
            continue
        values = data[first - 1 : int(found["dataend"][at])].astype(float)
        if "scaleunits" in found:  # exported as 16-bit counts
            values = (values + found["scaleoffset"][at]) * found["scaleunits"][at]
        unit_number = int(found["unittextmap"][at]) if "unittext" in found else 0
        unit = plain_unit(found["unittext"][unit_number - 1]) if unit_number > 0 else ""
        name = f"block {block + 1}:" * (blocks > 1) + found["titles"][index]
        samples = partial(evenly_timed, values, _checked(found["samplerate"][at]), starts_s[block])
        file.channels.append(Channel(path, name, unit, samples))
    for _, block, tick, _, text in np.reshape(found.get("com", ()), (-1, 5)).astype(int).tolist():
        time_s = starts_s[block - 1] + tick / _checked(found["tickrate"].ravel()[block - 1])
        file.events.append(Event(time_s, found["comtext"][text - 1]))
    file.channels = named_apart(file.channels)
    return file
