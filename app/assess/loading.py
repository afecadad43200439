"""Find an assessment's channels in someone's files, and put them on one even clock."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from fesgait.analysis.assessments.pendulum import Swings
from fesgait.analysis.assessments.series import Mask, averaged, rectified
from fesgait.analysis.assessments.stiffness import Perturbation
from fesgait.analysis.assessments.stretches import Record, Span
from fesgait.app.common.signal_mapping import unit_for
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Array, Channel, Signals, key_of, split_ending
from fesgait.states.text.units import UNITS

_LEAST_RATE_HZ, _MOST_SAMPLES, _MOST_EMG = 25, 5_000_000, 16
_LARGEST, _GLITCH_DEG, _GLITCH_S = 1e12, 20.0, 0.11
_USUAL = {  # by flag: names that need not be given
    "angle": ("joint_angle", "knee_angle", "angle", "position"),
    "torque": ("joint_torque", "torque"),
    "gyro": ("knee_speed", "gyro", "gyroscope"),
    "proximal": ("acceleration_proximal",),
    "distal": ("acceleration_distal",),
}
_USUAL["position"] = _USUAL["angle"]


@dataclass(frozen=True)
class Columns:
    named: Mapping[str, str | None] = field(default_factory=dict)  # by flag
    emg: Sequence[str] = ()
    spacing_m: float = 0.145  # between the accelerometers


class _Clock:
    """That of the angle, or of the EMG if `fine`."""

    def __init__(self, file: Signals, columns: Columns, flag: str, fine: bool) -> None:
        self._file, self._columns = file, columns
        angle, self._emg = self.channel(flag, needed=True), self._emg_channels()
        assert angle
        pace = max([angle, *self._emg * fine], key=lambda channel: channel.rate_hz)
        self.rate_hz, span_s = pace.rate_hz, angle.time_s[-1] - angle.time_s[0]
        if angle.rate_hz < _LEAST_RATE_HZ or not 10 < span_s * self.rate_hz < _MOST_SAMPLES:
            needs = f"This needs {_LEAST_RATE_HZ} Hz or more, and 10 to {_MOST_SAMPLES:,} samples."
            raise FileError(
                angle.path, 0, f"it has {span_s:.6g} s at {angle.rate_hz:g} Hz. {needs}"
            )
        self.time_s = angle.time_s[0] + np.arange(round(span_s * self.rate_hz) + 1) / self.rate_hz
        unstated = not (angle.unit or split_ending(angle.name)[1])
        self.angle_deg, self.missing = _mended(self._even(angle, "deg"), self.rate_hz)
        if unstated and np.abs(self.angle_deg).max() < 2 * np.pi and np.ptp(self.angle_deg) < 3:
            message = f"column {angle.name[:60]!r} has no unit, and could be in radians or degrees."
            raise FileError(angle.path, 0, f"{message} Head it 'angle (rad)' or 'angle (deg)'.")

    def channel(self, flag: str, needed: bool = False) -> Channel | None:
        if wanted := self._columns.named.get(flag):
            return self._file.find(wanted, f"Check --{flag}.")
        usual = next(
            (found for name in _USUAL[flag] if len(found := self._file.matching(name)) == 1), None
        )
        if usual or not needed:
            return usual[0] if usual else None
        return self._file.find(
            _USUAL[flag][-2 if flag == "angle" else -1], f"Say which with --{flag}."
        )

    def values(self, flag: str, unit: str, needed: bool = False) -> Array | None:
        return (
            None if (channel := self.channel(flag, needed)) is None else self._even(channel, unit)
        )

    def _even(self, channel: Channel, unit: str) -> Array:
        given = unit_for(channel, split_ending(channel.name)[0], UNITS[unit], self._file.notes)
        known = _known(channel)
        values = channel.values[known] * float(given.scale / UNITS[unit].scale)
        return self._onto(
            channel, known, np.unwrap(values, period=360) if unit == "deg" else values
        )

    def _onto(self, channel: Channel, known: Mask, values: Array) -> Array:
        """NaN where more than a few samples in a row are missing."""
        times_s = channel.time_s[known]
        after = np.searchsorted(times_s, self.time_s).clip(1, len(times_s) - 1)
        longest_s = max(3.5 / channel.rate_hz, 0.01)
        missing = times_s[after] - times_s[after - 1] > longest_s
        missing |= np.abs(self.time_s - self.time_s.clip(times_s[0], times_s[-1])) > longest_s
        return np.where(missing, np.nan, np.interp(self.time_s, times_s, values))

    def _emg_channels(self) -> list[Channel]:
        if self._columns.emg:
            return [self._file.find(name, "Check --emg.") for name in self._columns.emg]
        channels = self._file.channels
        raw = [channel for channel in channels if key_of(channel.name).endswith("_raw")]
        return (raw or [c for c in channels if re.search("(^|_)emg", key_of(c.name))])[:_MOST_EMG]

    def emg(self) -> dict[str, Array]:
        found = {}
        for channel in self._emg:
            known = np.abs(channel.values) < _LARGEST
            if known.sum() < 10 or not np.ptp(channel.values[known]):
                self._file.notes.append(
                    f"EMG column {channel.name[:60]!r} is empty or flat, and was left out"
                )
                continue
            values = rectified(channel.values[known], channel.rate_hz)
            if channel.rate_hz > 1.5 * self.rate_hz:
                values = averaged(values, channel.rate_hz, 1 / self.rate_hz)
            name = re.sub("(?i)^emg_|_raw$", "", channel.name.rpartition(":")[2]).lower()
            name = channel.name if name in found else name
            found[name] = self._onto(channel, known, values)
        return found


def _filled(values: Array) -> Array:
    known, places = np.isfinite(values), np.arange(len(values))
    return (
        np.asarray(np.interp(places, places[known], values[known]))
        if known.any()
        else np.zeros(len(values))
    )


def _mended(angle_deg: Array, rate_hz: float) -> tuple[Array, Mask]:
    """With gaps and glitches, as of a lost marker, filled in; and where those were."""
    filled = _filled(angle_deg)
    steps_deg = np.abs(np.diff(filled))
    missing = np.isnan(angle_deg)
    if steps_deg.max() > max(_GLITCH_DEG, 2000 / rate_hz):  # faster than any joint
        usual = median_filter(filled, 2 * round(_GLITCH_S * rate_hz / 2) + 1, mode="nearest")
        missing |= np.abs(filled - usual) > _GLITCH_DEG
    return _filled(np.where(missing, np.nan, filled)), missing


def _known(channel: Channel) -> Mask:
    if (known := np.abs(channel.values) < _LARGEST).sum() < 10:
        raise FileError(
            channel.path, 0, f"column {channel.name[:60]!r} has hardly any values. Choose another."
        )
    return known


def _moves(file: Signals, random: bool) -> list[Span] | None:
    """Those that a servo finished, if the file is a recording of one."""
    events = [event for event in file.events if event.label.startswith("servo ")]
    moves = [
        (begun.time_s, ended.time_s, begun.label.removeprefix("servo move "))
        for begun, ended in pairwise(events)
        if begun.label.startswith("servo move ")
        and (random or ended.label.startswith("servo after"))
    ]
    return [move for move in moves if move[2].startswith("random") == random] if events else None


def swings_of(file: Signals, columns: Columns) -> Swings:
    clock = _Clock(file, columns, "angle", fine=False)
    near, far = (clock.values(flag, "m/s2") for flag in ("proximal", "distal"))
    if (near is None) != (far is None):
        raise FileError(
            file.path, 0, "accelerometers work as a pair. Give --proximal and --distal."
        )
    acceleration = None if near is None or far is None else (far - near) / columns.spacing_m
    gyro, emg = (
        clock.values("gyro", "deg/s"),
        {name: _filled(each) for name, each in clock.emg().items()},
    )
    # With a gap in one of these, the angle alone serves better.
    gyro, acceleration = (
        None if x is None or np.isnan(x).any() else x for x in (gyro, acceleration)
    )
    return Swings(
        clock.time_s, clock.rate_hz, clock.angle_deg, clock.missing, gyro, acceleration, emg
    )


def record_of(file: Signals, columns: Columns) -> Record:
    clock = _Clock(file, columns, "angle", fine=True)
    torque_nm, moves = clock.values("torque", "Nm"), _moves(file, random=False)
    return Record(
        file.path.name,
        clock.time_s,
        clock.rate_hz,
        clock.angle_deg,
        clock.missing,
        torque_nm,
        clock.emg(),
        moves,
    )


def perturbation_of(file: Signals, columns: Columns) -> Perturbation:
    clock = _Clock(file, columns, "position", fine=False)
    torque_nm = clock.values("torque", "Nm", needed=True)
    assert torque_nm is not None
    usable = ~clock.missing & np.isfinite(torque_nm)
    emg = {name: _filled(each) for name, each in clock.emg().items()}
    if (moves := _moves(file, random=True)) is not None:
        usable &= np.any([(clock.time_s >= a) & (clock.time_s <= b) for a, b, _ in moves], axis=0)
    return Perturbation(
        clock.time_s, clock.rate_hz, np.radians(clock.angle_deg), _filled(torque_nm), usable, emg
    )
