"""One trial of the walker after stroke, for tuning: start, walk, stop, and what that cost.

The trial has no controller. A plain heel switch stands in, with a lag that differs each time, so
that the person is not fitted to one mode.
"""

import random
from dataclasses import dataclass, field
from statistics import fmean

from fesgait.drivers.base import Pulse
from fesgait.sim.body.anatomy import Build
from fesgait.sim.body.dynamics import Leg
from fesgait.sim.body.muscles import STEP_S, Physique
from fesgait.sim.stroke.body import Stroke, StrokeBody
from fesgait.sim.stroke.muscles import StrokeMuscles
from fesgait.sim.stroke.skill import Skill
from fesgait.sim.stroke.walker import Phase, Walker

START_S, STEADY_S, WALK_S, LONGEST_S, REST_S = 0.2, 2.8, 6.3, 12.5, 1.3
FALL_COST = 12.0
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
    ("left", 0.95, False),
)


def outside(value: float, low: float, high: float) -> float:
    return max(0.0, low - value, value - high)


@dataclass
class Foot:
    """What one foot did, swing by swing."""

    heel_up_s: float = 0.0
    heel_down_s: float = 1.0
    heel_rises: int = 0
    air_s: float = 0.0
    from_m: float = 0.16
    dragged_m: float = 0.0
    last_m: float = 0.16
    knee_rad: float = 0.0
    knee_rad_s: float = 0.0
    path: list[tuple[float, float, float, float]] = field(default_factory=list)
    swings: list[dict[str, float]] = field(default_factory=list)

    def follow(self, leg: Leg, time_s: float, swinging: bool) -> None:
        if leg.heel.load_n > 20:
            self.heel_up_s, self.heel_down_s = 0.0, self.heel_down_s + STEP_S
        else:
            self.heel_up_s += STEP_S
            if self.heel_up_s > 0.025 and self.heel_down_s:
                self.heel_rises, self.heel_down_s = self.heel_rises + 1, 0.0
        toe = leg.toe
        if toe.load_n:
            self.dragged_m += max(0.0, abs(toe.x_m - self.last_m) - 0.002)
        self.last_m = toe.x_m
        if swinging:
            self.air_s += STEP_S * (not toe.load_n and not leg.heel.load_n)
            self.knee_rad = max(self.knee_rad, leg.knee_rad)
            self.knee_rad_s = max(self.knee_rad_s, abs(leg.knee_rad_s))
            self.path.append(
                (
                    toe.x_m,
                    min(toe.height_m, leg.heel.height_m + 0.01),
                    toe.height_m - leg.heel.height_m,
                    leg.heel.load_n + toe.load_n,
                )
            )
        elif self.path:
            start_m, way_m = self.path[0][0], toe.x_m - self.path[0][0]
            middle = [p[1] for p in self.path if 0.15 * way_m < p[0] - start_m < 0.8 * way_m]
            airborne = [p[2] for p in self.path if not p[3]]
            self.swings.append(
                {
                    "time_s": time_s,
                    "length_m": way_m,
                    "air_s": self.air_s,
                    "knee_rad": self.knee_rad,
                    "knee_rad_s": self.knee_rad_s,
                    "clearance_m": min(middle, default=0.0),
                    "toe_up_m": airborne[-1] if airborne else -0.05,
                }
            )
            self.path, self.air_s, self.knee_rad, self.knee_rad_s = [], 0.0, 0.0, 0.0


def trial(skill: Skill, seed: int, log: list[object] | None = None) -> dict[str, float]:
    """The parts of the cost, by name."""
    rng = random.Random(f"trial {seed}")
    side, speed_m_s, stimulated = KINDS[seed % len(KINDS)]
    build = Build(70 * rng.uniform(0.85, 1.2), 1.75 * rng.uniform(0.92, 1.08))
    stroke = Stroke(side, speed_m_s, rng.uniform(0.52, 0.68), 0.0, rng.choice((0, 0, 0, 0.1)))
    body, walker = StrokeBody(build, stroke), Walker(skill, build, stroke, seed)
    physique = Physique({"tibialis_anterior": build.leverage * rng.uniform(0.7, 1.0)})
    weak = [index for index in (0, 1) if stroke.affected[index]]
    muscles = {index: StrokeMuscles(physique, stroke.calf_spasticity, rng) for index in weak}
    feet, lag_s, stop_s = (Foot(), Foot()), rng.uniform(0.08, 0.12), WALK_S + rng.random()
    time_s = rest_s = steady_m = effort = sway = flight_s = swayed_m = 0.0
    speed, moments, fell, forces = None, [0.0] * 6, False, body.data.actuator_force
    lifting = [False, False]
    while time_s < LONGEST_S and rest_s < REST_S and not fell:
        pose, time_s = body.pose, time_s + STEP_S
        walker.wants_to_walk = START_S < time_s < stop_s
        for index, (foot, leg) in enumerate(zip(feet, pose.legs, strict=True)):
            foot.follow(leg, time_s, walker.phase is Phase.SWING and walker.side == index)
            if index in muscles:
                lift = foot.heel_up_s > lag_s or (lifting[index] and foot.heel_down_s < 0.17)
                if stimulated and lift != lifting[index]:
                    muscles[index].muscles["tibialis_anterior"].stimulate(_LIFT if lift else None)
                lifting[index] = lift
                moments[3 * index : 3 * index + 3] = muscles[index].step(leg)
        body.drive(walker.step(pose), moments)
        body.advance(2)
        if log is not None:
            log.append((pose, walker.phase, walker.side, forces.copy()))
        if time_s < STEADY_S:
            steady_m = pose.centre_x_m
        elif time_s < stop_s:
            speed = (pose.centre_x_m - steady_m) / (time_s - STEADY_S + STEP_S)
        effort += float(forces @ forces)
        sway += pose.pitch_rad_s**2 + 20 * outside(pose.pitch_rad, -0.02, 0.16) ** 2
        left, right = pose.legs
        flight_s += STEP_S * (not (left.heel[0] or left.toe[0] or right.heel[0] or right.toe[0]))
        rest_s = rest_s + STEP_S if time_s > stop_s and walker.phase is Phase.STAND else 0.0
        swayed_m = swayed_m + abs(pose.centre_x_m_s) * STEP_S if rest_s else 0.0
        fell = pose.hip_z_m < 0.72 * build.size or abs(pose.pitch_rad) > 0.7
    if fell and time_s < stop_s:
        return {"fall": FALL_COST * (2 - time_s / stop_s) * (1 if stimulated else 0.5)}
    steps = time_s / STEP_S
    costs = {
        "fall": 0.4 * FALL_COST * fell,
        "rest": 0.3 * outside(time_s - rest_s - stop_s, 0, 2.5)
        + 3 * min(0.3, swayed_m + 0.3 * (rest_s < 1)),
        "speed": (12 if stimulated else 2) * outside((speed or 0) - speed_m_s, -0.02, 0.02),
        "effort": effort / steps / build.leverage**2 / 8000,
        "sway": 3 * sway / steps,
        "flight": 5 * flight_s,
    }
    for index, foot in enumerate(feet):
        for name, cost in _foot_costs(
            foot, index in weak, stimulated, build, speed_m_s, stop_s
        ).items():
            costs[name] = costs.get(name, 0.0) + cost
    return costs


def _foot_costs(
    foot: Foot, weak: bool, stimulated: bool, build: Build, speed_m_s: float, stop_s: float
) -> dict[str, float]:
    steady = [swing for swing in foot.swings if STEADY_S < swing["time_s"] < stop_s]
    if len(steady) < 2:
        return {"steps": 4.0}
    if not stimulated:  # it is enough to stay up
        return {}

    def mean(
        key: str, low: float, high: float, swings: list[dict[str, float]] | None = None
    ) -> float:
        return fmean(outside(swing[key], low, high) for swing in swings or steady)

    stride_s = (steady[-1]["time_s"] - steady[0]["time_s"]) / (len(steady) - 1) / build.pace
    usual_s = 1.85 - 0.75 * speed_m_s
    long = [swing for swing in foot.swings if swing["length_m"] > 0.15] or steady
    return {
        "cadence": 2 * outside(stride_s, usual_s - 0.12, usual_s + 0.1),
        "air": 3 * mean("air_s", *((0.42, 0.6) if weak else (0.3, 0.42))),
        "knee": 2 * mean("knee_rad", *((0.6, 0.85) if weak else (0.95, 1.15))),
        "whip": 0.15 * mean("knee_rad_s", 0, 4.5 if weak else 6),
        "clearance": 40 * mean("clearance_m", 0.018, 1, long)
        + 15 * outside(min(s["clearance_m"] for s in long), 0.008, 1)
        + 20 * mean("clearance_m", 0, 0.035 if weak else 0.05),
        "heel_first": 15 * mean("toe_up_m", 0.02, 1),
        "drag": min(2.0, 3 * foot.dragged_m),
        "heel_rises": (0.25 if weak else 0.1) * min(6, abs(foot.heel_rises - len(foot.swings))),
        "even": 2 * (max(s["length_m"] for s in steady) - min(s["length_m"] for s in steady)),
    }
