"""No jolt, and down is down: the bounds on how levels change."""

import pytest
from pytest import approx

from fesgait.controller.safety.envelope import Envelope, lowest, ramp_down
from fesgait.controller.setup.patient import Limits, Muscle
from fesgait.drivers.base import Pulse
from fesgait.states.text.problems import Text

LIMITS = Limits.model_validate({})
ENVELOPE = Envelope(
    {
        3: Muscle(Text("quadriceps_left"), 20, 100, 300, 25, 45, LIMITS),
        5: Muscle(Text("gluteals_left"), 10, 50, 200, 40, 45, LIMITS),
    }
)


def test_off_is_nothing_on_every_muscle():
    assert (ENVELOPE.off, ENVELOPE.pulses(ENVELOPE.off)) == ((0, 0), ())


def test_the_knees_are_the_quadriceps():
    assert ENVELOPE.knees((0.7, 0.2)) == [0.7]


def test_levels_exceed_others_if_any_knee_is_higher_by_more_than_rounding():
    assert ENVELOPE.exceeds((0.500001, 0), (0.5, 1))
    assert not ENVELOPE.exceeds((0.5 + 1e-12, 1), (0.5, 0))


@pytest.mark.parametrize("end", [1.0, 0.4])
def test_a_knee_that_is_asked_to_leap_takes_a_second_to_reach_its_level(end):
    levels, ends, course = ENVELOPE.off, (end, 1.0), []
    for _ in range(5):
        levels = ENVELOPE.rising(levels, ends, ends, 0.25)
        course.append(levels[0] / end)
    assert course == approx([0.25, 0.5, 0.75, 1, 1])


def test_other_muscles_may_come_on_at_once():
    assert ENVELOPE.rising((0, 0), (0, 1), (1, 1), 0.01) == (0, 1)


@pytest.mark.parametrize("level", [0.0, 0.45, 0.6 + 1e-12])
def test_a_fall_or_a_rise_within_the_bound_passes_unchanged_despite_rounding(level):
    assert ENVELOPE.rising((0.4, 0), (level, 0), (0.8, 0), 0.25) == (level, 0)


def test_a_rise_that_is_barely_too_quick_is_slowed():
    assert ENVELOPE.rising((0.25, 0), (0.500001, 0), (1, 0), 0.25) == (0.5, 0)


def test_on_the_way_down_nothing_rises():
    assert ENVELOPE.sinking((0.5, 0.2), (1, 1), 0.1) == (0.5, 0.2)


def test_on_the_way_down_a_knee_lets_go_over_a_second_and_other_muscles_at_once():
    assert ENVELOPE.sinking((1, 1), (0, 0), 0.25) == approx((0.75, 0))


@pytest.mark.parametrize("level", [0.9, 0.75 - 1e-12])
def test_a_descent_within_the_bound_passes_unchanged_despite_rounding(level):
    assert ENVELOPE.sinking((1, 1), (level, 0.5), 0.25) == (level, 0.5)


def test_a_level_is_a_share_of_the_way_from_threshold_to_maximum():
    assert ENVELOPE.pulses((0.5, 1)) == (Pulse(3, 60, 300, 25), Pulse(5, 50, 200, 40))


@pytest.mark.parametrize("levels", [(0.5, 1), (0, 0.25), (0, 0)])
def test_levels_can_be_read_back_from_their_pulses(levels):
    assert ENVELOPE.levels(ENVELOPE.pulses(levels)) == levels


def test_a_channel_with_no_pulse_is_off_even_if_its_threshold_is_zero():
    envelope = Envelope({1: Muscle(Text("soleus_left"), 0, 50, 200, 40, 45, LIMITS)})
    assert envelope.levels(()) == (0,)


def test_a_pulse_follows_its_level_and_is_the_same_object_while_that_stays():
    first, second = ENVELOPE.pulses((0.5, 1)), ENVELOPE.pulses((1, 1))
    assert (first[0].current_ma, second[0].current_ma, first[1] is second[1]) == (60, 100, True)


def test_a_ramp_down_goes_from_the_present_levels_to_nothing_in_its_time():
    assert ramp_down((0.8, 0.3), 10**9, 2.5) == ((10**9, (0.8, 0.3)), (3_500_000_000, (0, 0)))


def test_under_several_ceilings_each_muscle_gets_its_lowest():
    assert lowest((0.1, 0.9), (0.5, 0.5), (0.9, 0.2)) == (0.1, 0.2)


def test_a_frequency_is_the_muscles_own_unless_another_is_asked_for_and_may_be_kept_from_rising():
    envelope = Envelope(ENVELOPE._muscles)

    def tuned(*frequencies_hz, **more):
        envelope.tune(frequencies_hz, **more)
        return envelope.frequencies_hz(envelope.pulses((1, 1)))

    assert [tuned(16, 0), tuned(0, 30, may_rise=False), tuned(0, 0)] == [
        [16, 40],
        [16, 30],
        [25, 40],
    ]
    assert envelope.frequencies_hz(envelope.pulses((0, 1))) == [0, 40]
    with pytest.raises(ValueError, match="zip"):
        envelope.tune([16])


def test_exceeding_is_true_or_false():
    assert ENVELOPE.exceeds((0, 1), (0, 0)) is False
