"""Open the recordings to learn from: their signals on one clock, their marks and their subjects."""

import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from fesgait.analysis.emg.onsets import find_onsets
from fesgait.analysis.learning.features import SETTLING_S
from fesgait.analysis.learning.runs import Run
from fesgait.analysis.learning.tree import Array
from fesgait.app.common.embedded_files import RecordedFiles
from fesgait.app.common.signal_mapping import EMG_PREFIX, channel_for, open_files, unit_for
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.events import chosen, read_events
from fesgait.drivers.readers.recording import Recording, is_recording
from fesgait.drivers.readers.signals import Channel, Signals, split_ending
from fesgait.states.text.problems import ConfigError, Text, shown
from fesgait.states.text.units import RAW, SIGNAL_UNITS, Unit

_FASTEST_TICK_HZ = 250
_ENVELOPE_LAG_S = 0.04
_FULL_PERCENTILE = 95


@dataclass(frozen=True)
class Sources:
    names: Sequence[str]  # each a file, or files recorded at once and joined by +
    mapping: Mapping[Text, str] = field(default_factory=dict)
    rate_hz: float | None = None
    events: str | None = None  # a path, in which {} is the recording's name without its ending
    subject: str | None = None  # a pattern that finds the subject in that name


class Loader:
    def __init__(self, sources: Sources, units: Mapping[str, Unit | None]) -> None:
        """A unit of None is to be taken from the first file."""
        self.notes: list[str] = []
        self.units = {name: unit for name, unit in units.items() if unit}
        self._sources, self._wanted = sources, list(units)
        try:
            self._subject = re.compile(sources.subject or r"[^\W_]+")
        except re.error as error:
            raise ConfigError.about(
                "--subject", f"this is no regular expression: {error}."
            ) from None

    def open(self, name: str) -> tuple[Signals, Run]:
        paths = [Path(part) for part in ([name] if os.path.lexists(name) else name.split("+"))]
        file = open_files(paths, self._sources.mapping, self._sources.rate_hz)
        channels = {
            signal: channel_for(file, signal, self._sources.mapping) for signal in self._wanted
        }
        for signal, channel in channels.items():
            if self._sources.mapping.get(Text(signal), "").startswith(EMG_PREFIX):
                message = (
                    "a rule cannot be learned from raw EMG. Record a session with its envelope."
                )
                raise ConfigError.about("--map", message)
            self.units.setdefault(
                signal, SIGNAL_UNITS.get(channel.unit or split_ending(channel.name)[1], RAW)
            )
        pace = max(channels.values(), key=lambda channel: channel.rate_hz)
        time_s = pace.time_s[:: int(np.ceil(pace.rate_hz / _FASTEST_TICK_HZ))]
        signals = {
            signal: _held(channel, time_s)
            * float(unit_for(channel, signal, self.units[signal], file.notes).scale)
            for signal, channel in channels.items()
        }
        found = self._subject.search(paths[0].stem)
        subject, weight_n = found[found.re.groups and 1] if found else paths[0].stem, None
        if is_recording(paths[0]):
            patient = RecordedFiles(Recording(paths[0])).patient()
            subject, weight_n = (
                subject if self._sources.subject else patient.file.code,
                patient.weight_n,
            )
        commands = [
            (e.time_s, e.label.removeprefix("command "))
            for e in file.events
            if e.label.startswith("command ")
        ]
        self.notes += file.notes
        settled_s = time_s[0] + SETTLING_S * (RAW in self.units.values())
        run = Run(
            paths[0].name,
            str(subject),
            time_s,
            signals,
            weight_n,
            commands,
            span_s=(settled_s, np.inf),
        )
        if not run.within(time_s).any():
            message = f"shorter than the {SETTLING_S:g} s that a raw sensor needs. Leave it out."
            raise FileError(paths[0], 0, message)
        return file, run

    def marks_s(self, file: Signals, event: str | None, ends: tuple[str, str]) -> list[float]:
        """By default, wherever a recording of ours took the transition."""
        if event is None:
            if not is_recording(file.path):
                raise FileError(file.path, 0, "say what marks the moment, with --event.")
            entries = [event for event in file.events if event.label.startswith("state ")]
            labels = [f"state {name}" for name in ends]
            return [b.time_s for a, b in pairwise(entries) if [a.label, b.label] == labels]
        if event.startswith(EMG_PREFIX):
            return [
                on_s for on_s, _ in find_onsets(file.find(event.removeprefix(EMG_PREFIX))).bursts
            ]
        stem = str(file.path.with_suffix(""))
        listed = Path((self._sources.events or "{}_events.csv").replace("{}", stem))
        if not self._sources.events and file.matching(event):
            channel = file.find(event)
            values = _held(channel, channel.time_s)
            pressed = values > (values.min() + values.max()) / 2
            return list(channel.time_s[1:][pressed[1:] & ~pressed[:-1]].tolist())
        if self._sources.events or listed.is_file():
            return sorted(
                chosen(read_events(listed, lambda name, n: _time_of(file, name, n)), event, listed)
            )
        if not file.events:
            message = (
                f"it has no column {shown(event)}, and there is no {listed.name}. Give --events."
            )
            raise FileError(file.path, 0, message)
        return sorted(chosen(file.events, event, file.path))

    def activation(self, file: Signals, column: str, time_s: Array) -> Array:
        """From 0 to 1. It is the answer and not an input, so its lag may be taken out."""
        channel = file.find(column.removeprefix(EMG_PREFIX), "'fesgait inspect' lists them.")
        if column.startswith(EMG_PREFIX):
            found = find_onsets(channel)
            values = np.interp(time_s + _ENVELOPE_LAG_S, found.time_s, found.envelope)
        else:
            values = _held(channel, time_s)
        low, high = np.percentile(values, [100 - _FULL_PERCENTILE, _FULL_PERCENTILE])
        if not high > low:
            raise FileError(
                channel.path, 0, f"{shown(channel.name)} never changes. Choose another."
            )
        result: Array = ((values - low) / (high - low)).clip(0, 1)
        return result

    def apart(self, runs: Sequence[Run]) -> tuple[list[Run], str]:
        """With subjects that can be left out in turn, and the word for them."""
        firsts: dict[bytes, Run] = {}
        for run in runs:  # a copy on both sides of a test would flatter the score
            content = hashlib.sha256(b"".join(v.tobytes() for v in run.signals.values())).digest()
            if (first := firsts.setdefault(content, run)) is not run:
                self.notes.append(f"{run.name} repeats {first.name}, and was left out")
        runs = list(firsts.values())
        if len({run.subject for run in runs}) > 1:
            return list(runs), "subject"
        self.notes.append("there is one subject, so the score says nothing of other people")
        if len(runs) > 1:
            return [
                replace(run, subject=f"{n} {run.name}") for n, run in enumerate(runs, 1)
            ], "recording"
        cuts_s = np.linspace(
            max(runs[0].span_s[0], runs[0].time_s[0]), runs[0].time_s[-1] + 1e-6, 4
        )
        spans = enumerate(pairwise(cuts_s.tolist()), 1)
        return [replace(runs[0], subject=f"third {n}", span_s=span) for n, span in spans], "third"


def _held(channel: Channel, time_s: Array) -> Array:
    """The last good sample at each time, as in a live session."""
    good = np.isfinite(channel.values)
    if not good.any():
        raise FileError(channel.path, 0, f"{shown(channel.name)} holds no values. Choose another.")
    latest = np.searchsorted(channel.time_s[good], time_s + 1e-9) - 1
    return np.take(channel.values[good], latest.clip(0))


def _time_of(file: Signals, counter: str, number: float) -> float:
    """By the file's own column of sample numbers, or else counted from 1."""
    own = file.matching(counter)
    channel, first = (own[0], own[0].values[0]) if own else (file.channels[0], 1)
    return float(channel.time_s[0] + (number - first) / channel.rate_hz)
