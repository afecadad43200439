"""A mode, a patient and a rig that have been checked against each other."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fesgait.controller.patient import Muscle, Patient
from fesgait.controller.rig import Rig
from fesgait.states.checks import MAX_KNEE_DELAY_S
from fesgait.states.mode import Mode
from fesgait.states.muscles import KNEE_EXTENSOR
from fesgait.states.problems import Problem, Text, refuse, suggest
from fesgait.states.units import SWITCH, Quantity, describe


@dataclass(frozen=True)
class Plan:
    mode: Mode
    patient: Patient
    rig: Rig
    overrides: Mapping[Text, str]  # given for this session alone
    settings: Mapping[str, Quantity]  # every parameter's value
    outputs: Mapping[int, Muscle]  # by channel: the muscles that the mode uses


def make_plan(mode: Mode, patient: Patient, rig: Rig, overrides: Mapping[Text, str]) -> Plan:
    refuse([*patient_problems(mode, patient), *rig_problems(mode, rig)])
    settings = mode.settings(patient_overrides(mode, patient) | dict(overrides))
    outputs = {rig.channels[name]: patient.muscles[name] for name in mode.muscles}
    return Plan(mode, patient, rig, overrides, settings, dict(sorted(outputs.items())))


def patient_overrides(mode: Mode, patient: Patient) -> dict[Text, str]:
    """What was set for a reused mode holds in the modes built on it."""
    by_mode = patient.file.parameters
    return {k: v for name in mode.lineage for k, v in by_mode.get(Text(name), {}).items()}


def patient_problems(mode: Mode, patient: Patient) -> Iterator[Problem]:
    steps = any(state.posture.swings for state in mode.states.values())
    for name in mode.muscles:
        if (muscle := patient.muscles.get(name)) is None:
            advice = f"Add it under 'muscles' in {patient.source.file}."
            yield Problem.at(name, f"patient {patient.file.code} has no dose for {name}. {advice}")
        elif steps and mode.needs_support and name.startswith(KNEE_EXTENSOR):
            least_ma_s = (muscle.maximum_ma - muscle.threshold_ma) / MAX_KNEE_DELAY_S
            if muscle.limits.slew_ma_s < least_ma_s:
                yield Problem.at(
                    muscle.name,
                    f"{name}: a slew limit of {muscle.limits.slew_ma_s:g} mA/s would lock the "
                    f"knee too late after a swing. It needs {least_ma_s:g} mA/s or more.",
                )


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
