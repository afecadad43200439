"""The body, its muscles and the people in the room, stepped together."""

import random
from collections.abc import Mapping

from fesgait.drivers.base import Pulse
from fesgait.sim.body import anatomy
from fesgait.sim.body.dynamics import Body
from fesgait.sim.body.hand import Hand
from fesgait.sim.body.muscles import STEP_S, LegMuscles, Physique
from fesgait.sim.people.gains import Gains
from fesgait.sim.people.grasping import Grasping, Phase
from fesgait.sim.people.person import Person
from fesgait.sim.people.staff import Assistant, Therapist, Watch

STEP_NS = 5_000_000  # sensors are read at every step; muscles and people act at every other
_PHYSICS_STEPS = round(STEP_NS / 1e9 / anatomy.PHYSICS_STEP_S)
_AFTER_FALL_NS = 700_000_000
_RESTING_BPM, _BPM_PER_W, _HEART_LAG_S = 80.0, 1.2, 30.0


class World:
    def __init__(
        self,
        body: Body,
        physique: Physique,
        gains: Gains,
        gait: str,
        seed: int,
        therapist: Therapist | None = None,
    ) -> None:
        """Without a `therapist`, commands come from outside."""
        rng = random.Random(f"world {seed}")
        self.time_ns = 0
        self.body = body
        self.watch = Watch(body.build)
        self.person = Person(gains, body.build, gait, rng, body.pose)
        self.staffed = True
        self.commands: list[str] = []  # given by the therapist, for the caller to take away
        self.arm_work_j = 0.0  # on the crutches
        self.heart_rate_bpm = _RESTING_BPM
        self._legs = [LegMuscles(physique, rng) for _ in anatomy.SIDES]
        self.muscles = {
            f"{name}_{side}": muscle
            for side, leg in zip(anatomy.SIDES, self._legs, strict=True)
            for name, muscle in leg.muscles.items()
        }
        self._assistant, self._therapist = Assistant(rng), therapist
        self.pulses: Mapping[str, Pulse] = {}
        self.hand, self.grasping = Hand(), Grasping(random.Random(f"hand {seed}"))
        self.wears_orthosis = False
        self._fell_ns: int | None = None

    def stimulate(self, pulses: Mapping[str, Pulse]) -> None:
        """The pulses that reach each muscle, from now on."""
        self.pulses = pulses
        for name, muscle in self.muscles.items():
            muscle.stimulate(pulses.get(name))

    def sound(self, cue: str) -> None:
        if cue in ("start", "stop", "pause", "release", "alarm"):
            self.grasping.asked = cue == "start" and self.body.build.on_plinth  # the hand is free
        for listener in (self.person, self._assistant, self._therapist):
            if listener:
                listener.hear(cue)

    def step(self) -> None:
        if self.time_ns % (2 * STEP_NS) == 0:
            self._attend()
            self._move()
        self.body.advance(_PHYSICS_STEPS)
        if self.wears_orthosis:
            self.hand.step(STEP_NS / 1e9)
        self.time_ns += STEP_NS

    def _attend(self) -> None:
        body = self.body
        self.watch.step(body.pose)
        self._assistant.step(body, self.watch)
        if self.wears_orthosis:
            self.grasping.step(self.hand)
            self.watch.grasping = self.grasping.phase is not Phase.REST
        if self.watch.fell:
            self._fell_ns = self._fell_ns or self.time_ns
            if self._therapist and self.time_ns == self._fell_ns + _AFTER_FALL_NS:
                self.commands += ["emergency_stop", "quit"]
        elif (
            self._therapist and self.staffed and (command := self._therapist.step(body, self.watch))
        ):
            self.commands.append(command)

    def _move(self) -> None:
        body, pose, person = self.body, self.body.pose, self.person
        power_w = body.arm_power_w() if body.chair_x_m is None else 0.0
        self.arm_work_j += power_w * STEP_S
        steady_bpm = _RESTING_BPM + _BPM_PER_W * power_w
        self.heart_rate_bpm += (steady_bpm - self.heart_rate_bpm) * STEP_S / _HEART_LAG_S
        arms = person.step(pose, body.chair_x_m)
        legs_nm = [muscles.step(leg) for muscles, leg in zip(self._legs, pose.legs, strict=True)]
        if body.build.drop_foot:
            for side, (hip_nm, knee_nm, ankle_nm) in enumerate(legs_nm):
                own_nm = person.move_leg(pose, side)
                legs_nm[side] = hip_nm + own_nm[0], knee_nm + own_nm[1], ankle_nm + own_nm[2]
        body.drive(legs_nm, arms, person.gait.tilt_m * body.build.size)
