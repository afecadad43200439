"""The latch of faults."""

import pytest

from fesgait.controller.faults import Cause, Response
from fesgait.controller.supervisor import Supervisor

STALE, STOP, LATE = Cause("sensor_stale", "a"), Cause("emergency_stop"), Cause("late_tick")


@pytest.mark.parametrize(
    ("stimulates", "cause", "upright", "response"),
    [
        (True, STALE, True, Response.HOLD),
        (True, STALE, False, Response.OFF),
        (False, STALE, True, Response.WARN),
        (False, STOP, False, Response.OFF),
    ],
)
def test_the_response_goes_by_posture(stimulates, cause, upright, response):
    supervisor = Supervisor(stimulates)
    assert supervisor.report(7, cause, upright).response is response
    assert supervisor.response is (Response.NONE if response is Response.WARN else response)


def test_a_fault_is_news_once_and_never_lowers_the_response():
    supervisor = Supervisor(True)
    first = supervisor.report(0, STOP, True)
    assert supervisor.report(1, STOP, True) is None
    assert supervisor.report(2, STALE, True).time_ns == 2
    assert (supervisor.response, next(iter(supervisor.latched.values()))) == (Response.OFF, first)


def test_a_warning_is_repeated_every_five_seconds():
    supervisor, times_ns = Supervisor(True), [10**9, 6 * 10**9 - 1, 6 * 10**9, 7 * 10**9]
    assert [bool(supervisor.report(ns, LATE, True)) for ns in times_ns] == [
        True,
        False,
        True,
        False,
    ]


def test_a_reset_needs_the_cause_gone_and_the_patient_down():
    supervisor = Supervisor(True)
    supervisor.report(0, Cause("stalled"), True)
    assert supervisor.reset([LATE, STALE]) == "the cause is still there: sensor_stale a"
    assert supervisor.reset([]) == "the patient must be seated first"
    supervisor.switch_off()
    assert supervisor.reset([LATE]) is None
    assert (supervisor.response, supervisor.latched) == (Response.NONE, {})
