"""Which doses and calibrations may act on a person."""

import pytest

from fesgait.controller.safety.origins import refusals
from fesgait.controller.setup.patient import read_patient
from fesgait.controller.setup.rig import read_rig
from fesgait.states.text.problems import Problem
from fesgait.states.text.yaml_reading import Source

DOSE = (
    "threshold: 9 mA, maximum: 40 mA, pulse_width: 200 us, frequency: 30 Hz, electrode_area: 45 cm2"
)
TEXT = f"""version: 1
code: P1
mass: 60 kg
height: 1.7 m
muscles:
  soleus_left: {{{DOSE}}}
  soleus_right: {{{DOSE}, origin: {{rig: ward}}}}
  gluteals_left: {{{DOSE}, origin: {{rig: lab, simulated: true}}}}
  gluteals_right: {{{DOSE}, origin: {{rig: sim, simulated: true}}}}
calibration:
  older: {{gain: 2}}
  own: {{gain: 2, origin: {{rig: lab, device: A1}}}}
  emulated: {{gain: 2, origin: {{rig: lab, simulated: true}}}}
  borrowed: {{gain: 2, origin: {{rig: ward, date: 2026-03-02}}}}
  swapped: {{gain: 2, origin: {{rig: lab, device: B2}}}}
"""
PATIENT = read_patient(Source("p.yaml", TEXT))
SIGNALS = list(PATIENT.file.calibration)
RIG_TEXT = "version: 1\nname: lab\ndevices: {hub: {driver: hub, options: {port: 'serial:A1'}}}\n"
RIG_TEXT += "signals:\n" + "".join(f"  {name}: {{device: hub, unit: N}}\n" for name in SIGNALS)
RIG = read_rig(Source("r.yaml", RIG_TEXT))


def refused(muscles=(), signals=(), real="it is real"):
    return list(refusals(PATIENT, RIG, muscles, signals, real))


def test_a_simulated_dose_never_reaches_a_person():
    message = (
        "the dose of gluteals_left, gluteals_right is for the simulator and the emulators, and it "
        "is real. Find this person's own with 'fesgait calibrate --patient CODE.yaml'."
    )
    assert refused(PATIENT.muscles) == [Problem("p.yaml", 8, message)]
    assert [problem.line for problem in refused(["gluteals_right"])] == [9]


@pytest.mark.parametrize(
    ("name", "line", "cause"),
    [
        ("emulated", 13, "a simulated sensor, and it is real"),
        ("borrowed", 14, "rig ward (2026-03-02), not on this one"),
        ("swapped", 15, "rig lab (B2), not on this one"),
    ],
)
def test_a_calibration_from_elsewhere_never_acts_on_a_person(name, line, cause):
    message = f"the calibration of {name} was made on {cause}. "
    message += f"Make it again with 'fesgait calibrate --only {name}'."
    assert refused(signals=[name]) == [Problem("p.yaml", line, message)]


def test_every_refusal_is_given_at_once():
    assert [problem.line for problem in refused(PATIENT.muscles, SIGNALS)] == [8, 13, 14, 15]


def test_a_real_dose_an_own_calibration_and_those_with_no_origin_pass():
    assert refused(["soleus_left", "soleus_right"], ["older", "own"]) == []


def test_anything_may_drive_a_simulator():
    assert refused(PATIENT.muscles, SIGNALS, real="") == []
