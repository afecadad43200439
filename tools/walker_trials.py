"""One trial of the walker after stroke, for tuning: start, walk, halt, and what each part cost.

The trial has no controller. A plain heel switch stands in, with a lag that differs each time, so
that the person is not fitted to one mode. Without stimulation they need only stay up and keep
their speed: nothing rewards a toe drag.
"""

import random
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from fesgait.drivers.base import Pulse
from fesgait.sim.body.anatomy import TOE_M, Build
from fesgait.sim.body.dynamics import Leg
from fesgait.sim.body.muscles import STEP_S, Physique
from fesgait.sim.stroke.body import Posture, Stroke, StrokeBody
from fesgait.sim.stroke.muscles import StrokeMuscles
from fesgait.sim.stroke.skill import Skill
from fesgait.sim.stroke.walker import Phase, Walker

Costs = dict[str, float]
STEADY_S, WALK_S, HALT_S, REST_S = 2.8, 6.4, 5.0, 1.0
FALL_COST = 8.0
_LIFT = Pulse(1, 38, 300, 25)
# Side, speed in m/s, and whether the foot is stimulated.
KINDS = (
    ("left", 0.5, True),
    ("left", 1.0, True),
    ("both", 0.75, True),
    ("left", 0.7, False),
    ("left", 0.7, True),
    ("both", 0.5, True),
    ("both", 0.95, True),
    ("both", 0.6, False),
    ("left", 0.85, True),
    ("left", 0.9, False),
)


def outside(value: float, low: float, high: float) -> float:
    return max(0.0, low - value, value - high)


class Swing(NamedTuple):
    landing_s: float
    length_m: float
    air_s: float
    knee_rad: float
    knee_rad_s: float
    clearance_m: float
    toe_up_m: float  # above the heel, at landing


@dataclass
class Foot:
    heel_up_s: float = 0.0
    heel_down_s: float = 1.0
    lifting: bool = False
    idle_rises: int = 0  # of the heel, which came down again with no swing
    swung: bool = False
    dragged_m: float = 0.0
    toe_x_m: float = TOE_M
    path: list[Leg] = field(default_factory=list)
    swings: list[Swing] = field(default_factory=list)

    def follow(self, leg: Leg, time_s: float, swinging: bool) -> None:
        if leg.heel.load_n > 60:
            self.idle_rises += not self.heel_down_s and not self.swung
            self.heel_up_s, self.heel_down_s, self.swung = 0.0, self.heel_down_s + STEP_S, False
        else:
            self.heel_up_s += STEP_S
            self.heel_down_s *= self.heel_up_s < 0.025
            self.swung |= swinging
        if leg.toe.load_n:
            self.dragged_m += max(0.0, abs(leg.toe.x_m - self.toe_x_m) - 0.002)
        self.toe_x_m = leg.toe.x_m
        if swinging:
            self.path.append(leg)
        elif self.path:
            self.swings.append(_swing(self.path, time_s))
            self.path = []


def _swing(path: list[Leg], time_s: float) -> Swing:
    start_m = path[0].toe.x_m
    way_m = path[-1].toe.x_m - start_m
    middle = [leg for leg in path if 0.15 * way_m < leg.toe.x_m - start_m < 0.8 * way_m]
    air = [leg for leg in path if not (leg.heel.load_n or leg.toe.load_n)]
    return Swing(
        time_s,
        way_m,
        len(air) * STEP_S,
        max(leg.knee_rad for leg in path),
        max(abs(leg.knee_rad_s) for leg in path),
        min((min(leg.toe.height_m, leg.heel.height_m + 0.01) for leg in middle), default=0.0),
        air[-1].toe.height_m - air[-1].heel.height_m if air else -0.05,
    )


class Trial:
    def __init__(self, skill: Skill, seed: int) -> None:
        self.rng = rng = random.Random(f"trial {seed}")
        side, speed_m_s, self.stimulated = KINDS[seed % len(KINDS)]
        self.build = build = Build(70 * rng.uniform(0.85, 1.2), 1.75 * rng.uniform(0.92, 1.08))
        self.stroke = stroke = Stroke(side, speed_m_s, rng.uniform(0.52, 0.68))
        self.body, self.walker = StrokeBody(build, stroke), Walker(skill, build, stroke, seed)
        physique = Physique({"tibialis_anterior": build.leverage * rng.uniform(0.7, 1.0)})
        self.muscles = {i: StrokeMuscles(physique, 0.0, rng) for i in (0, 1) if stroke.affected[i]}
        self.feet, self.lag_s = (Foot(), Foot()), rng.uniform(0.07, 0.11)
        self.time_s, self.fell = 0.0, False

    def step(self) -> Posture:
        pose, walker, moments = self.body.pose, self.walker, [0.0] * 6
        self.time_s += STEP_S
        for index, foot in enumerate(self.feet):
            swinging = walker.phase is Phase.SWING and walker.side == index
            foot.follow(pose.legs[index], self.time_s, swinging)
        for index, muscles in self.muscles.items() if self.stimulated else ():
            foot = self.feet[index]
            lift = foot.heel_up_s > self.lag_s or (foot.lifting and foot.heel_down_s < 0.17)
            if lift != foot.lifting:
                muscles.muscles["tibialis_anterior"].stimulate(_LIFT if lift else None)
            foot.lifting = lift
            moments[3 * index : 3 * index + 3] = muscles.step(pose.legs[index])
        self.body.drive(walker.step(pose), moments)
        self.body.advance(2)
        self.fell = pose.hip_z_m < 0.72 * self.build.size or abs(pose.pitch_rad) > 0.7
        return pose

    def walk(self, walk_s: float) -> Costs:
        end_s, forces = walk_s + self.rng.random(), self.body.data.actuator_force
        speeds_m_s, effort, sway, fastest_m_s = [], 0.0, 0.0, 0.0
        while self.time_s < end_s:
            self.walker.wants_to_walk = self.time_s > 0.2
            pose = self.step()
            if self.fell:
                return {"fall": FALL_COST * (2 - self.time_s / end_s) * (1 + self.stimulated) / 2}
            if self.time_s > STEADY_S:
                speeds_m_s.append(pose.centre_x_m_s)
            fastest_m_s = max(fastest_m_s, pose.centre_x_m_s)
            effort += float(forces @ forces)
            sway += pose.pitch_rad_s**2 + 20 * outside(pose.pitch_rad, -0.02, 0.16) ** 2
        wanted_m_s, steps = self.stroke.speed_m_s, self.time_s / STEP_S
        costs = {
            "speed": (2 + 6 * self.stimulated)
            * outside(fmean(speeds_m_s) - wanted_m_s, -0.02, 0.02),
            "surge": 2 * outside(fastest_m_s - wanted_m_s, -1, 0.18),
            "effort": effort / steps / self.build.leverage**2 / 8000,
            "sway": 3 * sway / steps,
        }
        for index, foot in enumerate(self.feet if self.stimulated else ()):
            for name, cost in self._foot_costs(foot, index in self.muscles).items():
                costs[name] = costs.get(name, 0.0) + cost
        return costs

    def _foot_costs(self, foot: Foot, weak: bool) -> Costs:
        steady = [swing for swing in foot.swings if swing.landing_s > STEADY_S]
        if len(steady) < 2:
            return {"steps": 3.0}

        def mean(key: str, low: float, high: float) -> float:
            return fmean(outside(getattr(swing, key), low, high) for swing in steady)

        stride_s = (steady[-1].landing_s - steady[0].landing_s) / (len(steady) - 1)
        usual_s = (1.85 - 0.75 * self.stroke.speed_m_s) * self.build.pace
        return {
            "cadence": 2 * outside(stride_s - usual_s, -0.12, 0.1),
            "air": 3 * (mean("air_s", 0.45, 0.6) if weak else mean("air_s", 0.28, 0.38)),
            "knee": 3 * (mean("knee_rad", 0.6, 0.82) if weak else mean("knee_rad", 1.0, 1.15)),
            "whip": 0.08 * mean("knee_rad_s", 0, 4.5 if weak else 6),
            "clearance": 40 * mean("clearance_m", 0.018, 0.05),
            "least_clearance": 40 * outside(min(s.clearance_m for s in foot.swings), 0.01, 1),
            "heel_first": 15 * mean("toe_up_m", 0.02, 1),
            "drag": min(2.0, 3 * foot.dragged_m),
            "idle_rises": (0.25 if weak else 0.1) * min(4, foot.idle_rises),
            "even": max(s.length_m for s in steady) - min(s.length_m for s in steady),
        }

    def halt(self) -> Costs:
        self.walker.wants_to_walk, start_s = False, self.time_s
        dragged_m, swings = -sum(f.dragged_m for f in self.feet), [len(f.swings) for f in self.feet]
        rises = sum(self.feet[index].idle_rises for index in self.muscles)
        rest_s = back_m = swayed_m = 0.0
        while self.time_s < start_s + HALT_S and rest_s < REST_S and not self.fell:
            speed_m_s, standing = self.step().centre_x_m_s, self.walker.phase is Phase.STAND
            rest_s = rest_s + STEP_S if standing else 0.0
            swayed_m = swayed_m + abs(speed_m_s) * STEP_S if standing else 0.0
            back_m += max(0.0, -speed_m_s) * STEP_S
        dragged_m += sum(foot.dragged_m for foot in self.feet)
        last = [
            swing
            for foot, old in zip(self.feet, swings, strict=True)
            for swing in foot.swings[old:]
        ]
        lowest_m = min((swing.clearance_m for swing in last if swing.length_m > 0.1), default=1.0)
        rises = sum(self.feet[index].idle_rises for index in self.muscles) - rises
        left_m, right_m = self.body.pose.ankles_x_m
        return {
            "halt_fall": FALL_COST / 2 * self.fell,
            "halt_time": 0.3 * outside(self.time_s - rest_s - start_s, 0, 2),
            "halt_sway": 3 * min(0.3, swayed_m + 0.3 * (rest_s < REST_S)),
            "halt_rises": 0.5 * self.stimulated * min(2, rises),
            "halt_back": 3 * min(0.4, back_m),
            "halt_apart": 2 * min(0.2, abs(left_m - right_m)),
            "halt_drag": self.stimulated
            * (min(1.0, 3 * dragged_m) + 20 * outside(lowest_m, 0.012, 1)),
        }


def trial(skill: Skill, seed: int, walk_s: float = WALK_S) -> tuple[Costs, Costs]:
    """The parts of the cost of the walk, and of the halt."""
    attempt = Trial(skill, seed)
    walk = attempt.walk(walk_s)
    return walk, {} if attempt.fell else attempt.halt()
