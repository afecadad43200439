"""Shifting weight while standing on the crutches, with no wish to step."""

import random
from collections.abc import Sequence

from fesgait.sim.body.muscles import STEP_S
from fesgait.sim.people.arms import ArmControl

_LEAN_M = -0.06, 0.08
_SIDEWAYS_N = 50.0
_EVERY_S, _MOVE_S = (1.0, 4.0), (0.3, 0.8)


class Sway:
    """Every few seconds, to another lean and another share between the arms."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self._left_s, self._move_s = 0.0, 1.0
        self._lean_m = self._sideways_n = 0.0

    def step(self, arms: Sequence[ArmControl], resting: bool) -> None:
        self._left_s -= STEP_S
        if resting:
            self._lean_m, self._sideways_n, self._move_s = 0.0, 0.0, _MOVE_S[0]
        elif self._left_s < 0:
            draw = self._rng.uniform
            self._left_s, self._move_s = draw(*_EVERY_S), draw(*_MOVE_S)
            self._lean_m, self._sideways_n = draw(*_LEAN_M), draw(-_SIDEWAYS_N, _SIDEWAYS_N)
        for arm, sign in zip(arms, (1, -1), strict=True):
            arm.lean_m += (self._lean_m - arm.lean_m) * STEP_S / self._move_s
            arm.extra_n += (sign * self._sideways_n - arm.extra_n) * STEP_S / self._move_s
