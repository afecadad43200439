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
        kinds = [(kind, side) for side in SIDES for kind in _KINDS.values()]
        self._channels = [
            (name, body.place(f"{source}_{side}"), scale / step, step)
            for name, ((source, scale, _, step), side) in zip(_ANALOGUE, kinds, strict=True)
        ]
        self._noise_steps = [noise / step for (_, _, noise, step), _ in kinds]
        self._noise: list[list[float]] = []

    def measure(self, hand_switch: bool) -> dict[str, float]:
        if not self._noise:
            shape = _NOISE_BLOCK, len(_ANALOGUE)
            self._noise = self._rng.normal(0.5, self._noise_steps, shape).tolist()  # 0.5 rounds
        true = self._body.readings.tolist()
        values = {
            name: (true[place] * scale + noise) // 1 * step
            for (name, place, scale, step), noise in zip(
                self._channels, self._noise.pop(), strict=True
            )
        }
        values["hand_switch"], values["emergency_stop"] = float(hand_switch), 0.0
        return values
