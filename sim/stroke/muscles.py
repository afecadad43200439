"""The muscles of one leg of the walker after stroke, as stimulation and spasticity drive them."""

import random
from dataclasses import replace

from fesgait.sim.body.dynamics import Leg, Moments
from fesgait.sim.body.muscles import LegMuscles, Muscle, Physique, torque_angle, torque_velocity

CALF = ("gastrocnemius", "soleus")
_CALF_NM, _GASTROCNEMIUS_KNEE_NM = 25.0, 6.0  # the first is of each of the two


class StrokeMuscles:
    """Those of a paralysed leg, and a calf that is recruited and tires as the hamstrings do."""

    def __init__(self, physique: Physique, calf_spasticity: float, rng: random.Random) -> None:
        self._others = LegMuscles(physique, rng)
        calf = replace(physique, strength={}, spasticity={"hamstrings": calf_spasticity})
        self._calf = [Muscle("hamstrings", calf, rng) for _ in CALF]
        self.muscles = self._others.muscles | dict(zip(CALF, self._calf, strict=True))

    def step(self, leg: Leg) -> Moments:
        hip_nm, knee_nm, ankle_nm = self._others.step(leg)
        stretch_rad_s = leg.ankle_rad_s
        gastrocnemius, soleus = self._calf[0].step(stretch_rad_s), self._calf[1].step(stretch_rad_s)
        if gastrocnemius or soleus:
            share = torque_angle(leg.ankle_rad, 0.25, 0.7) * torque_velocity(-stretch_rad_s)
            knee_nm += _GASTROCNEMIUS_KNEE_NM * gastrocnemius * share
            ankle_nm -= _CALF_NM * (gastrocnemius + soleus) * share
        return hip_nm, knee_nm, ankle_nm
