"""Turn what a session recorded, motion capture or worn sensors, into samples of a gait."""

import math
from collections.abc import Mapping
from typing import Any

from fesgait.analysis.gait.figures import Limb, Sample
from fesgait.states.modes.muscles import SIDES
from fesgait.states.text.units import FORCE, SIGNAL_UNITS, UNITS

_FOOT_DOWN_N, _CRUTCH_DOWN_N = 25.0, 10.0
_RAW_DOWN_SHARE = 0.2  # of the range of an uncalibrated sensor
_ANGLE = UNITS["deg"].dimension


def captured(time_s: float, seen: Mapping[str, Any]) -> Sample:
    points, loads_n, legs, crutches = seen["points_m"], seen["loads_n"], {}, {}
    for side in SIDES:
        heel, toe = points[f"heel_{side}"], points[f"toe_{side}"]
        if loads_n[f"heel_{side}"] or loads_n[f"toe_{side}"] or seen["seated"]:
            legs[side] = Limb(
                True, toe[0], 0.0, None, None, seen["upright"], loads_n[f"toe_{side}"] > 0
            )
        else:
            hip, knee = points.get(f"hip_{side}", points["hip"]), points[f"knee_{side}"]
            hip_deg = _bend_deg(points["shoulder"], hip, knee)
            knee_deg = -_bend_deg(hip, knee, points[f"ankle_{side}"])
            legs[side] = Limb(
                False, toe[0], min(heel[1], toe[1]), hip_deg, knee_deg, seen["upright"]
            )
        if tip := points.get(f"tip_{side}"):
            crutches[side] = Limb(loads_n[f"tip_{side}"] > 0, tip[0])
    load_n = max(loads_n["tip_left"], loads_n["tip_right"]) if crutches else None
    work_j = seen.get("arm_work_j")
    return Sample(time_s, legs, crutches, load_n, work_j, seen["fell"], seen["upright"])


def _bend_deg(above: list[float], joint: list[float], below: list[float]) -> float:
    """How far the lower segment is swung forward from the line of the upper."""
    upper = math.atan2(joint[0] - above[0], above[1] - joint[1])
    lower = math.atan2(below[0] - joint[0], joint[1] - below[1])
    return math.degrees(lower - upper)


class WornSensors:
    """Finds the sensors by their usual names. A name with no side is taken as the left."""

    def __init__(self, units: Mapping[str, str], ranges: Mapping[str, tuple[float, float]]) -> None:
        """`ranges` are the least and the most that each signal read."""
        self._units = {n: SIGNAL_UNITS[u] for n, u in units.items() if u in SIGNAL_UNITS}
        self._ranges = ranges
        heels, toes = self._contacts("heel", _FOOT_DOWN_N), self._contacts("toe", _FOOT_DOWN_N)
        # A heel alone leaves the floor long before its foot does.
        self.feet = {side: (heels[side], toes[side]) for side in heels if side in toes}
        self.crutches = self._contacts("crutch", _CRUTCH_DOWN_N)
        self.crutch_forces = self._measuring("crutch", FORCE)
        self.hips, self.knees = self._measuring("hip", _ANGLE), self._measuring("knee", _ANGLE)

    def _named(self, part: str) -> dict[str, str]:
        found = {}
        for side in SIDES:
            names = [f"{part}_{side}", f"{part}_switch_{side}"]
            names += [part, f"{part}_switch"] if side == "left" else []
            if name := next((n for n in names if n in self._units and n in self._ranges), None):
                found[side] = name
        return found

    def _measuring(self, part: str, dimension: tuple[int, ...]) -> dict[str, tuple[str, float]]:
        """By side: the signal, and its scale to base units."""
        return {
            side: (name, float(self._units[name].scale))
            for side, name in self._named(part).items()
            if self._units[name].dimension == dimension
        }

    def _contacts(self, part: str, down_n: float) -> dict[str, tuple[str, float]]:
        """By side: the signal, and the reading above which it is down."""
        contacts = {}
        for side, name in self._named(part).items():
            (low, high), unit = self._ranges[name], self._units[name]
            level = low + _RAW_DOWN_SHARE * (high - low)
            contacts[side] = name, down_n / float(unit.scale) if unit.dimension == FORCE else level
        return contacts

    def sample(self, time_s: float, values: Mapping[str, float], swinging: set[str]) -> Sample:
        """`swinging` are the controller's swinging sides. They stand in for foot sensors."""

        def read(sensors: Mapping[str, tuple[str, float]], side: str) -> float | None:
            return values[sensors[side][0]] * sensors[side][1] if side in sensors else None

        legs = {}
        for side in self.feet or SIDES:
            sensors = self.feet.get(side)
            down = (
                any(values[n] > level for n, level in sensors) if sensors else side not in swinging
            )
            angles_deg = read(self.hips, side), read(self.knees, side)
            legs[side] = Limb(down, None, None, *angles_deg, meant=side in swinging)
        crutches = {side: Limb(values[n] > level) for side, (n, level) in self.crutches.items()}
        loads_n = [values[name] * scale for name, scale in self.crutch_forces.values()]
        return Sample(time_s, legs, crutches, max(loads_n, default=None))
