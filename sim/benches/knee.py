"""A shank that hangs from a couch, an examiner who lifts and drops it, and the sensors on it."""

import math
import random
from collections.abc import Sequence
from typing import Any

from pydantic import Field

from fesgait.drivers.base import DriverOptions, Panel, Reading, Sensor, Setup
from fesgait.sim.body.dynamics import Contact, Leg, clip
from fesgait.sim.body.muscles import STEP_S, LegMuscles, Physique
from fesgait.sim.sensors.emg import Electrode

_STEP_NS, _SAMPLE_NS, _MUSCLE_NS = 1_000_000, 5_000_000, round(STEP_S * 1e9)
_GRAVITY_M_S2, _HIP_RAD = 9.81, 0.8
_HANGING_RAD = math.radians(70)  # of the knee: the couch tips the thigh up
_ACCELEROMETERS_M = {"acceleration_proximal": 0.15, "acceleration_distal": 0.295}  # from the knee
_MUSCLES = ("quadriceps", "hamstrings")
_LIFT_RAD_S, _REACTION_NS, _HAND_NM = 0.45, 300_000_000, 40.0
_TENSION = 0.08  # of a patient who does not relax
_AIR = Contact(0, 0, 0)


class KneeOptions(DriverOptions):
    stiffness_nm_rad: float = Field(default=2.0, ge=0, le=20)
    damping_nm_s_rad: float = Field(default=0.45, ge=0.05, le=5)
    tense_trials: list[int] = []  # from 1: in these the patient holds the quadriceps tight


class KneeDriver(Sensor, Panel):
    """The examiner obeys the prompts that begin with Lift and with Let go."""

    Options = KneeOptions
    options: KneeOptions

    def __init__(self, options: KneeOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self._rng = random.Random(f"knee {setup.seed}")
        self._muscles = LegMuscles(Physique(**setup.simulated_body), self._rng)
        # Dempster's shares for the shank and foot.
        mass_kg, length_m = 0.061 * setup.body_mass_kg, 0.246 * setup.body_height_m
        self._inertia_kg_m2 = mass_kg * (0.735 * length_m) ** 2
        self._weight_nm = mass_kg * _GRAVITY_M_S2 * 0.606 * length_m
        self._electrodes = {
            name: Electrode(setup.emg_rates_hz.get(f"emg_{name}", 1000), [setup.seed, number])
            for number, name in enumerate(_MUSCLES)
        }
        self._time_ns = self._trial = 0
        self._knee_rad, self._rad_s, self._rad_s2, self._muscles_nm = _HANGING_RAD, 0.0, 0.0, 0.0
        self._hand_rad: float | None = None  # where the examiner means the knee to be
        self._heard: list[tuple[int, str]] = []

    def channels(self) -> Sequence[str]:
        return (
            "knee_angle",
            "knee_speed",
            *_ACCELEROMETERS_M,
            *(f"emg_{name}" for name in _MUSCLES),
        )

    def commands(self, now_ns: int) -> Sequence[str]:
        return ()

    def announce(self, now_ns: int, cue: str) -> None:
        self._heard.append((now_ns + _REACTION_NS, cue))

    def read(self, now_ns: int) -> Sequence[Reading]:
        readings = []
        while self._time_ns <= now_ns:
            if self._time_ns % _MUSCLE_NS == 0:
                self._act()
            if self._time_ns % _SAMPLE_NS == 0:
                readings.append(Reading(self._time_ns, self._measure()))
            self._move(_STEP_NS / 1e9)
            self._time_ns += _STEP_NS
        return readings

    def _act(self) -> None:
        while self._heard and self._heard[0][0] <= self._time_ns:
            cue = self._heard.pop(0)[1]
            if cue.startswith("prompt Lift"):
                self._hand_rad, self._trial = self._knee_rad, self._trial + 1
            elif cue.startswith("prompt Let go") or cue == "stop":
                self._hand_rad = None
        if self._hand_rad is not None:
            self._hand_rad = max(0.0, self._hand_rad - _LIFT_RAD_S * STEP_S)
        tense = self._trial in self.options.tense_trials
        self._muscles.muscles["quadriceps"].drive = _TENSION * tense
        self._muscles_nm = self._muscles.step(
            Leg(_HIP_RAD, self._knee_rad, 0, self._rad_s, _AIR, _AIR)
        )[1]

    def _move(self, step_s: float) -> None:
        off_rad, options = self._knee_rad - _HANGING_RAD, self.options
        moment_nm = self._muscles_nm - self._weight_nm * math.sin(off_rad)
        moment_nm -= options.stiffness_nm_rad * off_rad + options.damping_nm_s_rad * self._rad_s
        if self._knee_rad < -0.03:  # the joint's stop
            moment_nm -= 300 * (self._knee_rad + 0.03) + 5 * self._rad_s
        if self._hand_rad is not None:
            moment_nm += clip(
                200 * (self._hand_rad - self._knee_rad) - 15 * self._rad_s, -_HAND_NM, _HAND_NM
            )
        self._rad_s2 = moment_nm / self._inertia_kg_m2
        self._rad_s += self._rad_s2 * step_s
        self._knee_rad += self._rad_s * step_s

    def _measure(self) -> dict[str, Any]:
        noisy, gravity = self._rng.gauss, _GRAVITY_M_S2 * math.sin(self._knee_rad - _HANGING_RAD)
        values: dict[str, Any] = {
            "knee_angle": round(noisy(math.degrees(self._knee_rad), 0.15), 2),
            "knee_speed": round(noisy(math.degrees(self._rad_s) + 1.5, 1), 1),  # with an offset
        }
        values |= {
            n: round(noisy(m * self._rad_s2 + gravity, 0.05), 3)
            for n, m in _ACCELEROMETERS_M.items()
        }
        for name, electrode in self._electrodes.items():
            muscle = self._muscles.muscles[name]
            values[f"emg_{name}"] = electrode.sample(
                self._time_ns, muscle.stretch_reflex + muscle.drive, None
            )
        return values
