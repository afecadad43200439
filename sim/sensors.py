"""The simulated sensors, with noise and the steps of their converters."""

import math
import random

from fesgait.sim.body import Pose

# Noise r.m.s. and converter step, in N or degrees. The load cells are 12 bits over 2048 N.
_LOAD_CELL = (1.5, 0.5)
_FOOT_SENSOR = (4.0, 2.0)
_GONIOMETER = (0.15, 0.125)
_ANALOGUE = {
    f"{name}_{side}": grade
    for side in ("left", "right")
    for name, grade in (
        ("crutch", _LOAD_CELL),
        ("heel", _FOOT_SENSOR),
        ("toe", _FOOT_SENSOR),
        ("hip", _GONIOMETER),
        ("knee", _GONIOMETER),
    )
}
CHANNELS = (*_ANALOGUE, "hand_switch", "emergency_stop")


def measure(pose: Pose, hand_switch: bool, rng: random.Random) -> dict[str, float]:
    true: list[float] = []
    for leg, arm in zip(pose.legs, pose.arms, strict=True):
        true += (arm.tip.load_n, leg.heel.load_n, leg.toe.load_n)
        true += (math.degrees(leg.hip_rad), math.degrees(leg.knee_rad))
    values = {
        channel: round(rng.gauss(value, noise) / step) * step
        for value, (channel, (noise, step)) in zip(true, _ANALOGUE.items(), strict=True)
    }
    values["hand_switch"], values["emergency_stop"] = float(hand_switch), 0.0
    return values
