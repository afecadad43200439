"""Which transitions may fire, by what people have allowed."""

import pytest

from fesgait.controller.safety.permit import Leave, Permit, destination
from fesgait.states.modes.mode import Transition
from tests.controller.safety.modes import UNAIDED, WALKER

ON_LOAD = WALKER.states["ready"].transitions[0].when
ON_LEAN = WALKER.states["stance"].transitions[1].when
A_STEP = [("ready", "left"), ("left", "left_late")]
TRANSFERS = [("rise", "rise"), ("descend", "sit")]


def leads(source, target, leave, mode=WALKER, when=None, **facts):
    asked = None if leave is Leave.ALL else frozenset()
    usual = Permit(
        leave, risen=True, sitting=False, asked=asked, failed=frozenset(), weak=False, stood=True
    )
    return destination(mode, Transition(source, target, when, None), usual._replace(**facts))


def test_with_full_leave_every_transition_leads_where_the_mode_says():
    for state in WALKER.states.values():
        for transition in state.transitions:
            assert leads(state.name, transition.target, Leave.ALL) == transition.target


@pytest.mark.parametrize("mode", [WALKER, UNAIDED], ids=["supported", "unaided"])
@pytest.mark.parametrize("target", ["rise", "exercise"])
def test_nothing_leaves_the_first_state_unasked(mode, target):
    assert leads("sit", target, Leave.NONE, mode) is None


def test_after_a_stop_an_exercise_may_wind_down_but_not_lead_into_a_rise():
    assert leads("exercise", "exercise", Leave.NONE) == "exercise"
    assert leads("exercise", "rise", Leave.NONE) == "sit"


def test_after_a_stop_someone_who_stands_unaided_may_finish_a_step():
    assert leads("left", "stance", Leave.NONE, UNAIDED) == "stance"


@pytest.mark.parametrize("leave", [Leave.HOLD, Leave.NO_STEPS])
def test_steps_are_withheld_only_from_someone_whom_the_current_holds_up(leave):
    assert leads("stance", "ready", leave) is None
    assert leads("stance", "ready", leave, UNAIDED) == "ready"


def test_no_step_begins_before_the_knees_are_fully_on():
    assert leads("stance", "ready", Leave.ALL, risen=False) is None


def test_a_rise_that_would_run_into_a_step_ends_in_the_hold_state():
    assert leads("rise", "ready", Leave.ALL, risen=False) == "stance"


@pytest.mark.parametrize("leave", [Leave.HOLD, Leave.NO_STEPS])
@pytest.mark.parametrize(("source", "target"), A_STEP + TRANSFERS)
def test_a_step_or_a_transfer_that_has_begun_is_finished(source, target, leave):
    assert leads(source, target, leave) == target


@pytest.mark.parametrize("leave", [Leave.HOLD, Leave.NO_STEPS])
def test_after_a_stop_or_a_fault_no_descent_begins_until_sit(leave):
    assert leads("stance", "descend", leave) is None
    assert leads("stance", "descend", leave, sitting=True) == "descend"


@pytest.mark.parametrize("leave", [Leave.HOLD, Leave.NO_STEPS])
def test_a_step_that_would_run_into_an_unasked_descent_ends_in_the_hold_state(leave):
    assert leads("ready", "descend", leave) == "stance"


def test_a_descent_of_the_modes_own_is_allowed_until_there_has_been_a_stop():
    assert leads("stance", "descend", Leave.NO_STEPS, asked=None) == "descend"
    assert leads("stance", "descend", Leave.ALL, asked=set()) is None


def test_only_a_command_given_since_the_stop_can_ask_for_a_descent():
    assert leads("stance", "descend", Leave.NO_STEPS, when=ON_LEAN, asked={"lean"}) == "descend"
    assert leads("stance", "descend", Leave.NO_STEPS, when=ON_LEAN, asked={"start"}) is None


def test_after_a_stop_one_step_does_not_run_into_the_next():
    assert leads("left_late", "right", Leave.NO_STEPS) == "stance"


def test_a_stop_lets_the_patient_shift_between_standing_states_and_a_fault_does_not():
    assert leads("stance", "lean", Leave.NO_STEPS) == "lean"
    assert leads("stance", "lean", Leave.HOLD) is None
    assert leads("stance", "lean", Leave.HOLD, sitting=True) is None


@pytest.mark.parametrize(
    ("source", "target"),
    [("left_late", "right"), ("left", "lean"), ("ready", "lean"), ("rise", "lean")],
)
def test_under_a_fault_a_step_or_a_rise_ends_in_the_hold_state(source, target):
    assert leads(source, target, Leave.HOLD) == "stance"


@pytest.mark.parametrize("leave", [Leave.HOLD, Leave.NO_STEPS])
def test_after_a_stop_or_a_fault_only_a_rise_that_never_reached_stance_may_sink_back(leave):
    assert leads("rise", "descend", leave, risen=False, stood=False) == "descend"
    assert leads("rise", "descend", leave) == "stance"
    assert leads("stance", "descend", leave, risen=False) is None


def test_a_transfer_that_takes_nothing_from_the_knees_is_barred_by_a_fault_but_not_by_a_stop():
    assert leads("stance", "rise", Leave.NO_STEPS) == "rise"
    assert leads("stance", "rise", Leave.HOLD) is None


def test_under_a_fault_a_rule_that_reads_a_failed_sensor_is_not_tried():
    assert leads("ready", "left", Leave.HOLD, when=ON_LOAD, failed={"load"}) is None
    assert leads("ready", "left", Leave.HOLD, when=ON_LOAD, failed={"switch"}) == "left"


def test_with_a_weak_stimulator_a_swing_is_finished_but_not_begun():
    assert leads("ready", "left", Leave.HOLD, weak=True) == "stance"
    assert leads("left", "left_late", Leave.HOLD, weak=True) == "left_late"
    assert leads("descend", "sit", Leave.HOLD, weak=True) == "sit"


def test_each_leave_allows_more_than_the_one_before():
    assert Leave.NONE < Leave.HOLD < Leave.NO_STEPS < Leave.ALL


def test_only_no_leave_is_false():
    assert [leave for leave in Leave if not leave] == [Leave.NONE]
