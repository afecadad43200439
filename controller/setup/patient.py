"""The patient file: how much each muscle gets, and the limits that no mode can pass."""

import datetime
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fesgait.controller.setup.simulated_stroke import SimulatedStroke
from fesgait.states.modes.muscles import by_side, unknown_muscle
from fesgait.states.text.fields import (
    AnyQuantity,
    Description,
    Name,
    Section,
    Title,
    Version,
    Written,
    as_text,
    validate,
    within,
)
from fesgait.states.text.problems import Problem, Text, refuse, shown
from fesgait.states.text.units import FORCE, GRAVITY_M_S2, Quantity
from fesgait.states.text.yaml_reading import Source, parse

# The outer bounds are those of the stimulators in use. The makers allow 2 mA/cm2.
Current = Annotated[float, within("mA", 0, 130)]
PulseWidth = Annotated[float, within("us", 10, 1000)]
Frequency = Annotated[float, within("Hz", 1, 100)]


class Limits(Section):
    current_ma: Current = Field(100, alias="current")
    pulse_width_us: PulseWidth = Field(500, alias="pulse_width")
    frequency_hz: Frequency = Field(50, alias="frequency")
    charge_uc: Annotated[float, within("uC", 0.1, 65)] = Field(40, alias="charge_per_phase")
    density_ma_cm2: Annotated[float, within("mA/cm2", 0.01, 2)] = Field(2, alias="current_density")
    slew_ma_s: Annotated[float, within("mA/s", 1, 20_000)] = Field(2000, alias="slew")
    time_on_s: Annotated[float, within("s", 1, 86_400)] = Field(1800, alias="time_on")


class Origin(Section):
    """Where and when a dose or a calibration was found."""

    rig: Title = Field(description="The rig's name.")
    date: datetime.date | None = None
    device: Written | None = Field(None, description="Its serial number, if its port gave one.")
    simulated: bool = Field(False, description="Found on the simulator or on an emulator.")

    @field_validator("date", mode="before")
    @classmethod
    def _is_a_day(cls, text: Any) -> datetime.date | None:
        try:
            return None if text is None else datetime.date.fromisoformat(as_text(text))
        except ValueError:
            raise ValueError(f"{shown(str(text))} is no date. Write it as 2025-03-31.") from None

    def __str__(self) -> str:
        details = ", ".join(str(each) for each in (self.device, self.date) if each)
        return f"{'simulated ' * self.simulated}rig {self.rig}{f' ({details})' * bool(details)}"


class MuscleSection(Section):
    threshold_ma: Current = Field(alias="threshold")
    maximum_ma: Current = Field(alias="maximum")
    pulse_width_us: PulseWidth = Field(alias="pulse_width")
    frequency_hz: Frequency = Field(alias="frequency")
    threshold_us: PulseWidth | None = Field(
        None,
        alias="threshold_width",
        description="With this, levels change the pulse width, and the current is the maximum.",
    )
    area_cm2: Annotated[float, within("cm2", 0.5, 200)] = Field(
        alias="electrode_area", description="Of the smaller of the two electrodes."
    )
    limits: Limits | None = Field(None, description="Those that differ for this muscle.")
    origin: Origin | None = None


class Calibration(Section):
    """value = (reading - zero) * gain"""

    zero: float = 0.0
    gain: float = 1.0
    origin: Origin | None = None


class Lowering(Section):
    support_s: Annotated[float, within("s", 5, 120)] = Field(
        15, alias="support_time", description="Time to bring a chair."
    )
    ramp_s: Annotated[float, within("s", 1, 10)] = Field(3, alias="ramp_down")

    @property
    def overrun_s(self) -> float:
        """How long output can go on once lowering has begun, with a second to spare."""
        return self.support_s + self.ramp_s + 1


class OrthosisLimits(Section):
    force_n: Annotated[float, within("N", 1, 150)] = Field(
        alias="force", description="Of the grip."
    )
    travel_mm: Annotated[float, within("mm", 1, 300)] = Field(
        alias="travel", description="Of the splint, from fully open."
    )
    lock_s: Annotated[float, within("s", 5, 3600)] = Field(
        300, alias="lock_time", description="Of pressure on the fingers without a break."
    )


class ServoLimits(Section):
    min_deg: Annotated[float, within("deg", -90, 90)] = Field(alias="min")
    max_deg: Annotated[float, within("deg", -90, 90)] = Field(alias="max")
    torque_nm: Annotated[float, within("Nm", 0.1, 60)] = Field(alias="torque")

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min_deg + 1 > self.max_deg:
            raise ValueError("min must be 1 deg or more below max.")
        return self


_Length = Annotated[float, within("m", 0.02, 0.8)]


class Leg(Section):
    """For the assessments. Without these, they go by height and mass where they can."""

    shank_m: _Length | None = Field(None, alias="shank_length", description="From knee to ankle.")
    foot_m: _Length | None = Field(None, alias="foot_length")
    ankle_m: _Length | None = Field(None, alias="ankle_girth", description="Just above the ankle.")
    calf_m: _Length | None = Field(None, alias="calf_girth", description="The greatest.")


class Bounds(Section):
    min: Written | None = None
    max: Written | None = None


_Wait = Annotated[float, within("s", 0.02, 60)]


class HeartRate(Section):
    above_bpm: Annotated[float, within("bpm", 60, 220)] = Field(150, alias="above")
    for_s: _Wait = Field(3, alias="for")


class Harness(Section):
    above: AnyQuantity
    for_s: _Wait = Field(0.1, alias="for")

    @field_validator("above")
    @classmethod
    def _is_a_load(cls, above: Quantity) -> Quantity:
        if above.unit.dimension != FORCE or above.number <= 0:
            raise ValueError(f"'{above}' must be a load above zero, such as 100 N or 15 %bw.")
        return above


class KneeBuckling(Section):
    above_deg: Annotated[float, within("deg", 5, 60)] = Field(25, alias="above")
    for_s: _Wait = Field(0.15, alias="for")


class Fatigue(Section):
    after_s: Annotated[float, within("s", 5, 3600)] = Field(
        alias="after", description="Of stimulation at the full level."
    )
    recovery_s: Annotated[float, within("s", 10, 3600)] = Field(120, alias="recovery")


class Interlocks(Section):
    heart_rate: HeartRate | None = None
    harness: Harness | None = None
    knee_buckling: KneeBuckling | None = None
    fatigue: Fatigue | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _named_means_on(cls, section: Any) -> Any:
        return {} if section is None else section


_Percent = Annotated[float, within("%", 0, 300)]
_SimulatedMuscle = Literal[
    "quadriceps", "gluteals", "hamstrings", "flexion_reflex", "tibialis_anterior"
]


class SimulatedBody(Section):
    """Only the simulator reads this. 100 % is typical, but for spasticity."""

    strength: dict[_SimulatedMuscle, _Percent] = {}
    reflex_latency: _Percent = 100
    fatigue: _Percent = 100
    habituation: _Percent = 100
    spasticity: dict[Literal["quadriceps", "hamstrings"], _Percent] = Field(
        {}, description="The share of the muscle that each 100 deg/s of stretch recruits."
    )
    stroke: SimulatedStroke = Field(default_factory=lambda: SimulatedStroke.model_validate({}))

    def shares(self) -> dict[str, Any]:
        return {
            key: {m: p / 100 for m, p in value.items()} if isinstance(value, dict) else value / 100
            for key, value in self
            if key != "stroke"
        } | {"stroke": self.stroke.shares()}


class PatientFile(Section):
    """A fesgait patient: doses, limits and calibration for one person."""

    version: Version
    code: Title = Field(description="A code, never a name.")
    description: Description = ""
    mass_kg: Annotated[float, within("kg", 10, 250)] = Field(alias="mass")
    height_m: Annotated[float, within("m", 0.8, 2.3)] = Field(alias="height")
    stands_unaided: bool = Field(False, description="Does not fall when stimulation stops.")
    affected_side: Literal["left", "right", "both"] | None = Field(
        None, description="For modes that have 'side: affected'."
    )
    practice: bool = Field(False, description="Fitted to the simulator, and refused elsewhere.")
    doses_origin: Origin | None = Field(None, description="Of each dose that has none of its own.")
    limits: Limits = Field(default_factory=lambda: Limits.model_validate({}))
    lowering: Lowering = Field(default_factory=lambda: Lowering.model_validate({}))
    other_muscles: list[Name] = []
    muscles: dict[Name, MuscleSection] = {}
    orthosis: OrthosisLimits | None = None
    servo: ServoLimits | None = None
    leg: Leg | None = None
    calibration: dict[Name, Calibration] = Field({}, description="By signal; replaces the rig's.")
    parameters: dict[Title, dict[Name, Written]] = Field({}, description="By mode, then by name.")
    bounds: dict[Title, dict[Name, Bounds]] = Field({}, description="Within the mode's own.")
    interlocks: Interlocks = Field(default_factory=lambda: Interlocks.model_validate({}))
    simulated_body: SimulatedBody = Field(default_factory=lambda: SimulatedBody.model_validate({}))


@dataclass(frozen=True)
class Muscle:
    name: Text
    threshold_ma: float
    maximum_ma: float
    pulse_width_us: float
    frequency_hz: float
    area_cm2: float
    limits: Limits
    threshold_us: float | None = None  # if it is modulated by pulse width

    def current_ma(self, level: float) -> float:
        span_ma = 0.0 if self.threshold_us else self.maximum_ma - self.threshold_ma
        # Counted down from the maximum, so that rounding cannot pass it.
        return self.maximum_ma - (1.0 - level) * span_ma if level else 0.0

    def width_us(self, level: float) -> float:
        if not self.threshold_us:
            return self.pulse_width_us
        return self.pulse_width_us - (1.0 - level) * (self.pulse_width_us - self.threshold_us)

    def level(self, current_ma: float, width_us: float) -> float:
        if self.threshold_us and current_ma:
            return max(0.0, width_us - self.threshold_us) / (
                self.pulse_width_us - self.threshold_us
            )
        return max(0.0, current_ma - self.threshold_ma) / (self.maximum_ma - self.threshold_ma)

    @property
    def full_swing_s(self) -> float:
        """The least time from threshold to maximum that the slew limit allows."""
        return (self.maximum_ma - self.threshold_ma) / self.limits.slew_ma_s

    def ceilings_ma(self, pulse_width_us: float, frequency_hz: float) -> dict[str, float]:
        """The most current that each limit allows for pulses of this shape."""
        duty = 2 * pulse_width_us * 1e-6 * frequency_hz  # two phases a pulse
        return {
            "current": self.limits.current_ma,
            "charge_per_phase": self.limits.charge_uc * 1000 / pulse_width_us,
            "current_density": self.limits.density_ma_cm2 * self.area_cm2 / math.sqrt(duty),
        }


@dataclass(frozen=True)
class Patient:
    source: Source
    file: PatientFile
    muscles: dict[str, Muscle]  # by name with side
    dose_origins: dict[Text, Origin | None]  # likewise
    calibrations: dict[Text, Calibration]  # as written; `file` has those that a plan uses

    @property
    def calibration_origins(self) -> dict[Text, Origin | None]:
        return {name: entry.origin for name, entry in self.calibrations.items()}

    def without_calibrations(self, names: Collection[str]) -> "Patient":
        kept = {n: entry for n, entry in self.calibrations.items() if n not in names}
        return replace(self, file=self.file.model_copy(update={"calibration": kept}))

    @property
    def weight_n(self) -> float:
        return self.file.mass_kg * GRAVITY_M_S2


def read_patient(source: Source) -> Patient:
    file = validate(PatientFile, parse(source), Text("", source.file, 1))
    muscles: dict[str, Muscle] = {}
    for name, section in by_side(file.muscles).items():
        own = section.limits.model_dump(exclude_unset=True) if section.limits else {}
        limits = file.limits.model_copy(update=own)
        dose = section.model_dump(exclude={"limits", "origin"})
        muscles[name] = Muscle(name, **dose, limits=limits)
    problems = [
        Problem.at(name, message)
        for name in file.muscles
        if (message := unknown_muscle(name, file.other_muscles))
    ]
    problems += [
        Problem.at(muscle.name, f"{muscle.name}: {message}")
        for muscle in muscles.values()
        for message in _overdoses(muscle)
    ]
    problems += [
        Problem.at(name, f"a gain of 0 would blind '{name}'. Calibrate it again.")
        for name, calibration in file.calibration.items()
        if not calibration.gain
    ]
    refuse(problems)
    doses = {name: _dose_origin(file, entry) for name, entry in by_side(file.muscles).items()}
    return Patient(source, file, muscles, doses, file.calibration)


# The shipped patients once had no origin, and their copies live on in folders and recordings.
_SHIPPED_CODES = ("simulated", "simulated-drop-foot")
_SHIPPED_DOSES = {(24, 90, 45), (28, 84, 45), (26, 80, 45), (16, 50, 7.9), (14, 44, 7.9)}
_SHIPPED_SHAPE = 300, 25


def _dose_origin(file: PatientFile, entry: MuscleSection) -> Origin | None:
    if entry.origin and not file.practice:
        return entry.origin
    shipped = file.code in _SHIPPED_CODES or (
        (entry.threshold_ma, entry.maximum_ma, entry.area_cm2) in _SHIPPED_DOSES
        and (entry.pulse_width_us, entry.frequency_hz) == _SHIPPED_SHAPE
    )
    if shipped or file.practice:
        return Origin.model_validate({"rig": "sim", "simulated": True})
    return file.doses_origin


def _overdoses(muscle: Muscle) -> Iterator[str]:
    """No level is above 100 %, so a maximum within the limits is safe in every mode."""
    limits, advice = muscle.limits, "Lower it, or review the limit."
    if muscle.threshold_ma >= muscle.maximum_ma:
        yield f"the threshold, {muscle.threshold_ma:g} mA, must be below the maximum."
    if muscle.threshold_us and muscle.threshold_us >= muscle.pulse_width_us:
        yield f"the threshold_width, {muscle.threshold_us:g} us, must be below the pulse_width."
    for name, value, limit, unit in (
        ("pulse_width", muscle.pulse_width_us, limits.pulse_width_us, "us"),
        ("frequency", muscle.frequency_hz, limits.frequency_hz, "Hz"),
    ):
        if value > limit:
            yield f"{name} is {value:g} {unit}, above the limit of {limit:g} {unit}. {advice}"
    for name, ceiling_ma in muscle.ceilings_ma(muscle.pulse_width_us, muscle.frequency_hz).items():
        if muscle.maximum_ma > ceiling_ma:
            yield (
                f"the maximum is {muscle.maximum_ma:g} mA, above the {ceiling_ma:.4g} mA that "
                f"the {name} limit allows. {advice}"
            )
