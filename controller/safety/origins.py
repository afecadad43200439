"""A dose knows where it came from, and a simulated one never reaches a person.

This is decided once, before any device opens. An entry with no origin passes, since older files
have none; `setup/cautions.py` warns of it.
"""

from collections.abc import Collection, Iterator

from fesgait.controller.setup.patient import Patient
from fesgait.controller.setup.rig import Rig
from fesgait.states.text.problems import Problem


def refusals(
    patient: Patient, rig: Rig, muscles: Collection[str], signals: Collection[str], real: str
) -> Iterator[Problem]:
    """Why the doses of these muscles and the calibrations of these signals may not be used.

    `real` says in words what makes the rig act on a person. It is empty if nothing does.
    """
    if not real:
        return
    doses = patient.dose_origins.items()
    if names := [name for name, origin in doses if name in muscles and origin and origin.simulated]:
        yield Problem.at(
            names[0],
            f"the dose of {', '.join(names)} is for the simulator and the emulators, and {real}. "
            "Find this person's own with 'fesgait calibrate --patient CODE.yaml'.",
        )
    for name, origin in patient.calibration_origins.items():
        if name not in signals or origin is None:
            continue
        if origin.simulated:
            cause = f"was made on a simulated sensor, and {real}"
        elif rig.is_foreign(name, origin):
            cause = f"was made on {origin}, not on this one"
        else:
            continue
        advice = f"Make it again with 'fesgait calibrate --only {name}'."
        yield Problem.at(name, f"the calibration of {name} {cause}. {advice}")
