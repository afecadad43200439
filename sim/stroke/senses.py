"""What the walker after stroke senses: late, with noise, and as the typical body would have it.

Nothing here tells of the stimulation or the controller.
"""

from collections import deque
from typing import NamedTuple

from fesgait.sim.body.anatomy import WEIGHT_N, Build
from fesgait.sim.body.muscles import STEP_S
from fesgait.sim.stroke.body import Posture

FELT_DELAY_S, SEEN_DELAY_S = 0.05, 0.1
# R.m.s., in the order of `Sensed`, and then of `FeltLeg` for each side.
_NOISE = (0.02, 0.005, 0.03, *(0.005, 0.03, 0.005, 0.02, 0.005, 0.01) * 2)
_NOISE_BLOCK = 200  # drawn at once, for speed


class FeltLeg(NamedTuple):
    thigh_rad: float  # forward from the vertical
    thigh_rad_s: float
    knee_rad: float
    ankle_rad: float
    passed_m: float  # how far the body's centre is ahead of this ankle
    load: float  # as a share of body weight


class Sensed(NamedTuple):
    speed_m_s: float  # seen; the rest is felt
    pitch_rad: float
    pitch_rad_s: float
    legs: tuple[FeltLeg, FeltLeg]


class Senses:
    def __init__(self, build: Build, seed: int) -> None:
        from numpy.random import default_rng  # slow to import, and a check of a rig does without it

        self._build, self._rng = build, default_rng([seed, 2000])
        self._past: deque[Posture] = deque(maxlen=round(SEEN_DELAY_S / STEP_S) + 1)
        self._felt_at = round((SEEN_DELAY_S - FELT_DELAY_S) / STEP_S)
        self._noise: list[list[float]] = []

    def step(self, pose: Posture) -> Sensed:
        self._past.extend([pose] * (1 if self._past else self._past.maxlen or 1))
        if not self._noise:
            self._noise = (self._rng.normal(size=(_NOISE_BLOCK, len(_NOISE))) * _NOISE).tolist()
        seen, felt, noise = self._past[0], self._past[self._felt_at], self._noise.pop()
        size, pace, weight_n = self._build.size, self._build.pace, WEIGHT_N * self._build.heft
        left, right = (
            FeltLeg(
                leg.hip_rad - felt.pitch_rad + noise[i],
                (leg.hip_rad_s - felt.pitch_rad_s) * pace + noise[i + 1],
                leg.knee_rad + noise[i + 2],
                leg.ankle_rad + noise[i + 3],
                (felt.centre_x_m - ankle_x_m) / size + noise[i + 4],
                (leg.heel.load_n + leg.toe.load_n) / weight_n + noise[i + 5],
            )
            for leg, ankle_x_m, i in zip(felt.legs, felt.ankles_x_m, (3, 9), strict=True)
        )
        return Sensed(
            seen.centre_x_m_s / pace + noise[0],
            felt.pitch_rad + noise[1],
            felt.pitch_rad_s * pace + noise[2],
            (left, right),
        )
