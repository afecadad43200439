"""Paralysed muscle under stimulation: pulses in, joint moments out.

The curves have plausible shapes and FES-sized peaks. They are not fitted to any person's data.
"""

import math
import random
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from fesgait.drivers.base import Pulse
from fesgait.sim.body import Leg, clip

STEP_S = 0.01  # of the muscles, and of the person
_ACTIVATION_SHARE = 1 - math.exp(-STEP_S / 0.08)
_CHRONAXIE_US = 250.0
_REFERENCE_WIDTH_US, _REFERENCE_HZ = 300.0, 25.0
_HALF_FUSED_HZ = 14.0
_NO_FORCE_RAD_S = 12.0


@dataclass(frozen=True)
class Nerve:
    """The currents, at 300 us, that recruit the first and the last motor unit."""

    threshold_ma: float
    saturation_ma: float
    delay_s: float = 0.03


NERVES = {
    "quadriceps": Nerve(24, 90),
    "gluteals": Nerve(28, 84),
    "hamstrings": Nerve(26, 80),
    "flexion_reflex": Nerve(16, 50, delay_s=0.2),
}


def recruitment(nerve: Nerve, pulse: Pulse) -> float:
    """The drive to a muscle: 1 when fully recruited at 25 Hz."""
    # Weiss's strength-duration law: a shorter pulse needs more current.
    worth = (1 + _CHRONAXIE_US / _REFERENCE_WIDTH_US) / (1 + _CHRONAXIE_US / pulse.pulse_width_us)
    above_ma = pulse.current_ma * worth - nerve.threshold_ma
    share = clip(above_ma / (nerve.saturation_ma - nerve.threshold_ma), 0.0, 1.0)
    return share * share * (3 - 2 * share) * _fusion(pulse.frequency_hz) / _fusion(_REFERENCE_HZ)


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
    def __init__(self, nerve: Nerve, strength: float, delay_s: float) -> None:
        self.nerve = nerve
        self.drive = 0.0
        self.activation = 0.0
        self._strength = strength
        self._on_the_way = deque([0.0] * round(delay_s / STEP_S))

    def step(self) -> float:
        """The force now, as a share of a typical muscle's peak."""
        self._on_the_way.append(self.drive)
        self.activation += (self._on_the_way.popleft() - self.activation) * _ACTIVATION_SHARE
        return self.activation * self._strength


class LegMuscles:
    def __init__(
        self, rng: random.Random, strength: Mapping[str, float], latency: float, lag_s: float = 0.0
    ) -> None:
        """`strength`, by muscle, and the reflex's `latency` are shares of the typical values."""
        self.muscles = {}
        for name, nerve in NERVES.items():
            delay_s = nerve.delay_s
            if name == "flexion_reflex":
                delay_s = rng.gauss(delay_s * latency, 0.01)
            self.muscles[name] = Muscle(
                nerve, strength.get(name, 1) * rng.gauss(1, 0.04), delay_s + lag_s
            )

    def step(self, leg: Leg) -> tuple[float, float]:
        """The flexion moments at the hip and the knee, in Nm."""
        hip, knee, hip_rate, knee_rate = leg[:4]
        quadriceps, gluteals, hamstrings, reflex = [m.step() for m in self.muscles.values()]
        flexor_leverage = torque_angle(knee, 0.4, 1.1)
        hamstrings *= flexor_leverage * torque_velocity(knee_rate - 0.5 * hip_rate)
        hip_nm = (
            23 * reflex * torque_angle(hip, 0.0, 1.4) * torque_velocity(hip_rate)
            - 45 * gluteals * torque_angle(hip, 0.6, 1.3) * torque_velocity(-hip_rate)
            - 11 * hamstrings
        )
        knee_nm = (
            8 * reflex * flexor_leverage * torque_velocity(knee_rate)
            - 70 * quadriceps * torque_angle(knee, 0.9, 1.1) * torque_velocity(-knee_rate)
            + 22 * hamstrings
        )
        return hip_nm, knee_nm
