"""What `check` warns of, and what an origin does to a plan."""

import pytest

from fesgait import configs
from fesgait.app.check import check_files
from fesgait.app.common.config_files import open_mode, open_patient, open_rig
from fesgait.controller.setup.cautions import plan_cautions
from fesgait.controller.setup.patient import read_patient
from fesgait.controller.setup.plan import make_plan
from fesgait.states.text.yaml_reading import Source
from tests.support.files import line_of, patient_with, problems_of, shipped_text

SHAPE = "threshold: 20 mA, pulse_width: 300 us, frequency: 25 Hz, electrode_area: 45 cm2"
HERE = "origin: {rig: bench, date: 2026-03-02}"
FITTED = f"""version: 1
code: P1
mass: 60 kg
height: 1.7 m
limits: {{current: 90 mA}}
muscles:
  gluteals: {{maximum: 60 mA, {SHAPE}, {HERE}}}
  hamstrings: {{maximum: 60 mA, {SHAPE}, {HERE}}}
  flexion_reflex: {{maximum: 40 mA, {SHAPE}, {HERE}}}
  quadriceps: {{maximum: 50 mA, {SHAPE}, {HERE}}}
"""


def side(name, current_ma, more=""):
    return f"  quadriceps_{name}: {{maximum: {current_ma} mA, {SHAPE}, {HERE}{more}}}\n"


def calibrated(entry):
    return f"calibration:\n  crutch_left: {{{entry}}}\n"


def warnings_of(tmp_path, text, *others):
    (path := tmp_path / "file.yaml").write_text(text)
    _, problems, warnings = check_files([str(path), *others])
    assert problems == []
    assert {warning.file for warning in warnings} <= {str(path)}
    return warnings


@pytest.mark.parametrize(
    ("more", "on_line", "words"),
    [
        (side("left", 86) + side("right", 40), "  quadriceps:", "'quadriceps' has no effect"),
        (side("left", 86), "  quadriceps:", "does not hold for quadriceps_left, which has 86 mA"),
        (side("left", 40, ", limits: {current: 95 mA}"), "  quadriceps_left", "current limit does"),
        (f"  soleus: {{maximum: 60 mA, {SHAPE}}}\n", "  soleus", "dose of soleus has no origin"),
        (calibrated("gain: 2"), "  crutch_left", "calibration of crutch_left has no origin"),
        (calibrated(f"zero: 9, {HERE}"), "  crutch_left", "1 replaces the rig's 0.5"),
        (side("left", 40).replace("bench", "ward"), "  quadriceps_left", "found on rig ward (2026"),
        ("doses_origin: {rig: sim, simulated: true}\n", "doses_origin", "chosen for no person"),
        (
            "parameters:\n  sit-stand: {sit_down_time: 3 s}\n"
            "  swing-through: {sit_down_time: 4 s}\n",
            "  sit-stand",
            "no effect in mode swing-through, where the one on line 13 wins",
        ),
        (
            "bounds:\n  sit-stand: {sit_down_time: {max: 5 s}}\n"
            "  swing-through: {sit_down_time: {min: 2 s}}\n",
            "  sit-stand",
            "no effect in mode swing-through",
        ),
    ],
    ids=lambda value: value.strip()[:16],
)
def test_an_entry_that_may_mislead_is_warned_of_at_its_line(tmp_path, more, on_line, words):
    (warning,) = warnings_of(tmp_path, FITTED + more, "swing-through", "bench")
    assert (warning.line, words in warning.message) == (line_of(FITTED + more, on_line), True)


@pytest.mark.parametrize(
    "more",
    [
        side("left", 40, ", limits: {current: 45 mA}"),
        calibrated(f"gain: 2, {HERE}"),
        "calibration: {effort: {gain: 2, origin: {rig: hand}}}\n",
        "parameters: {sit-stand: {sit_down_time: 4 s}, swing-through: {sit_down_time: 4 s}}\n",
    ],
)
def test_a_sound_file_has_no_warning(tmp_path, more):
    assert warnings_of(tmp_path, FITTED + more, "swing-through", "bench") == []


def test_a_calibration_of_bursts_is_said_to_have_no_effect(tmp_path):
    burst = "  burst: {device: hub, channel: emg_1, emg: {rate: 1 kHz}, unit: switch}\n"
    (rig := tmp_path / "r.yaml").write_text(shipped_text("rig", "bench", ("false", "true")) + burst)
    more = f"calibration: {{burst: {{gain: 2, {HERE}}}}}\n"
    (warning,) = warnings_of(tmp_path, FITTED + more, str(rig))
    assert "burst has no effect" in warning.message


@pytest.mark.parametrize(("rig", "count"), [("bench", 1), ("bench-orthosis", 1), ("sim", 0)])
def test_a_real_rig_with_no_emergency_stop_is_warned_of(tmp_path, rig, count):
    text = shipped_text("rig", rig, ("  emergency_stop:", "  # emergency_stop:"))
    found = [(w.line, "no emergency_stop" in w.message) for w in warnings_of(tmp_path, text)]
    assert found == [(line_of(text, "name:"), True)] * count


def test_a_calibration_from_another_rig_is_set_aside_with_a_warning():
    patient = patient_with(calibrated(f"gain: 0.5, {HERE}"))
    plan = make_plan(open_mode("swing-through"), patient, open_rig("sim"), {})
    (warning,) = plan_cautions(plan)
    assert "made on rig bench (2026-03-02), so it is not used" in warning.message
    assert plan.patient.file.calibration == {}
    home = make_plan(plan.mode, plan.patient, open_rig("bench"), {})
    assert home.patient.file.calibration["crutch_left"].gain == 0.5


@pytest.mark.parametrize("name", configs.shipped("patient"))
def test_a_shipped_dose_is_known_with_its_mark_and_its_code_gone(name):
    text = shipped_text("patient", name, (f"code: {name}", "code: P1"), ("doses_origin", "#"))
    for patient in (open_patient(name), read_patient(Source("p.yaml", text))):
        assert {origin.simulated for origin in patient.dose_origins.values()} == {True}


@pytest.mark.parametrize(
    ("origin", "words"),
    [
        ("{rig: bench, date: 02/03/2026}", "Write it as 2025-03-31"),
        ("{rig: bench, date: 2026-02-30}", "is no date"),
        ("{rig: bench, simulted: true}", "Did you mean 'simulated'?"),
        ("{date: 2026-03-02}", "'rig' is missing"),
        ("bench", "expected keys and values"),
    ],
)
def test_a_bad_origin_is_refused_at_its_line(origin, words):
    text = FITTED + calibrated(f"origin: {origin}")
    (problem,) = problems_of(read_patient, Source("p.yaml", text))
    assert (problem.line, words in problem.message) == (12, True), problem
