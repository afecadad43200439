"""The frequencies that a mode's states ask for, checked against a patient and a stimulator."""

from collections.abc import Iterator

from fesgait.controller.setup.patient import Patient
from fesgait.drivers.base import StimulatorLimits
from fesgait.states.modes.mode import Amount, Mode
from fesgait.states.modes.muscles import KNEE_EXTENSOR
from fesgait.states.text.problems import Problem

LEAST_STANDING_HZ = 12  # slower trains give twitches


def _asked(mode: Mode) -> Iterator[tuple[str, Amount, bool]]:
    """Each muscle with a frequency of its state's, and whether it then holds the patient up."""
    for state in mode.states.values():
        for name, stimulus in state.stimuli.items():
            if stimulus.frequency:
                knee = name.startswith(KNEE_EXTENSOR)
                yield name, stimulus.frequency, knee and mode.needs_support and not state.seated


def dose_problems(mode: Mode, patient: Patient) -> Iterator[Problem]:
    for name, asked, holds in _asked(mode):
        if (muscle := patient.muscles.get(name)) is None:
            continue
        ceiling_ma = min(muscle.ceilings_ma(muscle.pulse_width_us, asked.most).values())
        if asked.most > (limit_hz := muscle.limits.frequency_hz):
            cause = f"can be {asked.most:g} Hz, above this patient's limit of {limit_hz:g} Hz"
        elif muscle.maximum_ma > ceiling_ma:
            cause = f"can be {asked.most:g} Hz, where the current_density limit allows only "
            cause += f"{ceiling_ma:.4g} mA, and the maximum is {muscle.maximum_ma:g} mA"
        elif holds and asked.least < LEAST_STANDING_HZ:
            cause = f"can be {asked.least:g} Hz, and holding a knee needs {LEAST_STANDING_HZ} Hz"
        else:
            continue
        yield Problem.at(asked.where, f"the frequency of {name} {cause}. Change it, or its bounds.")


def device_problems(mode: Mode, limits: StimulatorLimits) -> Iterator[Problem]:
    for _, asked, _ in _asked(mode):
        objections = (
            limits.objection(0, limits.pulse_width_us[0], hz) for hz in (asked.least, asked.most)
        )
        objection = next(filter(None, objections), None)
        if limits.one_frequency:
            objection = "must stop every channel to change its frequency. Remove this one."
        if objection:
            yield Problem.at(asked.where, f"this rig's stimulator {objection}")
