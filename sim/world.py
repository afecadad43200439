"""The body, its muscles and the people in the room, stepped together."""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fesgait.drivers.base import Pulse
from fesgait.sim import anatomy
from fesgait.sim.body import Body
from fesgait.sim.gains import Gains
from fesgait.sim.muscles import LegMuscles, recruitment
from fesgait.sim.person import Person
from fesgait.sim.senses import sense
from fesgait.sim.staff import Assistant, Therapist, Watch

STEP_NS = 5_000_000  # sensors are read at every step; muscles and people act at every other
_PHYSICS_STEPS = round(STEP_NS / 1e9 / anatomy.PHYSICS_STEP_S)
_AFTER_FALL_NS = 700_000_000


@dataclass(frozen=True)
class Physique:
    mass_kg: float = anatomy.MASS_KG
    strength: Mapping[str, float] = field(default_factory=dict)  # by muscle; 1 is typical
    reflex_latency: float = 1.0  # 1 is 200 ms
    lag_s: float = 0.0  # added to every delay, to stand for a slow stimulator


class World:
    def __init__(self, physique: Physique, gains: Gains, seed: int, strides: int | None) -> None:
        """With `strides`, a therapist runs the session. Without, commands come from outside."""
        rng = random.Random(f"world {seed}")
        self.time_ns = 0
        self.body = Body(physique.mass_kg)
        self.watch = Watch()
        self.person = Person(gains, physique.mass_kg, rng, self.body.pose.arms)
        self.staffed = True
        self.commands: list[str] = []  # given by the therapist, for the caller to take away
        self._legs = [
            LegMuscles(rng, physique.strength, physique.reflex_latency, physique.lag_s)
            for _ in range(2)
        ]
        self.muscles = {
            f"{name}_{side}": muscle
            for side, leg in zip(anatomy.SIDES, self._legs, strict=True)
            for name, muscle in leg.muscles.items()
        }
        self._assistant = Assistant(rng)
        self._therapist = None if strides is None else Therapist(strides)
        self._fell_ns: int | None = None

    def stimulate(self, pulses: Mapping[str, Pulse]) -> None:
        """The pulses that reach each muscle, from now on."""
        for name, muscle in self.muscles.items():
            muscle.drive = recruitment(muscle.nerve, pulses[name]) if name in pulses else 0.0

    def sound(self, cue: str) -> None:
        for listener in (self.person, self._assistant, self._therapist):
            if listener:
                listener.hear(cue)

    def step(self) -> None:
        if self.time_ns % (2 * STEP_NS) == 0:
            self._act()
        self.body.advance(_PHYSICS_STEPS)
        self.time_ns += STEP_NS

    def _act(self) -> None:
        body, pose = self.body, self.body.pose
        self.watch.step(pose)
        self._assistant.step(body, self.watch)
        if self.watch.fell:
            self._fell_ns = self._fell_ns or self.time_ns
            if self._therapist and self.time_ns == self._fell_ns + _AFTER_FALL_NS:
                self.commands += ["emergency_stop", "quit"]
        elif (
            self._therapist and self.staffed and (command := self._therapist.step(body, self.watch))
        ):
            self.commands.append(command)
        moments_nm = [muscles.step(leg) for muscles, leg in zip(self._legs, pose.legs, strict=True)]
        body.drive(moments_nm, self.person.step(sense(pose, body.chair_x_m), pose.arms))

    def motion_capture(self) -> dict[str, Any]:
        """The true pose, for analysis and pictures. Points are [x, z] in metres, to the mm."""
        body, pose = self.body, self.body.pose
        hip = (pose.hip_x_m, pose.hip_z_m)
        points = {
            "hip": hip,
            "shoulder": (pose.shoulder_x_m, pose.shoulder_z_m),
            "head": _onward(hip, math.pi - pose.pitch_rad, anatomy.HEAD_M),
        }
        loads_n = {"seat": pose.seat_load_n}
        for index, (side, leg, arm) in enumerate(
            zip(anatomy.SIDES, pose.legs, pose.arms, strict=True)
        ):
            thigh_rad = leg.hip_rad - pose.pitch_rad
            knee = points[f"knee_{side}"] = _onward(hip, thigh_rad, anatomy.THIGH_M)
            points[f"ankle_{side}"] = _onward(knee, thigh_rad - leg.knee_rad, anatomy.SHANK_M)
            for name, contact in (("heel", leg.heel), ("toe", leg.toe), ("tip", arm.tip)):
                points[f"{name}_{side}"] = contact[1:]
                loads_n[f"{name}_{side}"] = contact.load_n
            if (grip_n := body.grips_n[index]) and (grip := body.grip_point_m(index)):
                points[f"grip_{side}"], loads_n[f"grip_{side}"] = grip, math.hypot(*grip_n)
        if body.chair_x_m is not None:
            for name, ahead_m in zip(("seat_back", "seat_front"), anatomy.SEAT_SPAN_M, strict=True):
                points[name] = (body.chair_x_m + ahead_m, anatomy.SEAT_HEIGHT_M)
        return {
            "points_m": {
                name: [(x * 1000 + 0.5) // 1 / 1000, (z * 1000 + 0.5) // 1 / 1000]
                for name, (x, z) in points.items()
            },
            "loads_n": {name: round(load_n) for name, load_n in loads_n.items()},
            "strides": self.watch.strides,
            "upright": self.watch.upright,
            "seated": self.watch.seated,
            "fell": self.watch.fell,
        }


def _onward(start: tuple[float, float], angle_rad: float, length_m: float) -> tuple[float, float]:
    """The far end of a segment that hangs from `start`, swung forward by an angle."""
    return start[0] + length_m * math.sin(angle_rad), start[1] - length_m * math.cos(angle_rad)
