"""The swinging shank: J a + B v + K angle + m g d sin(angle) = the muscles' torque.

A fit of B and K alone would take a reflex for damping and stiffness. So shapes that a reflex can
have are fitted beside them, each only if it explains much. What is reported as the muscles' torque
is then all that B and K leave over, whatever its shape.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from fesgait.analysis.assessments.leg import Shank
from fesgait.analysis.assessments.series import blur
from fesgait.drivers.readers.signals import Array

_EDGE_HZ, _TORQUE_HZ, _FIT_HZ = 6, (4, 3, 2, 1.4), 1.8
THRESHOLD_NM = 1.0
_DELAY_S, _TWITCHES_S, _THRESHOLDS_RAD_S = 0.04, (0.03, 0.08, 0.2, 0.6), (0.0, 0.5, 1.5)
_REWEIGHINGS = 6
_DECAYS_S = (0.25, 0.5, 1.0, 2.0)
_MOST_SHAPES, _WORTHWHILE = 4, 0.7  # a shape must leave no more than this of the error


class Motion(NamedTuple):
    """Unsmoothed, from the angle of rest, with extension positive."""

    angle_rad: Array
    speed_rad_s: Array
    acceleration_rad_s2: Array


class Fit(NamedTuple):
    stiffness_nm_rad: float
    damping_nm_s_rad: float
    free: int  # the first sample with the hand clear of the leg
    torque_nm: Array  # from there on, with extension positive


def fit_swing(motion: Motion, shank: Shank, rate_hz: float, release: int) -> Fit:
    def even(values: Array) -> Array:
        return blur(values, rate_hz, _EDGE_HZ)

    falling = even(motion.acceleration_rad_s2)[release : release + round(0.5 * rate_hz)]
    free = release + int(np.argmax(falling < 0.8 * falling.min())) + round(0.06 * rate_hz)

    def cut(values: Array, cutoff_hz: float = _FIT_HZ) -> Array:
        """Smoothed in two steps, so that the hand's torque is not spread over the swing."""
        return blur(even(values)[free:], rate_hz, cutoff_hz)

    moving_nm = shank.inertia_kg_m2 * motion.acceleration_rad_s2 + shank.weight_nm * np.sin(
        motion.angle_rad
    )
    wanted, columns = -cut(moving_nm), [cut(motion.angle_rad), cut(motion.speed_rad_s)]
    shapes = [
        (cut(shape), signed) for shape, signed in _shapes(motion.speed_rad_s, rate_hz, release)
    ]

    def solve(more: list[Array]) -> tuple[float, Array]:
        design = np.column_stack(columns + more)
        found = np.linalg.lstsq(design, wanted, rcond=None)[0].astype(float)
        return float(np.sum((wanted - design @ found) ** 2)), found

    error, found = solve([])
    while len(columns) < 2 + _MOST_SHAPES:
        tried = [(*solve([shape]), shape, signed) for shape, signed in shapes]
        possible = [
            t
            for t in tried
            if t[1][1] >= 0 and t[1][0] > -0.3 * shank.weight_nm and (t[1][-1] > 0 or not t[3])
        ]
        best = min(possible, key=lambda t: t[0], default=None)
        if not best or best[0] > _WORTHWHILE * error:
            break
        error, found = best[:2]
        columns.append(best[2])
    design = np.column_stack(columns)
    for _ in range(_REWEIGHINGS * (len(columns) > 2)):
        # The shapes are only roughly right, so trust most the moments that they fit best.
        weights = 1 / np.sqrt(blur((wanted - design @ found) ** 2, rate_hz, 0.7) + 1e-4)
        found = np.asarray(
            np.linalg.lstsq(design * weights[:, None], wanted * weights, rcond=None)[0]
        )
    stiffness, damping = found[:2].tolist()
    for cutoff_hz in _TORQUE_HZ:  # until the noise at rest is well within the threshold
        torque_nm = cut(
            moving_nm + stiffness * motion.angle_rad + damping * motion.speed_rad_s, cutoff_hz
        )
        if np.std(torque_nm[-round(rate_hz) :]) < 0.4 * THRESHOLD_NM:
            break
    return Fit(stiffness, damping, free, torque_nm)


def _shapes(speed_rad_s: Array, rate_hz: float, release: int) -> Iterator[tuple[Array, bool]]:
    """Each with whether its gain must be positive, as for a muscle that resists its stretch."""
    speed = blur(speed_rad_s, rate_hz, 12)
    late = np.interp(np.arange(len(speed)) - _DELAY_S * rate_hz, np.arange(len(speed)), speed)
    for way, twitch_s, least in product((1, -1), _TWITCHES_S, _THRESHOLDS_RAD_S):
        keep = math.exp(-1 / (twitch_s * rate_hz))
        active = lfilter([1 - keep], [1, -keep], np.maximum(0, way * late - least))
        yield way * active, True
        yield way * active * (1.3 + np.tanh(way * speed)), True  # stronger while it is stretched
    since_s = np.maximum(0, np.arange(len(speed)) - release) / rate_hz
    yield from ((np.exp(-since_s / decay_s), False) for decay_s in _DECAYS_S)


def areas_nm_s(torque_nm: Array, rate_hz: float) -> tuple[float, float]:
    """Beyond the threshold: of extension, and of flexion."""
    up, down = (
        float(np.maximum(0, way * torque_nm - THRESHOLD_NM).sum()) / rate_hz for way in (1, -1)
    )
    return up, down


def fit_decay(time_s: Array, torque_nm: Array) -> tuple[float, float]:
    """a and b of a exp(-b t), by least squares on the size of the torque."""

    def fitted(log_b: float) -> tuple[float, float]:
        shape = np.exp(-math.exp(log_b) * time_s)
        size_nm = float(shape @ np.abs(torque_nm) / (shape @ shape))
        return float(np.sum((np.abs(torque_nm) - size_nm * shape) ** 2)), size_nm

    log_b = minimize_scalar(lambda x: fitted(x)[0], bounds=(math.log(0.02), math.log(10))).x
    return fitted(log_b)[1], math.exp(log_b)
