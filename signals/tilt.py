"""Which way is up for an IMU, from `vqf` (Laidig and Seel), with no magnetometer."""

import math
import struct

import numpy as np
from vqf import VQF  # type: ignore[import-untyped]

_COUNTING_S = 0.2  # to measure the sample period, which the filter is built for
_GREATEST_BIAS_DEG_S = 5.0  # assumed of an uncalibrated gyroscope
_RADIAN = math.pi / 180
_pack = struct.Struct("6d").pack_into  # several times quicker than assigning to an array


class Tilt:
    def __init__(self) -> None:
        sample = np.zeros(6)
        self._bytes, self._gyro, self._acc = sample.data, sample[:3], sample[3:]
        self._filter: VQF | None = None
        self._period_s, self._counted_s, self._count = 0.0, 0.0, 0

    def restart(self) -> None:
        """After a gap, in which the sensor may have turned by any angle."""
        if self._filter:
            bias, sigma = self._filter.getBiasEstimate()
            self._filter.resetState()
            self._filter.setBiasEstimate(bias, sigma)

    def step(
        self, dt_s: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float
    ) -> list[float] | None:
        """The quaternion from the sensor's axes to a frame whose z is up. None at the start."""
        vqf = self._filter
        if vqf is None:
            self._counted_s += dt_s
            self._count += 1
            if self._counted_s >= _COUNTING_S:
                self._period_s = self._counted_s / self._count
                self._filter = VQF(self._period_s, biasClip=_GREATEST_BIAS_DEG_S)
            return None
        # The filter takes a fixed period. Scaling the rates gives the right turn for any other.
        scale = _RADIAN * dt_s / self._period_s
        _pack(self._bytes, 0, gx * scale, gy * scale, gz * scale, ax, ay, az)
        vqf.update(self._gyro, self._acc)
        return vqf.getQuat6D().tolist()  # type: ignore[no-any-return]
