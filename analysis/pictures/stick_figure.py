"""Draw one captured pose as a stick figure."""

import math
from typing import Any

Point = tuple[float, float]
Stroke = tuple[list[Point], str, float]  # points, colour, width

_BODY, _FAR_SIDE, _CRUTCH, _FURNITURE = "#1f2933", "#9aa5b1", "#c2410c", "#8d6e4b"
_HEAD_RADIUS_M = 0.09
_ARM_SEGMENT_M = 0.34
_CRUTCH_BELOW_GRIP_M = 0.82


def strokes(points_m: dict[str, Any], shift_m: float) -> list[Stroke]:
    """The elbows are drawn, not simulated: they are put where the hand's distance requires."""
    at = {name: (x + shift_m, z) for name, (x, z) in points_m.items()}
    drawn: list[Stroke] = []
    if "seat_back" in at:
        back, front = at["seat_back"], at["seat_front"]
        drawn.append(([(back[0], 0), (back[0], 0.9), back, front, (front[0], 0)], _FURNITURE, 1.5))
    for side, colour in (("left", _FAR_SIDE), ("right", _BODY)):
        leg = [at[f"{joint}_{side}"] for joint in ("knee", "ankle", "heel", "toe", "ankle")]
        if f"tip_{side}" not in at:  # no crutch, and so no arm
            drawn.append(([at["hip"], *leg], colour, 2.0))
            continue
        shoulder, tip = at["shoulder"], at[f"tip_{side}"]
        handle = _towards(tip, shoulder, _CRUTCH_BELOW_GRIP_M)
        hand = at.get(f"grip_{side}", handle)
        if hand is handle:
            drawn.append(([handle, tip], _CRUTCH, 1.4))
        else:
            drawn.append(([(hand[0], 0), hand], _FURNITURE, 1.0))
            drawn.append(([(hand[0] - 0.08, hand[1]), (hand[0] + 0.08, hand[1])], _FURNITURE, 2.5))
        drawn.append(([at["hip"], *leg], colour, 2.0))
        if math.dist(shoulder, hand) <= 2 * _ARM_SEGMENT_M + 0.03:
            drawn.append(([shoulder, _elbow(shoulder, hand), hand], colour, 1.4))
    x, z = at["head"]
    turns = [math.tau * step / 16 for step in range(17)]
    head = [(x + _HEAD_RADIUS_M * math.cos(a), z + _HEAD_RADIUS_M * math.sin(a)) for a in turns]
    neck = _towards(at["head"], at["shoulder"], _HEAD_RADIUS_M)
    return [*drawn, ([at["hip"], neck], _BODY, 2.6), (head, _BODY, 1.6)]


def _towards(start: Point, end: Point, length_m: float) -> Point:
    share = length_m / math.dist(start, end)
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def _elbow(shoulder: Point, hand: Point) -> Point:
    half_m = max(1e-6, math.dist(shoulder, hand) / 2)
    out = math.sqrt(max(0.0, _ARM_SEGMENT_M**2 - half_m**2)) / half_m
    x, z = (hand[0] - shoulder[0]) / 2, (hand[1] - shoulder[1]) / 2
    return shoulder[0] + x + z * out, shoulder[1] + z - x * out
