"""The gate of the servo alone. None is its safe state: no power."""

import math

import pytest

from fesgait.controller.safety.servo_gate import Joint, ServoGate
from fesgait.controller.setup.patient import ServoLimits
from tests.support.tick_bench import MS


class Ankle:
    """Commands are given back in degrees."""

    def __init__(self, least=-20, most=10, span_deg=50):
        limits = {"min": f"{least} deg", "max": f"{most} deg", "torque": "15 Nm"}
        self.gate, self.span_deg = ServoGate(ServoLimits.model_validate(limits), span_deg), span_deg

    def at(self, time_ms, asked_deg, angle_deg=0, torque_nm=0, discomfort=0):
        joint = Joint(angle_deg, torque_nm, discomfort)
        command = self.gate.admit(round(time_ms * MS), asked_deg, joint)
        given_deg = command and round(command * self.span_deg, 6)
        return given_deg, [cause.kind for cause in self.gate.causes]


def test_with_nothing_asked_the_motor_is_off():
    ankle = Ankle()
    assert (ankle.gate.causes, ankle.at(0, None)) == ([], (None, []))


def test_the_motor_starts_from_where_the_joint_is_each_time_it_is_switched_on():
    ankle = Ankle()
    assert ankle.at(100, 9, angle_deg=-5) == (-5, [])
    ankle.at(101, None)
    assert ankle.at(102, 9, angle_deg=3) == (3, [])


@pytest.mark.parametrize("sign", [1, -1])
def test_no_command_moves_faster_than_400_degrees_a_second(sign):
    ankle = Ankle()
    assert [sign * ankle.at(ms, sign * 5)[0] for ms in (100, 105, 110, 115)] == [0, 2, 4, 5]


def test_a_late_tick_does_not_make_the_joint_leap():
    ankle = Ankle()
    ankle.at(0, 0)
    assert ankle.at(500, 9) == (4, [])


def test_a_command_is_a_whole_number_of_thousandths_of_the_span():
    assert [Ankle().at(0, deg, deg)[0] for deg in (0.02, 0.04)] == [0, 0.05]


@pytest.mark.parametrize(("start_deg", "asked_deg", "end_deg"), [(9, 30, 10), (-19, -30, -20)])
def test_no_command_leaves_the_patients_range_even_by_rounding(start_deg, asked_deg, end_deg):
    ankle = Ankle(-20.04, 10.04)
    ankle.at(0, asked_deg, start_deg)
    assert ankle.at(10, asked_deg, start_deg) == (end_deg, [])


@pytest.mark.parametrize("sign", [1, -1])
def test_no_command_leaves_the_servos_own_span(sign):
    assert Ankle(-80, 80).at(0, sign * 60, sign * 60) == (sign * 50, [])


def test_the_patients_button_cuts_the_motor_at_once():
    assert Ankle().at(0, 0, discomfort=1) == (None, ["discomfort"])


@pytest.mark.parametrize("sign", [1, -1])
def test_too_much_torque_for_3_ms_cuts_the_motor(sign):
    ankle = Ankle()
    assert [ankle.at(ms, 0, torque_nm=sign * 15) for ms in (0, 10)] == [(0, [])] * 2
    assert [ankle.at(ms, 0, torque_nm=sign * 15.1) for ms in (20, 22.9)] == [(0, [])] * 2
    assert ankle.at(23, 0, torque_nm=sign * 15.1) == (None, ["servo_torque"])


@pytest.mark.parametrize("angle_deg", [10.1, -20.1])
def test_a_foot_may_hang_outside_the_range_but_the_motor_does_not_start_there(angle_deg):
    ankle = Ankle()
    assert ankle.at(0, None, angle_deg) == (None, [])
    assert ankle.at(1, 0, angle_deg) == (None, ["servo_range"])


@pytest.mark.parametrize(("end_deg", "sign"), [(10, 1), (-20, -1)])
def test_an_overshoot_of_more_than_a_degree_for_3_ms_cuts_the_motor(end_deg, sign):
    ankle, fine = Ankle(), (end_deg, [])
    assert ankle.at(0, end_deg, end_deg) == fine
    assert [ankle.at(ms, end_deg, end_deg + sign) for ms in (1, 10)] == [fine] * 2
    assert [ankle.at(ms, end_deg, end_deg + 1.1 * sign) for ms in (20, 22.9)] == [fine] * 2
    assert ankle.at(23, end_deg, end_deg + 1.1 * sign) == (None, ["servo_range"])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_joint_more_than_8_degrees_behind_for_100_ms_cuts_the_motor(sign):
    ankle, fine = Ankle(), (-5, [])
    ankle.at(0, -5, -5)
    assert [ankle.at(ms, -5, -5 + 8 * sign) for ms in (1, 200)] == [fine] * 2
    assert [ankle.at(ms, -5, -5 + 8.1 * sign) for ms in (300, 399)] == [fine] * 2
    assert ankle.at(400, -5, -5 + 8.1 * sign) == (None, ["servo_fault"])


def test_an_angle_that_is_no_number_cuts_the_motor():
    assert Ankle().at(0, math.nan) == (None, ["servo_fault"])
