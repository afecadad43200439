"""Patient and rig files, alone and against a mode."""

# ruff: noqa: E501 - one case a line
import pytest

from fesgait.app.check import check_files
from fesgait.app.common.config_files import open_mode, open_rig
from fesgait.controller.setup.plan import make_plan
from fesgait.states.text.problems import Text
from tests.support.files import line_of, patient_of, shipped_text

PATIENT = [
    ("  current: 100 mA", "  curent: 10 mA", "curent", "Did you mean 'current'?"),
    ("  current: 100 mA", "  current:", "  current:", "found none"),
    ("  current: 100 mA", "  current: 85 mA", "  quadriceps:", "85 mA that the current limit"),
    ("35 uC", "26 uC", "  quadriceps:", "charge_per_phase limit"),
    ("7.9 cm2", "2 cm2", "  flexion_reflex:", "current_density limit"),
    ("7.9 cm2", "7.9 cm2, limits: {current: 40 mA}", "  flexion_reflex:", "40 mA that the current"),
    ("2 mA/cm2", "3 mA/cm2", "3 mA/cm2", "outside 0.01 to 2"),
    ("400 us", "200 us", "  quadriceps:", "pulse_width is 300 us"),
    ("40 Hz", "20 Hz", "  quadriceps:", "frequency is 25 Hz"),
    ("4000 mA/s", "100 mA/s", "  quadriceps:", "lock the knee too late"),
    ("frequency: 25 Hz", "frequency: 5 Hz", "  quadriceps:", "cannot hold a knee"),
    ("lowering:", "calibration: {crutch_lft: {gain: 2}}\nlowering:", "crutch_lft", "Did you mean 'crutch_left'?"),
    ("lowering:", "calibration: {emergency_stop: {gain: 0.4}}\nlowering:", "emergency_stop", "could blind"),
    ("lowering:", "parameters: {swing_through: {flexion_time: 1 s}}\nlowering:", "swing_through", "Did you mean 'swing-through'?"),
    ("threshold: 24 mA", "threshold: 95 mA", "  quadriceps:", "below the maximum"),
    ("maximum: 90 mA", "maximum: 90", "maximum: 90", "must be in mA"),
    ("pulse_width: 300 us", "pulse_width: 300 ms", "300 ms", "outside 10 to 1000 us"),
    ("pulse_width: 300 us", "pulse_width: 10 us", "  quadriceps:", "cannot give 10 us"),
    ("70 kg", "70,5 kg", "70,5", "decimals or thousands"),
    ("code: simulated", "code: ../x", "../x", "cannot be a name"),
    ("  gluteals:", "  glutes:", "glutes", "Did you mean 'gluteals'?"),
    ("lowering:", "calibration: {crutch_left: {gain: nan}}\nlowering:", "nan", "finite"),
    ("lowering:", "parameters: {swing-through: {flexion_time: 2 s}}\nlowering:", "flexion_time", "outside its bounds"),
    ("lowering:", "parameters: {sit-stand: {sit_time: 2 s}}\nlowering:", "sit_time", "no parameter"),
]  # fmt: skip
RIG = [
    ("driver: sim", "driver: smi", "smi", "Did you mean 'sim'?"),
    ("driver: sim}", "driver: sim, options: {strids: 2}}", "strids", "Did you mean 'strides'?"),
    ("  device: body", "  device: bdy", "bdy", "Did you mean 'body'?"),
    ("8: gluteals_left", "9: gluteals_left", "9: glut", "channels 1 to 8"),
    ("8: gluteals_left", "08: gluteals_left", "08:", "no channel"),
    ("8: gluteals_left", "8: gluteals", "8: glut", "one side"),
    ("8: gluteals_left", "8: gluteals_right", "8: glut", "on two channels"),
    ("heel_left", "heal_left", "heal_left", "Did you mean 'heel_left'?"),
    ("min: -20 N", "min: -20 deg", "  crutch_left:", "same kind of unit"),
    ("min: -20 N", "min: 2 kN", "  crutch_left:", "below max"),
    ("unit: switch", "unit: switch, lowpass: 0.1 Hz", "  emergency_stop:", "use debounce"),
    ("unit: switch", "unit: switch, gain: 0.4", "  emergency_stop:", "could blind"),
    (
        "  emergency_stop: {",
        "  emergency_stp: {channel: emergency_stop, ",
        "emergency_stp",
        "stops nothing",
    ),
    ("unit: switch", "unit: V", "  emergency_stop:", "unit: switch"),
    ("200 Hz", "50 Hz", "50 Hz", "outside 100 to 2000"),
]


def check(tmp_path, kind, text):
    (path := tmp_path / "file.yaml").write_text(text)
    return path, check_files(
        ["swing-through", str(path), "sim" if kind == "patient" else "simulated"]
    )[1]


@pytest.mark.parametrize(
    ("kind", "old", "new", "on_line", "words"),
    [("patient", *case) for case in PATIENT] + [("rig", *case) for case in RIG],
    ids=lambda value: value.strip()[:20],
)
def test_a_mistake_is_found_at_its_line(tmp_path, kind, old, new, on_line, words):
    text = shipped_text(kind, "simulated" if kind == "patient" else "sim", (old, new))
    path, problems = check(tmp_path, kind, text)
    expected = (str(path), line_of(text, on_line))
    assert expected in [(p.file, p.line) for p in problems if words in p.message], problems


@pytest.mark.parametrize(
    ("kind", "old", "new", "words"),
    [
        ("patient", "  hamstrings:", "  hamstrings_left:", "no dose for hamstrings_right"),
        ("rig", "    6: hamstrings_left\n", "", "no channel for hamstrings_left"),
        ("rig", "  hand_switch: {", "  thumb: {channel: hand_switch, ", "no signal 'hand_switch'"),
        (
            "rig",
            "hand_switch: {device: body, unit: switch, debounce: 5 ms",
            "hand_switch: {device: body, unit: raw",
            "wrong unit",
        ),
        ("rig", "stuck_after: 100 ms", "derivative: true", "N here, but in N/s"),
    ],
)
def test_what_the_mode_needs_and_does_not_get(tmp_path, kind, old, new, words):
    text = shipped_text(kind, "simulated" if kind == "patient" else "sim", (old, new))
    problem = check(tmp_path, kind, text)[1][0]
    assert problem.file.endswith("swing-through.yaml")
    assert words in problem.message


def test_the_session_overrides_the_patient_who_overrides_the_mode():
    patient = patient_of(
        ("code: simulated", "code: 007"),
        (
            "lowering:",
            "parameters: {sit-stand: {sit_down_time: 4 s, stand_up_time: 3 s}}\nlowering:",
        ),
    )
    overrides = {Text("stand_up_time"): "1 s"}
    settings = make_plan(open_mode("swing-through"), patient, open_rig("sim"), overrides).settings
    assert [settings[n].base() for n in ("stand_up_time", "sit_down_time", "flexion_time")] == [
        1,
        4,
        0.32,
    ]
    assert patient.file.code == "007"


@pytest.mark.parametrize(
    ("driver", "old", "new", "words"),
    [
        ("rehastim2", "frequency: 25 Hz", "frequency: 30 Hz", "one frequency for all channels"),
        ("rehastim2", "pulse_width: 300 us", "pulse_width: 15 us", "Choose 20 to 500 us"),
        (
            "rehastim1",
            "threshold: 16 mA, maximum: 50",
            "threshold: 1 mA, maximum: 1.5",
            "steps of 2 mA",
        ),
        ("p24", "frequency: 25 Hz", "frequency: 30 Hz", None),
    ],
)
def test_a_patient_that_the_stimulator_cannot_serve(tmp_path, driver, old, new, words):
    (tmp_path / "p.yaml").write_text(shipped_text("patient", "simulated", (old, new)))
    (tmp_path / "r.yaml").write_text(shipped_text("rig", "bench", ("rehastim2", driver)))
    problems = check_files([str(tmp_path / "p.yaml"), str(tmp_path / "r.yaml")])[1]
    assert words in problems[0].message if words else not problems


def test_a_mode_for_someone_who_stands_unaided_needs_the_patient_to_say_so(tmp_path):
    mode = shipped_text("mode", "sit-stand", ("hold: stance", "knees: voluntary"))
    (tmp_path / "m.yaml").write_text(mode)
    (problem,) = check_files([str(tmp_path / "m.yaml"), "simulated"])[1]
    assert "stands_unaided" in problem.message
