"""How far a foot goes between two moments flat on the ground, by integrating its acceleration."""

from collections.abc import Sequence
from math import hypot

_FLAT_DEG_S = 40.0
_FLAT_S = 0.08  # of calm, so that a reversal in the swing is not taken for the ground
_STEADY_DOUBT = 10.0  # in (m/s2)^2: the error that grows evenly, as a jolt that would match it
_LONGEST_S = 3.0  # past this the integral has drifted


class StrideLength:
    def __init__(self) -> None:
        self.length_m = 0.0  # of the last stride
        self._calm_s = 0.0
        self._x = self._y = self._vx = self._vy = 0.0  # since the foot was last flat
        self._doubt = self._doubt_s = 0.0  # how error has grown, and the integral of that
        self._moving_s, self._swung = _LONGEST_S, False

    def interrupt(self) -> None:
        self._restart(_LONGEST_S)

    def step(
        self,
        dt_s: float,
        rotation: Sequence[float],
        ax: float,
        ay: float,
        az: float,
        turning_deg_s: float,
        jolt_m_s2: float,
        swing: bool,
    ) -> None:
        w, x, y, z = rotation
        tx, ty, tz = y * az - z * ay, z * ax - x * az, x * ay - y * ax
        self._vx = vx = self._vx + (ax + 2.0 * (w * tx + y * tz - z * ty)) * dt_s
        self._vy = vy = self._vy + (ay + 2.0 * (w * ty + z * tx - x * tz)) * dt_s
        self._x += vx * dt_s
        self._y += vy * dt_s
        self._moving_s += dt_s
        self._doubt = doubt = self._doubt + (jolt_m_s2 * jolt_m_s2 + _STEADY_DOUBT) * dt_s
        self._doubt_s += doubt * dt_s
        if swing or turning_deg_s > _FLAT_DEG_S:
            self._calm_s = 0.0
            self._swung |= swing
            return
        self._calm_s += dt_s
        if self._calm_s < _FLAT_S:
            return
        if self._swung and self._moving_s < _LONGEST_S:
            # The foot is still, so any speed left is error. Most of it came with the jolts, which
            # are too sharp for the sample rate, so that is when it began to spoil the position.
            wrong_s = self._doubt_s / doubt
            self.length_m = hypot(self._x - vx * wrong_s, self._y - vy * wrong_s)
        if self._swung or turning_deg_s < 0.5 * _FLAT_DEG_S:
            self._restart(0.0)

    def _restart(self, moving_s: float) -> None:
        self._x = self._y = self._vx = self._vy = self._doubt = self._doubt_s = 0.0
        self._moving_s, self._swung = moving_s, False
