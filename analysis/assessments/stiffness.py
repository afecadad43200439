"""Intrinsic and reflex stiffness from random movements, after Sprague (2007)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import ndimage, signal

from fesgait.analysis.assessments.parallel import INTRINSIC, REFLEX, Estimate, Model, Record
from fesgait.analysis.assessments.series import Mask, Unfit, rounded, smooth, torque_sign
from fesgait.drivers.readers.signals import Array

RATE_HZ = 100  # of the fit
DIRECTIONS = {1: "rising", -1: "falling"}
_LEAST_S, _MOST_S, _SETTLING_S = 5, 600, 0.3
_BLOCKS = 12  # of the first half, which is fitted. The second half scores the fit
_NOISE_HZ = 80  # the speed is smoothed to this before it is rectified
_LOOSEST_SHARE, _LOOSEST_DELAY_MS = 0.25, 5.0  # standard errors
_THRESHOLD_SHARES, _WORTHWHILE = (0, 0.2, 0.4, 0.6), 0.95  # of the top speed; and of the error
_TREMOR_HZ, _TREMOR_RATIO = (3, 12), 5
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
    if not _LEAST_S <= (seconds := given.usable.sum() / given.rate_hz) <= _MOST_S:
        raise Unfit(f"it has {seconds:.1f} s of movement. This needs {_LEAST_S} to {_MOST_S} s.")
    time_s, records, held_out, sign = _prepare(given)
    delays = _emg_delays(given)
    models = {
        least: Model(each, {way: ms for way, (ms, _) in delays.items()})
        for least, each in records.items()
    }
    threshold_rad_s = min(
        models, key=lambda least: models[least].error * (_WORTHWHILE if least == 0 else 1)
    )
    model, record = models[threshold_rad_s], records[threshold_rad_s]
    predicted_nm, notes = model.predict(), list[str]()
    spectrum = signal.welch(
        (record.torque_nm - predicted_nm)[record.fitted | held_out],
        record.rate_hz,
        nperseg=round(4 * record.rate_hz),
        nfft=4096,
    )
    confounded = np.asarray(np.corrcoef(record.motion[record.fitted].T))[0, 2] < -0.97
    intrinsic = {
        name: _parameter(name, model.estimates[0, name], confounded and name != INTRINSIC[1])
        for name in INTRINSIC
    }
    reflexes: Data = dict.fromkeys(DIRECTIONS.values())
    for way in model.directions:
        own = {name: _parameter(name, model.estimates[way, name], False) for name in REFLEX}
        reflexes[DIRECTIONS[way]] = own | {
            "delay_from": delays[way][1] if way in delays else "torque"
        }
    result = {
        "vaf_percent": _vaf(record.torque_nm, predicted_nm, held_out),
        "vaf_intrinsic_percent": _vaf(record.torque_nm, model.intrinsic_nm, held_out),
        "fitted_s": record.fitted.sum() / record.rate_hz,
        "held_out_s": held_out.sum() / record.rate_hz,
        "reflex_threshold_deg_s": float(np.degrees(threshold_rad_s)) if model.directions else None,
        "torque_sign": sign,
        "tremor_hz": _tremor_hz(*spectrum),
    }
    notes += [
        "the movement has about one frequency, which cannot tell inertia from stiffness"
    ] * bool(confounded)
    notes += ["the model explains under half of the torque; check the columns"] * (
        result["vaf_percent"] < 50
    )
    result = rounded(result) | {"intrinsic": intrinsic, "reflex": reflexes, "notes": notes}
    return Stiffness(result, time_s, record, held_out, model, spectrum)


def _prepare(given: Perturbation) -> tuple[Array, dict[float, Record], Mask, int]:
    """There is a record for each threshold of speed that the reflexes may have."""
    rate_hz, every = given.rate_hz, max(1, round(given.rate_hz / RATE_HZ))
    angle, speed, acceleration = (
        smooth(given.angle_rad, rate_hz, _NOISE_HZ, order) for order in range(3)
    )

    def slowed(values: Array) -> Array:
        return (
            np.asarray(signal.resample_poly(values, 1, every, padtype="line"))
            if every > 1
            else values
        )

    usable = ndimage.minimum_filter1d(
        given.usable, 2 * round(_SETTLING_S * rate_hz) + 1, mode="constant"
    )[::every]
    if usable.sum() * every < 0.5 * _LEAST_S * rate_hz:
        raise Unfit("too many of its samples are missing.")
    motion = np.column_stack(
        [slowed(acceleration), slowed(speed), slowed(angle - angle[given.usable].mean())]
    )
    torque_nm = slowed(smooth(given.torque_nm, rate_hz, _NOISE_HZ))
    if np.std(motion[usable, 2]) < 1e-4 or not np.ptp(given.torque_nm[given.usable]):
        raise Unfit(
            "the position or the torque does not change. Check the columns and their units."
        )
    blocks = 2 * _BLOCKS * (np.cumsum(usable) - 1) // usable.sum()
    held_out = usable & (blocks >= _BLOCKS)
    fitted = usable & ~held_out
    sign = torque_sign(motion[fitted], torque_nm[fitted])
    fastest_rad_s, records = float(np.percentile(np.abs(speed[given.usable]), 99)), {}
    for least in (share * fastest_rad_s for share in _THRESHOLD_SHARES):
        stretching = {way: slowed(way * np.maximum(0, way * speed - least)) for way in DIRECTIONS}
        records[least] = Record(
            rate_hz / every, sign * torque_nm, motion, stretching, fitted, blocks
        )
    return given.time_s[::every], records, held_out, sign


def _emg_delays(given: Perturbation) -> dict[int, tuple[float, str]]:
    """By direction: the lag at which some muscle follows the stretch best, and that muscle."""
    speed, best = (
        smooth(given.angle_rad, given.rate_hz, _NOISE_HZ, 1),
        dict[int, tuple[float, float, str]](),
    )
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


def _tremor_hz(frequency_hz: Array, power: Array) -> float | None:
    """A peak that stands clear of the spectrum on both its sides."""
    band = np.flatnonzero((frequency_hz >= _TREMOR_HZ[0]) & (frequency_hz <= _TREMOR_HZ[1]))
    reach = round(2 / frequency_hz[1])

    def clearance(at: int) -> float:
        sides = power[max(0, at - reach) : at], power[at + 1 : at + reach]
        return float(power[at] / (max(np.median(side) for side in sides) or np.inf))

    peaks = [int(band[0] + at) for at in signal.find_peaks(power[band])[0]]
    peak = max(peaks, key=clearance, default=None)
    return float(frequency_hz[peak]) if peak and clearance(peak) > _TREMOR_RATIO else None
