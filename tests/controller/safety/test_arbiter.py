"""The arbiter alone, against a mode that does whatever the test says, however unsafe."""

from dataclasses import replace

import pytest
from pytest import approx

from fesgait.controller.safety.arbiter import Arbiter, Proposal
from fesgait.controller.safety.envelope import Envelope
from fesgait.controller.safety.faults import Response
from fesgait.controller.safety.intent import Reaction
from fesgait.controller.safety.orders import Forecast, Given
from fesgait.controller.safety.permit import Leave
from fesgait.controller.setup.patient import Limits, Lowering, Muscle
from fesgait.states.modes.mode import Control
from fesgait.states.running.pattern import levels_at
from fesgait.states.text.problems import Text
from tests.controller.safety.modes import STANDER, UNAIDED, WALKER
from tests.support.tick_bench import MS

TICK_S, S = 0.05, 1000 * MS
NAMES = ("quadriceps_left", "quadriceps_right", "gluteals_left")
LIMITS = Limits.model_validate({})
ENVELOPE = Envelope(
    {at: Muscle(Text(n), 0, 100, 300, 25, 45, LIMITS) for at, n in enumerate(NAMES)}
)
LOWERING = Lowering.model_validate({"support_time": "5 s", "ramp_down": "4 s"})
SLOWED, SAT_DOWN = "the knees come on more slowly", "the patient is being sat down"
COURSE = ((0, (0.1, 0.2, 0.3)),)  # the mode's own idea of what comes next


class Session:
    """Calls the arbiter in the order of a tick. The mode is deaf, but for what `say` gives it."""

    def __init__(self, mode=WALKER):
        self.arbiter, self.mode, self.now_ns = Arbiter(ENVELOPE, LOWERING), mode, 100 * S
        self.full, self.share, self.free = ENVELOPE.off, 1.0, True  # a regulator gives `share`
        self.told, self.sent_to = [], []
        self.enter("sit")

    def enter(self, state, knees=0.0, over_s=0.0, other=0.0):
        """The mode moves, and its levels ramp to these."""
        self.state = self.mode.states[state]
        self.ends = (*(knees if isinstance(knees, tuple) else (knees, knees)), other)
        self.ramp = (self.now_ns, self.full), (self.now_ns + round(over_s * S), self.ends)
        return self

    def tick(self, *commands, move=None, latches=False, after_s=TICK_S):
        """The mode makes its `move` by itself, or on being told something if there are commands."""
        arbiter, mode, reaction = self.arbiter, self.mode, Reaction()
        self.now_ns = now_ns = self.now_ns + round(after_s * S)
        told = arbiter.offer(now_ns, commands, mode, self.state, self.free)
        self.told += told
        if move and (told or not commands):
            self.enter(*move)
            reaction = Reaction(frozenset(told))
        if commands or told:
            self.answers = arbiter.settle(mode, told, reaction._replace(relatched=latches))
        if target := arbiter.steer(now_ns, mode, self.proposal(1.0)):
            self.sent_to.append(target)
            self.enter(target, 0.8 if target == "stance" else 0.0)
        self.full = levels_at(self.ramp, now_ns)
        self.levels = arbiter.admit(now_ns, mode, self.proposal(self.share))
        return self

    def proposal(self, share):
        return Proposal(self.state, tuple(x * share for x in self.full), self.full, self.ends)

    def go(self, *move):
        return self.tick(move=move)

    def say(self, command, *move):
        return self.tick(command, move=move)

    def run(self, time_s):
        for _ in range(round(time_s / TICK_S)):
            self.tick()
        return self

    def fault(self, response):
        self.arbiter.respond(self.now_ns, response)
        return self

    def knee_after(self, *times_s):
        """The left knee's level, after each further wait."""
        return [round(self.run(time_s).levels[0], 6) for time_s in times_s]

    @property
    def knee(self):
        return round(self.levels[0], 6)

    @property
    def leave(self):
        return self.permit.leave

    @property
    def permit(self):
        return self.arbiter.permit(frozenset(), False)

    @property
    def overruled(self):
        return {cause.detail for cause in self.arbiter.causes if cause.kind == "overruled"}

    @property
    def forecast(self):
        return self.arbiter.forecast(self.now_ns, self.proposal(self.share), lambda: COURSE)


def rising(time_s=1.0):
    """Towards 80 % over 2 s."""
    return Session().say("stand", "rise", 0.8, 2).run(time_s)


def standing():
    return rising(2).go("stance", 0.8, 0, 0.5).run(0.5)


def walking():
    return standing().tick("walk", latches=True).go("left", (0.0, 0.8))


def descending(time_s=1.0):
    """From 80 % over 2 s."""
    return standing().say("sit", "descend", 0, 2).run(time_s)


def exercising(mode=WALKER):
    return Session(mode).say("start", "exercise", 0.5, 1, 0.5).run(1)


def is_seated(session):
    arbiter = session.arbiter
    busy = any(
        [arbiter.upright, arbiter.descends, arbiter.lowers, arbiter.stuck, *session.levels[:2]]
    )
    return not busy and session.leave is Leave.NONE and session.forecast == Forecast()


# Nothing starts unasked.


def test_a_session_begins_seated_with_nothing_allowed():
    session = Session().run(1)
    assert is_seated(session)
    assert (session.sent_to, session.told, session.permit.risen) == ([], [], False)


@pytest.mark.parametrize(
    "move", [("rise", 0.8), ("rise", 0), ("exercise", 0.5), ("exercise", 0, 0, 0.5)], ids=str
)
def test_a_mode_that_starts_unasked_gets_nothing_and_is_sent_back(move):
    session = Session().go(*move)
    assert (session.levels, session.sent_to) == (ENVELOPE.off, ["sit"])


def test_a_mode_that_would_run_a_motor_unasked_is_sent_back():
    session = Session().enter("exercise")
    session.state = replace(session.state, motor=session.state.transitions[0].when)  # any rule
    assert session.tick().sent_to == ["sit"]


def test_a_mode_may_move_unasked_where_it_stimulates_nothing_and_holds_nobody_up():
    assert Session().go("exercise").sent_to == Session(UNAIDED).go("stance").sent_to == []


def test_arming_lets_a_mode_start_and_withdrawing_takes_that_back():
    session = Session()
    session.arbiter.arm()
    assert session.go("exercise", 0, 0, 0.5).levels == (0, 0, 0.5)
    session.arbiter.withdraw(session.now_ns)
    assert (session.tick().levels, session.sent_to) == (ENVELOPE.off, ["sit"])
    assert session.permit.asked is None


def test_an_armed_mode_may_rise_with_no_command_whatever_became_of_an_earlier_sit():
    for session in (Session(), standing().say("sit").run(4.1)):
        session.arbiter.arm()
        assert session.go("rise", 0.8, 2).knee_after(2) == [0.8]


def test_upright_withdrawing_bars_steps_and_arming_does_not_allow_them_again():
    session = standing()
    session.arbiter.withdraw(session.now_ns)
    session.arbiter.arm()
    assert (session.leave, session.knee_after(1)) == (Leave.NO_STEPS, [0.8])
    assert session.permit.asked == set()  # nor may the next mode sit the patient down unasked


@pytest.mark.parametrize("begun", [exercising, standing, descending])
def test_a_fault_that_switches_off_does_so_at_once_and_nothing_resumes(begun):
    session = begun().fault(Response.OFF)
    assert session.arbiter.levels == ENVELOPE.off
    assert is_seated(session.go("rise", 0.8).run(0.2))


# No jolt.


def test_a_mode_within_the_rules_gets_just_what_it_asks_from_seat_to_seat():
    session = Session().say("stand", "rise", 0.8, 2)
    assert session.answers == [("stand", None)]
    assert session.knee_after(0.5, 1.5, 0.5) == [0.2, 0.8, 0.8]
    assert session.go("stance", 0.6, 0, 0.5).levels == (0.6, 0.6, 0.5)
    assert session.run(11).say("sit", "descend", 0, 6).knee_after(1, 4, 1) == [0.5, 0.1, 0]
    assert is_seated(session.go("sit"))
    assert (session.overruled, session.sent_to, session.told) == (set(), [], ["stand", "sit"])


@pytest.mark.parametrize("state", ["rise", "stance"])
def test_from_the_seat_the_knees_come_on_over_a_second_and_the_mode_is_reported(state):
    session = Session().tick().say("stand", state, 0.8, 0, 0.5)
    assert (session.levels, session.overruled) == (approx((0.04, 0.04, 0.5)), {SLOWED})
    assert session.knee_after(0.45, 0.5) == [0.4, 0.8]


def test_a_late_tick_does_not_make_a_rise_leap():
    assert Session().tick().say("stand", "rise", 0.8).tick(after_s=0.9).knee == 0.12


@pytest.mark.parametrize("again", [False, True], ids=["first", "after a fault"])
def test_a_brief_low_stance_is_no_way_round_the_slow_rise(again):
    session = standing().fault(Response.OFF) if again else Session().tick()
    session.say("stand", "rise", 0.8).run(0.35).go("stance", 0.32).run(0.1)
    assert session.go("lean", 1.0).knee == 0.37


def test_the_knees_count_as_on_only_when_both_have_reached_their_level():
    session = Session().say("stand", "rise", (0.4, 0.8), 2).run(3).go("stance", (0.4, 1.0))
    assert not session.permit.risen
    assert session.run(0.25).permit.risen


@pytest.mark.parametrize("knees", [0.29, (0.0, 0.8)], ids=["too weak", "one knee"])
def test_the_rise_is_over_only_when_both_knees_have_borne_weight_for_a_second(knees):
    session = Session().say("stand", "rise", knees).run(2).go("rise", 0.8)
    while session.knee < 0.3:
        session.tick()
    assert not session.go("stance", 0.3).run(0.95).permit.risen
    assert session.tick().permit.risen


def test_once_risen_a_knee_may_let_go_and_lock_at_once_as_a_step_needs():
    session = walking()
    assert [session.knee, session.go("left_late", 0.8).knee] == [0, 0.8]
    assert session.overruled == set()


def test_a_regulator_takes_nothing_away_until_the_rise_is_over():
    session = rising(1)
    session.share = 0.5
    assert session.go("stance", 0.8).knee_after(0.25, 0.5) == [0.64, 0.4]


def test_once_risen_a_regulator_has_its_way_at_once_and_a_command_does_not_disturb_it():
    session = rising(2)
    session.share = 0.5
    assert [session.go("stance", 0.8).knee, session.say("walk").knee] == [0.4, 0.4]


def test_a_seated_exercise_comes_on_at_the_rate_of_a_full_level_in_a_second_each_time():
    session = Session().tick().say("start", "exercise", 0.5)
    assert (session.knee_after(0.2, 0.25, 1), session.arbiter.upright) == ([0.25, 0.5, 0.5], False)
    assert session.go("exercise", 0).go("exercise", 0.5).knee == 0.05


def test_someone_who_stands_unaided_is_eased_in_after_each_rest_and_is_never_held_up():
    session = Session(UNAIDED).tick()
    for _ in range(2):
        assert session.say("stand", "stance", 0.8).knee_after(0.45, 0.55) == [0.4, 0.8]
        assert session.go("left", 0).go("stance", 0.8).knee == 0.8
        assert not session.arbiter.upright
        session.go("sit")


def test_someone_who_stands_unaided_is_not_given_more_than_a_regulator_asks():
    session = Session(UNAIDED).tick()
    session.share = 0.5
    assert session.say("stand", "stance", 0.8).knee_after(0.75, 1) == [0.4, 0.4]


@pytest.mark.parametrize(("standing_s", "knee"), [(0.5, 0.04), (1, 0.8)])
def test_someone_who_stands_unaided_gets_a_full_step_only_after_a_second_up(standing_s, knee):
    assert Session(UNAIDED).say("stand", "stance").run(standing_s).go("left", 0.8).knee == knee


def test_time_spent_stopped_does_not_count_towards_that_second():
    session = Session(UNAIDED).say("stand", "stance").say("stop").run(2)
    assert session.say("walk", "stance").go("left", 0.8).knee == 0.04


@pytest.mark.parametrize("mode", [WALKER, UNAIDED], ids=["supported", "unaided"])
def test_after_a_seated_stop_nothing_rises_and_all_is_off_within_five_seconds(mode):
    session = exercising(mode).say("stop", "sit", 0, 100).go("sit", 0, 100)
    assert session.knee_after(2.45, 2.5) == [0.25, 0]


def test_after_a_seated_stop_a_quicker_fade_of_the_modes_own_is_kept_and_never_climbs_again():
    session = exercising().say("stop", "sit", 0, 1)
    assert session.knee_after(0.5) == [0.25]
    session.full = (1.0, 1.0, 1.0)
    assert session.go("sit", 0, 100).knee == 0.25


def test_each_stop_has_a_fade_of_its_own():
    session = exercising().say("stop", "sit").run(6).say("start", "exercise", 0.5).run(1)
    assert session.say("stop", "sit", 0, 100).knee_after(2.5) == [0.25]


def test_arming_does_not_lift_the_bound_on_a_stops_fade():
    session = Session().say("start", "exercise", 0.5).run(1).say("stop", "sit", 0, 100)
    session.arbiter.arm()
    assert session.knee_after(2.5, 2.5) == [0.25, 0]


def test_a_new_start_ends_a_stops_fade_and_leaves_the_modes_own_ramps_alone():
    session = exercising().say("stop", "sit", 0, 100).run(1).say("start", "exercise", 0.5).run(1)
    assert session.go("sit", 0, 10).knee_after(0, 5) == [0.5, 0.25]


def test_time_up_counts_again_from_a_new_start_that_follows_a_stop():
    session = Session(UNAIDED).say("stand", "stance").say("stop").say("walk", "stance").run(1)
    assert session.go("left", 0.8).knee == 0.8


# Who is upright.


def test_the_patient_is_upright_from_the_first_current_of_a_rise_that_can_bear_them():
    session = Session().say("stand", "rise", (0.0, 0.3), 2)
    assert not session.arbiter.upright
    assert session.tick().arbiter.upright
    assert not session.run(1).arbiter.sinking


def test_a_transfer_too_weak_to_lift_anyone_is_not_believed_and_ends_after_ten_seconds():
    session = Session().say("stand", "rise", 0.29, 2).run(9.95)
    assert (session.knee, session.arbiter.upright) == (0.29, False)
    assert is_seated(session.tick())


def test_a_transfer_that_ends_back_in_the_seat_needs_a_new_command_to_start_again():
    assert is_seated(Session().say("stand", "rise", 0.2).run(1).go("sit").go("rise", 0.8))


def test_a_rise_that_takes_over_the_current_of_an_exercise_counts_from_its_first_tick():
    assert exercising().go("rise", 0.5, 0, 0.5).arbiter.upright


def test_a_transfer_with_no_current_has_no_time_bound_for_someone_who_stands_unaided():
    assert Session(UNAIDED).say("stand", "rise").run(10.5).leave is Leave.ALL


def test_a_seated_exercise_has_no_time_bound():
    assert exercising().knee_after(10.5) == [0.5]


# Down is down.


def test_a_descent_lets_the_knees_go_no_faster_than_over_a_second():
    session = standing().say("sit", "descend", 0)
    assert session.knee_after(0.35) == [0.4]
    assert session.go("sit").arbiter.upright
    assert is_seated(session.run(0.35))


@pytest.mark.parametrize(
    ("begun", "move"),
    [
        (standing, ("descend", 0.5, 2)),
        (standing, ("sit", 0, 2)),
        (rising, ("descend", 0.29, 2)),
        (rising, ("exercise", 0.4)),
    ],
    ids=["less than stance", "straight to the seat", "too little to bear", "a seated state"],
)
def test_a_descent_that_the_mode_begins_unasked_is_known_by_its_levels_and_bars_steps(begun, move):
    session = begun().go(*move)
    assert (session.arbiter.descends, session.leave) == (True, Leave.NO_STEPS)
    assert session.arbiter.causes == []


def test_one_tick_of_stance_is_enough_to_make_a_fall_in_level_a_descent():
    session = Session().say("stand", "rise", 0.29).run(1).go("stance", 0.8)
    assert session.go("descend", 0.3).arbiter.sinking


def test_the_patient_has_stood_from_the_first_standing_state_until_they_are_seated():
    sessions = rising(), standing(), descending(), standing().fault(Response.OFF)
    assert [session.permit.stood for session in sessions] == [False, True, True, False]


@pytest.mark.parametrize(
    ("begun", "descends"),
    [(standing, True), (lambda: standing().go("lean", 0.8), True), (rising, False)],
)
def test_a_transfer_that_regulates_the_knees_is_a_descent_unless_it_is_the_rise(begun, descends):
    session = begun().enter("rise", 0.8)
    control = Control(Text("ease"), "any", "load", {})
    stimuli = {name: replace(each, control=control) for name, each in session.state.stimuli.items()}
    session.state = replace(session.state, stimuli=stimuli)
    assert session.tick().arbiter.descends is descends


def test_a_transfer_from_stance_that_takes_nothing_away_is_no_descent_unless_sit_was_given():
    assert not standing().go("descend", 0.8).arbiter.descends
    assert standing().say("sit", "descend", 0.8).arbiter.sinking


@pytest.mark.parametrize("again", [False, True], ids=["first", "after a fault"])
def test_a_rise_may_ease_off_without_becoming_a_descent(again):
    session = standing().fault(Response.OFF) if again else Session()
    session.say("stand", "rise", 0.8, 2).run(2).go("rise", 0.4)
    assert not session.arbiter.descends


@pytest.mark.parametrize("move", [("rise", 0.8), ("rise", (0.2, 0.8)), ("stance", 0.3)], ids=str)
def test_a_mode_that_would_end_a_descent_unasked_is_overruled_and_the_patient_sat_down(move):
    session = descending().go(*move)
    assert (session.arbiter.lowers, session.overruled) == (True, {SAT_DOWN})
    assert session.knee_after(0, 2) == [0.4, 0.2]
    assert is_seated(session.run(2))


def test_a_descent_may_pause_but_no_muscle_rises_in_it():
    session = descending(0.5).go("descend", 0.6, 0, 1.0).run(1)
    assert (session.levels, session.overruled) == (approx((0.6, 0.6, 0.375)), set())


@pytest.mark.parametrize(("move", "wait_s"), [(("rise", 0.8), 0), (("descend", 0.3), 10)], ids=str)
def test_an_unasked_descent_that_does_not_end_is_a_fault_so_that_a_chair_can_come(move, wait_s):
    session = standing().go("descend", (0.3, 0.1)).run(1).go(*move).run(wait_s)
    assert {cause.kind for cause in session.arbiter.causes} == {"descent_stuck"}
    assert session.knee_after(1) == [0.3]


def test_a_stuck_descent_is_held_where_it_is_whatever_the_mode_does_next_until_sit():
    session = standing().go("descend", 0.4).run(1).go("rise", 0.8).tick()
    assert session.go("descend", 0, 1).knee_after(2) == [0.4]
    assert session.say("sit").knee_after(2) == [0.2]


def test_a_stuck_descent_is_forgotten_once_the_patient_is_seated():
    session = standing().go("descend", 0.4).go("rise", 0.8)
    assert [session.arbiter.stuck, session.fault(Response.OFF).arbiter.stuck] == [True, False]


def test_an_unasked_descent_that_stops_too_low_to_bear_anyone_is_finished_at_once():
    session = standing().go("descend", 0.2).run(1).go("rise", 0.8)
    assert (session.overruled, session.knee_after(2)) == ({SAT_DOWN}, [0.1])


@pytest.mark.parametrize("state", ["descend", "exercise"])
def test_a_descent_that_is_not_over_in_ten_seconds_is_finished_for_the_mode(state):
    session = rising(4).say("sit", state, 0.2, 2)
    assert (session.knee_after(10, 2, 2), session.sent_to) == ([0.2, 0.1, 0], [])


def test_a_rise_straight_after_a_descent_has_its_own_ten_seconds():
    session = standing().say("sit").run(4).say("stand", "rise", 0.8, 2)
    assert (session.knee_after(9.9), session.sent_to) == ([0.8], [])


def test_an_overruled_descent_goes_on_from_what_was_given_not_from_what_was_asked():
    session = descending(1).go("descend", 0.4, 0, 1.0)
    assert session.go("stance", 0.8).levels == approx((0.4, 0.4, 0.25))


def test_a_further_sit_does_not_disturb_a_descent():
    session = descending(0.45).say("sit")
    assert (session.knee_after(1), session.overruled) == ([0.2], set())


def test_a_descent_is_not_over_while_either_knee_is_on():
    assert standing().say("sit", "exercise", (0.0, 0.2)).run(2).arbiter.upright


def test_a_descent_is_over_only_when_the_mode_too_says_seated():
    session = descending(3)
    assert (session.knee, session.arbiter.upright) == (0, True)


def test_a_new_command_turns_a_descent_round_and_the_knees_come_back_slowly():
    session = descending(1).say("stand", "rise", 0.8)
    assert (session.arbiter.descends, session.knee_after(0, 0.5)) == (False, [0.44, 0.8])
    assert (session.go("rise", 0.4).arbiter.descends, session.leave) == (False, Leave.NO_STEPS)


def test_a_command_that_the_mode_ignores_does_not_turn_a_descent_round():
    session = standing().say("sit", "descend", 0.4).run(1).say("stand")
    assert (session.arbiter.descends, session.go("rise", 0.8).knee) == (True, 0.4)


def test_a_command_that_only_moves_a_descent_on_allows_no_later_climb():
    session = descending(0.5).tick("lean", move=("descend", 0.4, 0.5)).run(0.5)
    assert (session.leave, session.overruled) == (Leave.NO_STEPS, set())
    assert session.go("rise", 0.8).knee_after(0, 2) == [0.4, 0.2]


def test_a_command_that_halts_a_descent_where_the_knees_can_bear_ends_it():
    for knees, descends in [(0.4, False), (0.2, True)]:
        session = standing().say("sit", "descend", knees).run(1).say("stand", "rise", knees)
        assert session.arbiter.descends is descends


def test_a_command_that_leads_from_a_descent_to_a_lower_stance_ends_the_descent():
    assert not descending(0.5).say("stand", "stance", 0.4).arbiter.descends


def test_a_rise_that_was_given_up_never_counts_as_finished():
    session = rising(1).say("sit", "descend", 0, 2).say("lean", "descend", 0, 1)
    assert (session.arbiter.descends, session.permit.risen) == (True, False)


@pytest.mark.parametrize("move", [("descend", 0, 4), ()], ids=["the mode's", "the arbiter's"])
def test_a_descent_begins_from_full_support_whatever_a_regulator_had_taken(move):
    session = standing()
    session.share = 0.5
    assert session.tick().knee == 0.4
    session.share = 1.0
    assert session.say("sit", *move).knee_after(0, 2) == [0.8, 0.4]


def test_a_rise_that_is_given_up_sinks_from_what_was_given_not_from_what_was_asked():
    session = Session().tick().say("stand", "rise", 0.8).run(0.45)
    assert session.say("sit", "descend", 0, 2).knee == 0.4


@pytest.mark.parametrize("move", [("rise", 0.8), ("ready", 0.8), ("left", 0.8)], ids=str)
def test_a_rise_or_a_step_that_lasts_ten_seconds_ends_in_the_hold_state(move):
    session = standing().go(*move)
    assert [session.run(9.95).sent_to[:], session.tick().sent_to] == [[], ["stance"]]


def test_someone_who_stands_unaided_may_step_on_and_on():
    assert Session(UNAIDED).say("stand", "left", 0, 0, 0.5).run(10.5).sent_to == []


# There is always a way down, and a stop is never lost.


def test_a_sit_that_the_mode_ignores_in_its_hold_state_is_done_by_the_patients_own_ramp():
    session = standing().say("sit")
    assert (session.answers, session.overruled) == ([("sit", None)], {SAT_DOWN})
    assert session.knee_after(0, 2, 1.95) == [0.8, 0.4, 0.01]
    assert is_seated(session.tick())
    assert session.levels == ENVELOPE.off


def test_a_sit_that_another_standing_state_ignores_is_tried_in_the_hold_state():
    session = standing().go("lean", 0.8).say("sit")
    assert (session.sent_to, session.arbiter.descends) == (["stance"], True)
    assert session.go("descend", 0, 2).knee_after(1) == [0.4]
    assert (session.told, session.overruled) == (["stand", "sit", "sit"], set())


def test_a_sit_that_a_rise_ignores_takes_the_patient_down_from_where_they_are():
    session = rising(1).say("sit")
    assert (session.knee_after(0, 2), session.sent_to) == ([0.4, 0.2], [])


def test_a_sit_that_a_finished_rise_ignores_is_done_at_once():
    assert rising(2).say("sit").knee_after(2) == [0.4]


def test_a_sit_that_the_mode_notes_is_told_once_and_done_for_it_after_three_seconds():
    session = standing().go("lean", 0.8).tick("sit", latches=True)
    assert (session.permit.sitting, session.knee_after(3, 2)) == (True, [0.8, 0.4])
    assert (session.told, session.sent_to) == (["stand", "sit"], [])


def test_a_further_command_does_not_hurry_a_sit_that_the_mode_has_noted():
    session = standing().tick("sit", latches=True).say("sit")
    assert (session.knee_after(2), session.overruled) == ([0.8], set())


def test_a_sit_waits_for_a_states_minimum_time_but_for_no_more_than_three_seconds():
    session = standing()
    session.free = False
    assert session.say("sit").knee_after(3, 2) == [0.8, 0.4]
    assert session.told == ["stand"]


def test_a_sit_that_has_waited_its_three_seconds_is_not_tried_in_another_state():
    session = standing().go("lean", 0.8)
    session.free = False
    session.say("sit").run(2.95).free = True
    assert (session.tick().arbiter.lowers, session.sent_to) == (True, [])


def test_a_waiting_sit_still_reaches_a_mode_that_has_moved_to_a_transfer_meanwhile():
    session = standing()
    session.free = False
    session.say("sit").go("rise", 0.8).free = True
    assert session.tick().told == ["stand", "sit"]


@pytest.mark.parametrize("times", [1, 2])
def test_a_command_of_the_modes_own_does_not_call_off_a_sit(times):
    session = standing().tick("sit", latches=True)
    for _ in range(times):
        session.say("lean", "lean", 0.8)
    assert session.arbiter.descends


@pytest.mark.parametrize("command", ["walk", "step"])
def test_a_command_that_calls_off_a_sit_may_lead_into_a_transfer_that_is_no_descent(command):
    session = standing().tick("sit", latches=True).say("lean")  # which is only noted
    session.say(command, "rise", 0.8)
    assert not session.arbiter.descends


def test_a_sit_in_a_rise_waits_for_nothing():
    session = rising(0.1)
    session.free = False
    assert session.say("sit", "descend", 0, 2).arbiter.sinking


def test_a_second_sit_is_told_to_the_mode_like_the_first():
    session = descending(1).say("stand", "rise", 0.8, 2).run(0.5).say("sit", "descend", 0, 2)
    assert session.told == ["stand", "sit"] * 2


def test_in_a_step_the_first_sit_is_a_stop_and_the_second_waits_until_the_feet_are_down():
    session = walking().say("sit").run(0.5).say("sit").run(3.5).go("stance", 0.8).run(0.5)
    assert (session.told[2:], session.knee, session.overruled) == (["stop"], 0.8, set())
    assert session.tick().told[2:] == ["stop", "sit"]


def test_a_step_that_the_mode_takes_by_itself_counts_as_a_walk():
    session = standing().go("left", 0.8).go("stance", 0.8).run(1).say("sit")
    assert (session.told[1:], session.arbiter.descends) == (["stop"], False)


@pytest.mark.parametrize("by_fault", [True, False], ids=["a fault", "a change of mode"])
def test_a_walk_that_is_broken_off_counts_as_one_for_five_seconds_more(by_fault):
    session = walking().go("stance", 0.8)
    if by_fault:
        session.fault(Response.HOLD)
    else:
        session.arbiter.withdraw(session.now_ns)
    assert session.forecast.walk_until_ns == session.now_ns + 5 * S


def test_a_walk_is_forgotten_once_the_patient_is_seated():
    session = walking().fault(Response.OFF).say("stand", "rise", 0.8, 2).run(1)
    assert session.say("sit", "descend", 0, 2).answers == [("sit", None)]


def test_a_stop_in_stance_leaves_the_patient_standing():
    session = standing().say("stop")
    assert (session.knee_after(4), session.sent_to, session.arbiter.lowers) == ([0.8], [], False)


def test_after_a_stop_or_a_fault_a_descent_must_be_asked_for_until_the_patient_is_seated():
    assert standing().permit.asked is None
    for session in (standing().say("stop"), standing().fault(Response.HOLD)):
        assert session.permit.asked == set()
        assert session.say("sit").run(4).permit.asked is None


# Faults.


def test_under_hold_the_patient_stays_up_until_sit():
    session = standing().fault(Response.HOLD)
    assert (session.leave, session.knee_after(6), session.sent_to) == (Leave.HOLD, [0.8], [])
    assert session.say("sit", "descend", 0, 2).knee_after(1) == [0.4]


def test_under_hold_a_rise_ends_in_the_hold_state_half_a_second_after_the_knees_are_on():
    session = rising(1).fault(Response.HOLD)
    assert [session.run(1.5).sent_to[:], session.tick().sent_to] == [[], ["stance"]]


def test_under_hold_a_descent_is_not_taken_for_a_finished_rise():
    session = descending(0).fault(Response.HOLD)
    assert (session.knee_after(1), session.sent_to) == ([0.4], [])


def test_under_lower_the_patient_is_held_for_the_support_time_and_then_ramped_down():
    session = standing().fault(Response.LOWER)
    assert session.arbiter.fade_at_ns == session.now_ns + 5 * S
    assert session.knee_after(5, 2) == [0.8, 0.4]
    assert is_seated(session.run(2))
    assert (session.arbiter.fade_at_ns, session.overruled) == (None, set())


def test_a_later_fault_does_not_put_the_lowering_off():
    session = standing().fault(Response.LOWER).run(2).fault(Response.LOWER)
    assert session.knee_after(5) == [0.4]


def test_a_lowering_takes_every_muscle_down_before_the_patient_counts_as_seated():
    session = standing().fault(Response.LOWER).run(4).go("left", 0, 0, 0.5).run(2.95)
    assert (session.levels, session.arbiter.upright) == (approx((0, 0, 0.25)), True)


# What is said is so.


def test_a_controller_that_wakes_goes_on_from_what_the_guard_gives():
    session = standing()
    session.arbiter.follow(Given(ENVELOPE.pulses((0.2, 0.2, 0)), session.now_ns - S))
    assert session.tick().knee_after(0, 2) == [0.2, 0.1]


def test_what_the_guard_gives_has_lowered_never_climbs_back_to_the_arbiters_own_ramp():
    session = standing().say("sit")
    session.arbiter.follow(Given(ENVELOPE.pulses((0.2, 0.2, 0)), session.now_ns))
    assert session.tick().knee == 0.2


def test_the_guard_is_followed_only_while_it_lowers_an_upright_patient():
    for session, fade_at_ns in [(standing(), None), (exercising(), 0)]:
        session.arbiter.follow(Given((), fade_at_ns))
        assert (session.arbiter.levels, session.arbiter.fade_at_ns) == (session.levels, None)


def test_upright_the_guard_is_given_the_modes_course_and_told_of_a_rise_or_a_lowering():
    assert rising().forecast == Forecast(upright=True, keyframes=COURSE, rising=True)
    session = standing().fault(Response.LOWER)
    assert session.forecast == Forecast(True, False, COURSE, session.now_ns + 5 * S, False)


def test_the_guard_is_to_finish_a_descent_that_was_asked_for_or_that_can_bear_nobody():
    asked, weak = standing().say("sit", "descend", 0.4), standing().go("descend", 0.29)
    assert asked.forecast == weak.forecast == Forecast(True, True, COURSE)


def test_the_guard_is_to_hold_the_patient_in_a_dip_that_nobody_asked_for_and_raise_nothing():
    forecast = standing().go("descend", (0.3, 0.1)).run(1).forecast
    assert forecast == Forecast(True, False, ((0, (0.1, 0.1, 0.0)),))


def test_the_guard_is_to_hold_a_slow_unasked_descent_where_it_stuck():
    session = standing().go("descend", 0, 40).run(11)
    assert session.knee > 0.5
    assert session.forecast == Forecast(True, False, ((session.now_ns, session.levels),))


def test_the_guard_is_told_of_a_sit_that_is_waiting():
    assert standing().tick("sit", latches=True).forecast == Forecast(
        True, False, COURSE, sitting=True
    )


def test_in_a_descent_that_is_stuck_the_guard_is_to_hold_until_the_lowering_begins():
    session = standing().go("descend", 0.4).run(1).go("stance", 0.8).fault(Response.LOWER)
    held = ((session.now_ns, session.levels),)
    assert session.forecast == Forecast(True, False, held, session.now_ns + 5 * S)
    assert session.run(5).forecast.sinking


def test_the_guard_is_given_the_arbiters_own_ramp_on_its_first_schedule():
    session = standing().say("sit")
    ramp = (session.now_ns, session.levels), (session.now_ns + 4 * S, ENVELOPE.off)
    assert session.go("descend", 0, 2).run(1).forecast.keyframes == ramp


def test_a_stop_that_was_kept_is_told_once_when_the_minimum_time_is_over():
    session = standing().go("lean", 0.8)
    session.free, session.told = False, []
    assert session.tick("stop").run(1).told == ["stop"]
    session.free = True
    assert session.run(1).told == ["stop", "stop"]


def test_the_guards_charge_is_noted_until_the_patient_is_seated():
    session = standing()
    session.arbiter.follow(Given(ENVELOPE.pulses(session.levels), session.now_ns))
    assert (session.arbiter.intent.guarded, session.run(5).arbiter.intent.guarded) == (True, False)


def test_what_the_gate_holds_back_counts_in_the_chair_and_soon_after_a_descent_begins():
    def held(session):
        session.arbiter.held_back(ENVELOPE.pulses((0.1, 1, 0)))
        return session.arbiter.levels[:2]

    assert held(Session().say("start", "exercise", 0.5).run(1)) == (0.1, 0.5)
    assert held(standing().go("left", 0.8).run(0.5)) == (0.8, 0.8)
    session = standing().say("sit", "descend", 0.5, 10)
    assert (held(session.tick())[0] > 0.7, held(session.tick())[0]) == (True, 0.1)


def test_output_winds_down_in_a_descent_and_in_a_stops_fade():
    fading = Session().say("start", "exercise", 0.5).run(1).say("stop", "sit", 0, 2)
    sessions = standing(), standing().say("sit", "descend", 0, 2), fading
    assert [session.arbiter.winds_down for session in sessions] == [False, True, True]


def test_the_mode_has_no_say_while_it_is_stuck_or_the_arbiter_lowers():
    stuck = standing().go("descend", 0.5).go("stance", 0.8)
    lowered = standing().tick("sit").run(0.5)
    assert (stuck.arbiter.stuck, lowered.arbiter.lowers) == (True, True)
    assert (stuck.permit, lowered.permit) == (None, None)


def test_the_permit_is_the_same_object_until_it_changes():
    session = standing()
    assert session.permit is session.tick().permit is not session.tick("stop").permit


@pytest.mark.parametrize(
    ("command", "knees", "sinking", "sitting"),
    [
        ("stand", 0.4, False, False),
        ("stand", 0.0, True, False),
        ("lean", 0.8, False, False),
        ("lean", 0.5, True, False),
        ("lean", 0.4, True, True),
        ("lean", (0.0, 0.0), True, True),
    ],
)
def test_what_a_command_makes_of_a_dip_that_nobody_asked_for(command, knees, sinking, sitting):
    arbiter = standing().go("descend", 0.5).run(1).say(command, "rise", knees, 1).arbiter
    assert (arbiter.sinking, arbiter.intent.sitting) == (sinking, sitting)


def test_a_knee_that_is_given_more_than_its_state_names_still_makes_the_patient_upright():
    session = Session().say("stand", "rise", 0.25)
    session.share = 4.0
    assert (session.run(1).arbiter.upright, session.run(0.3).arbiter.upright) == (False, True)


def test_output_still_winds_down_on_the_tick_of_being_seated():
    session = standing().say("sit", "descend", 0, 1, 0.5).run(1).go("sit", 0, 3)
    assert (session.arbiter.upright, session.arbiter.winds_down) == (False, True)


def test_after_a_change_from_a_mode_that_stood_unaided_a_rise_is_from_the_seat():
    session = Session(UNAIDED).say("stand", "stance", 0).run(2)
    session.arbiter.withdraw(session.now_ns)
    session.mode = WALKER
    session.enter("sit").say("stand", "rise", 0.8)
    assert (session.arbiter.upright, session.knee) == (True, 0.04)


def test_a_stops_fade_still_winds_down_after_arming():
    session = Session().say("start", "exercise", 0.5).run(1).say("stop", "sit", 0, 2)
    session.arbiter.arm()
    assert session.tick().arbiter.winds_down


def test_the_permit_tells_of_a_descent_that_nobody_asked_for():
    assert (standing().permit.sitting, standing().go("descend", 0.5).permit.sitting) == (
        False,
        True,
    )


def test_a_standard_command_that_the_mode_obeys_calls_off_a_sit_that_it_had_only_noted():
    session = Session(STANDER).say("stand", "rise", 0.8, 1).run(1).go("stance", 0.8).run(1)
    session.tick("sit", latches=True).say("walk", "rise", 0.8)
    assert not session.arbiter.descends


def test_a_command_that_leaves_the_knees_too_weak_to_stand_asks_for_the_descent():
    assert standing().go("descend", 0.2).run(1).say("lean", "rise", 0.2).arbiter.intent.sitting


def test_stand_into_a_state_that_lets_go_holds_the_knees_where_they_are():
    session = standing().say("sit", "descend", 0, 4).run(1).say("stand", "rise", 0.2)
    assert (session.knee_after(0, 2), session.arbiter.stuck) == ([0.6, 0.6], True)


@pytest.mark.parametrize("then", [None, "stop", "fault", "stance"])
def test_a_transfer_that_the_modes_own_command_began_may_go_on_down(then):
    session = standing().tick("stop").say("lean", "rise", 0.8)
    if then == "fault":
        session.fault(Response.HOLD)
    elif then:
        session.go("stance", 0.8) if then == "stance" else session.tick("stop")
    assert (session.permit.asked is None) == (then is None)
