"""The latch of faults."""

import pytest

from fesgait.controller.safety.faults import Cause, Response
from fesgait.controller.safety.latch import FaultLatch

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
    latch = FaultLatch(stimulates)
    assert latch.report(7, cause, upright).response is response
    assert latch.response is (Response.NONE if response is Response.WARN else response)


def test_a_fault_is_news_once_and_never_lowers_the_response():
    latch = FaultLatch(True)
    first = latch.report(0, STOP, True)
    assert latch.report(1, STOP, True) is None
    assert latch.report(2, STALE, True).time_ns == 2
    assert (latch.response, next(iter(latch.latched.values()))) == (Response.OFF, first)


def test_a_warning_is_repeated_every_five_seconds():
    latch, times_ns = FaultLatch(True), [10**9, 6 * 10**9 - 1, 6 * 10**9, 7 * 10**9]
    assert [bool(latch.report(ns, LATE, True)) for ns in times_ns] == [
        True,
        False,
        True,
        False,
    ]


def test_a_reset_needs_the_cause_gone_and_the_patient_down():
    latch = FaultLatch(True)
    latch.report(0, Cause("stalled"), True)
    assert latch.reset([LATE, STALE]) == "the cause is still there: sensor_stale a"
    assert latch.reset([]) == "the patient must be seated first"
    latch.switch_off()
    assert latch.reset([LATE]) is None
    assert (latch.response, latch.latched) == (Response.NONE, {})


def test_only_a_sensor_fault_marks_its_signal_as_failed():
    latch = FaultLatch(True)
    for cause in (STALE, Cause("dose_limit", "soleus_left"), Cause("sensor_glitch", "b")):
        latch.report(0, cause, True)
    assert latch.failed_signals == {"a"}


def test_the_stimulator_is_weak_once_any_latched_fault_says_so():
    latch = FaultLatch(True)
    seen = [(latch.weak, latch.failed_signals)]
    for cause in (STALE, Cause("stimulator_weak")):
        latch.report(0, cause, True)
        seen.append((latch.weak, latch.failed_signals))
    assert seen == [(False, set()), (False, {"a"}), (True, {"a"})]
