"""Intrinsic and reflex stiffness from random movements, after Sprague (2007)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import ndimage, signal

from fesgait.analysis.assessments.parallel import INTRINSIC, REFLEX, Estimate, Model, Record
from fesgait.analysis.assessments.series import (
    Mask,
    Unfit,
    quiet_cutoff_hz,
    rounded,
    smooth,
    torque_sign,
)
from fesgait.analysis.assessments.tremor import find_tremor
from fesgait.drivers.readers.signals import Array

RATE_HZ = 100  # of the fit
DIRECTIONS = {1: "rising", -1: "falling"}
_LEAST_S, _MOST_S, _SETTLING_S = 5, 600, 0.3
_BLOCKS = 12  # of the first half, which is fitted. The second half scores the fit
_HIGHEST_HZ, _NOISE_SHARE = 80, 0.25  # of the filter; and of the acceleration
_LOOSEST_SHARE, _LOOSEST_DELAY_MS = 0.25, 5.0  # standard errors
_THRESHOLD_SHARES, _WORTHWHILE = (0, 0.2, 0.4, 0.6), 0.95  # of the top speed; and of the error
Data = dict[str, Any]


@dataclass(frozen=True)
class Perturbation:
    """On one even clock."""

    time_s: Array
    rate_hz: float
    angle_rad: Array
    torque_nm: Array
    usable: Mask
    emg: Mapping[str, Array] = field(default_factory=dict)  # rectified


@dataclass
class Stiffness:
    """The arrays are at the rate of the fit, with the torque's sign as in the model."""

    result: Data
    time_s: Array
    record: Record
    held_out: Mask
    model: Model
    spectrum: tuple[Array, Array]  # of what the model leaves


def assess_stiffness(given: Perturbation) -> Stiffness:
    given = replace(given, usable=given.usable & _moving(given))
    if not _LEAST_S <= (seconds := given.usable.sum() / given.rate_hz) <= _MOST_S:
        raise Unfit(f"it has {seconds:.1f} s of movement. This needs {_LEAST_S} to {_MOST_S} s.")
    prepared, notes = _Prepared(given), list[str]()
    records = {least: prepared.record(least) for least in prepared.thresholds_rad_s}
    models = {least: Model(record, {}) for least, record in records.items()}
    least = min(models, key=lambda each: models[each].error * (1 if each else _WORTHWHILE))
    record, model, delays = records[least], models[least], _emg_delays(given, prepared.speed)
    if delays:
        by_emg = Model(record, {way: ms for way, (ms, _) in delays.items()})
        if _agree(by_emg, model):
            model = by_emg
        else:
            told = " and ".join(f"{ms:.0f} ms in {name}" for ms, name in delays.values())
            notes, delays = (
                [f"the EMG's delay, {told}, does not fit the torque, and went unused"],
                {},
            )
    doubts = prepared.doubts(record)
    reflexes: Data = dict.fromkeys(DIRECTIONS.values())
    for way in model.directions:
        source = {"delay_from": delays[way][1] if way in delays else "torque"}
        reflexes[DIRECTIONS[way]] = _reflex(model, way, prepared.share_above(least, way)) | source
    held_out, predicted_nm = prepared.held_out, model.predict()
    residual_nm = record.torque_nm - predicted_nm
    spectrum, tremor_hz = find_tremor(
        residual_nm[record.fitted | held_out],
        record.motion[record.fitted | held_out, 1],
        record.rate_hz,
    )
    result = {
        "vaf_percent": _vaf(record.torque_nm, predicted_nm, held_out),
        "vaf_intrinsic_percent": _vaf(record.torque_nm, model.intrinsic_nm, held_out),
        "fitted_s": record.fitted.sum() / record.rate_hz,
        "held_out_s": held_out.sum() / record.rate_hz,
        "reflex_threshold_deg_s": float(np.degrees(least)) if model.directions else None,
        "torque_sign": prepared.sign,
        "tremor_hz": tremor_hz,
    }
    intrinsic = {
        name: _parameter(name, model.estimates[0, name], name in doubts) for name in INTRINSIC
    }
    notes += dict.fromkeys(doubts.values())
    if result["vaf_percent"] < 50:
        notes.append("the model explains under half of the torque; check the columns")
    result = rounded(result) | {"intrinsic": intrinsic, "reflex": reflexes, "notes": notes}
    return Stiffness(result, given.time_s[:: prepared.every], record, held_out, model, spectrum)


def _moving(given: Perturbation) -> Mask:
    speed = np.abs(smooth(given.angle_rad, given.rate_hz, 5, 1))
    if np.std(given.angle_rad) < 1e-4 or not np.ptp(given.torque_nm):
        raise Unfit(
            "the position or the torque does not change. Check the columns and their units."
        )
    moves = speed > 0.1 * np.percentile(speed, 99.5)
    return np.asarray(ndimage.maximum_filter1d(moves, round(2 * given.rate_hz)))


class _Prepared:
    """The signals at the rate of the fit, all through one filter that suits the noise."""

    def __init__(self, given: Perturbation) -> None:
        self._given, rate_hz = given, given.rate_hz
        self.every = every = max(1, round(rate_hz / RATE_HZ))
        bearable = _NOISE_SHARE * float(
            np.std(smooth(given.angle_rad, rate_hz, 25, 2)[given.usable])
        )
        cutoff_hz = quiet_cutoff_hz(given.angle_rad, rate_hz, 2, bearable, _HIGHEST_HZ)
        angle, self.speed, acceleration = (
            smooth(given.angle_rad, rate_hz, cutoff_hz, order) for order in range(3)
        )
        usable = ndimage.minimum_filter1d(
            given.usable, 2 * round(_SETTLING_S * rate_hz) + 1, mode="constant"
        )[::every]
        if usable.sum() * every < 0.5 * _LEAST_S * rate_hz:
            raise Unfit("too many of its samples are missing.")
        self._motion = np.column_stack(
            [
                self._slowed(x)
                for x in (acceleration, self.speed, angle - angle[given.usable].mean())
            ]
        )
        self._torque_nm = self._slowed(smooth(given.torque_nm, rate_hz, cutoff_hz))
        self._blocks = 2 * _BLOCKS * (np.cumsum(usable) - 1) // usable.sum()
        self.held_out: Mask = usable & (self._blocks >= _BLOCKS)
        self._fitted = usable & ~self.held_out
        self.sign = torque_sign(self._motion[self._fitted], self._torque_nm[self._fitted])
        self._fastest_rad_s = float(np.percentile(np.abs(self.speed[given.usable]), 99))
        self.thresholds_rad_s = [share * self._fastest_rad_s for share in _THRESHOLD_SHARES]

    def _slowed(self, values: Array) -> Array:
        return (
            np.asarray(signal.resample_poly(values, 1, self.every, padtype="line"))
            if self.every > 1
            else values
        )

    def record(self, least_rad_s: float) -> Record:
        """For reflexes with this threshold."""
        stretching = {
            way: self._slowed(way * np.maximum(0, way * self.speed - least_rad_s))
            for way in DIRECTIONS
        }
        rate_hz, torque_nm = self._given.rate_hz / self.every, self.sign * self._torque_nm
        return Record(rate_hz, torque_nm, self._motion, stretching, self._fitted, self._blocks)

    def share_above(self, least_rad_s: float, way: int) -> float:
        """Of the speed of the stretches, leaving out what is only noise."""
        speed = way * self.speed[self._given.usable]
        real = speed[speed > 0.1 * self._fastest_rad_s]
        return float(np.maximum(0, real - least_rad_s).sum() / real.sum()) if len(real) else 1.0

    def doubts(self, record: Record) -> dict[str, str]:
        """By parameter: why this movement cannot give it."""
        inertia, _, stiffness = INTRINSIC
        acceleration, _, angle = record.motion[record.fitted].T
        if np.asarray(np.corrcoef(acceleration, angle))[0, 1] < -0.97:
            words = "the movement has about one frequency, which cannot tell inertia from stiffness"
            return dict.fromkeys((inertia, stiffness), words)
        if self._given.rate_hz < 1.8 * RATE_HZ and np.std(np.diff(acceleration)) > 0.8 * np.std(
            acceleration
        ):
            return {
                inertia: "the samples are too far apart for such quick steps to give the inertia"
            }
        return {}


def _agree(by_emg: Model, free: Model) -> bool:
    key = "delay_ms"
    pairs = [
        (by_emg.estimates.get((way, key)), free.estimates[way, key]) for way in free.directions
    ]
    return all(
        not told or abs(told.value - found.value) < _LOOSEST_DELAY_MS + 2 * found.error
        for told, found in pairs
    )


def _reflex(model: Model, way: int, share: float) -> Data:
    """The gain is for the whole speed, so that it does not change with the threshold."""
    own = {name: model.estimates[way, name] for name in REFLEX}
    gain = own["gain_nm_s_rad"]
    own["gain_nm_s_rad"] = gain._replace(value=share * gain.value, error=share * gain.error)
    # What comes with no delay may only be tissue that relaxes.
    return {name: _parameter(name, each, own["delay_ms"].at_bound) for name, each in own.items()}


def _emg_delays(given: Perturbation, speed: Array) -> dict[int, tuple[float, str]]:
    """By direction: the lag at which some muscle follows the stretch best, and that muscle."""
    best: dict[int, tuple[float, float, str]] = {}
    low, high = (round(ms * given.rate_hz / 1000) for ms in REFLEX["delay_ms"])

    def standard(values: Array) -> Array:
        return np.asarray(
            given.usable
            * (values - values[given.usable].mean())
            / (values[given.usable].std() or 1)
        )

    for name, emg in given.emg.items():
        curves = {
            way: signal.correlate(standard(emg), standard(np.maximum(0, way * speed)))[
                len(speed) - 1 + low :
            ][: high - low]
            / given.usable.sum()
            for way in DIRECTIONS
        }
        way = max(curves, key=lambda each: curves[each].max())
        at, curve = int(np.argmax(curves[way])), curves[way]
        if 0 < at < len(curve) - 1 and curve[at] > max(0.15, best.get(way, (0,))[0]):
            before, peak, after = curve[at - 1 : at + 2]
            best[way] = (
                peak,
                1000
                * (low + at + (before - after) / (2 * (before - 2 * peak + after)))
                / given.rate_hz,
                name,
            )
    return {way: (float(ms), name) for way, (_, ms, name) in best.items()}


def _parameter(name: str, estimate: Estimate, confounded: bool) -> Data:
    value, error, at_bound = estimate
    loose = error > (_LOOSEST_DELAY_MS if name == "delay_ms" else _LOOSEST_SHARE * value)
    return rounded(
        {
            "value": value,
            "standard_error": error,
            "identified": not (at_bound or loose or confounded),
        }
    )


def _vaf(torque_nm: Array, predicted_nm: Array, held_out: Mask) -> float:
    return float(
        100 * (1 - np.var((torque_nm - predicted_nm)[held_out]) / np.var(torque_nm[held_out]))
    )
