"""The person's part in the swinging gaits: working the crutches and the hand switch."""

import random
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

from fesgait.sim.body.dynamics import clip
from fesgait.sim.people.arms import CLEARANCE_M, LIGHT_TOUCH_N, ArmControl
from fesgait.sim.people.gains import FollowThrough, SwingGains
from fesgait.sim.people.gait import AIM_ERROR_M, ON_THE_FLOOR_M, PLANTED_N, REST_AHEAD_M, Gait
from fesgait.sim.people.senses import Senses

_SHORT_LANDING_M = 0.4  # of the feet, past the tips
_USUAL_LANDING_M_S = 0.4
_MOST_PUSH_OFF_N = 400.0
_WELL_PLACED_M = (0.5, 0.68)  # of a tip, ahead of the feet
_MEND_S = 0.5
_MOST_LEARNED_M = 0.08
_FAST_LANDING_SHARE = 0.25  # of a slow one's lesson: it is the slow landing that topples
_RIGHT = 1


class Phase(Enum):
    SETTLE = auto()  # at rest, with the crutches ahead
    LEAN = auto()  # let the body fall towards the crutches
    LIFT = auto()  # push the feet off the floor
    REACH = auto()  # swing up to the crutches or past them, and land
    ROLL = auto()  # push on over the feet
    CARRY = auto()  # bring the crutches forward
    PLANT = auto()  # put them down
    MEND = auto()  # if they are badly placed, move them one at a time


_NEXT = dict(pairwise(Phase)) | {Phase.PLANT: Phase.SETTLE}


class Swinging(Gait):
    def __init__(
        self, gains: SwingGains, recovery: FollowThrough | None, step_s: float, rng: random.Random
    ) -> None:
        """`recovery` is for a gait that should land well past the crutches, when it does not."""
        super().__init__(step_s)
        self.phase = Phase.SETTLE
        self._gains, self._recovery, self._rng = gains, recovery, rng
        self._follow = gains.follow
        self._pushes = {Phase.LEAN: gains.lean, Phase.LIFT: gains.lift, Phase.REACH: gains.reach}
        self._foot_x_m = self._aim_error_m = self._carry_from_rad = 0.0
        self._further_m = 0.0  # of lean, learned from the last landings
        self._mending = 0  # the side

    @property
    def settling(self) -> bool:
        return self.phase is Phase.SETTLE

    def give_up(self) -> None:
        if self.phase is Phase.LEAN:
            self._enter(Phase.SETTLE)

    def _act(self, senses: Senses, arms: Sequence[ArmControl], go: bool) -> None:
        gains = self._gains
        heading_m = senses.shoulder_x_m + gains.lift_look_ahead_s * senses.speed_m_s
        past_lift_m = heading_m - senses.tip_x_m - gains.lift_at_m - self._further_m
        past_lift_m -= gains.far_tips_share * (senses.tip_x_m - senses.foot_x_m - REST_AHEAD_M)
        if self.phase is Phase.SETTLE and self.at_rest and (stray := _misplaced(senses)):
            self._enter(Phase.MEND)
            self._mending = stray[0]
        elif self.phase is Phase.MEND:
            if self._in_phase_s > _MEND_S and arms[self._mending].felt.load_n > PLANTED_N:
                self._enter(Phase.SETTLE)
        elif self._phase_is_over(senses, past_lift_m, go):
            self._enter(_NEXT[self.phase])
            if self.phase is Phase.ROLL:
                short = senses.foot_x_m - senses.tip_x_m < _SHORT_LANDING_M
                self.shaken = short and self._follow is self._recovery  # twice in a row
                self._follow = self._recovery if short and self._recovery else gains.follow
                self._pushes[Phase.ROLL] = self._follow.roll
                lesson_m = gains.learn_s * (gains.landing_m_s - senses.speed_m_s)
                further_m = self._further_m + max(lesson_m, _FAST_LANDING_SHARE * lesson_m)
                self._further_m = clip(further_m, -_MOST_LEARNED_M, _MOST_LEARNED_M)
            elif self.phase is Phase.CARRY:
                self._aim_error_m = self._rng.gauss(0, AIM_ERROR_M)
                self._carry_from_rad = arms[0].felt.shoulder_rad - senses.pitch_rad
        self._foot_x_m = senses.foot_x_m
        for side, arm in enumerate(arms):
            if self.phase is not Phase.MEND:
                self._work(arm, senses)
            elif side == self._mending:
                gap_m = min(CLEARANCE_M, 0.2 * (_MEND_S - self._in_phase_s))
                arm.lower(senses, senses.foot_x_m + REST_AHEAD_M, gap_m)
            else:
                arm.rest(senses, arm.felt.load_n)
        # Pressing on posture, not on a timer, keeps the wait for the crutch load short.
        pressing = (
            self.phase in (Phase.LEAN, Phase.LIFT)
            and (self.pressed is not None or past_lift_m > -gains.switch_before_lift_m)
            and senses.foot_height_m < ON_THE_FLOOR_M
        )
        self.pressed = _RIGHT if pressing else None

    def _enter(self, phase: Phase) -> None:
        self.phase = phase
        self._in_phase_s = self._still_s = 0.0

    def _phase_is_over(self, senses: Senses, past_lift_m: float, go: bool) -> bool:
        gains, follow = self._gains, self._follow
        match self.phase:
            case Phase.SETTLE:
                calm = (
                    self._in_phase_s > gains.pause_time_s
                    and abs(senses.speed_m_s) < gains.pause_m_s
                )
                return go and calm and not _misplaced(senses)
            case Phase.LEAN:
                return past_lift_m > 0
            case Phase.LIFT:
                return senses.foot_x_m - senses.tip_x_m > gains.reach_at_m
            case Phase.REACH:
                stopped = senses.foot_x_m - self._foot_x_m < 0.3 * self._step_s
                return self._in_phase_s > 0.1 and senses.foot_height_m < ON_THE_FLOOR_M and stopped
            case Phase.ROLL:
                return self._in_phase_s > 0.15 and self._short_of_carry_m(senses) < 0
            case Phase.CARRY:
                nearly_m = follow.place_ahead_m + self._aim_error_m - follow.plant_within_m
                return senses.tip_x_m - senses.foot_x_m > nearly_m
            case Phase.PLANT | Phase.MEND:
                return senses.hand_load_n > PLANTED_N

    def _short_of_carry_m(self, senses: Senses) -> float:
        heading_m = senses.shoulder_x_m + self._follow.carry_look_ahead_s * senses.speed_m_s
        return senses.foot_x_m + self._follow.carry_at_m - heading_m

    def _work(self, arm: ArmControl, senses: Senses) -> None:
        follow = self._follow
        if self.phase is Phase.SETTLE:
            arm.rest(senses, senses.hand_load_n)
        elif push := self._pushes.get(self.phase):
            arm.steer(senses, push, senses.hand_load_n)
            extra_m = follow.roll_slow_s * (_USUAL_LANDING_M_S - senses.speed_m_s)
            arm.extend(push.extension_m + extra_m * (self.phase is Phase.ROLL), push.extension_m_s)
            if self.phase is Phase.LEAN:
                arm.press_at_least(LIGHT_TOUCH_N)
            elif self.phase is Phase.ROLL:
                push_n = follow.push_off_n + follow.push_off_n_m * self._short_of_carry_m(senses)
                arm.press_at_least(min(push_n, _MOST_PUSH_OFF_N))
        else:
            spot_m = senses.foot_x_m + follow.place_ahead_m + self._aim_error_m
            spot_m += follow.place_look_ahead_s * (senses.speed_m_s - 0.7)
            if self.phase is Phase.PLANT:
                arm.lower(senses, spot_m, follow.plant_gap_m - 0.15 * self._in_phase_s)
            else:
                share = self._in_phase_s / follow.carry_time_s
                arm.carry(senses, self._carry_from_rad, spot_m, share)


def _misplaced(senses: Senses) -> list[int]:
    nearest_m, furthest_m = (senses.foot_x_m + ahead_m for ahead_m in _WELL_PLACED_M)
    return [side for side, x_m in enumerate(senses.tips_x_m) if not nearest_m < x_m < furthest_m]
