"""How the person after stroke stands, walks and stops, by placing their feet.

As in SIMBICON, the standing hip holds the trunk up, and the swinging foot is put further ahead the
faster the body is going. Where the body is `bound` is where a foot would have to be to stop it.

Each landing is followed by a push from the back foot, until the body is bound past the front one,
and then by the back leg's swing. Both ankles are asked to lift the foot; an affected one cannot.
"""

import math
import random
from collections import deque
from enum import Enum, auto

from fesgait.sim.body.anatomy import WEIGHT_N, Build
from fesgait.sim.body.dynamics import clip
from fesgait.sim.body.muscles import STEP_S
from fesgait.sim.stroke.body import Posture, Stroke
from fesgait.sim.stroke.foot_path import HELD_UP_RAD, FootPath, Stride
from fesgait.sim.stroke.senses import FELT_DELAY_S, SEEN_DELAY_S, FeltLeg, Sensed, Senses
from fesgait.sim.stroke.skill import USUAL_M_S, LegSkill, Skill

Efforts = tuple[float, ...]  # three numbers for each joint, as `StrokeBody.drive` takes them

_REACTION_S = 0.15  # to a sound
_TOPPLE_S = 0.31  # the time constant of the body as an inverted pendulum
_RESTING_M = 0.05  # of the body's centre, ahead of the ankles
_LANDED, _TOUCHED = 0.15, 0.04  # shares of body weight
_TOGETHER_M = 0.15
_OVERDUE_SHARE = 1.3  # of a closing swing, by when its foot is down even if it bears no weight
_STEP_BACK_AT_M, _STEP_BACK_S, _STILL_M_S = -0.015, 0.42, 0.03
_STEP_AT_M = 0.14  # bound this far past the front ankle, standing cannot be kept
_BEHIND_M = 0.11  # a foot that stops a backward fall is put this far behind where it is bound
_STRAIGHT_RAD = 0.4  # a knee that can take the weight
_LONGEST_PUSH_S = 0.5
_AIM_M = 0.01  # SD, from step to step
_THIGH_WEIGHT_NM, _SHANK_WEIGHT_NM = 30.0, 10.0  # of each, and of what hangs from it, held level
_GATHER_M_S = 0.25  # the most that the meant speed rises in a step
_GATHERING_STEPS = 1  # at the chosen speed, before any shortfall is made up for
_WARY_S, _FORGET_SHARE = 0.06, 0.25  # of dragging to become wary, and what each step forgets
_STANDING_KNEE_RAD, _STANDING_LEAN_RAD = 0.08, 0.05


class Phase(Enum):
    STAND = auto()
    PUSH = auto()
    SWING = auto()


def _towards(rad: float, rad_s: float, nm_rad: float, nm_s_rad: float, nm: float = 0.0) -> Efforts:
    """Draw a joint to this angle and speed, by this stiffness and damping, and add `nm`."""
    return nm + nm_rad * rad + nm_s_rad * rad_s, nm_rad, nm_s_rad


_LIFT_FOOT = _towards(HELD_UP_RAD, 0, 50, 2.5)


def _press(leg: FeltLeg, ahead_m: float) -> Efforts:
    """Put a foot's pressure this far ahead of its ankle, but not so far as to lift the heel."""
    calf_nm = WEIGHT_N * clip(leg.load, 0.1, 1.0) * clip(ahead_m, -0.03, 0.115)
    return _towards(0.04, 0, 40, 12, -calf_nm)


class Walker:
    def __init__(self, skill: Skill, build: Build, stroke: Stroke, seed: int) -> None:
        self.phase = Phase.STAND
        self.side = int(stroke.side == "right")  # that pushes or swings; an affected leg leads
        self.share = 0.0  # of the swing
        self.wants_to_walk = False
        self._skill, self._step_s = skill, STEP_S / build.pace
        self._legs = [skill.affected if weak else skill.sound for weak in stroke.affected]
        self._chosen_m_s = stroke.speed_m_s / build.pace
        self._senses, self._rng = Senses(build, seed), random.Random(f"walker {seed}")
        self._sounds: deque[tuple[float, str]] = deque()
        self._time_s = self._phase_s = 0.0
        self._meant_m_s = 0.0  # in this step; it rises to the chosen speed
        self._urge_m_s = 0.0  # aimed at beyond that, having found that they fall short
        self._haste_m_s = 0.0  # by which the body is faster than the two together
        self._gone_m = self._going_s = 0.0  # in this step
        self._path = FootPath()
        self._aim_m = 0.0
        self._closing = False  # this step is to bring the body to rest, with the feet together
        self._backing, self._steady_steps = False, 0
        self._wary = [0.0, 0.0]  # of a foot that has caught, from 0 to 1

    def hear(self, sound: str) -> None:
        self._sounds.append((self._time_s + _REACTION_S, sound))

    def step(self, pose: Posture) -> Efforts:
        self._time_s += STEP_S
        self._phase_s += self._step_s
        while self._sounds and self._sounds[0][0] <= self._time_s:
            sound = self._sounds.popleft()[1]
            if sound in ("walk", "stand", "stop", "sit", "alarm", "lowering"):
                self.wants_to_walk = sound == "walk"
        sensed = self._senses.step(pose)
        if self.phase is Phase.STAND:
            return self._stand(sensed)
        self._gone_m += sensed.speed_m_s * self._step_s
        self._going_s += self._step_s
        haste_m_s = sensed.speed_m_s - self._meant_m_s - self._urge_m_s
        self._haste_m_s = 0.0 if self._closing else haste_m_s
        side, other = self.side, 1 - self.side
        bearing = self._bear(sensed, other)
        moving = self._push(sensed) if self.phase is Phase.PUSH else self._swing(sensed)
        return bearing + moving if side else moving + bearing

    def _enter(self, phase: Phase, sensed: Sensed) -> None:
        self.phase, self._phase_s, self.share = phase, 0.0, 0.0
        if phase is Phase.SWING:
            self._path.begin(sensed, self.side)
            self._aim_m = self._rng.gauss(0, _AIM_M)

    def _bound_m(self, sensed: Sensed, side: int) -> float:
        """From that ankle, as of the moment that is being seen."""
        ahead_s = _TOPPLE_S + FELT_DELAY_S - SEEN_DELAY_S
        return sensed.legs[side].passed_m + ahead_s * sensed.speed_m_s

    def _hold_trunk(self, leg: FeltLeg, lean_rad: float, share: float = 1.0) -> Efforts:
        """The hip follows where the thigh is expected to be by now."""
        skill, thigh_rad = self._skill, leg.thigh_rad + FELT_DELAY_S * leg.thigh_rad_s
        stiffness, damping = share * skill.trunk_nm_rad, share * skill.trunk_nm_s_rad
        return _towards(thigh_rad + lean_rad, leg.thigh_rad_s, stiffness, damping)

    def _stand(self, sensed: Sensed) -> Efforts:
        skill, (left, right) = self._skill, sensed.legs
        front = int(right.passed_m < left.passed_m)
        apart_m, bound_m = abs(left.passed_m - right.passed_m), self._bound_m(sensed, front)
        # To start, they let the body fall forward. They also step if it is pushed too far.
        ahead = bound_m > (skill.start_m if self.wants_to_walk else _STEP_AT_M)
        if ahead or bound_m + apart_m < _STEP_BACK_AT_M:
            self.side = front ^ ahead if apart_m > 0.05 else self.side
            self._closing, self._backing = not (ahead and self.wants_to_walk), not ahead
            self._meant_m_s, self._gone_m, self._going_s = skill.first_m_s, 0.0, 0.0
            self._enter(Phase.SWING, sensed)
        wanted_m = skill.start_m + 0.06 if self.wants_to_walk else _RESTING_M - apart_m / 4
        pressure_m = bound_m + skill.stand_share * (bound_m - wanted_m)
        efforts: Efforts = ()
        for leg, other in ((left, right), (right, left)):
            own_m = pressure_m + leg.passed_m - sensed.legs[front].passed_m
            hip_nm, *impedance = self._hold_trunk(leg, _STANDING_LEAN_RAD, 0.6)
            hip_nm += clip(60 * (other.thigh_rad - leg.thigh_rad), -10, 10)
            knee_rad = _STANDING_KNEE_RAD + 0.15 * (leg.load - other.load)  # evens out the weight
            efforts += (hip_nm, *impedance, *_towards(knee_rad, 0, 200, 25))
            efforts += _press(leg, own_m)
        return efforts

    def _bear(self, sensed: Sensed, side: int) -> Efforts:
        skill, own, leg, haste = self._skill, self._legs[side], sensed.legs[side], self._haste_m_s
        if self._closing:  # come to rest over this foot
            bound_m = self._bound_m(sensed, side)
            ankle = _press(leg, bound_m + skill.stand_share * (bound_m - skill.close_rest_m))
        else:  # the calf lets the foot down, and then resists more as the body passes over it
            over = clip(min(1 + leg.passed_m / 0.15, 1.4 * leg.load), 0.1, 1.0)
            stiffness, damping = over * own.calf_nm_rad, 2 + over * skill.calf_nm_s_rad
            brake_nm = over * skill.calf_by_haste * haste
            ankle = _towards(own.calf_slack_rad, 0, stiffness, damping, -brake_nm)
        return (
            *self._hold_trunk(leg, own.lean_rad + skill.lean_by_haste * haste),
            *_towards(own.stance_knee_rad, 0, skill.stance_knee_nm_rad, 12),
            *ankle,
        )

    def _push_nm(self, own: LegSkill, sensed: Sensed) -> float:
        skill, pace = self._skill, self._meant_m_s - USUAL_M_S
        nm = own.push_nm + skill.push_by_pace * pace + skill.push_by_haste * self._haste_m_s
        if self._closing:
            short_m = skill.close_push_m - self._bound_m(sensed, 1 - self.side)
            nm = 0.0 if self._backing else skill.close_push_nm * min(1.0, short_m / 0.08)
        return max(0.0, nm)

    def _push(self, sensed: Sensed) -> Efforts:
        skill, own, leg = self._skill, self._legs[self.side], sensed.legs[self.side]
        release_m = own.release_m + skill.release_by_pace * (self._meant_m_s - USUAL_M_S)
        release_m = skill.close_release_m if self._closing else release_m
        if self._bound_m(sensed, 1 - self.side) > release_m or self._phase_s > _LONGEST_PUSH_S:
            self._enter(Phase.SWING, sensed)
        return (
            *self._hold_trunk(leg, own.lean_rad, 0.2),
            *_towards(own.stance_knee_rad, 0, skill.stance_knee_nm_rad / 2, 6),
            *self._thrust(own, sensed),
        )

    def _thrust(self, own: LegSkill, sensed: Sensed) -> Efforts:
        """A spring, so that the push fades as the foot points and does not fling it."""
        nm = self._push_nm(own, sensed)
        return _towards(-0.25, 0, nm / 0.4, 2)

    def _swing(self, sensed: Sensed) -> Efforts:
        skill, side, haste = self._skill, self.side, self._haste_m_s
        own, leg, pace = self._legs[side], sensed.legs[side], self._meant_m_s - USUAL_M_S
        swing_s = max(0.3, own.swing_s + skill.swing_by_pace * pace + skill.swing_by_haste * haste)
        if self._closing:
            swing_s = _STEP_BACK_S if self._backing else skill.close_swing_s
        self.share = share = self.share + self._step_s / swing_s
        if skill.stumble_share < share < 0.85 and leg.load > _TOUCHED:
            self._wary[side] += (1 - self._wary[side]) * self._step_s / _WARY_S
        wary = self._wary[side]
        reach_m = own.reach_m + skill.reach_by_pace * pace + skill.reach_by_haste * haste
        stride = Stride(
            swing_s,
            reach_m + self._aim_m,
            own.lift_m + skill.lift_by_pace * pace + wary * skill.stumble_m,
            own.lift_share,
            own.clearance_m + wary * skill.stumble_m + self._closing * skill.close_clearance_m,
            own.land_knee_rad,
            skill.reach_down_m_s,
            skill.arrive_share,
            1.0 if self._closing else skill.hanging_share,  # a slow step can be a careful one
            skill.sinking_s,
            self._closing_place_m(sensed, (1 - share) * swing_s) if self._closing else None,
        )
        (thigh_rad, knee_rad), (thigh_rad_s, knee_rad_s) = self._path.aim(stride, share, sensed)
        hip_rad = thigh_rad + sensed.pitch_rad + FELT_DELAY_S * sensed.pitch_rad_s
        shank_nm = _SHANK_WEIGHT_NM * math.sin(thigh_rad - knee_rad)
        hip_nm = _THIGH_WEIGHT_NM * math.sin(thigh_rad) + shank_nm
        braced = clip((share - 0.85) / 0.15, 0.0, 1.0)  # for the landing
        knee_nm_rad = skill.swing_knee_nm_rad * (1 - braced) + skill.stance_knee_nm_rad * braced
        ankle = self._thrust(own, sensed) if share < own.push_share else _LIFT_FOOT
        ready = share > 1 or (share > 0.7 and leg.knee_rad < _STRAIGHT_RAD)
        if (ready and leg.load > _LANDED) or (self._closing and share > _OVERDUE_SHARE):
            self._land(sensed)
        return (
            *_towards(
                hip_rad, thigh_rad_s, skill.swing_hip_nm_rad, skill.swing_hip_nm_s_rad, hip_nm
            ),
            *_towards(
                knee_rad, knee_rad_s, knee_nm_rad, skill.swing_knee_nm_s_rad + 4 * braced, -shank_nm
            ),
            *ankle,
        )

    def _closing_place_m(self, sensed: Sensed, left_s: float) -> float:
        """Beside the standing foot, unless the body is bound for somewhere that it cannot hold."""
        bound_m = self._bound_m(sensed, 1 - self.side)
        growth = math.exp((clip(left_s, 0.0, 0.2) + SEEN_DELAY_S) / _TOPPLE_S)
        if bound_m < 0:
            return bound_m * growth - (_BEHIND_M if self._backing else min(-4 * bound_m, _BEHIND_M))
        past_m = max(0.0, bound_m - self._skill.close_hold_m) * growth
        return past_m * self._skill.close_past_share + min(past_m, _RESTING_M)

    def _land(self, sensed: Sensed) -> None:
        skill, landed, (left, right) = self._skill, self.side, sensed.legs
        self._wary[landed] *= 1 - _FORGET_SHARE
        self._steady_steps = (self._steady_steps + 1) * (self._meant_m_s == self._chosen_m_s)
        if self._steady_steps > _GATHERING_STEPS and not self._closing:
            short_m_s = self._meant_m_s - self._gone_m / self._going_s
            self._urge_m_s = clip(self._urge_m_s + skill.learning_share * short_m_s, -0.3, 0.3)
        self._gone_m = self._going_s = 0.0
        front = int(right.passed_m < left.passed_m)
        together = abs(left.passed_m - right.passed_m) < _TOGETHER_M
        slow = (self._closing and together) or sensed.speed_m_s < _STILL_M_S
        halted = slow and self._bound_m(sensed, front) < _STEP_AT_M
        self._meant_m_s = min(self._chosen_m_s, self._meant_m_s + _GATHER_M_S)
        self._closing, self._backing = not self.wants_to_walk, False
        self.side = 1 - landed if together else 1 - front
        self._enter(Phase.STAND if halted else Phase.PUSH, sensed)
