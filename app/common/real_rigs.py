"""Tell a rig that acts on a person from a simulated or emulated one, and hold it to its doses."""

from collections.abc import Collection

from fesgait.controller.safety.origins import refusals
from fesgait.controller.setup.patient import Patient
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import Rig
from fesgait.drivers.base import DeviceError, Stimulator
from fesgait.drivers.registry import load_driver
from fesgait.states.text.problems import Problem, refuse


def why_real(rig: Rig, device: str | None = None) -> str:
    """What makes this device real, or else any of the rig's stimulator and motor. May be empty."""
    from fesgait.drivers.stimulators.link import SerialStimulator

    for name in filter(rig.is_real, [device] if device else rig.acting_devices):
        try:
            driver = load_driver(rig.driver_of(name))
        except DeviceError:  # reported when the drivers are built
            return f"device '{name}' may be real"
        if issubclass(driver, SerialStimulator):
            return f"{rig.port_of(name)} is a real port"
        if not issubclass(driver, Stimulator) or driver.guarded:  # else no current flows
            return f"device '{name}' may be real"
    return ""


def barred(
    patient: Patient, rig: Rig, muscles: Collection[str], signals: Collection[str]
) -> list[Problem]:
    stimulator = rig.file.stimulator
    felt = muscles if stimulator and why_real(rig, stimulator.device) else ()
    return list(refusals(patient, rig, felt, signals, why_real(rig)))


def keep_off_hardware(plan: Plan) -> None:
    """Every session in real time passes this before it opens a device."""
    watched = {name for mode in plan.modes.values() for name in plan.watched(mode)}
    refuse(barred(plan.patient, plan.rig, plan.muscle_names.values(), watched))
