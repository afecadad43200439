"""The gate of the orthosis alone. None is its safe state: motor off and brake on."""

import math

import pytest

from fesgait.controller.safety.motor_gate import Drive, MotorGate, Splint
from fesgait.controller.setup.patient import OrthosisLimits
from tests.support.tick_bench import MS

LIMITS = OrthosisLimits.model_validate({"force": "40 N", "travel": "60 mm", "lock_time": "10 s"})
OPENING = -0.6


class Hand:
    def __init__(self, full_force_n=80):
        self.gate = MotorGate(LIMITS, full_force_n)

    def at(self, time_ms, demand=0.3, force_n=0, travel_mm=30, fully_open=False, upright=False):
        splint = Splint(force_n, travel_mm, fully_open)
        motor = self.gate.admit(time_ms * MS, demand, splint, upright)
        return motor, [cause.kind for cause in self.gate.causes]

    def grip(self, *times_ms, **more):
        return [self.at(time_ms, force_n=20, **more) for time_ms in times_ms][-1]


def test_until_told_otherwise_the_motor_is_off_braked_and_silent():
    assert Drive() == Drive(motor=0, brake=True, pitch_hz=0, clicks_hz=0)
    hand = Hand()
    assert (hand.gate.releasing, hand.gate.causes) == (False, [])
    assert hand.at(0, None) == (None, [])


@pytest.mark.parametrize(
    ("full_force_n", "demand", "motor"),
    [(80, 0.3, 0.3), (80, 0.9, 0.5), (80, -0.9, -0.9), (80, -5, -1), (10, 5, 1)],
)
def test_the_motor_is_held_to_the_patients_force_and_to_its_own_range(full_force_n, demand, motor):
    assert Hand(full_force_n).at(0, demand) == (motor, [])


def test_at_the_end_of_its_travel_the_splint_can_only_open():
    assert Hand().at(0, 0.3, travel_mm=59.9) == (0.3, [])
    assert [Hand().at(0, d, travel_mm=60)[0] for d in (0.3, 0, -0.3)] == [None, None, -0.3]


def test_fully_open_the_splint_can_only_close():
    assert [Hand().at(0, d, fully_open=True)[0] for d in (0.3, -0.3)] == [0.3, None]


def test_a_demand_that_is_no_number_is_a_fault_and_brakes():
    assert Hand().at(0, math.nan) == (None, ["rule_error"])


def test_a_grip_15_percent_and_2_n_over_the_limit_for_100_ms_is_a_fault_and_brakes():
    hand = Hand()
    assert [hand.at(ms, force_n=48) for ms in (0, 500)] == [(0.3, [])] * 2
    assert [hand.at(ms, force_n=48.1) for ms in (600, 699)] == [(0.3, [])] * 2
    assert hand.at(700, force_n=48.1) == (None, ["grip_force"])
    assert hand.at(701, force_n=40) == (0.3, [])


@pytest.mark.parametrize("demand", [1, None, math.nan])
def test_a_release_opens_the_hand_for_two_seconds_whatever_is_asked(demand):
    hand = Hand()
    hand.gate.release(1000 * MS)
    assert [hand.at(ms, demand)[0] for ms in (1000, 2999)] == [OPENING] * 2
    assert hand.gate.releasing
    assert (hand.at(3000, None)[0], hand.gate.releasing) == (None, False)


def test_a_release_does_not_drive_an_open_splint_into_its_stop():
    hand = Hand()
    hand.gate.release(0)
    assert hand.at(0, fully_open=True) == (None, [])


def test_a_long_grip_warns_at_four_fifths_of_the_lock_time_and_then_opens():
    hand = Hand()
    assert hand.grip(1000, 8999) == (0.3, [])
    assert [hand.grip(9000), hand.grip(10_999)] == [(0.3, ["lock_time_low"])] * 2
    assert hand.grip(11_000) == (OPENING, ["lock_time"])


def test_a_hand_that_may_be_on_a_crutch_opens_only_once_the_patient_is_seated():
    hand = Hand()
    assert hand.grip(0, 10_000, upright=True) == (None, ["lock_time"])
    assert hand.grip(15_000) == (OPENING, ["lock_time"])


def test_a_force_sensor_stuck_high_opens_the_hand_only_once():
    assert Hand().grip(0, 10_000, 12_000) == (None, ["lock_time"])


def test_each_grip_that_lasts_too_long_is_opened():
    hand = Hand()
    hand.grip(0, 10_000)
    assert hand.at(13_000) == (0.3, [])
    assert hand.grip(14_000, 24_000) == (OPENING, ["lock_time"])


@pytest.mark.parametrize(("break_ms", "kinds"), [(999, ["lock_time"]), (1000, [])])
def test_only_a_second_without_pressure_starts_the_lock_time_again(break_ms, kinds):
    hand = Hand()
    hand.grip(0, 5000)
    hand.at(5000 + break_ms)
    assert hand.grip(10_000)[1] == kinds


@pytest.mark.parametrize(("force_n", "kinds"), [(2, []), (2.1, ["lock_time"])])
def test_a_touch_of_up_to_2_n_is_no_grip(force_n, kinds):
    hand = Hand()
    hand.at(0, force_n=force_n)
    assert hand.at(10_000, force_n=force_n)[1] == kinds
