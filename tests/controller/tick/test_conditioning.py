import math

import pytest

from fesgait.controller.setup.patient import Calibration
from fesgait.controller.setup.rig import SignalSection
from fesgait.controller.tick.conditioning import Conditioner
from tests.support.tick_bench import MS


def condition(readings, calibration=None, **section):
    """The value and the causes after each reading, 10 ms apart. None is no reading."""
    sections = {"s": SignalSection.model_validate({"device": "d", "unit": "N"} | section)}
    conditioner = Conditioner(sections, {"s": calibration} if calibration else {}, ["s"])
    values, causes = [], []
    for tick, raw in enumerate(readings):
        now_ns = tick * 10 * MS
        found = conditioner.update(now_ns, [] if raw is None else [("d", now_ns, {"s": raw})])
        causes.append(found[0].kind.removeprefix("sensor_") if found else "")
        values.append(conditioner.signals["s"].value)
    return values, causes


def test_the_patients_calibration_replaces_the_rigs():
    assert condition([12], zero=2, gain=3)[0] == [30]
    assert condition([12], Calibration(zero=10, gain=-2), zero=2, gain=3)[0] == [-4]


def test_filter_derivative_and_switch():
    assert condition([8, 0, 0], lowpass="11.0318 Hz")[0] == pytest.approx([8, 4, 2], rel=1e-4)
    assert condition([5, 6, None, 7], derivative=True)[0] == [0, 100, 100, 50]
    assert condition([0, 1], unit="switch", invert=True)[0] == [True, False]


@pytest.mark.parametrize(
    ("bad", "kind"), [(math.nan, "invalid"), (math.inf, "range"), (1001, "range"), (-1, "range")]
)
def test_one_bad_sample_is_dropped_and_a_run_of_them_is_a_fault(bad, kind):
    readings = [5, bad, 6, bad, bad, bad, 7]
    values, causes = condition(readings, min="0 N", max="1 kN", max_age="20 ms", lowpass="1 kHz")
    assert values == pytest.approx([5, 5, 6, 6, 6, 6, 7])
    assert causes == ["", "glitch", "", "glitch", "glitch", kind, ""]


def test_stale_and_stuck():
    assert condition([1, None, None, None], max_age="20 ms")[1] == ["", "", "", "stale"]
    assert condition([1, 2, 2, 2, 3], stuck_after="20 ms")[1] == ["", "", "", "stuck", ""]
    assert condition([None] * 202)[1][-2:] == ["", "stale"]


def test_a_sample_stamped_in_the_future_still_goes_stale():
    section = SignalSection.model_validate({"device": "d", "unit": "N"})
    conditioner = Conditioner({"s": section}, {}, ["s"])
    conditioner.update(0, [("d", 10**15, {"s": 1.0})])
    assert [cause.kind for cause in conditioner.update(101 * MS, [])] == ["sensor_stale"]


def test_a_switch_is_debounced_and_is_stuck_only_when_held_down():
    values, _ = condition([0, 1, 0, 1, 1, 0, 1, 0, 0], unit="switch", debounce="10 ms")
    assert values == [0, 0, 0, 0, 1, 1, 1, 1, 0]
    _, causes = condition([0, 0, 0, 0, 1, 1, 1, 0], unit="switch", stuck_after="20 ms")
    assert causes == ["", "", "", "", "", "", "stuck", ""]
