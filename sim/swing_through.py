"""The person's part in swing-through gait: working the crutches and the hand switch."""

import math
import random
from collections.abc import Sequence
from enum import Enum, auto

from fesgait.sim.anatomy import WEIGHT_N
from fesgait.sim.arms import CLEARANCE_M, ArmControl
from fesgait.sim.body import clip
from fesgait.sim.gains import Gains
from fesgait.sim.muscles import STEP_S
from fesgait.sim.senses import Senses

_ON_THE_FLOOR_M = 0.005
_STILL_M_S = 0.1
_SHORT_LANDING_M = 0.4  # of the feet, past the tips
_USUAL_LANDING_M_S = 0.4
_AIM_ERROR_M = 0.015


class Phase(Enum):
    SETTLE = auto()  # at rest, with the crutches ahead
    LEAN = auto()  # let the body fall towards the crutches
    LIFT = auto()  # push the feet off the floor
    REACH = auto()  # swing past the crutches and land
    ROLL = auto()  # push on over the feet
    CARRY = auto()  # bring the crutches forward
    PLANT = auto()  # put them down


_NEXT = dict(zip(Phase, [*list(Phase)[1:], Phase.SETTLE], strict=True))


class SwingThrough:
    def __init__(self, gains: Gains, rng: random.Random) -> None:
        self.phase = Phase.SETTLE
        self.switch_pressed = False
        self.pressed_for_s = 0.0
        self.landed_short = False
        self._gains, self._recovery, self._rng = gains.swing_through, gains.recovery, rng
        self._follow = self._gains.follow
        self._pushes = {
            Phase.LEAN: self._gains.lean,
            Phase.LIFT: self._gains.lift,
            Phase.REACH: self._gains.reach,
        }
        self._in_phase_s = self._still_s = 0.0
        self._foot_x_m = self._aim_error_m = self._carry_from_rad = 0.0

    @property
    def at_rest(self) -> bool:
        settled = self._in_phase_s > self._gains.settle_time_s and self._still_s > 0.2
        return self.phase is Phase.SETTLE and settled

    def give_up(self) -> None:
        """Think better of a stride, if the feet are still on the floor."""
        if self.phase is Phase.LEAN:
            self._enter(Phase.SETTLE)

    def step(self, senses: Senses, arms: Sequence[ArmControl], go: bool) -> None:
        gains = self._gains
        self._in_phase_s += STEP_S
        self._still_s = self._still_s + STEP_S if abs(senses.speed_m_s) < _STILL_M_S else 0.0
        heading_m = senses.shoulder_x_m + gains.lift_look_ahead_s * senses.speed_m_s
        past_lift_m = heading_m - senses.tip_x_m - gains.lift_at_m
        if self._phase_is_over(senses, past_lift_m, go):
            self._enter(_NEXT[self.phase])
            if self.phase is Phase.ROLL:
                self.landed_short = senses.foot_x_m - senses.tip_x_m < _SHORT_LANDING_M
                self._follow = self._recovery if self.landed_short else gains.follow
                self._pushes[Phase.ROLL] = self._follow.roll
            elif self.phase is Phase.CARRY:
                self._aim_error_m = self._rng.gauss(0, _AIM_ERROR_M)
                self._carry_from_rad = arms[0].felt.shoulder_rad - senses.pitch_rad
        self._foot_x_m = senses.foot_x_m
        for arm in arms:
            self._work(arm, senses)
        # Pressing on posture, not on a timer, keeps the wait for the crutch load short.
        self.switch_pressed = (
            self.phase in (Phase.LEAN, Phase.LIFT)
            and (self.switch_pressed or past_lift_m > -gains.switch_before_lift_m)
            and senses.foot_height_m < _ON_THE_FLOOR_M
        )
        self.pressed_for_s = self.pressed_for_s + STEP_S if self.switch_pressed else 0.0

    def _enter(self, phase: Phase) -> None:
        self.phase = phase
        self._in_phase_s = self._still_s = 0.0

    def _phase_is_over(self, senses: Senses, past_lift_m: float, go: bool) -> bool:
        gains, follow = self._gains, self._follow
        match self.phase:
            case Phase.SETTLE:
                return go and self.at_rest and not self.landed_short
            case Phase.LEAN:
                return past_lift_m > 0
            case Phase.LIFT:
                return senses.foot_x_m - senses.tip_x_m > gains.reach_at_m
            case Phase.REACH:
                stopped = senses.foot_x_m - self._foot_x_m < 0.3 * STEP_S
                return self._in_phase_s > 0.1 and senses.foot_height_m < _ON_THE_FLOOR_M and stopped
            case Phase.ROLL:
                heading_m = senses.shoulder_x_m + follow.carry_look_ahead_s * senses.speed_m_s
                return self._in_phase_s > 0.15 and heading_m - senses.foot_x_m > follow.carry_at_m
            case Phase.CARRY:
                nearly_m = follow.place_ahead_m + self._aim_error_m - follow.plant_within_m
                return senses.tip_x_m - senses.foot_x_m > nearly_m
            case Phase.PLANT:
                return senses.hand_load_n > 0.03 * WEIGHT_N

    def _work(self, arm: ArmControl, senses: Senses) -> None:
        if self.phase is Phase.SETTLE:
            arm.rest(senses, senses.hand_load_n)
        elif push := self._pushes.get(self.phase):
            arm.steer(senses, push, senses.hand_load_n)
            extra_m = self._follow.roll_slow_s * (_USUAL_LANDING_M_S - senses.speed_m_s)
            arm.extend(push.extension_m + extra_m * (self.phase is Phase.ROLL), push.extension_m_s)
            if self.phase is Phase.LEAN:
                arm.keep_touch()
        else:
            self._carry(arm, senses)

    def _carry(self, arm: ArmControl, senses: Senses) -> None:
        follow = self._follow
        spot_m = senses.foot_x_m + follow.place_ahead_m + self._aim_error_m
        spot_m += follow.place_look_ahead_s * (senses.speed_m_s - 0.7)
        angle_rad = math.atan2(spot_m - senses.shoulder_x_m, senses.shoulder_z_m)
        if self.phase is Phase.PLANT:
            arm.aim(senses, angle_rad, follow.plant_gap_m - 0.15 * self._in_phase_s)
        else:
            share = ease(self._in_phase_s / follow.carry_time_s)
            start_rad = self._carry_from_rad
            arm.aim(senses, start_rad + (angle_rad - start_rad) * share, CLEARANCE_M)


def ease(share: float) -> float:
    """From 0 to 1, with a gentle start and end."""
    share = clip(share, 0.0, 1.0)
    return share * share * (3 - 2 * share)
