"""Cut a record into single stretches, and sort them into kinds."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import find_peaks

from fesgait.analysis.assessments.series import Mask, quiet_cutoff_hz, runs, smooth
from fesgait.drivers.readers.signals import Array

BEFORE_S, AFTER_S = 0.4, 0.45
CUTOFF_HZ = 40  # costs a cycle at 6 Hz 1.5 % of its energy; Barak's 16 Hz would cost 9 %
_LEAST_TRAVEL_DEG, _LEAST_SPEED_DEG_S, _PAUSE_S = 2.0, 3.0, 0.35
_NOISE_DEG_S, _SLOW_DEG_S = 3.0, 30.0
_ALIKE = 1.4  # the ratio within which speeds or travels are of one kind
Span = tuple[float, float, str]  # the times of a servo's move, and its name


@dataclass(frozen=True)
class Record:
    """On one even clock."""

    name: str
    time_s: Array
    rate_hz: float
    angle_deg: Array
    missing: Mask
    torque_nm: Array | None = None
    emg: Mapping[str, Array] = field(default_factory=dict)  # rectified
    moves: Sequence[Span] | None = None  # if a servo made them


@dataclass(frozen=True)
class Stretch:
    """From a while before it begins. Angle and torque are smoothed, and start from zero."""

    source: str
    label: str  # empty unless a servo made it
    time_s: float  # at which it begins, on the file's clock
    rate_hz: float
    first: int  # samples: where the movement begins
    last: int  # and ends
    start_deg: float
    angle_deg: Array
    torque_nm: Array | None
    emg: Mapping[str, Array]

    @property
    def speed_deg_s(self) -> Array:
        return np.asarray(np.gradient(self.angle_deg) * self.rate_hz)

    @property
    def travel_deg(self) -> float:
        return float(self.angle_deg[np.argmax(np.abs(self.angle_deg[: self.last + 1]))])

    @property
    def peak_speed_deg_s(self) -> float:
        return float(np.abs(self.speed_deg_s[self.first : self.last + 1]).max())

    @property
    def returns(self) -> bool:
        return bool(abs(self.angle_deg[self.last]) < 0.15 * abs(self.travel_deg))

    @property
    def cycles(self) -> int:
        """There and back. A stretch that stays is none."""
        way = np.sign(self.travel_deg) * self.angle_deg
        return self.returns * max(1, len(find_peaks(way, prominence=0.5 * abs(self.travel_deg))[0]))


def cut(record: Record, notes: list[str]) -> Iterator[Stretch]:
    """A signal with a gap in a stretch is left out of that stretch."""
    rate_hz, count = record.rate_hz, len(record.time_s)
    cutoff_hz = quiet_cutoff_hz(record.angle_deg, rate_hz, 1, _NOISE_DEG_S, CUTOFF_HZ)
    angle = smooth(record.angle_deg, rate_hz, cutoff_hz)
    torque = None if record.torque_nm is None else smooth(record.torque_nm, rate_hz, cutoff_hz)
    speed = np.abs(np.gradient(angle) * rate_hz)
    if record.moves is None:
        spans = [(first, last, "") for first, last in _movements(record)]
    else:
        spans = [
            (bisect_left(record.time_s, a), bisect_left(record.time_s, b + 0.04), label)
            for a, b, label in record.moves
        ]
    for first, last, label in spans:
        last = min(last, count - 1)
        first = _onset(record, speed, first, last)
        begin, end = max(0, first - round(BEFORE_S * rate_hz)), last + round(AFTER_S * rate_hz)
        where = f"at {record.time_s[first]:.1f} s of {record.name}"
        if first - begin < 0.05 * rate_hz or record.missing[first:last].mean() > 0.05:
            notes.append(
                f"the stretch {where} was left out: it needs rest before it, and its "
                "angle throughout"
            )
            continue
        still = slice(begin, first - (first - begin) // 8)
        emg = {name: values[begin:end] for name, values in record.emg.items()}
        own = {"torque": torque[begin:end] - torque[still].mean()} if torque is not None else {}
        gaps = [name for name, values in (emg | own).items() if np.isnan(values).any()]
        notes += [
            f"{name} has a gap in the stretch {where}, which is measured without it"
            for name in gaps
        ]
        yield Stretch(
            record.name,
            label,
            float(record.time_s[first]),
            rate_hz,
            first - begin,
            last - begin,
            start_deg := float(angle[still].mean()),
            angle[begin:end] - start_deg,
            None if "torque" in gaps else own.get("torque"),
            {name: values for name, values in emg.items() if name not in gaps},
        )


def _movements(record: Record) -> Iterator[tuple[int, int]]:
    speed = np.abs(smooth(record.angle_deg, record.rate_hz, 4, 1))
    spans: list[list[int]] = []
    for first, last in runs(speed > _LEAST_SPEED_DEG_S):
        if spans and first - spans[-1][1] < _PAUSE_S * record.rate_hz:
            spans[-1][1] = last
        else:
            spans.append([first, last])
    angle = smooth(record.angle_deg, record.rate_hz, 10)
    for first, last in spans:
        travel_deg = np.ptp(angle[first:last])
        regripping = travel_deg < 0.1 * np.ptp(angle) and speed[first:last].max() < _SLOW_DEG_S
        if travel_deg > _LEAST_TRAVEL_DEG and not regripping:
            yield first, last


def _onset(record: Record, speed_deg_s: Array, first: int, last: int) -> int:
    """Back from the first rise of the speed to where it was a tenth of its peak."""
    slow = smooth(record.angle_deg[first : last + 1], record.rate_hz, 4, 1)
    speed = speed_deg_s[first : last + 1]
    speed = np.abs(slow) if np.abs(slow).max() < 10 else speed  # which noise would swamp
    risen = int(np.argmax(speed > 0.5 * speed.max()))
    below = np.flatnonzero(speed[:risen] < 0.1 * speed.max())
    return first + (int(below[-1]) + 1 if len(below) else 0)


def kinds(stretches: Sequence[Stretch]) -> list[list[Stretch]]:
    """Slowest first."""

    def alike(a: Stretch, b: Stretch) -> bool:
        if a.label or b.label:
            return a.label == b.label
        ratios = a.peak_speed_deg_s / b.peak_speed_deg_s, a.travel_deg / b.travel_deg
        same = a.cycles == b.cycles
        return same and all(1 / _ALIKE < ratio < _ALIKE for ratio in ratios)

    groups: list[list[Stretch]] = []
    for stretch in sorted(stretches, key=lambda each: each.peak_speed_deg_s):
        if group := next((group for group in groups if alike(group[0], stretch)), None):
            group.append(stretch)
        else:
            groups.append([stretch])
    return groups


def average(group: Sequence[Stretch]) -> Stretch:
    """Coherently: each is laid on the others at the moment that it begins."""
    rate_hz = group[0].rate_hz
    first = min(round(s.first / s.rate_hz * rate_hz) for s in group)
    length = round(float(np.mean([(s.last - s.first) / s.rate_hz for s in group])) * rate_hz)
    since_s = (np.arange(first + length + round(AFTER_S * rate_hz)) - first) / rate_hz

    def mean(traces: Sequence[Array | None]) -> Array:
        pairs = [(s, trace) for s, trace in zip(group, traces, strict=True) if trace is not None]
        return np.asarray(
            np.mean(
                [
                    np.interp(since_s, (np.arange(len(t)) - s.first) / s.rate_hz, t)
                    for s, t in pairs
                ],
                axis=0,
            )
        )

    torque = None if all(s.torque_nm is None for s in group) else mean([s.torque_nm for s in group])
    emg = {
        name: mean([s.emg.get(name) for s in group])
        for name in dict.fromkeys(name for s in group for name in s.emg)
    }
    start_deg, angle = (
        float(np.mean([s.start_deg for s in group])),
        mean([s.angle_deg for s in group]),
    )
    return Stretch(
        "", group[0].label, 0.0, rate_hz, first, first + length, start_deg, angle, torque, emg
    )
