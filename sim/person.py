"""The simulated person: what they intend, from what they hear, and which skill has their arms."""

import random
from collections import deque
from collections.abc import Sequence
from enum import Enum, auto

from fesgait.sim.arms import CLEARANCE_M, LIGHT_TOUCH_N, ArmControl
from fesgait.sim.body import Arm, ArmEffort
from fesgait.sim.gains import Gains
from fesgait.sim.muscles import STEP_S
from fesgait.sim.senses import DELAY_S, Senses
from fesgait.sim.swing_through import Phase, SwingThrough
from fesgait.sim.transfer import Transfer

REACTION_S = 0.15  # to a sound
_ORDER_DOUBT_S = 0.05
_HAND_CHANGE_S = 0.4
_STEADY_S = 0.5
_NEARLY_UPRIGHT_M = 0.85


class Hands(Enum):
    """Hands change over one at a time. Each is on its rail or on its crutch, never both."""

    RAILS = auto()
    LEFT_TO_CRUTCH = auto()
    RIGHT_TO_CRUTCH = auto()
    CRUTCHES = auto()
    RIGHT_TO_RAIL = auto()


class Person:
    def __init__(
        self, gains: Gains, mass_kg: float, rng: random.Random, felt: Sequence[Arm]
    ) -> None:
        self.hands = Hands.RAILS
        self.gait = SwingThrough(gains, rng)
        self._transfer = Transfer(gains.transfer, mass_kg)
        self._arms = [ArmControl(gains.swing_through, arm) for arm in felt]
        self._rng = rng
        self._senses: deque[Senses] = deque(maxlen=round(DELAY_S / STEP_S) + 1)
        self._sounds: deque[tuple[float, str]] = deque()
        self._time_s = self._changed_s = self._steady_s = self._tremor_nm = 0.0
        self._wants_to_walk = False

    def hear(self, sound: str) -> None:
        self._sounds.append((self._time_s + REACTION_S, sound))

    def step(self, senses: Senses, felt: Sequence[Arm]) -> list[ArmEffort]:
        self._time_s += STEP_S
        self._senses.append(senses)
        senses = self._senses[0]
        while self._sounds and self._sounds[0][0] <= self._time_s:
            self._react(self._sounds.popleft()[1])
        for arm, feeling in zip(self._arms, felt, strict=True):
            arm.felt = feeling
        if (hands := self._work(senses)) is not self.hands:
            self.hands, self._changed_s = hands, self._time_s
        self._tremor_nm += self._rng.gauss(0, 0.5) - 0.05 * self._tremor_nm  # 1.6 Nm r.m.s.
        return [arm.effort(senses, self._tremor_nm) for arm in self._arms]

    def _react(self, sound: str) -> None:
        if sound == "walk":
            self._wants_to_walk, self.gait.landed_short = True, False
        elif sound in ("stand", "stop", "sit", "alarm", "lowering"):
            self._wants_to_walk = False
            # Unless the press clearly came after the sound, it may count: finish that stride.
            if self.gait.pressed_for_s < REACTION_S - _ORDER_DOUBT_S:
                self.gait.give_up()
            if sound == "stand" or (
                sound in ("sit", "lowering") and self.gait.phase is Phase.SETTLE
            ):
                self._transfer.begin(up=sound == "stand")

    def _work(self, senses: Senses) -> Hands:
        """Use the arms for one step. Returns where the hands go next."""
        left, right = self._arms
        since_s, chair_x_m = self._time_s - self._changed_s, senses.chair_x_m
        if self.hands is Hands.CRUTCHES or chair_x_m is None:
            self.gait.step(senses, self._arms, go=self._wants_to_walk and chair_x_m is None)
            done = self.gait.at_rest and chair_x_m is not None and not self._wants_to_walk
            return Hands.RIGHT_TO_RAIL if done else Hands.CRUTCHES
        if self.hands is Hands.RAILS:
            return self._on_rails(senses, chair_x_m)
        if self.hands is Hands.RIGHT_TO_CRUTCH:
            left.rest(senses, left.felt.tip.load_n)
            return Hands.CRUTCHES if _plant(right, senses, since_s) else self.hands
        right.grip_rail(senses, self._transfer.pushes(senses, chair_x_m, hands=(1,))[0])
        if self.hands is Hands.LEFT_TO_CRUTCH:
            return Hands.RIGHT_TO_CRUTCH if _plant(left, senses, since_s) else self.hands
        left.rest(senses, left.felt.tip.load_n)
        return Hands.RAILS if since_s > _HAND_CHANGE_S else self.hands

    def _on_rails(self, senses: Senses, chair_x_m: float) -> Hands:
        transfer = self._transfer
        transfer.step()
        for arm, push_n in zip(self._arms, transfer.pushes(senses, chair_x_m), strict=True):
            arm.grip_rail(senses, push_n)
        steady = senses.waist_z_m > _NEARLY_UPRIGHT_M and abs(senses.speed_m_s) < 0.1
        self._steady_s = self._steady_s + STEP_S if steady and transfer.upright else 0.0
        ready = self._wants_to_walk and self._steady_s > _STEADY_S
        return Hands.LEFT_TO_CRUTCH if ready else Hands.RAILS


def _plant(arm: ArmControl, senses: Senses, since_s: float) -> bool:
    """Lower a crutch to the floor. True once it bears weight."""
    arm.hold_out(senses, CLEARANCE_M * (1 - since_s / _HAND_CHANGE_S))
    return arm.felt.tip.load_n > LIGHT_TOUCH_N
