"""The limits that a patient file's interlocks put on the rig's signals."""

from typing import NamedTuple

from fesgait.controller.setup.patient import Patient
from fesgait.states.modes.muscles import SIDES
from fesgait.states.text.units import UNITS, Unit


class Limit(NamedTuple):
    kind: str  # of the fault, and the key in the patient file
    signal: str
    unit: Unit
    above: float  # in that unit
    for_s: float


def limits_of(patient: Patient) -> list[Limit]:
    section, limits = patient.file.interlocks, []
    if heart := section.heart_rate:
        limits.append(Limit("heart_rate", "heart_rate", UNITS["bpm"], heart.above_bpm, heart.for_s))
    if harness := section.harness:
        load_n = harness.above.base(patient.weight_n)
        limits.append(Limit("harness", "harness", UNITS["N"], load_n, harness.for_s))
    if knee := section.knee_buckling:
        limits += [
            Limit("knee_buckling", f"knee_{side}", UNITS["deg"], knee.above_deg, knee.for_s)
            for side in SIDES
        ]
    return limits
