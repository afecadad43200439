"""An ankle strapped to the plate of a servo, with a torque cell between them.

Dorsiflexion is positive, and so is the torque that resists it.
"""

import math
import random
from collections import deque
from collections.abc import Sequence
from typing import Any

from pydantic import Field

from fesgait.drivers.base import Actuator, DriverOptions, Reading, Sensor, Setup
from fesgait.sim.sensors.emg import Electrode

_STEP_NS, _SAMPLE_NS, _EXPIRY_NS = 250_000, 1_000_000, 100_000_000
_STEP_S = _STEP_NS / 1e9
_PLATE_KG_M2, _MOTOR_NM, _SERVO_NM_RAD, _SERVO_NM_S_RAD = 0.02, 120.0, 1500.0, 11.0
_GEAR_NM_S_RAD = 1.0  # what resists the foot with the motor off
_FULL_EMG_RAD_S = 8.0
_FILTER = 0.25  # of the way, at each step


class Reflex(DriverOptions):
    gain_nm_s_rad: float = Field(default=0.0, ge=0, le=50)
    delay_ms: float = Field(default=45.0, ge=10, le=200)
    natural_frequency_rad_s: float = Field(default=22.0, ge=2, le=120)
    damping_ratio: float = Field(default=0.75, ge=0.05, le=4)
    threshold_deg_s: float = Field(default=0.0, ge=0, le=400)


class AnkleOptions(DriverOptions):
    span_deg: float = Field(default=45.0, ge=5, le=90)  # as in the rig's servo
    hanging_deg: float = Field(default=-3.0, ge=-45, le=45)
    inertia_kg_m2: float = Field(default=0.012, ge=0.001, le=0.1)
    damping_nm_s_rad: float = Field(default=0.6, ge=0, le=5)
    stiffness_nm_rad: float = Field(default=25.0, ge=0, le=300)
    soleus: Reflex = Reflex(gain_nm_s_rad=3.0)
    tibialis: Reflex = Reflex()
    tremor_nm: float = Field(default=0.0, ge=0, le=5)
    tremor_hz: float = Field(default=6.0, ge=1, le=20)
    # Mishaps, at these times.
    discomfort_s: float | None = None
    spasm_s: float | None = None


class _Muscle:
    def __init__(self, reflex: Reflex, way: int, electrode: Electrode) -> None:
        self.torque_nm = self.firing_rad_s = self._rate_nm_s = 0.0
        self.electrode, self._reflex, self._way = electrode, reflex, way
        self._on_the_way = deque([0.0] * round(reflex.delay_ms / 1000 / _STEP_S))

    def step(self, speed_rad_s: float) -> float:
        reflex = self._reflex
        self._on_the_way.append(
            max(0.0, self._way * speed_rad_s - math.radians(reflex.threshold_deg_s))
        )
        self.firing_rad_s = self._on_the_way.popleft() * bool(reflex.gain_nm_s_rad)
        w, wanted_nm = reflex.natural_frequency_rad_s, reflex.gain_nm_s_rad * self.firing_rad_s
        self._rate_nm_s += (
            w
            * (w * (wanted_nm - self.torque_nm) - 2 * reflex.damping_ratio * self._rate_nm_s)
            * _STEP_S
        )
        self.torque_nm += self._rate_nm_s * _STEP_S
        return self._way * self.torque_nm


class AnkleDriver(Sensor, Actuator):
    """A command is an angle, as a share of the span. The brake flag cuts the motor."""

    guarded = False
    Options = AnkleOptions
    options: AnkleOptions

    def __init__(self, options: AnkleOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self._rng = random.Random(f"ankle {setup.seed}")
        self._muscles = {
            name: _Muscle(
                reflex, way, Electrode(setup.emg_rates_hz.get(name, 1000), [setup.seed, 1 + way])
            )
            for name, reflex, way in (
                ("emg_soleus", options.soleus, 1),
                ("emg_tibialis", options.tibialis, -1),
            )
        }
        self._time_ns = self._driven_ns = 0
        self.angle_rad, self._rad_s, self._sensed_nm = math.radians(options.hanging_deg), 0.0, 0.0
        self._sensed_rad = self.angle_rad
        self.target_rad: float | None = None

    def channels(self) -> Sequence[str]:
        return ("joint_angle", "joint_torque", "discomfort", "emergency_stop", *self._muscles)

    def drive(self, now_ns: int, motor: float, brake: bool) -> None:
        self._driven_ns = now_ns
        self.target_rad = None if brake else math.radians(motor * self.options.span_deg)

    def read(self, now_ns: int) -> Sequence[Reading]:
        readings = []
        while self._time_ns <= now_ns:
            if self._time_ns % _SAMPLE_NS == 0:
                readings.append(Reading(self._time_ns, self._measure()))
            self._move()
            self._time_ns += _STEP_NS
        return readings

    def _since(self, at_s: float | None, lasting_s: float) -> float:
        """How far through a mishap we are, from 0 to 1; and 0 outside it."""
        share = 0.0 if at_s is None else (self._time_ns / 1e9 - at_s) / lasting_s
        return share if 0 < share < 1 else 0.0

    def _move(self) -> None:
        options, speed = self.options, self._rad_s
        tissue_nm = options.stiffness_nm_rad * (self.angle_rad - math.radians(options.hanging_deg))
        tissue_nm += options.damping_nm_s_rad * speed + sum(
            m.step(speed) for m in self._muscles.values()
        )
        tissue_nm += options.tremor_nm * math.sin(
            math.tau * options.tremor_hz * self._time_ns / 1e9
        )
        tissue_nm += 45 * math.sin(math.pi * self._since(options.spasm_s, 1.0)) ** 2
        plate_nm = -_GEAR_NM_S_RAD * speed
        if self.target_rad is not None and self._time_ns - self._driven_ns < _EXPIRY_NS:
            plate_nm = _SERVO_NM_RAD * (self.target_rad - self.angle_rad) - _SERVO_NM_S_RAD * speed
            plate_nm = max(-_MOTOR_NM, min(plate_nm, _MOTOR_NM))
        acceleration = (plate_nm - tissue_nm) / (_PLATE_KG_M2 + options.inertia_kg_m2)
        # Both sensors have the same filter against aliasing.
        self._sensed_nm += (
            tissue_nm + options.inertia_kg_m2 * acceleration - self._sensed_nm
        ) * _FILTER
        self._sensed_rad += (self.angle_rad - self._sensed_rad) * _FILTER
        self._rad_s += acceleration * _STEP_S
        self.angle_rad += (speed + self._rad_s) / 2 * _STEP_S

    def _measure(self) -> dict[str, Any]:
        values: dict[str, Any] = {
            "joint_angle": round(self._rng.gauss(math.degrees(self._sensed_rad), 0.01), 3),
            "joint_torque": round(self._rng.gauss(self._sensed_nm, 0.05), 3),
            "discomfort": float(self._since(self.options.discomfort_s, 0.3) > 0),
            "emergency_stop": 0.0,
        }
        for name, muscle in self._muscles.items():
            values[name] = muscle.electrode.sample(
                self._time_ns, muscle.firing_rad_s / _FULL_EMG_RAD_S, None
            )
        return values
