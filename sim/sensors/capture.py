"""Motion capture of the simulated world: the truth, for analysis and pictures."""

import math
from typing import Any

from fesgait.sim.body import anatomy
from fesgait.sim.body.hand import CRUSH_N
from fesgait.sim.stroke.world import AnyWorld, StrokeWorld
from fesgait.sim.world import World

Point = tuple[float, float]


def motion_capture(world: AnyWorld) -> dict[str, Any]:
    """Points are [x, z] in metres, to the mm."""
    if isinstance(world, StrokeWorld):
        return world.capture()
    body, pose, size = world.body, world.body.pose, world.body.build.size
    pelvis, up_rad = (pose.hip_x_m, pose.hip_z_m), math.pi - pose.pitch_rad
    points = {
        "hip": pelvis,
        "shoulder": (pose.shoulder_x_m, pose.shoulder_z_m),
        "head": _onward(pelvis, up_rad, anatomy.HEAD_M * size),
    }
    loads_n = {"seat": pose.seat_load_n}
    for index, (side, leg, arm) in enumerate(zip(anatomy.SIDES, pose.legs, pose.arms, strict=True)):
        thigh_rad = leg.hip_rad - pose.pitch_rad
        hip = points[f"hip_{side}"] = _onward(pelvis, up_rad, leg.raised_m)
        knee = points[f"knee_{side}"] = _onward(hip, thigh_rad, anatomy.THIGH_M * size)
        points[f"ankle_{side}"] = _onward(knee, thigh_rad - leg.knee_rad, anatomy.SHANK_M * size)
        for name, contact in (("heel", leg.heel), ("toe", leg.toe), ("tip", arm.tip)):
            points[f"{name}_{side}"] = contact[1:]
            loads_n[f"{name}_{side}"] = contact.load_n
        if (grip_n := body.grips_n[index]) and (grip := body.grip_point_m(index)):
            points[f"grip_{side}"], loads_n[f"grip_{side}"] = grip, math.hypot(*grip_n)
    if body.chair_x_m is not None:
        *span_m, seat_m = body.build.seat_m
        for name, ahead_m in zip(("seat_back", "seat_front"), span_m, strict=True):
            points[name] = (body.chair_x_m + ahead_m * size, seat_m * size)
    return {
        "points_m": {
            name: [(x * 1000 + 0.5) // 1 / 1000, (z * 1000 + 0.5) // 1 / 1000]
            for name, (x, z) in points.items()
        },
        "loads_n": {name: round(load_n) for name, load_n in loads_n.items()},
        "strides": world.watch.strides,
        "lifts": world.watch.lifts,
        "arm_work_j": round(world.arm_work_j),
        "upright": world.watch.upright,
        "seated": world.watch.seated,
        "fell": world.watch.fell,
        **({} if world.person.strides_granted is None else {"by_hand": True}),
        **({"hand": _hand(world)} if world.wears_orthosis else {}),
    }


def _hand(world: World) -> dict[str, Any]:
    hand = world.hand
    return {
        "travel_mm": round(1000 * hand.travel_m, 1),
        "grip_n": round(hand.grip_n, 2),
        "peak_grip_n": round(hand.peak_grip_n, 1),
        "crush_n": CRUSH_N,
        "lifted": hand.lifted,
        "crushed": hand.crushed,
        "dropped": hand.dropped,
        "grasps": world.grasping.grasps,
    }


def _onward(start: Point, angle_rad: float, length_m: float) -> Point:
    """The far end of a segment that hangs from `start`, swung forward by an angle."""
    return start[0] + length_m * math.sin(angle_rad), start[1] - length_m * math.cos(angle_rad)
