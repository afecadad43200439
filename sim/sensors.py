"""The simulated sensors, with noise and the steps of their converters."""

import math

import numpy as np

from fesgait.sim.anatomy import SIDES
from fesgait.sim.body import Body

_DEGREES = math.degrees(1)
# What each measures, its scale to N or degrees, its noise r.m.s. and its converter's step.
_KINDS = {
    "crutch": ("tip", 1.0, 1.5, 0.5),
    "heel": ("heel", 1.0, 4.0, 2.0),
    "toe": ("toe", 1.0, 4.0, 2.0),
    "hip": ("hip", _DEGREES, 0.15, 0.125),
    "knee": ("knee", _DEGREES, 0.15, 0.125),
}
_ANALOGUE = tuple(f"{kind}_{side}" for side in SIDES for kind in _KINDS)
STEPS = {f"{kind}_{side}": grade[3] for side in SIDES for kind, grade in _KINDS.items()}
CHANNELS = (*_ANALOGUE, "hand_switch", "emergency_stop")
_NOISE_BLOCK = 500  # drawn at once, for speed


class Sensors:
    def __init__(self, body: Body, seed: int) -> None:
        self._body = body
        self._rng = np.random.default_rng(seed)
        self._places = body.places(
            [f"{kind[0]}_{side}" for side in SIDES for kind in _KINDS.values()]
        )
        scale, noise, self._step = np.array([kind[1:] for kind in _KINDS.values()] * 2).T
        self._scale, self._noise_steps = scale / self._step, noise / self._step
        self._noise: list[np.ndarray] = []

    def measure(self, hand_switch: bool) -> dict[str, float]:
        if not self._noise:
            self._noise = list(
                self._rng.normal(0, self._noise_steps, (_NOISE_BLOCK, len(_ANALOGUE)))
            )
        steps = np.rint(self._body.readings[self._places] * self._scale + self._noise.pop())
        values = [*(steps * self._step + 0.0).tolist(), float(hand_switch), 0.0]  # no -0.0
        return dict(zip(CHANNELS, values, strict=True))
