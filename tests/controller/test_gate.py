import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait.controller.gate import Gate
from fesgait.controller.patient import Limits, Muscle
from fesgait.drivers.base import Pulse
from fesgait.states.problems import Text
from support import MS

LIMITS = Limits.model_validate(
    {
        "current": "80 mA",
        "pulse_width": "500 us",
        "frequency": "50 Hz",
        "charge_per_phase": "30 uC",
        "slew": "1000 mA/s",
        "time_on": "10 s",
    }
)
MUSCLE = Muscle(Text("quadriceps_left"), 20, 90, 300, 25, area_cm2=6, limits=LIMITS)
FINE = Pulse(1, 50, 300, 25)


def settled(pulse, muscle=MUSCLE):
    gate = Gate({1: muscle}, lowering_s=2)
    gate.admit(0, (pulse,))
    return gate.admit(1000 * MS, (pulse,)), [cause.kind for cause in gate.causes]


@pytest.mark.parametrize(
    ("at_limit", "over"),
    [
        (Pulse(1, 80, 300, 25), Pulse(1, 80.01, 300, 25)),  # current
        (Pulse(1, 30, 500, 25), Pulse(1, 30, 501, 25)),  # pulse width
        (Pulse(1, 30, 300, 50), Pulse(1, 30, 300, 51)),  # frequency
        (Pulse(1, 75, 400, 20), Pulse(1, 76, 400, 20)),  # 30 uC
        (Pulse(1, 59.99999, 400, 50), Pulse(1, 61, 400, 50)),  # 12 mA r.m.s. on 6 cm2
    ],
)
def test_each_limit_passes_at_its_bound_and_cuts_above(at_limit, over):
    assert settled(at_limit) == ((at_limit,), [])
    (cut,), causes = settled(over)
    assert (cut, causes) == (pytest.approx(at_limit), ["dose_limit"])


def test_the_muscles_own_maximum_is_a_limit_too():
    assert settled(FINE, replace(MUSCLE, maximum_ma=40)) == (
        (Pulse(1, 40, 300, 25),),
        ["dose_limit"],
    )


def test_a_rise_is_slewed_from_the_threshold_and_a_fall_is_free():
    gate, demand = Gate({1: MUSCLE}, 2), (FINE,)
    assert [gate.admit(n * 10 * MS, demand)[0].current_ma for n in range(5)] == [20, 30, 40, 50, 50]
    assert gate.admit(41 * MS, (Pulse(1, 5, 300, 25),))[0].current_ma == 5
    assert (gate.admit(42 * MS, (Pulse(1, 0, 300, 25),)), gate.causes) == ((), [])


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1])
@pytest.mark.parametrize("field", ["current_ma", "pulse_width_us", "frequency_hz"])
def test_nonsense_keeps_the_last_good_pulse(field, bad):
    gate, demand = Gate({1: MUSCLE}, 2), (FINE._replace(**{field: bad}),)
    assert gate.admit(0, demand) == ()
    gate.admit(1000 * MS, (FINE,))
    assert gate.admit(1001 * MS, demand) == (FINE,)
    assert [cause.kind for cause in gate.causes] == ["dose_limit"]


@pytest.mark.parametrize("stray", [FINE, FINE._replace(channel=2)])
def test_a_channel_that_is_unwired_or_asked_for_twice(stray):
    gate = Gate({1: MUSCLE}, 2)
    gate.admit(0, ())
    assert gate.admit(1000 * MS, (FINE, stray)) == (FINE,)
    assert [cause.kind for cause in gate.causes] == ["dose_limit"]


def test_the_budget_warns_then_faults_then_stops_the_channel_by_itself():
    gate, demand, first = Gate({1: MUSCLE}, lowering_s=2), (FINE,), {}
    for second in range(20):
        resting = second in (3, 4)
        output = gate.admit(second * 1000 * MS, () if resting else demand)
        for what in [cause.kind for cause in gate.causes] + ["stopped"] * (
            not output and not resting
        ):
            first.setdefault(what, second)
    assert first == {"time_on_low": 10, "time_on_spent": 12, "stopped": 14}
    assert output == ()


def test_after_shutting_the_rise_starts_again_from_the_threshold():
    gate, demand = Gate({1: MUSCLE}, 2), (FINE,)
    gate.admit(0, demand)
    gate.admit(1000 * MS, demand)
    assert gate.shut() == ()
    assert gate.admit(1010 * MS, demand)[0].current_ma == 30


ANY = st.floats() | st.floats(0, 600)
PULSES = st.lists(st.builds(Pulse, st.integers(0, 2), ANY, ANY, ANY), max_size=3).map(tuple)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 200), PULSES), max_size=10))
def test_whatever_is_asked_nothing_over_a_limit_comes_out(ticks):
    gate, now_ms, before_ma = Gate({1: MUSCLE}, 2), 0, 0
    for step_ms, demand in ticks:
        output = gate.admit((now_ms := now_ms + step_ms) * MS, demand)
        assert len(output) <= 1
        for channel, current_ma, width_us, frequency_hz in output:
            assert (channel, 0 < current_ma <= 80) == (1, True)
            assert 0 < width_us <= 500
            assert 0 < frequency_hz <= 50
            assert current_ma * width_us <= 30_000.001
            assert current_ma * math.sqrt(2e-6 * width_us * frequency_hz) / 6 <= 2.000001
            assert current_ma <= max(before_ma, 20) + step_ms + 1e-9
        before_ma = output[0].current_ma if output else 0
