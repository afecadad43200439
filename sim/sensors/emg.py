"""Raw surface EMG in microvolts: muscle, noise, mains hum, stimulation artefacts and M-waves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

FULL_UV = 400.0  # r.m.s., at the muscle's greatest effort
RANGE_UV = 5000.0
_NOISE_UV, _HUM_UV, _LOOSE_HUM_UV, _MAINS_HZ = 3.0, 30.0, 3000.0, 49.95
_SPECTRUM_HZ = 60.0, 120.0  # of Shwedyk's model
_ARTEFACT_S, _TAIL_SHARE, _TAIL_S = 0.001, -0.2, 0.0005
_M_WAVE_S = 0.004, 0.016
_CHUNK = 8192


class Train(NamedTuple):
    """Stimulation, as it reaches this electrode."""

    period_s: float
    artefact_uv: float
    m_wave_uv: float


class Electrode:
    def __init__(self, rate_hz: float, seed: Sequence[int]) -> None:
        from numpy.random import default_rng  # slow to import, and a check of a rig does without it

        self.loose = self.saturated = False
        self._rate_hz, self._rng = rate_hz, default_rng(seed)
        self._count = 0
        self._muscle: list[float] = []
        self._noise: list[float] = []
        self._draw()

    def sample(self, time_ns: int, activation: float, train: Train | None) -> list[float]:
        """The samples since the last call, up to this time."""
        block, hum_uv = [], _LOOSE_HUM_UV if self.loose else _HUM_UV
        muscle_uv, offset_uv = (
            FULL_UV * activation * (not self.loose),
            2 * RANGE_UV * self.saturated,
        )
        while (time_s := self._count / self._rate_hz) <= time_ns / 1e9:
            self._count += 1
            if not self._muscle:
                self._draw()
            value = muscle_uv * self._muscle.pop() + self._noise.pop() + offset_uv
            turn = math.tau * _MAINS_HZ * time_s
            value += hum_uv * (math.sin(turn) + 0.2 * math.sin(3 * turn))
            value += _evoked_uv(time_s % train.period_s, train) if train else 0.0
            block.append(round(max(-RANGE_UV, min(RANGE_UV, value)), 1))
        return block

    def _draw(self) -> None:
        import numpy as np

        hz, (low, high) = np.fft.rfftfreq(_CHUNK, 1 / self._rate_hz), _SPECTRUM_HZ
        gain = hz / (np.hypot(hz, low) * (hz**2 + high**2))
        muscle = np.fft.irfft(np.fft.rfft(self._rng.normal(size=_CHUNK)) * gain)
        self._muscle = (muscle / muscle.std()).tolist()
        self._noise = self._rng.normal(0, _NOISE_UV, _CHUNK).tolist()


def _evoked_uv(since_s: float, train: Train) -> float:
    """The amplifier spreads the pulse over a millisecond, and then recovers."""
    if since_s < _ARTEFACT_S:
        return train.artefact_uv
    value = train.artefact_uv * _TAIL_SHARE * math.exp((_ARTEFACT_S - since_s) / _TAIL_S)
    share = (since_s - _M_WAVE_S[0]) / (_M_WAVE_S[1] - _M_WAVE_S[0])
    if 0 < share < 1:
        value += train.m_wave_uv * math.sin(math.tau * share) * math.sin(math.pi * share)
    return value
