"""The simulated person: what they intend, from what they hear, and which skill has their arms."""

import random
from collections import deque
from enum import Enum, auto

from fesgait.sim.body.anatomy import Build
from fesgait.sim.body.dynamics import ArmEffort, Moments, Pose
from fesgait.sim.body.muscles import STEP_S
from fesgait.sim.people.arms import CLEARANCE_M, LIGHT_TOUCH_N, ArmControl
from fesgait.sim.people.gains import Gains
from fesgait.sim.people.gait import Gait
from fesgait.sim.people.senses import DELAY_S, Senses, feel, sense
from fesgait.sim.people.stepping import Phase, Stepping
from fesgait.sim.people.sway import Sway
from fesgait.sim.people.swinging import Swinging
from fesgait.sim.people.transfer import Transfer
from fesgait.sim.people.volition import Volition

REACTION_S = 0.15  # to a sound
_ORDER_DOUBT_S = 0.05
_HAND_CHANGE_S = 0.4
_STEADY_S, _SWAY_ENDS_S = 0.5, 2.0
_TONE, _SHRUG, _SHRUG_S = 0.02, 0.4, 0.03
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
        self, gains: Gains, build: Build, gait: str, rng: random.Random, pose: Pose
    ) -> None:
        self.hands = Hands.RAILS
        self.shrug = 0.0  # of a shoulder muscle, which they tense as they would press the switch
        self.sway_s = 0.0  # still to be spent shifting weight, once asked to walk
        self.strides_granted: int | None = None  # if they wait to be told to take each
        self._sway = Sway(rng)
        self._build, self._rng = build, rng
        self._transfer = Transfer(gains.transfer, build)
        self._senses: deque[Senses] = deque(maxlen=round(DELAY_S / STEP_S) + 1)
        self._sounds: deque[tuple[float, str]] = deque()
        self._time_s = self._changed_s = self._steady_s = self._tremor_nm = 0.0
        self._wants_to_walk = False
        self._asked_for: str | None = None  # another gait
        self._arms = [
            ArmControl(gains.swing_through, build, side, feel(pose, side, build)) for side in (0, 1)
        ]
        self.learn(gains, gait)

    def learn(self, gains: Gains, gait: str) -> None:
        """Take up a gait, from rest."""
        self._gains, step_s = gains, STEP_S / self._build.pace
        self._volition = Volition(gains.drop_foot.legs, self._build)
        swings = {"swing-through-fixed-knee": gains.fixed_knee, "swing-to": gains.swing_to}
        steps = {"reciprocal": gains.reciprocal, "drop-foot": gains.drop_foot}
        self.gait: Gait
        if gait in steps:
            self.gait = Stepping(
                steps[gait], step_s, self._rng, first_side=int(gait == "drop-foot")
            )
        elif gait in swings:
            self.gait = Swinging(swings[gait], None, step_s, self._rng)
        else:
            self.gait = Swinging(gains.swing_through, gains.recovery, step_s, self._rng)

    def hear(self, sound: str) -> None:
        self._sounds.append((self._time_s + REACTION_S, sound))

    def step(self, pose: Pose, chair_x_m: float | None) -> list[ArmEffort]:
        self._time_s += STEP_S
        self._senses.append(sense(pose, chair_x_m, self._build))
        senses = self._senses[0]
        while self._sounds and self._sounds[0][0] <= self._time_s:
            self._react(self._sounds.popleft()[1])
        if self._asked_for and self.gait.settling:
            self.learn(self._gains, self._asked_for)
            self._asked_for = None
        for side, arm in enumerate(self._arms):
            arm.felt = feel(pose, side, self._build)
        if (hands := self._work(senses)) is not self.hands:
            self.hands, self._changed_s = hands, self._time_s
        wanted = _SHRUG * (self.gait.pressed is not None)
        self.shrug += (_TONE + wanted - self.shrug) * STEP_S / _SHRUG_S
        self._tremor_nm += self._rng.gauss(0, 0.5) - 0.05 * self._tremor_nm  # 1.6 Nm r.m.s.
        return [arm.effort(senses, self._tremor_nm) for arm in self._arms]

    def move_leg(self, pose: Pose, side: int) -> Moments:
        """Only for a person with a drop foot. The others cannot."""
        gait, leg = self.gait, pose.legs[side]
        if self.hands is Hands.RAILS:
            return self._volition.rise(pose, leg, self._transfer.risen)
        if isinstance(gait, Stepping) and gait.side == side:
            airborne = not (leg.heel.load_n or leg.toe.load_n)
            closing = gait.stopping or gait.phase is Phase.RETREAT
            if gait.swinging_s is not None or (gait.phase is Phase.LAND and airborne):
                return self._volition.swing(pose, leg, gait.swinging_s, closing)
        closed = isinstance(gait, Stepping) and gait.stopping and gait.phase is not Phase.CLOSE
        return self._volition.bear(pose, leg, resting=gait.settling or closed)

    def _react(self, sound: str) -> None:
        if sound.startswith("gait "):
            self._asked_for = sound.removeprefix("gait ")
        elif sound == "walk":
            self._wants_to_walk, self.gait.shaken = True, False
        elif sound in ("stand", "stop", "sit", "alarm", "lowering"):
            self._wants_to_walk = False
            # Unless the press clearly came after the sound, it may count: finish that stride.
            if self.gait.pressed_for_s * self._build.pace < REACTION_S - _ORDER_DOUBT_S:
                self.gait.give_up()
            if sound == "stand" or (sound in ("sit", "lowering") and self.gait.settling):
                self._transfer.begin(up=sound == "stand")

    def _work(self, senses: Senses) -> Hands:
        """Use the arms for one step. Returns where the hands go next."""
        left, right = self._arms
        since_s, chair_x_m = self._time_s - self._changed_s, senses.chair_x_m
        if self.hands is Hands.CRUTCHES or chair_x_m is None:
            go = self._wants_to_walk and chair_x_m is None
            if self.sway_s > 0 and self.gait.settling:
                self.sway_s -= STEP_S * go
                self._sway.step(self._arms, resting=not go or self.sway_s < _SWAY_ENDS_S)
                go = False
            pressed = self.gait.pressed
            self.gait.step(senses, self._arms, go and self.strides_granted != 0)
            if self.strides_granted and pressed == 1 != self.gait.pressed:
                self.strides_granted -= 1
            done = self.gait.at_rest and chair_x_m is not None and not self._wants_to_walk
            return Hands.RIGHT_TO_RAIL if done else Hands.CRUTCHES
        if self.hands is Hands.RAILS:
            return self._on_rails(senses, chair_x_m)
        if self.hands is Hands.RIGHT_TO_CRUTCH:
            left.rest(senses, left.felt.load_n)
            return Hands.CRUTCHES if _plant(right, senses, since_s) else self.hands
        right.grip_rail(senses, self._transfer.pushes(senses, chair_x_m, hands=(1,))[0])
        if self.hands is Hands.LEFT_TO_CRUTCH:
            return Hands.RIGHT_TO_CRUTCH if _plant(left, senses, since_s) else self.hands
        left.rest(senses, left.felt.load_n)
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
    return arm.felt.load_n > LIGHT_TOUCH_N
