"""Paralysed muscle under stimulation: pulses in, joint moments out.

The curves have plausible shapes and FES-sized peaks. They are not fitted to any person's data.
"""

import math
import random
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fesgait.drivers.base import Pulse
from fesgait.sim.body.dynamics import Leg, Moments, clip

STEP_S = 0.01  # of the muscles, and of the person
_ACTIVATION_SHARE = 1 - math.exp(-STEP_S / 0.08)
_CHRONAXIE_US = 250.0
_REFERENCE_WIDTH_US, _REFERENCE_HZ = 300.0, 25.0
_HALF_FUSED_HZ = 14.0
_NO_FORCE_RAD_S = 12.0
_RECOVERY_S = 120.0
_STRETCH_DELAY_S = 0.04
_STRETCH_THRESHOLD_RAD_S = 0.5
_STRETCH_SCALE_RAD_S = math.radians(100)


@dataclass(frozen=True)
class Nerve:
    """The currents, at 300 us, that recruit the first and the last motor unit."""

    threshold_ma: float
    saturation_ma: float
    delay_s: float = 0.03
    # Under full drive the response falls towards `spent`, with this time constant.
    tiring_s: float = 90.0
    spent: float = 0.15


NERVES = {
    "quadriceps": Nerve(24, 90),
    "gluteals": Nerve(28, 84),
    "hamstrings": Nerve(26, 80),
    "flexion_reflex": Nerve(16, 50, delay_s=0.2, tiring_s=60.0, spent=0.3),  # it habituates
    "tibialis_anterior": Nerve(14, 44),
}


@dataclass(frozen=True)
class Physique:
    """Each is a share: 1 is typical."""

    strength: Mapping[str, float] = field(default_factory=dict)  # by muscle
    reflex_latency: float = 1.0  # of 200 ms
    fatigue: float = 1.0  # how fast muscles tire
    habituation: float = 1.0  # how fast the reflex fades
    # By muscle: the share of it that each 100 deg/s of stretch recruits. None is typical.
    spasticity: Mapping[str, float] = field(default_factory=dict)
    lag_s: float = 0.0  # added to every delay, to stand for a slow stimulator
    stroke: Mapping[str, Any] = field(default_factory=dict)  # for the walker after stroke


def recruitment(nerve: Nerve, pulse: Pulse) -> float:
    """The share of a muscle's motor units that these pulses reach."""
    # Weiss's strength-duration law: a shorter pulse needs more current.
    worth = (1 + _CHRONAXIE_US / _REFERENCE_WIDTH_US) / (1 + _CHRONAXIE_US / pulse.pulse_width_us)
    above_ma = pulse.current_ma * worth - nerve.threshold_ma
    share = clip(above_ma / (nerve.saturation_ma - nerve.threshold_ma), 0.0, 1.0)
    return share * share * (3 - 2 * share)


def _fusion(frequency_hz: float) -> float:
    return frequency_hz**2 / (frequency_hz**2 + _HALF_FUSED_HZ**2)


def torque_angle(angle_rad: float, best_rad: float, width_rad: float) -> float:
    return math.exp(-(((angle_rad - best_rad) / width_rad) ** 2))


def torque_velocity(shortening_rad_s: float) -> float:
    """Hill's curve: nothing at 12 rad/s of shortening, and towards 1.4 when stretched."""
    speed = shortening_rad_s / _NO_FORCE_RAD_S
    if speed > 0:
        return max(0.0, (1 - speed) / (1 + 2 * speed))
    return 1.4 - 0.4 / (1 - 7.5 * speed)


class Muscle:
    def __init__(self, name: str, physique: Physique, rng: random.Random) -> None:
        self.nerve = nerve = NERVES[name]
        self.recruited = 0.0
        self.drive = 0.0  # 1 when fully recruited at 25 Hz
        self.activation = 0.0
        self.stretch_reflex = 0.0  # the share that spasticity recruits
        self.fitness = 1.0  # what fatigue or habituation has left
        delay_s, tiring = nerve.delay_s, physique.fatigue
        if name == "flexion_reflex":
            delay_s = max(0.0, rng.gauss(delay_s * physique.reflex_latency, 0.01))
            tiring = physique.habituation
        self._strength = physique.strength.get(name, 1) * rng.gauss(1, 0.04)
        self._tiring_share = tiring * STEP_S / nerve.tiring_s
        self._on_the_way = deque([0.0] * round((delay_s + physique.lag_s) / STEP_S))
        self._spasticity = physique.spasticity.get(name, 0.0) / _STRETCH_SCALE_RAD_S
        self._unused = not self._spasticity  # so far, and so it can be passed over
        self._stretches = deque([0.0] * round(_STRETCH_DELAY_S / STEP_S))

    def stimulate(self, pulse: Pulse | None) -> None:
        self.recruited = recruitment(self.nerve, pulse) if pulse else 0.0
        fused = _fusion(pulse.frequency_hz) / _fusion(_REFERENCE_HZ) if pulse else 0.0
        self.drive = self.recruited * fused

    def step(self, stretch_rad_s: float = 0.0) -> float:
        """The force now, as a share of a typical muscle's peak."""
        if self._unused and not self.drive:
            return 0.0
        self._unused = False
        self._on_the_way.append(self.drive)
        drive = self._on_the_way.popleft()
        if self._spasticity:
            self._stretches.append(stretch_rad_s - _STRETCH_THRESHOLD_RAD_S)
            reflex = clip(self._spasticity * self._stretches.popleft(), 0.0, 1.0)
            self.stretch_reflex = reflex * max(0.0, 1 - drive)  # of what is not yet working
            drive += self.stretch_reflex
        self.activation = active = self.activation + (drive - self.activation) * _ACTIVATION_SHARE
        fitness = self.fitness
        self.fitness += (self.nerve.spent - fitness) * active * self._tiring_share
        if active < 1:
            self.fitness += (1 - fitness) * (1 - active) * (STEP_S / _RECOVERY_S)
        return active * fitness * self._strength


class LegMuscles:
    def __init__(self, physique: Physique, rng: random.Random) -> None:
        self.muscles = {name: Muscle(name, physique, rng) for name in NERVES}
        self._in_order = list(self.muscles.values())

    def step(self, leg: Leg) -> Moments:
        hip, knee, hip_rate, knee_rate = leg[:4]
        quadriceps, gluteals, hamstrings, flexors, tibialis = self._in_order
        hamstrings_rate = knee_rate - 0.5 * hip_rate
        reflex, flexor_leverage = flexors.step(), torque_angle(knee, 0.4, 1.1)
        pull = (
            hamstrings.step(-hamstrings_rate) * flexor_leverage * torque_velocity(hamstrings_rate)
        )
        hip_nm = (
            23 * reflex * torque_angle(hip, 0.0, 1.4) * torque_velocity(hip_rate)
            - 45 * gluteals.step() * torque_angle(hip, 0.6, 1.3) * torque_velocity(-hip_rate)
            - 11 * pull
        )
        extension = quadriceps.step(knee_rate) * torque_angle(knee, 0.9, 1.1)
        knee_nm = (
            8 * reflex * flexor_leverage * torque_velocity(knee_rate)
            - 70 * extension * torque_velocity(-knee_rate)
            + 22 * pull
        )
        if not (lift := tibialis.step()):
            return hip_nm, knee_nm, 0.0
        lift *= torque_angle(leg.ankle_rad, -0.25, 0.7) * torque_velocity(leg.ankle_rad_s)
        return hip_nm, knee_nm, 12 * lift
