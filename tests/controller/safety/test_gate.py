import math
from dataclasses import replace
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait.controller.safety.gate import Gate
from fesgait.controller.setup.patient import Limits, Muscle
from fesgait.drivers.base import Pulse
from fesgait.states.text.problems import Text
from tests.support.tick_bench import MS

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


@pytest.mark.parametrize(
    ("field", "bad"),
    [
        *product(Pulse._fields[1:], [math.nan, math.inf, -1]),
        ("pulse_width_us", 0),
        ("frequency_hz", 0),
    ],
)
def test_nonsense_keeps_the_last_good_pulse(field, bad):
    gate, demand = Gate({1: MUSCLE}, 2), (FINE._replace(**{field: bad}),)
    assert gate.admit(0, demand) == ()
    gate.admit(1000 * MS, (FINE,))
    assert gate.admit(1001 * MS, demand) == (FINE,)
    assert gate.causes[0].detail == f"{demand[0][1:]} is not a dose"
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


def test_the_least_of_doses_is_a_dose():
    assert settled(tiny := Pulse(1, 0.5, 0.5, 0.5)) == ((tiny,), [])


@pytest.mark.parametrize("field", ["pulse_width_us", "frequency_hz"])
def test_a_train_below_1_us_or_1_hz_is_held_to_the_ceiling_of_one(field):
    muscle = replace(MUSCLE, threshold_ma=0, area_cm2=0.01)
    ones, least = (settled(FINE._replace(**{field: value}), muscle)[0][0] for value in (1, 1e-320))
    twos = settled(FINE._replace(**{field: 2}), muscle)[0][0]
    assert least.current_ma == ones.current_ma == pytest.approx(math.sqrt(2) * twos.current_ma)


def test_a_new_shape_is_held_to_its_own_ceiling():
    gate = Gate({1: MUSCLE}, 2)
    assert (gate.output, gate.causes) == ((), [])
    gate.admit(0, (Pulse(1, 80, 300, 25),))
    assert gate.admit(1000 * MS, (Pulse(1, 80, 500, 20),)) == (Pulse(1, 60, 500, 20),)
    assert gate.causes[0].detail == "80 mA, 500 us, 20 Hz"


def test_an_excess_is_reported_for_as_long_as_it_is_asked_for():
    gate, demand = Gate({1: MUSCLE}, 2), (FINE._replace(current_ma=81),)
    for second in range(3):
        gate.admit(second * 1000 * MS, demand)
        assert len(gate.causes) == 1
    gate.admit(3000 * MS, (FINE,))
    assert gate.causes == []


def test_a_rise_from_under_the_threshold_starts_at_it_and_time_never_runs_back():
    gate = Gate({1: MUSCLE}, 2)
    gate.admit(50 * MS, (FINE._replace(current_ma=5),))
    assert gate.admit(60 * MS, (FINE,))[0].current_ma == 30
    assert gate.admit(0, (FINE,))[0].current_ma == 30
    assert gate.time_on_ns == {1: 10 * MS}


def test_a_low_budget_is_told_once():
    gate, demand, kinds = Gate({1: MUSCLE}, 2), (FINE,), []
    for tenth in range(95):
        gate.admit(tenth * 100 * MS, demand)
        kinds += [(tenth, cause.kind) for cause in gate.causes]
    assert kinds == [(80, "time_on_low")]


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


def test_where_the_width_varies_it_is_the_width_that_is_slewed():
    gate = Gate({1: replace(MUSCLE, maximum_ma=70, threshold_us=100)}, 2)  # 50 ms for its range
    given = [gate.admit(n * 10 * MS, (Pulse(1, 70, 200, 25),))[0] for n in range(4)]
    assert [pulse.pulse_width_us for pulse in given] == pytest.approx([100, 140, 180, 200])
    assert {pulse.current_ma for pulse in given} == {70}
    assert gate.admit(31 * MS, (narrow := Pulse(1, 70, 20, 25),)) == (narrow,)


def test_a_demand_is_steady_once_it_has_passed_unchanged():
    gate, demand, steady = Gate({1: MUSCLE}, 2), (FINE,), []
    for time_ms in (0, 1000):
        gate.admit(time_ms * MS, demand)
        steady.append(gate.steady)
    assert steady == [None, demand]
