"""The response to each fault, and what is said of it."""

from dataclasses import FrozenInstanceError

import pytest

from fesgait.controller.safety.faults import KINDS, Cause, Fault, Response, stimulator_cause
from fesgait.drivers.base import DeviceError, WeakOutput

STALE = Fault(1_500_000_000, Cause("sensor_stale", "crutch", "for 50 ms."), Response.HOLD)


def test_responses_rise_from_none_to_off_and_only_none_is_false():
    assert list(map(str, sorted(Response))) == ["none", "warn", "hold", "lower", "off"]
    assert [response for response in Response if not response] == [Response.NONE]


def test_a_fault_that_is_more_than_a_warning_switches_a_seated_patient_off():
    for name, kind in KINDS.items():
        warns = kind.upright is Response.WARN
        assert kind.seated is (Response.WARN if warns else Response.OFF), name


def test_an_upright_patient_is_dropped_only_when_output_cannot_or_must_not_go_on():
    drops = {name for name, kind in KINDS.items() if kind.upright is Response.OFF}
    assert drops == {"emergency_stop", "stimulator_fault", "guard_off"}


@pytest.mark.parametrize("name", ["stop_lost", "guard_lost"])
def test_losing_the_means_to_stop_lowers_the_patient(name):
    assert KINDS[name].upright is Response.LOWER


def test_only_a_stimulator_that_still_runs_counts_as_weak():
    assert stimulator_cause(WeakOutput("low"), "left") == ("stimulator_weak", "left", "low")
    assert stimulator_cause(DeviceError("gone")) == ("stimulator_fault", "", "gone")
    assert stimulator_cause(KeyError("a bug")).kind == "stimulator_fault"


def test_a_message_says_what_happened_to_what_and_what_to_do():
    assert STALE.message == (
        "A sensor has gone silent (crutch, for 50 ms). Check the sensor and its lead, then reset."
    )


def test_a_message_with_no_details_has_no_brackets():
    fault = Fault(0, Cause("late_tick"), Response.WARN)
    assert fault.message == "A tick came late. Close other programs."


def test_a_fault_is_recorded_with_its_time_in_seconds_and_its_response_in_words():
    assert STALE.as_json() == {
        "time_s": 1.5,
        "kind": "sensor_stale",
        "target": "crutch",
        "response": "hold",
        "message": STALE.message,
    }


def test_neither_a_fault_nor_the_table_can_be_softened_afterwards():
    with pytest.raises(FrozenInstanceError):
        STALE.response = Response.WARN
    with pytest.raises(FrozenInstanceError):
        KINDS["emergency_stop"].upright = Response.WARN
