"""The walker after stroke, their muscles and their therapist, stepped together."""

import math
import random
from collections.abc import Mapping, Sequence
from typing import Any

from fesgait.drivers.base import Pulse
from fesgait.sim.body import anatomy
from fesgait.sim.body.anatomy import SIDES, Build
from fesgait.sim.body.hand import Hand
from fesgait.sim.body.muscles import Physique
from fesgait.sim.people.grasping import Grasping
from fesgait.sim.stroke.body import PHYSICS_STEP_S, Stroke, StrokeBody
from fesgait.sim.stroke.muscles import StrokeMuscles
from fesgait.sim.stroke.skill import tuned_skill
from fesgait.sim.stroke.therapist import Therapist, Watch
from fesgait.sim.stroke.walker import Walker
from fesgait.sim.world import STEP_NS, World

_PHYSICS_STEPS = round(STEP_NS / 1e9 / PHYSICS_STEP_S)
_AFTER_FALL_NS = 700_000_000


class StrokeWorld:
    """To the driver and the sensors, this is what `World` is."""

    heart_rate_bpm = 80.0  # not modelled

    def __init__(
        self,
        body: StrokeBody,
        physique: Physique,
        seed: int,
        therapist: Therapist | None = None,
    ) -> None:
        """Without a `therapist`, commands come from outside."""
        rng, build, stroke = random.Random(f"world {seed}"), body.build, body.stroke
        self.time_ns = 0
        self.body, self.watch = body, Watch(build)
        self.person = Walker(tuned_skill(), build, stroke, seed)
        self.staffed = True
        self.commands: list[str] = []  # given by the therapist, for the caller to take away
        self._legs = [
            StrokeMuscles(physique, stroke.calf_spasticity * affected, rng)
            for affected in stroke.affected
        ]
        self.muscles = {
            f"{name}_{side}": muscle
            for side, leg in zip(SIDES, self._legs, strict=True)
            for name, muscle in leg.muscles.items()
        }
        self.pulses: Mapping[str, Pulse] = {}
        self.hand, self.grasping = Hand(), Grasping(random.Random(f"hand {seed}"))  # at rest
        self.wears_orthosis = False
        self._therapist = therapist
        self._fell_ns: int | None = None

    def stimulate(self, pulses: Mapping[str, Pulse]) -> None:
        """The pulses that reach each muscle, from now on."""
        self.pulses = pulses
        for name, muscle in self.muscles.items():
            muscle.stimulate(pulses.get(name))

    def sound(self, cue: str) -> None:
        self.person.hear(cue)
        if self._therapist:
            self._therapist.hear(cue)

    def step(self) -> None:
        body = self.body
        if self.time_ns % (2 * STEP_NS) == 0:
            pose, (left, right) = body.pose, self._legs
            self.watch.step(pose)
            if self._therapist:
                self._attend(self._therapist)
            efforts = (0.0,) * 18 if self.watch.fell else self.person.step(pose)
            body.drive(efforts, left.step(pose.legs[0]) + right.step(pose.legs[1]))
        body.advance(_PHYSICS_STEPS)
        self.time_ns += STEP_NS

    def _attend(self, therapist: Therapist) -> None:
        if self.watch.fell:
            self._fell_ns = self._fell_ns or self.time_ns
            if self.time_ns == self._fell_ns + _AFTER_FALL_NS:
                self.commands += ["emergency_stop", "quit"]
        elif self.staffed:
            had_asked = therapist.asks_to_halt
            if command := therapist.step(self.watch):
                self.commands.append(command)
            if therapist.asks_to_halt and not had_asked:
                self.person.hear("stop")

    def capture(self) -> dict[str, Any]:
        """Motion capture. Points are [x, z] in metres, to the mm."""
        pose, size, watch = self.body.pose, self.body.build.size, self.watch

        def onward(start: tuple[float, float], rad: float, length_m: float) -> tuple[float, float]:
            length_m *= size
            return start[0] + length_m * math.sin(rad), start[1] - length_m * math.cos(rad)

        hip, up_rad, loads_n = (pose.hip_x_m, pose.hip_z_m), math.pi - pose.pitch_rad, {}
        points = {
            "hip": hip,
            "shoulder": onward(hip, up_rad, anatomy.TRUNK_M),
            "head": onward(hip, up_rad, anatomy.HEAD_M),
        }
        for side, leg in zip(SIDES, pose.legs, strict=True):
            thigh_rad, points[f"hip_{side}"] = leg.hip_rad - pose.pitch_rad, hip
            knee = points[f"knee_{side}"] = onward(hip, thigh_rad, anatomy.THIGH_M)
            points[f"ankle_{side}"] = onward(knee, thigh_rad - leg.knee_rad, anatomy.SHANK_M)
            for name, contact in ((f"heel_{side}", leg.heel), (f"toe_{side}", leg.toe)):
                points[name], loads_n[name] = contact[1:], round(contact.load_n)
        return {
            "points_m": {name: [round(x, 3), round(z, 3)] for name, (x, z) in points.items()},
            "loads_n": loads_n,
            "strides": watch.strides,
            "lifts": watch.lifts,
            "upright": watch.upright,
            "seated": watch.seated,
            "fell": watch.fell,
            "standing_still": watch.still_s > 0.3,
        }


AnyWorld = World | StrokeWorld


def stroke_world(
    build: Build,
    physique: Physique,
    accelerometers: bool,
    seed: int,
    strides: int | None,
    seconds: float,
    then: Sequence[str],
) -> StrokeWorld:
    """Given `strides`, a therapist runs the session."""
    therapist = None if strides is None else Therapist(strides, seconds, then)
    return StrokeWorld(
        StrokeBody(build, Stroke(**physique.stroke), accelerometers), physique, seed, therapist
    )
