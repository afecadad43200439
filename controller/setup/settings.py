"""The values of a mode's parameters for one patient: at the start, and as they are changed."""

from collections.abc import Mapping
from typing import TypeVar

from fesgait.controller.setup.patient import Patient
from fesgait.states.modes.mode import Mode
from fesgait.states.text.problems import ConfigError, Problem, Text, refuse
from fesgait.states.text.units import Quantity

T = TypeVar("T")


def _inherited(by_mode: Mapping[Text, Mapping[Text, T]], mode: Mode) -> dict[Text, T]:
    """What was written for a reused mode holds in the modes built on it."""
    return {k: v for name in mode.fitted_as for k, v in by_mode.get(Text(name), {}).items()}


def bounds_for(mode: Mode, patient: Patient) -> dict[Text, tuple[Quantity, Quantity]]:
    """Of each parameter that may be changed: the mode's, narrowed by the patient's."""
    bounds = {name: (p.min, p.max) for name, p in mode.parameters.items() if p.min and p.max}
    for name, own in _inherited(patient.file.bounds, mode).items():
        try:
            low, high = (text and mode.setting(name, text) for text in (own.min, own.max))
            if not (low or high):
                raise ValueError(f"give {name} a min, a max or both.")
        except ValueError as error:
            raise ConfigError([Problem.at(name, str(error))]) from None
        bounds[name] = (low or bounds[name][0], high or bounds[name][1])
    return bounds


def setting_for(mode: Mode, patient: Patient, name: Text, text: str) -> Quantity:
    """Raises ValueError, with a message for the user, unless the parameter may be this."""
    value = mode.setting(name, text)
    if message := _beyond(name, value, bounds_for(mode, patient)[name]):
        raise ValueError(message)
    return value


def settings_for(
    mode: Mode, patient: Patient, overrides: Mapping[Text, str]
) -> dict[str, Quantity]:
    given = _inherited(patient.file.parameters, mode) | dict(overrides)
    values, bounds = mode.settings(given), bounds_for(mode, patient)
    # Where the value was written, or else where the bounds were.
    places = {str(n): n for n in (*_inherited(patient.file.bounds, mode), *given, *overrides)}
    refuse(
        Problem.at(where, message)
        for name, where in places.items()
        if (message := _beyond(name, values[name], bounds[where]))
    )
    return values


def _beyond(name: str, value: Quantity, bounds: tuple[Quantity, Quantity]) -> str | None:
    low, high = bounds
    if low.base() <= value.base() <= high.base():
        return None
    return f"{name} is {value}, outside this patient's bounds. Choose {low} to {high}."
