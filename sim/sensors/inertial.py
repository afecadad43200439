"""IMUs strapped crookedly to each shank and foot: three gyroscopes and three accelerometers each.

Worn straight, x points forward, y to the left and z up, so `gyro_y` is negative in a forward
swing. The accelerometers include gravity. The body moves in one plane, so only the mounting puts
any motion on the other axes. The errors are assumed, and are of the size of a cheap sensor's.
"""

import math
from collections.abc import Collection
from typing import Any, Protocol

from fesgait.sim.body import anatomy
from fesgait.sim.body.anatomy import SIDES

SEGMENTS = ("shank", "foot")
_AXES = [f"{kind}_{axis}" for kind in ("gyro", "acc") for axis in "xyz"]
IMU_CHANNELS = tuple(f"{s}_{axis}_{side}" for side in SIDES for s in SEGMENTS for axis in _AXES)

_GRAVITY_M_S2 = 9.81
# Ahead of the knee or the ankle, and below it.
_PLACES_M = {"shank": (0.04, 0.15), "foot": (0.07, 0.01)}
_TWIST_RAD, _TILT_RAD = math.radians(30), math.radians(10)  # the most, about z and about x and y
# For the gyroscopes in deg/s, and then the accelerometers in m/s2.
_NOISE, _BIAS_SD, _RANGE = (0.3, 0.05), (1.0, 0.08), (2000.0, 16 * _GRAVITY_M_S2)
_GAIN_SD = 0.01
_BANDWIDTH_HZ = 30.0
_NOISE_BLOCK = 200  # drawn at once, for speed


class Moving(Protocol):
    """Any pose."""

    @property
    def hip_x_m(self) -> float: ...
    @property
    def hip_z_m(self) -> float: ...
    @property
    def pitch_rad(self) -> float: ...
    @property
    def legs(self) -> tuple[Any, ...]: ...


class Imu:
    """Its mounting, bias and gain are drawn from the seed, and last for the session."""

    def __init__(self, segment: str, side: int, size: float, step_s: float, seed: int) -> None:
        from numpy.random import default_rng  # slow to import, and a check of a rig does without it

        self.names = [f"{segment}_{axis}_{SIDES[side]}" for axis in _AXES]
        self._on_foot, self._side, self._size, self._step_s = segment == "foot", side, size, step_s
        self._place_m = _PLACES_M[segment]
        self._rng = rng = default_rng([seed, 3000, side, SEGMENTS.index(segment)])
        axes = _mounting(*rng.uniform(-1, 1, 3) * (_TILT_RAD, _TILT_RAD, _TWIST_RAD))
        # What each channel reads of the turn about the left, and of the push forward and up.
        shares = [(left, 0.0, 0.0) for _, left, _ in axes]
        shares += [(0.0, ahead, up) for ahead, _, up in axes]
        gains = rng.normal(1, _GAIN_SD, 6).tolist()
        self._channels = [
            (
                *(gain * share for share in shares[i]),
                rng.normal(0, _BIAS_SD[i // 3]),
                _RANGE[i // 3],
            )
            for i, gain in enumerate(gains)
        ]
        self._smoothing = 1 - math.exp(-math.tau * _BANDWIDTH_HZ * step_s)
        self._last: tuple[float, float, float, float, float] | None = None
        self._motion = 0.0, 0.0, _GRAVITY_M_S2
        self._noise: list[list[float]] = []

    def measure(self, pose: Moving) -> list[float]:
        """Call it once a step: the motion is worked out from the change since the last call."""
        (x_m, z_m, rad), step_s = self._locate(pose), self._step_s
        last_x_m, last_z_m, last_rad, last_x_m_s, last_z_m_s = self._last or (x_m, z_m, rad, 0, 0)
        x_m_s, z_m_s = (x_m - last_x_m) / step_s, (z_m - last_z_m) / step_s
        x_m_s2, z_m_s2 = (
            (x_m_s - last_x_m_s) / step_s,
            (z_m_s - last_z_m_s) / step_s + _GRAVITY_M_S2,
        )
        sin, cos, share = math.sin(rad), math.cos(rad), self._smoothing if self._last else 1.0
        self._last = x_m, z_m, rad, x_m_s, z_m_s
        turn, ahead, up = self._motion
        turn += (math.degrees(last_rad - rad) / step_s - turn) * share
        ahead += (x_m_s2 * cos + z_m_s2 * sin - ahead) * share
        up += (z_m_s2 * cos - x_m_s2 * sin - up) * share
        self._motion = turn, ahead, up
        if not self._noise:
            rms = [_NOISE[i // 3] for i in range(6)]
            self._noise = self._rng.normal(0, rms, (_NOISE_BLOCK, 6)).tolist()
        return [
            round(max(-most, min(most, a * turn + b * ahead + c * up + bias + noise)), 2)
            for (a, b, c, bias, most), noise in zip(self._channels, self._noise.pop(), strict=True)
        ]

    def _locate(self, pose: Moving) -> tuple[float, float, float]:
        """Its x and z, and how far its segment is swung forward."""
        leg, (ahead_m, down_m) = pose.legs[self._side], self._place_m
        thigh_rad = leg.hip_rad - pose.pitch_rad
        rad = thigh_rad - leg.knee_rad
        x_m, z_m = anatomy.THIGH_M * math.sin(thigh_rad), -anatomy.THIGH_M * math.cos(thigh_rad)
        if self._on_foot:
            x_m, z_m = x_m + anatomy.SHANK_M * math.sin(rad), z_m - anatomy.SHANK_M * math.cos(rad)
            rad += leg.ankle_rad
        x_m += ahead_m * math.cos(rad) + down_m * math.sin(rad)
        z_m += ahead_m * math.sin(rad) - down_m * math.cos(rad)
        return pose.hip_x_m + x_m * self._size, pose.hip_z_m + leg.raised_m + z_m * self._size, rad


def _mounting(*turns_rad: float) -> list[list[float]]:
    """The sensor's axes in the segment's, after a turn about x, then y, then z."""
    axes = [[float(row == column) for column in range(3)] for row in range(3)]
    for about, rad in enumerate(turns_rad):
        a, b, sin, cos = (about + 1) % 3, (about + 2) % 3, math.sin(rad), math.cos(rad)
        for axis in axes:
            axis[a], axis[b] = cos * axis[a] - sin * axis[b], sin * axis[a] + cos * axis[b]
    return axes


def wired_imus(channels: Collection[str], size: float, step_s: float, seed: int) -> list[Imu]:
    return [
        Imu(segment, side, size, step_s, seed)
        for side, name in enumerate(SIDES)
        for segment in SEGMENTS
        if any(f"{segment}_{axis}_{name}" in channels for axis in _AXES)
    ]
