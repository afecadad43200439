"""The size of a leg, and what follows from it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fesgait.states.text.units import GRAVITY_M_S2

TYPICAL_KG, TYPICAL_M = 70.0, 1.75
_DENSITY_KG_M3 = 1100.0
# Dempster's figures for shank and foot as one, and Drillis and Contini's for the length.
_MASS_SHARE, _LENGTH_SHARE, _CENTRE_SHARE, _GYRATION_SHARE = 0.061, 0.246, 0.606, 0.735


class Shank(NamedTuple):
    """With the foot, about the knee."""

    mass_kg: float
    centre_m: float
    inertia_kg_m2: float
    source: str

    @property
    def weight_nm(self) -> float:
        """Its moment when held level."""
        return self.mass_kg * GRAVITY_M_S2 * self.centre_m


@dataclass(frozen=True)
class Body:
    """Whatever has been measured."""

    mass_kg: float | None = None
    height_m: float | None = None
    shank_m: float | None = None
    foot_m: float | None = None
    ankle_m: float | None = None  # girths
    calf_m: float | None = None

    def shank(self) -> Shank:
        if self.shank_m and self.foot_m and self.ankle_m:
            return _two_cylinders(self.shank_m, self.foot_m, self.ankle_m / math.tau)
        length_m = self.shank_m or _LENGTH_SHARE * (self.height_m or TYPICAL_M)
        mass_kg = _MASS_SHARE * (self.mass_kg or TYPICAL_KG)
        source = (
            "height and mass"
            if self.mass_kg and (self.shank_m or self.height_m)
            else "a typical body"
        )
        return Shank(
            mass_kg, _CENTRE_SHARE * length_m, mass_kg * (_GYRATION_SHARE * length_m) ** 2, source
        )

    def relative_damping(self, damping_nm_s_rad: float) -> tuple[float | None, float | None]:
        """Barak's: over the weight in newtons, and over the leg's volume as a cylinder."""
        by_weight = damping_nm_s_rad / (self.mass_kg * GRAVITY_M_S2) if self.mass_kg else None
        if not (self.shank_m and self.calf_m):
            return by_weight, None
        return by_weight, damping_nm_s_rad / (self.shank_m * self.calf_m**2 / (4 * math.pi))


def _two_cylinders(length_m: float, foot_m: float, radius_m: float) -> Shank:
    """Equation 7 of Popović-Maneski and others (2017), as it is printed."""
    shank_kg, foot_kg = (_DENSITY_KG_M3 * math.pi * radius_m**2 * m for m in (length_m, foot_m))
    mass_kg, below_m = shank_kg + foot_kg, length_m + radius_m
    inertia_kg_m2 = shank_kg * length_m**2 / 3 + mass_kg * radius_m**2 / 4
    inertia_kg_m2 += foot_kg * (foot_m**2 / 12 + (foot_m - radius_m) ** 2 + below_m**2)
    centre_m = (shank_kg * length_m / 2 + foot_kg * below_m) / mass_kg
    return Shank(mass_kg, centre_m, inertia_kg_m2, "its measurements")
