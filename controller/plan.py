"""A mode, a patient and a rig that have been checked against each other."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fesgait.controller.patient import Muscle, Patient
from fesgait.controller.rig import EMERGENCY_SIGNAL, Rig
from fesgait.states.checks import MAX_KNEE_DELAY_S
from fesgait.states.mode import Mode
from fesgait.states.muscles import KNEE_EXTENSOR
from fesgait.states.problems import Problem, Text, near_miss, refuse, suggest
from fesgait.states.schema import Posture
from fesgait.states.units import SWITCH, Quantity, describe

_SLOWEST_RISE_S = 1.0
_LEAST_STANDING_HZ = 12


@dataclass(frozen=True)
class Plan:
    mode: Mode
    patient: Patient
    rig: Rig
    overrides: Mapping[Text, str]  # given for this session alone
    settings: Mapping[str, Quantity]  # every parameter's value
    outputs: Mapping[int, Muscle]  # by channel: the muscles that the mode uses

    @property
    def muscle_names(self) -> dict[int, str]:
        return {channel: str(muscle.name) for channel, muscle in self.outputs.items()}


def make_plan(mode: Mode, patient: Patient, rig: Rig, overrides: Mapping[Text, str]) -> Plan:
    refuse(
        [
            *patient_problems(mode, patient),
            *rig_problems(mode, rig),
            *calibration_problems(patient, rig),
        ]
    )
    settings = mode.settings(patient_overrides(mode, patient) | dict(overrides))
    outputs = {rig.channels[name]: patient.muscles[name] for name in mode.muscles}
    return Plan(mode, patient, rig, overrides, settings, dict(sorted(outputs.items())))


def patient_overrides(mode: Mode, patient: Patient) -> dict[Text, str]:
    """What was set for a reused mode holds in the modes built on it."""
    by_mode = patient.file.parameters
    return {k: v for name in mode.lineage for k, v in by_mode.get(Text(name), {}).items()}


def patient_problems(mode: Mode, patient: Patient) -> Iterator[Problem]:
    code, postures = patient.file.code, {state.posture for state in mode.states.values()}
    if mode.muscles and not mode.needs_support and not patient.file.stands_unaided:
        yield Problem.at(
            code,
            f"mode {mode.name} has 'knees: voluntary', so any fault ends its output at once. "
            "If that cannot make this patient fall, add 'stands_unaided: true'.",
        )
    for key in patient.file.parameters:
        if meant := near_miss(key, mode.lineage):
            yield Problem.at(key, f"these parameters would be skipped. Did you mean '{meant}'?")
    for name in mode.muscles:
        if (muscle := patient.muscles.get(name)) is None:
            advice = f"Add it under 'muscles' in {patient.source.file}."
            yield Problem.at(name, f"patient {code} has no dose for {name}. {advice}")
        elif mode.needs_support and name.startswith(KNEE_EXTENSOR) and postures != {Posture.SEATED}:
            within_s = MAX_KNEE_DELAY_S if any(p.swings for p in postures) else _SLOWEST_RISE_S
            least_ma_s = (muscle.maximum_ma - muscle.threshold_ma) / within_s
            if muscle.limits.slew_ma_s < least_ma_s:
                yield Problem.at(
                    muscle.name,
                    f"{name}: a slew limit of {muscle.limits.slew_ma_s:g} mA/s would lock the "
                    f"knee too late. It needs {least_ma_s:g} mA/s or more.",
                )
            if muscle.frequency_hz < _LEAST_STANDING_HZ:
                yield Problem.at(
                    muscle.name,
                    f"{name}: {muscle.frequency_hz:g} Hz gives twitches, which cannot hold a "
                    f"knee. It needs {_LEAST_STANDING_HZ} Hz or more.",
                )


def calibration_problems(patient: Patient, rig: Rig) -> Iterator[Problem]:
    """A patient may have calibrations for other rigs, so only a likely slip is an error."""
    for name in patient.file.calibration:
        if name == EMERGENCY_SIGNAL:
            yield Problem.at(name, "a calibration could blind the emergency stop. Remove it.")
        elif meant := near_miss(name, rig.file.signals):
            yield Problem.at(name, f"this calibration would be skipped. Did you mean '{meant}'?")


def rig_problems(mode: Mode, rig: Rig) -> Iterator[Problem]:
    title, signals = f"rig {rig.file.name}", rig.file.signals
    for name in mode.muscles:
        if name not in rig.channels:
            yield Problem.at(name, f"{title} has no channel for {name}. Wire it in the rig.")
    for name, unit in mode.signals.items():
        if (signal := signals.get(name)) is None:
            yield Problem.at(name, f"{title} has no signal '{name}'. {suggest(name, signals)}")
        elif (unit is SWITCH) != (signal.unit is SWITCH) or (
            unit.name != "raw" and (signal.dimension != unit.dimension or signal.unit.name == "raw")
        ):
            given = "a switch" if signal.unit is SWITCH else describe(signal.dimension)
            yield Problem.at(
                name, f"wrong unit: '{name}' is {unit.name} here, but {given} in {title}."
            )
