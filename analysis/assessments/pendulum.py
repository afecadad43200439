"""The pendulum test of the knee, after Popović-Maneski and others (2017)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np

from fesgait.analysis.assessments.drops import Drop, find_drops
from fesgait.analysis.assessments.leg import Shank
from fesgait.analysis.assessments.series import Unfit, averaged, blur, rounded, runs, smooth
from fesgait.analysis.assessments.swing_model import Motion, areas_nm_s, fit_decay, fit_swing
from fesgait.drivers.readers.signals import Array

HEALTHY_INDEX, REST_S = 1.6, 15.0
LEAST_AREA_NM_S = 1.0  # by which one direction must outweigh the other
_ACTIVE_RATIO = 3.0  # of EMG, to that at rest
_MOVING_DEG_S, _FASTEST_DEG_S, _LEAST_WAIT_S, _MOST_NOTES = 90, 900, 3, 10
Data = dict[str, Any]


@dataclass(frozen=True)
class Swings:
    """On one even clock."""

    time_s: Array
    rate_hz: float
    angle_deg: Array
    missing: Any  # where the angle was filled in
    gyro_deg_s: Array | None = None
    acceleration_rad_s2: Array | None = None  # from a pair of accelerometers
    emg: Mapping[str, Array] = field(default_factory=dict)  # rectified


@dataclass
class Pendulum:
    result: Data
    drops: list[Drop]
    torques: list[tuple[Array, Array]]  # of each trial: seconds from its release, and Nm


def assess_pendulum(swings: Swings, shank: Shank, flexion: int = 0) -> Pendulum:
    flexion, drops = find_drops(swings.angle_deg, swings.rate_hz, flexion)
    if not drops:
        raise Unfit(
            "no trial was found: the knee must drop by 12° or more, and be left for a "
            "second. Check the column and its unit."
        )
    notes: list[str] = []
    motion, sensors = _motion(swings, -flexion, drops, notes)
    envelopes = {name: averaged(values, swings.rate_hz, 0.1) for name, values in swings.emg.items()}
    trials, torques, kept, left_out = [], [], [], []
    for before, drop in pairwise([None, *drops]):
        assert drop
        time_s = float(swings.time_s[drop.release])
        waited_s = time_s - swings.time_s[before.release] if before else math.inf
        dynamics, torque = _dynamics(motion, drop, shank, swings.rate_hz)
        if why := _unusable(swings, drop, waited_s, dynamics["stiffness_nm_rad"] / shank.weight_nm):
            left_out.append(f"the drop at {time_s:.1f} s was left out: {why}")
            continue
        voluntary = _voluntary(envelopes, drop, swings.rate_hz)
        flags = {"voluntary_emg": bool(voluntary) if envelopes else None}
        flags_and_notes = flags | {"notes": voluntary + _doubts(swings, drop, waited_s)}
        trials.append(
            rounded({"time_s": time_s, **_shape(drop, swings.rate_hz), **dynamics})
            | flags_and_notes
        )
        torques.append(torque)
        kept.append(drop)
    if not trials:
        raise Unfit(f"no trial can be used; {left_out[0]}.")
    notes += left_out[:_MOST_NOTES]
    if not (clean := [trial for trial in trials if not trial["voluntary_emg"]]):
        notes.append("every trial has EMG that may be voluntary, so the means include them")
    if shank.source == "a typical body":
        notes.append(
            "torques assume 70 kg and 1.75 m where no size was given; give --patient, or "
            "--mass-kg and --height-m"
        )
    result = {
        "flexion": "positive" if flexion > 0 else "negative",
        "sensors": sensors,
        "shank": rounded(shank._asdict()),
    }
    return Pendulum(
        result | {"trials": trials, "mean": _mean(clean or trials), "notes": notes}, kept, torques
    )


def _unusable(swings: Swings, drop: Drop, waited_s: float, stiffness_share: float) -> str | None:
    """`stiffness_share` is of what gravity gives."""
    start = swings.angle_deg[: max(2, round(0.04 * swings.rate_hz))]
    moving_deg_s = abs(np.polyfit(np.arange(len(start)), start, 1)[0]) * swings.rate_hz
    troubles = {
        "the record begins with the leg already falling": drop.release < 2 * swings.rate_hz
        and moving_deg_s > _MOVING_DEG_S,
        "samples of the first swing are missing": swings.missing[
            drop.release : drop.turns[0] + round(0.3 * swings.rate_hz)
        ].sum()
        > 0.05 * swings.rate_hz,
        "it ends before the angle of rest can be told": not drop.settled and len(drop.turns) < 3,
        "it is faster than a leg can fall": drop.peak_speed_deg_s > _FASTEST_DEG_S,
        "it follows the last at once": waited_s < _LEAST_WAIT_S,
        "the leg did not swing freely": stiffness_share < -0.2 and drop.peak_speed_deg_s < 150,
    }
    return next((words for words, found in troubles.items() if found), None)


def _doubts(swings: Swings, drop: Drop, waited_s: float) -> list[str]:
    doubts = {
        "the leg had not come to rest": not drop.settled,
        "samples are missing": swings.missing[drop.release : drop.end].mean() > 0.02,
        f"only {waited_s:.0f} s after the last, not {REST_S:g}": waited_s < REST_S,
        "it hardly swung, so stiffness and damping are rough": drop.first_swing_deg
        < drop.start_deg - drop.rest_deg,
    }
    return [words for words, found in doubts.items() if found]


def _motion(
    swings: Swings, extension: int, drops: list[Drop], notes: list[str]
) -> tuple[Motion, list[str]]:
    rate_hz, angle_rad = swings.rate_hz, np.radians(extension * swings.angle_deg)
    swinging = np.concatenate([np.arange(drop.release, drop.end) for drop in drops])
    sensors = ["angle"]

    def better(name: str, measured: Array | None, below: Array) -> Array:
        """It may be mounted either way round, and have an offset."""
        derived = smooth(below, rate_hz, rate_hz, order=1)
        if measured is None:
            return derived
        x, y = (blur(values, rate_hz, 3)[swinging] for values in (derived, measured))
        slope, offset = np.polyfit(x, y, 1)
        if not 0.8 < abs(slope) < 1.25:
            notes.append(
                f"the {name} read {abs(slope):.2g} times what the angle implies, and went "
                "unused; check the unit"
            )
            return derived
        sensors.append(name)
        return np.asarray(np.sign(slope) * (measured - offset))

    speed = better(
        "gyroscope", None if swings.gyro_deg_s is None else np.radians(swings.gyro_deg_s), angle_rad
    )
    return Motion(
        angle_rad, speed, better("accelerometers", swings.acceleration_rad_s2, speed)
    ), sensors


def _shape(drop: Drop, rate_hz: float) -> Data:
    index, turns = drop.first_swing_deg / (drop.start_deg - drop.rest_deg), drop.turns
    return {
        "first_swing_deg": drop.first_swing_deg,
        "resting_excursion_deg": drop.start_deg - drop.rest_deg,
        "relaxation_index": index,
        "normalised_index": index / HEALTHY_INDEX,
        "peak_speed_deg_s": drop.peak_speed_deg_s,
        "swings": math.ceil(len(turns) / 2),
        "frequency_hz": rate_hz / float(np.median(np.subtract(turns[2:], turns[:-2])))
        if len(turns) > 2
        else None,
    }


def _dynamics(
    motion: Motion, drop: Drop, shank: Shank, rate_hz: float
) -> tuple[Data, tuple[Array, Array]]:
    first = max(0, drop.release - round(0.3 * rate_hz))
    angle, speed, acceleration = (
        values[first : max(drop.end, drop.release + round(rate_hz))] for values in motion
    )
    fit = fit_swing(
        Motion(angle - math.radians(drop.rest_deg), speed, acceleration),
        shank,
        rate_hz,
        drop.release - first,
    )
    since_s = (np.arange(len(fit.torque_nm)) + fit.free + first - drop.release) / rate_hz
    extensor, flexor = areas_nm_s(fit.torque_nm, rate_hz)
    figures: Data = {
        "stiffness_nm_rad": fit.stiffness_nm_rad,
        "damping_nm_s_rad": fit.damping_nm_s_rad,
    }
    figures |= dict.fromkeys(("a_nm", "b_per_s", "a_over_b"))
    if extensor + flexor > 0.1:  # or it would be a fit to noise
        a_nm, b_per_s = fit_decay(since_s - since_s[0], fit.torque_nm)
        figures |= {
            "a_nm": math.copysign(a_nm, extensor - flexor),
            "b_per_s": b_per_s,
            "a_over_b": a_nm / b_per_s,
        }
    figures |= {"positive_area_nm_s": extensor, "negative_area_nm_s": flexor}
    return figures | {"type": _type(extensor, flexor)}, (since_s, fit.torque_nm)


def _type(extensor_nm_s: float, flexor_nm_s: float) -> str:
    if abs(extensor_nm_s - flexor_nm_s) < LEAST_AREA_NM_S:
        return "mixed" if extensor_nm_s > 2 * LEAST_AREA_NM_S else "none"
    return "extensor" if extensor_nm_s > flexor_nm_s else "flexor"


def _voluntary(envelopes: Mapping[str, Array], drop: Drop, rate_hz: float) -> list[str]:
    """A stretch reflex needs a stretch: it is silent in the hold, and while its muscle shortens."""
    reasons, second = [], round(rate_hz)
    for name, envelope in envelopes.items():
        active = envelope > _ACTIVE_RATIO * np.percentile(envelope, 20)
        before = active[
            max(0, drop.release - second * 6 // 10) : max(0, drop.release - second // 10)
        ]
        if len(before) > second // 4 and before.mean() > 0.5:
            reasons.append(f"{name} was active before the release")
        elif any(
            last - first > 1.2 * second for first, last in runs(active[drop.release : drop.end])
        ):
            reasons.append(f"{name} was active through a whole swing and back")
    return reasons


def _mean(trials: list[Data]) -> Data:
    keys = [
        key
        for key, value in trials[0].items()
        if key not in ("time_s", "type", "voluntary_emg", "notes")
    ]
    known = {key: [trial[key] for trial in trials if trial[key] is not None] for key in keys}
    mean: Data = {key: fmean(values) if values else None for key, values in known.items()}
    return rounded(mean) | {
        "type": _type(mean["positive_area_nm_s"], mean["negative_area_nm_s"]),
        "trials": len(trials),
    }
