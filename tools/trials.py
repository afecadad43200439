"""Closed-loop trials of the simulated person's gains, on drawn and fitted patients."""

import math
import os
import pickle
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from fesgait.app.common.config_files import open_plan
from fesgait.app.simulation.population import with_drawn_patient
from fesgait.controller.runtime.devices import Devices, build_drivers
from fesgait.controller.setup.plan import Plan
from fesgait.controller.tick.outbox import Event
from fesgait.controller.tick.session import Session
from fesgait.sim.body.anatomy import Build
from fesgait.sim.body.muscles import STEP_S
from fesgait.sim.driver import SimDriver
from fesgait.sim.people.gains import Gains
from fesgait.sim.people.person import Hands
from fesgait.sim.people.senses import Senses, sense
from fesgait.sim.world import World

Tree = dict[str, Any]


@cache
def _shipped_plan(mode: str) -> Plan:
    return open_plan(mode, None, None)


class _Unobserved(Devices):
    def observe(self, now_ns: int) -> list[Event]:
        return []


class Trial:
    def __init__(self, mode: str, gains: Tree, seed: int, strides: int = 1000) -> None:
        self.rng, self.seed = random.Random(seed), seed
        plan = with_drawn_patient(_shipped_plan(mode), seed)
        read = {name: s for name, s in plan.signals.items() if name in plan.mode.signals}
        plan = replace(plan, signals=read)  # for speed
        # The lag stands for serial links, and the wait for the next pulse.
        options = {"gains": gains, "strides": strides, "lag_s": self.rng.uniform(0, 0.05)}
        drivers = build_drivers(plan, seed, options)
        body = drivers["body"]
        assert isinstance(body, SimDriver) and isinstance(body.world, World)
        self.session = Session(plan, _Unobserved(plan.rig, drivers))
        self.world: World = body.world
        self.build: Build = self.world.body.build

    @property
    def senses(self) -> Senses:
        """The true pose now, scaled to the typical body."""
        return sense(self.world.body.pose, self.world.body.chair_x_m, self.build)

    def steps(self) -> Iterator[None]:
        """Pauses at each step of the person, until the session ends or they fall."""
        world, session = self.world, self.session
        while not (session.controller.finished or world.watch.fell):
            session.step(world.time_ns)
            session.step(world.time_ns)
            yield

    def stand(self) -> bool:
        """Run until the person is on the crutches."""
        return any(self.world.person.hands is Hands.CRUTCHES for _ in self.steps())

    def tire(self, seconds: float) -> None:
        """Leave the muscles as they would be after walking for so long."""
        duties = {"quadriceps": 0.95, "gluteals": 0.87, "flexion_reflex": 0.2}
        for name, muscle in self.world.muscles.items():
            worked_s = seconds * duties.get(name.rpartition("_")[0], 0.05)
            nerve = muscle.nerve
            left = math.exp(-worked_s / nerve.tiring_s)
            muscle.fitness = nerve.spent + (muscle.fitness - nerve.spent) * left

    def branch(self, cost: Callable[["Trial"], float], candidates: Sequence[Tree]) -> list[float]:
        """The cost of each candidate from here on. Forking spares each the rise from the chair."""
        costs = []
        for gains in candidates:
            reader, writer = os.pipe()
            if not (child := os.fork()):
                try:
                    gait = self.session.controller.mode.gait
                    self.world.person.learn(Gains.model_validate(gains), gait)
                    os.write(writer, pickle.dumps(cost(self)))
                finally:
                    os._exit(0)
            os.close(writer)
            costs.append(pickle.loads(os.read(reader, 100)))
            os.close(reader)
            os.waitpid(child, 0)
        return costs

    @property
    def step_s(self) -> float:
        return STEP_S / self.build.pace


def outside(value: float, low: float, high: float) -> float:
    return max(0.0, low - value, value - high)
