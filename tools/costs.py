"""What the tuning of each skill aims at. Figures are scaled to the typical body.

No cost counts the arms' work on the crutches, or the distance that can be walked.
"""

import math
from dataclasses import dataclass

from fesgait.controller.safety.faults import Cause
from fesgait.sim.body.anatomy import WEIGHT_N
from fesgait.sim.people import stepping
from fesgait.sim.people.person import Hands
from fesgait.sim.people.senses import Senses
from fesgait.sim.people.swinging import Phase, Swinging
from fesgait.tools.trials import Trial, outside

STRIDES = 3
_ALARM = Cause("sensor_stuck", "crutch_left")
Band = tuple[float, float, float]  # weight, least and most

# Falls are too rare to steer by. The speed at planting is the smooth margin between toppling
# backwards and overrunning the crutches.
_EVERY_SWING: dict[str, Band] = {
    "buckle_rad": (1.0, 0.0, 0.2),
    "resting_load": (1.0, 0.15, 0.45),
    "tips_ahead_m": (6.0, 0.53, 0.62),
    "split_m": (2.0, 0.0, 0.03),
    "pre_swing_s": (0.5, 0.2, 0.6),
    "plant_speed_m_s": (2.5, 0.62, 0.95),
}
SWING_BANDS: dict[str, dict[str, Band]] = {
    "swing-through": _EVERY_SWING
    | {
        "length_m": (4.0, 1.11, 1.20),
        "time_s": (0.7, 2.9, 3.3),
        "swing_s": (1.0, 0.60, 0.78),
        "hip_rad": (0.5, 0.70, 0.80),
        "knee_rad": (0.3, 0.75, 0.89),
    },
    "swing-through-fixed-knee": _EVERY_SWING
    | {"length_m": (4.0, 1.00, 1.20), "time_s": (0.3, 2.9, 3.7)},
    "swing-to": _EVERY_SWING
    | {
        "length_m": (6.0, 0.40, 0.52),
        "time_s": (0.3, 1.8, 2.8),
        "plant_speed_m_s": (1.5, 0.15, 0.7),
    },
}


def transfer_cost(trial: Trial) -> float:
    """Rise, take the crutches, give them up again, and sit gently on tired legs."""
    world, session, heft = trial.world, trial.session, trial.build.heft
    cost, highest_m, stood, landing_m_s, was_seated, before_n = 0.0, 0.0, False, -1.0, True, 0.0
    for _ in trial.steps():
        pose, senses, hands = world.body.pose, trial.senses, world.person.hands
        if hands is Hands.CRUTCHES and not stood:
            stood = True
            session.command("stop")
            trial.tire(trial.rng.uniform(0, 100))
        if stood and hands is Hands.RAILS and session.controller.state == "stance":
            session.command("sit")
        if stood and world.watch.seated and world.watch.still_s > 0.3:
            break
        if pose.seat_load_n and not was_seated:
            landing_m_s = max(landing_m_s, -senses.waist_z_m_s)
        was_seated = pose.seat_load_n > 0
        highest_m = max(highest_m, senses.waist_z_m + 0.5 * min(0.0, senses.waist_x_m))
        grips_n = [math.hypot(*grip) / heft for grip in world.body.grips_n if grip]
        leaning_n = sum(
            arm.tip.load_n for arm, grip in zip(pose.arms, world.body.grips_n, strict=True) if grip
        )
        cost += 2e-5 * (sum(grips_n) - before_n) ** 2  # no shaking
        before_n = sum(grips_n)
        cost += trial.step_s * (
            0.3 * sum((force_n / 400) ** 2 for force_n in grips_n)
            + 0.01 * leaning_n
            + 0.3 * senses.pitch_rad_s**2
            + 1.0 * (senses.waist_x_m_s**2 + senses.waist_z_m_s**2)
            + 5 * outside(pose.pitch_rad, -0.15, 0.75)
            + 5 * sum(outside(x_m, -0.02, 0.02) for x_m in senses.feet_x_m)
            + 3 * outside(senses.waist_x_m, -0.42, 0.29)
            + 2 * outside(pose.pitch_rad, -0.15, 0.15) * (session.controller.state == "stance")
            + 0.1
        )
    cost = 15 * math.tanh((cost + 6 * outside(landing_m_s, 0, 0.2)) / 15)
    cost += 20 * outside(senses.waist_x_m - (senses.chair_x_m or 0.0), -0.45, -0.25)  # well on
    failures = world.watch.fell + (not stood) + (not world.watch.seated)
    return cost + 10 * failures + 60 * outside(highest_m, 0.88, 2)


@dataclass
class _Swing:
    """Measured from rest to rest."""

    start_x_m: float
    length_m: float = 0.0
    time_s: float = 0.0
    swing_s: float = 0.0
    pre_swing_s: float = 0.0
    landed_s: float = 0.0
    hip_rad: float = 0.0
    knee_rad: float = 0.0
    buckle_rad: float = 0.0
    resting_load: float = 0.0
    plant_speed_m_s: float = 0.0
    tips_ahead_m: float = 0.0
    split_m: float = 0.0
    penalties: float = 0.0

    def add(self, trial: Trial, phase: Phase) -> None:
        senses, step_s, pose = trial.senses, trial.step_s, trial.world.body.pose
        left, right = pose.legs
        weight_n = WEIGHT_N * trial.build.heft
        foot_load = left.heel.load_n + left.toe.load_n + right.heel.load_n + right.toe.load_n
        tip_load_n = pose.arms[0].tip.load_n + pose.arms[1].tip.load_n
        knee_rad = max(left.knee_rad, right.knee_rad)
        swinging = phase in (Phase.LIFT, Phase.REACH)
        moved_m, self.length_m = self.length_m, senses.foot_x_m - self.start_x_m
        self.time_s += step_s
        self.landed_s += step_s * (self.length_m > 0.25 and not swinging)
        self.pre_swing_s += step_s * (trial.session.controller.state == "pre_swing")
        self.hip_rad = max(self.hip_rad, left.hip_rad, right.hip_rad)
        self.knee_rad = max(self.knee_rad, knee_rad)
        if not foot_load:
            self.swing_s += step_s * swinging
            self.penalties += step_s * (3 * (not swinging) + 10 * (not tip_load_n))  # hop, flight
        elif foot_load > 0.4 * weight_n and phase is not Phase.LIFT:
            self.buckle_rad = max(self.buckle_rad, knee_rad)
        if swinging and self.length_m > 0.15 and senses.foot_x_m - senses.tip_x_m < 0.15:
            low = max(0.0, 1 - senses.foot_height_m / 0.02)
            self.penalties += 1.0 * low * max(0.0, self.length_m - moved_m)  # toe scuff
        self.penalties += step_s * (phase is Phase.MEND)
        if phase is Phase.SETTLE:
            self.resting_load = tip_load_n / weight_n
            self.tips_ahead_m = senses.tip_x_m - senses.foot_x_m
            self.split_m = abs(senses.feet_x_m[0] - senses.feet_x_m[1])
        elif phase is Phase.CARRY:
            self.plant_speed_m_s = senses.speed_m_s

    def cost(self, bands: dict[str, Band]) -> float:
        misses = (w * outside(getattr(self, name), a, b) for name, (w, a, b) in bands.items())
        return 6 * math.tanh((sum(misses) + self.penalties) / 6)


def swinging_cost(trial: Trial) -> float:
    """Walk, then be stopped while leaning into one more stride, and come to rest."""
    gait, name = trial.world.person.gait, trial.session.controller.mode.gait
    assert isinstance(gait, Swinging)
    strides: list[_Swing] = []
    stop_after_s, before, rested = trial.rng.uniform(0.0, 0.7), Phase.SETTLE, False
    # The other swings have no recovery of their own, and must bear a refused lift.
    alarm = name != "swing-through" and trial.seed % 2
    for _ in trial.steps():
        if (before, gait.phase) == (Phase.SETTLE, Phase.LEAN):
            if strides and strides[-1].length_m < 0.25:
                break  # or the search learns to stand still and wave the crutches
            strides.append(_Swing(trial.senses.foot_x_m))
        before = gait.phase
        if strides:
            strides[-1].add(trial, gait.phase)
            if strides[-1].time_s > 9:
                break
        if len(strides) > STRIDES:
            if alarm and gait.pressed_for_s > 0.1:
                trial.session.report(_ALARM)
            elif not alarm and strides[-1].time_s > stop_after_s:
                trial.session.command("stop")
            if rested := gait.at_rest and trial.world.watch.still_s > 0.4:
                break
    done = [stride.cost(SWING_BANDS[name]) for stride in strides[:-1]]
    if not rested and strides:  # so that the search can tell one failure from another
        last = strides[-1]
        done.append(4 + last.cost(SWING_BANDS[name]) / 3 - min(2.0, last.landed_s) / 2)
    return (sum(done) + 6 * (STRIDES + (not rested) - len(done))) / STRIDES


def recovery_cost(trial: Trial) -> float:
    """A sensor fails in the lean, so the knees stay locked. Come to rest."""
    gait, fail_after_s = trial.world.person.gait, trial.rng.uniform(0.0, 0.3)
    assert isinstance(gait, Swinging)
    lifted_s, margin, rested = 0.0, 0.0, False
    for _ in trial.steps():
        if gait.pressed_for_s > fail_after_s:
            trial.session.report(_ALARM)
        if lifted_s or gait.phase is Phase.LIFT:
            lifted_s, senses = lifted_s + trial.step_s, trial.senses
            if gait.phase is Phase.CARRY:
                margin += trial.step_s * 3 * outside(senses.speed_m_s, 0.3, 0.9)
            elif gait.phase is Phase.SETTLE:
                margin += trial.step_s * (
                    5 * outside(senses.tip_x_m - senses.shoulder_x_m, 0.2, 0.6)
                    + outside(senses.speed_m_s, -0.1, 0.6)
                    + 3 * outside(senses.tip_x_m - senses.foot_x_m, 0.5, 0.7)
                )
        elif trial.session.faults and gait.at_rest:
            return 0.0  # the stride was given up in time
        if (rested := lifted_s > 0 and gait.at_rest) or lifted_s > 6:
            break
    return math.tanh(margin) + (not rested) * (5 - lifted_s / 2)


def stepping_cost(trial: Trial) -> float:
    """Take five or six steps, be stopped, and come to rest with the feet together."""
    gait, steps = trial.world.person.gait, 5 + trial.seed // 2 % 2
    assert isinstance(gait, stepping.Stepping)
    costs, running, time_s, rested = list[float](), 0.0, 0.0, False
    before = senses = trial.senses
    phase, stimulated, swung, hip_rad = gait.phase, False, False, -1.0
    for _ in trial.steps():
        senses, time_s = trial.senses, time_s + trial.step_s
        running += _stepping_penalty(trial, gait, senses, before)
        stimulated |= gait.swinging_s is not None and "swing" in trial.session.controller.state
        hip_rad = max(hip_rad, trial.world.body.pose.legs[gait.side].hip_rad)
        swung |= gait.phase is stepping.Phase.SWING
        if phase is stepping.Phase.LAND and gait.phase is not phase and swung:
            step_m = senses.feet_x_m[1 - gait.side] - senses.feet_x_m[gait.side]
            running += 8 * outside(step_m, 0.27, 0.44) + 0.5 * outside(
                time_s, 0, 2.6 if costs else 3.2
            )
            running += 3 * outside(hip_rad, 0.17, 0.7)  # or the leg is left to swing by itself
            running += 1.5 * (not stimulated and not trial.build.drop_foot)
            costs.append(4 * math.tanh(running / 4))
            running, time_s, stimulated, swung, hip_rad = 0.0, 0.0, False, False, -1.0
            if len(costs) == steps:
                trial.session.command("stop")
        before, phase = senses, gait.phase
        if time_s > 8 or (rested := len(costs) >= steps and gait.at_rest):
            break
    running += 6 * outside(senses.tip_x_m - senses.foot_x_m, 0.52, 0.62)
    running += 10 * outside(senses.feet_x_m[0] - senses.feet_x_m[1], -0.03, 0.03)
    ending = 4 * math.tanh(running / 4) if rested else 8
    return (sum(costs) + 5 * (steps - len(costs)) + ending) / steps


def _stepping_penalty(trial: Trial, gait: stepping.Stepping, now: Senses, before: Senses) -> float:
    pose, weight_n = trial.world.body.pose, WEIGHT_N * trial.build.heft
    per_s = 3 * outside(now.pitch_rad, -0.1, 0.35) + 2 * outside(now.speed_m_s, -0.05, 0.55)
    per_s += 8 * outside(now.shoulder_x_m - now.feet_x_m[1 - gait.side], -0.15, 0.55)
    per_s += 2 * outside((pose.arms[0].tip.load_n + pose.arms[1].tip.load_n) / weight_n, 0, 0.5)
    per_s += 3 * (gait.phase is stepping.Phase.RETREAT)
    dragged_m = 0.0
    for side, leg in enumerate(pose.legs):
        if (load_n := leg.heel.load_n + leg.toe.load_n) > 0.3 * weight_n:
            per_s += 3 * outside(leg.knee_rad, -1, 0.15)
        # A foot that moves without being stepped would make the stimulation a decoration.
        stepped = side == gait.side and gait.phase in (stepping.Phase.SWING, stepping.Phase.LAND)
        if (load_n or not stepped) and not gait.stopping:
            dragged_m += abs(now.feet_x_m[side] - before.feet_x_m[side])
        if pose.arms[side].tip.load_n:
            dragged_m += 0.2 * abs(now.tips_x_m[side] - before.tips_x_m[side])
    if trial.build.drop_foot and gait.phase is stepping.Phase.SWING and gait.side == 1:
        # A heel switch works only for someone who puts weight on the heel.
        per_s += 1.5 * outside(pose.legs[0].heel.load_n / weight_n, 0.15, 1)
    if trial.build.drop_foot and gait.phase is stepping.Phase.SWING and gait.side == 0:
        per_s += 0.7 * (trial.session.controller.state != "swing")
    return per_s * trial.step_s + 7 * dragged_m
