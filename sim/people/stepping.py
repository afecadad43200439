"""The person's part in four-point gait: one crutch, the opposite foot, and then the other two."""

import random
from collections.abc import Sequence
from enum import Enum, auto

from fesgait.sim.body.anatomy import TILT_M
from fesgait.sim.body.dynamics import clip
from fesgait.sim.people.arms import LIGHT_TOUCH_N, ArmControl
from fesgait.sim.people.gains import SteppingGains, Support
from fesgait.sim.people.gait import AIM_ERROR_M, ON_THE_FLOOR_M, PLANTED_N, REST_AHEAD_M, Gait
from fesgait.sim.people.senses import Senses

_REACH_M = 0.5  # the furthest that a tip can be put ahead of the shoulders
_USUAL_SLANT_M, _NEAR_M = 0.35, 0.42
_TOGETHER_M, _POISED_M = 0.04, 0.3
_TILT_M_S = 0.15
_DOWN_M, _APART_M = 0.001, 0.12
_PRESS_AFTER_S, _PRESS_S = 0.06, 0.25  # from the start of the tilt, and for how long
_SWING_S = 0.65, 1.3  # the least, which the reflex needs, and the most
_PATIENCE_S, _STUCK_S, _RETREAT_S = 2.0, 1.5, 0.6
_SHORT_M = 0.1
_LEAST_ROOM_M, _CATCH_N_M = 0.1, 1500.0


class Phase(Enum):
    SETTLE = auto()
    CARRY = auto()  # bring one crutch forward
    PLANT = auto()
    SHIFT = auto()  # move the body over the front foot
    SWING = auto()  # raise the other hip, and press that side's switch
    CLOSE = auto()  # or, to stop, raise it and let the leg hang down beside the front one
    RETREAT = (
        auto()
    )  # after too long a step, push back onto the rear leg, and let the front one hang
    LAND = auto()


class Stepping(Gait):
    def __init__(
        self, gains: SteppingGains, step_s: float, rng: random.Random, first_side: int
    ) -> None:
        super().__init__(step_s)
        self._first_side = first_side
        self.phase = Phase.SETTLE
        self.side = 0  # of the leg that moves next
        self._gains, self._rng = gains, rng
        self._supports: dict[Phase, Support] = {
            Phase.SHIFT: gains.shift,
            Phase.SWING: gains.swing,
            Phase.CLOSE: gains.close,
            Phase.RETREAT: gains.swing,
            Phase.LAND: gains.land,
        }
        self.stopping = False
        self._ahead_m = self._spot_m = self._carry_from_rad = 0.0

    @property
    def settling(self) -> bool:
        return self.phase is Phase.SETTLE

    @property
    def swinging_s(self) -> float | None:
        """How long the moving leg has been meant to swing."""
        return self._in_phase_s if self.phase in (Phase.SWING, Phase.CLOSE, Phase.RETREAT) else None

    def give_up(self) -> None:
        """The person can stop at any point of this gait, and does so before the next swing."""

    def _act(self, senses: Senses, arms: Sequence[ArmControl], go: bool) -> None:
        if (phase := self._next(senses, arms, go)) is not None:
            self.phase, self._in_phase_s, self._still_s = phase, 0.0, 0.0
        gains, phase = self._gains, self.phase
        spot_m = min(self._spot_m, senses.shoulder_x_m + _REACH_M)
        # The body waits over the stance foot, where the hips are highest, until the leg has passed.
        passed = phase is Phase.SWING and self._in_phase_s > gains.pass_time_s
        support = gains.reach if passed else self._supports.get(phase, gains.carry)
        for side, arm in enumerate(arms):
            if phase is Phase.SETTLE:
                arm.rest(senses, senses.hand_load_n)
            elif phase is Phase.CARRY and side != self.side:
                share = self._in_phase_s / gains.carry_time_s
                arm.carry(senses, self._carry_from_rad, spot_m, share)
            elif phase is Phase.PLANT and side != self.side:
                arm.lower(senses, spot_m, 0.01 - 0.15 * self._in_phase_s)
            else:
                self._support(arm, senses.tips_x_m[side], senses, support)
        self._tilt(senses)
        pressing = phase is Phase.SWING and 0 < self._in_phase_s - _PRESS_AFTER_S < _PRESS_S
        self.pressed = self.side if pressing else None

    def _tilt(self, senses: Senses) -> None:
        """The front hip comes down only until its foot does, and rises as the body moves on."""
        front = int(senses.feet_x_m[1] > senses.feet_x_m[0])
        wanted_m, speed_m_s = 0.0, _TILT_M_S
        if self.swinging_s is not None:
            wanted_m = -TILT_M if self.side else TILT_M
        elif senses.feet_x_m[front] - senses.feet_x_m[1 - front] < _APART_M or self.settling:
            pass
        elif senses.feet_height_m[front] < _DOWN_M:
            wanted_m, speed_m_s = -TILT_M if front else TILT_M, TILT_M / self._gains.roll_time_s
        most_m = speed_m_s * self._step_s
        self.tilt_m += clip(wanted_m - self.tilt_m, -most_m, most_m)

    def _support(self, arm: ArmControl, tip_x_m: float, senses: Senses, support: Support) -> None:
        if not arm.felt.load_n and tip_x_m > senses.shoulder_x_m + _NEAR_M:  # it has lost the floor
            arm.lower(senses, senses.shoulder_x_m + _NEAR_M, -0.01)
            return
        arm.steer(senses, support, arm.felt.load_n)
        over_m = self._lean_m(senses) - support.lean_m
        brake_n = support.stiffness_n_m * over_m + support.damping_n_s_m * senses.speed_m_s
        # A crutch that is ahead brakes by pushing harder, and one that is behind by pushing less.
        slant = (tip_x_m - senses.shoulder_x_m) / _USUAL_SLANT_M
        push_n = support.push_n
        if slant > 0 and senses.speed_m_s > 0:  # a body that gains on the crutches will pass them
            room_m = senses.tip_x_m - senses.shoulder_x_m - 0.3 * senses.speed_m_s
            push_n += _CATCH_N_M * max(0.0, _LEAST_ROOM_M - room_m)
        arm.press(clip(push_n + brake_n * slant, LIGHT_TOUCH_N, 400))

    def _lean_m(self, senses: Senses) -> float:
        return (2 * senses.waist_x_m + senses.shoulder_x_m) / 3 - senses.feet_x_m[1 - self.side]

    def _next(self, senses: Senses, arms: Sequence[ArmControl], go: bool) -> Phase | None:
        gains, side, time_s = self._gains, self.side, self._in_phase_s
        ahead_m = senses.feet_x_m[side] - senses.feet_x_m[1 - side]
        heading_m, self._ahead_m = ahead_m + 0.2 * (ahead_m - self._ahead_m) / self._step_s, ahead_m
        lean_m = self._lean_m(senses) + 0.3 * senses.speed_m_s
        poised = 0 < lean_m - gains.step_at_m < _POISED_M
        match self.phase:
            case Phase.SETTLE if go and self.at_rest:
                self.stopping = False
                return self._begin(self._first_side, senses, arms, go)
            case Phase.CARRY if time_s > gains.carry_time_s + 0.1:
                return Phase.PLANT
            case Phase.PLANT if arms[1 - side].felt.load_n > PLANTED_N:
                return Phase.SETTLE if self.stopping else Phase.SHIFT
            case Phase.SHIFT if time_s > _STUCK_S and lean_m < gains.step_at_m - _SHORT_M:
                self.side = 1 - side
                return Phase.RETREAT
            case Phase.RETREAT if time_s > _RETREAT_S:
                return Phase.LAND
            case Phase.SHIFT if time_s > (gains.shift_time_s if poised else _PATIENCE_S):
                self.stopping = not go
                return Phase.SWING if go else Phase.CLOSE
            case Phase.SWING if time_s > _SWING_S[heading_m - lean_m > gains.reach_m]:
                return Phase.LAND
            case Phase.CLOSE if time_s > (0.6 if abs(ahead_m) < _TOGETHER_M else _PATIENCE_S):
                return Phase.LAND
            case Phase.LAND if time_s > gains.land_time_s and (
                senses.feet_height_m[side] < ON_THE_FLOOR_M or time_s > _PATIENCE_S
            ):
                return self._begin(1 - side, senses, arms, go)
        return None

    def _begin(self, side: int, senses: Senses, arms: Sequence[ArmControl], go: bool) -> Phase:
        """Take up the crutch across from the leg that moves next."""
        self.side = side
        ahead_m = self._gains.place_ahead_m if go else REST_AHEAD_M
        self._spot_m = senses.feet_x_m[1 - side] + ahead_m + self._rng.gauss(0, AIM_ERROR_M)
        self._carry_from_rad = arms[1 - side].felt.shoulder_rad - senses.pitch_rad
        return Phase.CARRY
