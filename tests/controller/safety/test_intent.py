"""What each command allows or takes away, and the answer that it gets."""

from dataclasses import replace

import pytest

from fesgait.controller.safety.intent import TAKEN_AS_STOP, Intent, Reaction, Stage, Walk
from fesgait.controller.safety.permit import Leave
from tests.controller.safety.modes import SELF_SITTER, SELF_STARTER, STANDER, WALKER
from tests.support.tick_bench import MS

DEAF, LATCHES = Reaction(), Reaction(relatched=True)


def obeys(*commands):
    return Reaction(frozenset(commands))


class Person(Intent):
    """Gives commands to a mode that stays in one state."""

    def __init__(self, mode, state, leave=None):
        super().__init__()
        self.mode, self.state = mode, mode.states[state]
        self.stage = Stage(upright=state not in ("sit", "exercise"), sinking=state == "descend")
        self.leave, self.now_ns = leave or self.leave, 9000 * MS

    def say(self, command, reaction=DEAF, after_ms=1000):
        """Why it was refused, or None."""
        self.now_ns += after_ms * MS
        self.told = self.offer(self.now_ns, [command], self.mode, self.state, self.stage)
        [(answered, refusal)] = self.settle(self.mode, self.stage, reaction)
        assert answered == command
        return refusal

    @property
    def walking(self):
        return self.now_ns < self.walk.until_ns


def walking():
    person = Person(WALKER, "stance", Leave.ALL)
    assert person.say("walk", LATCHES) is None
    return person


def nothing_in(state):
    return f"it does nothing now, in state {state}"


def test_at_first_nothing_is_allowed_or_asked_for():
    person = Person(WALKER, "sit")
    assert (person.leave, person.asked) == (Leave.NONE, None)
    assert not (person.walking or person.sitting or person.turned)


def test_a_limit_never_gives_leave():
    intent = Intent()
    intent.limit(Leave.NO_STEPS)
    assert intent.leave is Leave.NONE


@pytest.mark.parametrize("command", ["stand", "start"])
def test_a_command_that_the_mode_obeys_in_the_chair_gives_leave_and_begins_no_walk(command):
    person = Person(WALKER, "sit")
    assert (person.say(command, obeys(command)), person.told) == (None, [command])
    assert (person.leave, person.walking, person.turned) == (Leave.ALL, False, "")


def test_leave_to_start_lasts_only_for_its_tick_if_the_mode_does_not_take_the_command():
    intent, seat, stage = Intent(), WALKER.states["sit"], Stage(False, False)
    intent.offer(0, ["stand"], WALKER, seat, stage)
    assert intent.leave is Leave.ALL
    assert intent.settle(WALKER, stage, DEAF) == [("stand", nothing_in("sit"))]
    assert intent.leave is Leave.NONE


def test_a_command_that_the_chair_does_not_await_gives_no_leave_even_for_its_tick():
    intent = Intent()
    intent.offer(0, ["walk"], WALKER, WALKER.states["sit"], Stage(False, False))
    assert intent.leave is Leave.NONE


def test_a_stopped_exercise_is_allowed_again_by_a_command_that_its_state_awaits():
    person = Person(WALKER, "exercise")
    person.state = replace(WALKER.states["sit"], name="rest")
    assert (person.say("start"), person.leave) == (None, Leave.ALL)


@pytest.mark.parametrize("command", ["walk", "stop", "sit"])
def test_any_other_command_in_the_seat_is_refused_and_starts_nothing(command):
    person = Person(WALKER, "sit")
    assert (person.say(command), person.told) == (nothing_in("sit"), [command])
    assert (person.leave, person.sitting) == (Leave.NONE, False)


def test_a_mode_that_starts_from_a_sensor_is_armed_by_any_starting_command_in_its_first_state():
    assert Person(SELF_STARTER, "sit").say("walk") is None
    assert Person(SELF_STARTER, "exercise").say("walk") == nothing_in("exercise")


@pytest.mark.parametrize("reaction", [LATCHES, obeys("walk")], ids=["latched", "obeyed"])
def test_a_starting_command_that_the_mode_takes_up_is_accepted_and_gives_leave(reaction):
    person = Person(WALKER, "sit")
    assert (person.say("walk", reaction), person.leave) == (None, Leave.ALL)
    assert not person.walking


def test_a_command_that_neither_allows_more_nor_moves_the_mode_is_not_said_to_have_acted():
    assert Person(WALKER, "stance", Leave.ALL).say("walk", obeys("lean")) == nothing_in("stance")


@pytest.mark.parametrize("command", ["stop", "sit"])
def test_in_the_seat_a_stop_or_a_sit_takes_all_leave_away_though_the_mode_is_deaf(command):
    person = Person(STANDER, "exercise", Leave.ALL)
    assert (person.say(command), person.told, person.leave) == (None, [command], Leave.NONE)


def test_an_ending_command_that_the_mode_obeys_is_accepted_and_gives_no_leave():
    person = Person(STANDER, "exercise")
    assert (person.say("stop", obeys("stop")), person.leave) == (None, Leave.NONE)


def test_a_stop_ends_a_walk_and_keeps_the_patient_up():
    person = walking()
    assert (person.say("stop"), person.told) == (None, ["stop"])
    assert (person.leave, person.walking, person.sitting) == (Leave.NO_STEPS, False, False)


@pytest.mark.parametrize("reaction", [DEAF, LATCHES], ids=["deaf", "latched"])
def test_in_a_walk_the_first_sit_means_stop_and_says_so(reaction):
    person = walking()
    assert person.say("sit", reaction) == TAKEN_AS_STOP
    assert (person.told, person.leave, person.sitting) == (["stop"], Leave.NO_STEPS, False)
    assert (person.say("sit"), person.sitting) == (None, True)


def test_in_the_rise_from_the_chair_sit_is_meant_though_a_walk_was_asked_for():
    person = Person(WALKER, "rise", Leave.ALL)
    person.stage = person.stage._replace(stood=False)
    person.say("walk", LATCHES)
    assert (person.say("sit"), person.sitting) == (None, True)


@pytest.mark.parametrize(("after_ms", "sits"), [(499, False), (500, True)])
def test_a_double_press_of_sit_in_a_walk_is_still_only_a_stop(after_ms, sits):
    person = walking()
    person.say("sit")
    person.say("sit", after_ms=after_ms)
    assert person.sitting is sits


def test_a_stop_within_a_double_press_does_not_make_a_sit_of_it():
    person = walking()
    answers = [person.say(command, after_ms=0) for command in ("sit", "stop", "sit")]
    assert answers == [TAKEN_AS_STOP, None, TAKEN_AS_STOP]


@pytest.mark.parametrize("after_ms", [1000, 4499])
def test_a_sit_straight_after_a_stop_is_meant_even_in_a_walk_that_was_broken_off(after_ms):
    person = walking()
    person.walk.break_off(person.now_ns)
    person.say("stop", after_ms=after_ms)
    assert (person.say("sit", after_ms=0), person.sitting) == (None, True)


@pytest.mark.parametrize(("after_ms", "answer"), [(4999, TAKEN_AS_STOP), (5000, None)])
def test_a_walk_that_ends_by_itself_is_kept_in_mind_for_five_seconds(after_ms, answer):
    person = walking()
    person.walk.break_off(person.now_ns)
    assert person.say("sit", after_ms=after_ms) == answer


def test_a_fault_in_stance_does_not_make_a_walk_of_it():
    person = Person(WALKER, "stance", Leave.HOLD)
    person.walk.break_off(person.now_ns)
    assert (person.say("sit"), person.sitting) == (None, True)


def test_a_double_press_is_known_even_as_a_broken_off_walk_runs_out():
    person = walking()
    person.walk.break_off(person.now_ns)
    assert [person.say("sit", after_ms=ms) for ms in (4900, 200)] == [TAKEN_AS_STOP] * 2


def test_once_a_walk_has_run_out_no_press_is_taken_as_a_stop():
    person = walking()
    person.walk.break_off(person.now_ns - 5000 * MS)
    assert [person.say(command, after_ms=0) for command in ("sit", "stop", "sit")] == [None] * 3


def test_a_walk_that_is_handed_over_is_ended_by_the_first_stop():
    walk = Walk(until_ns=9000 * MS)
    assert [walk.end(0, "stop"), walk.end(0, "sit")] == [True, False]


def test_upright_a_sit_is_accepted_bars_steps_and_is_kept_until_the_mode_can_act_on_it():
    person = Person(WALKER, "stance", Leave.ALL)
    assert (person.say("sit"), person.told) == (None, [])
    assert (person.leave, person.sitting) == (Leave.NO_STEPS, True)


def test_a_stop_calls_off_a_sit_that_is_waiting_and_a_further_sit_does_not():
    person = Person(WALKER, "stance", Leave.ALL)
    assert [person.say("sit"), person.say("sit"), person.sitting] == [None, None, True]
    assert (person.say("stop"), person.sitting, person.leave) == (None, False, Leave.NO_STEPS)


@pytest.mark.parametrize("command", ["stop", "sit"])
def test_neither_a_stop_nor_a_sit_lifts_a_faults_hold(command):
    person = Person(WALKER, "stance", Leave.HOLD)
    person.say(command, LATCHES)
    assert person.leave is Leave.HOLD


def test_standing_still_a_stop_is_said_to_act_only_if_the_mode_could_have_moved_unasked():
    for mode, refusal in [(STANDER, nothing_in("stance")), (SELF_SITTER, None)]:
        person = Person(mode, "stance", Leave.ALL)
        assert (person.say("stop"), person.leave, person.sitting) == (
            refusal,
            Leave.NO_STEPS,
            False,
        )
        assert person.say("stop") == nothing_in("stance")


@pytest.mark.parametrize(("state", "command"), [("lean", "walk"), ("stance", "step")])
def test_after_a_stop_walk_or_a_step_that_the_state_awaits_lets_a_walk_go_on(state, command):
    person = Person(WALKER, state, Leave.NO_STEPS)
    assert (person.say(command), person.leave, person.walking) == (None, Leave.ALL, True)


def test_after_a_stop_a_step_that_the_state_does_not_await_starts_no_walk():
    person = Person(WALKER, "lean", Leave.NO_STEPS)
    assert (person.say("step"), person.leave) == (nothing_in("lean"), Leave.NO_STEPS)


def test_after_a_fault_any_command_that_the_state_awaits_lifts_the_hold():
    person = Person(WALKER, "stance", Leave.HOLD)
    assert (person.say("start"), person.leave) == (nothing_in("stance"), Leave.HOLD)
    assert (person.say("lean"), person.leave) == (None, Leave.NO_STEPS)


def test_after_a_stop_a_command_that_asks_for_no_step_allows_none():
    person = Person(WALKER, "stance", Leave.NO_STEPS)
    assert (person.say("lean"), person.leave) == (nothing_in("stance"), Leave.NO_STEPS)
    assert person.say("lean", obeys("lean")) is None
    assert (person.leave, person.walking) == (Leave.NO_STEPS, False)


def test_a_mode_with_no_steps_is_never_in_a_walk():
    person = Person(STANDER, "stance", Leave.NO_STEPS)
    assert (person.say("walk"), person.leave) == (nothing_in("stance"), Leave.NO_STEPS)
    assert (person.say("lean", LATCHES), person.leave, person.walking) == (None, Leave.ALL, False)


@pytest.mark.parametrize("mode", [STANDER, WALKER, SELF_SITTER], ids=["stands", "walks", "sits"])
def test_after_a_stop_stand_does_nothing(mode):
    person = Person(mode, "stance", Leave.NO_STEPS)
    assert (person.say("stand"), person.leave) == (nothing_in("stance"), Leave.NO_STEPS)


def test_stand_lifts_a_faults_hold_but_is_no_order_to_walk():
    person = Person(WALKER, "stance", Leave.HOLD)
    assert (person.say("stand"), person.leave, person.walking) == (None, Leave.NO_STEPS, False)


def test_an_upright_stop_keeps_the_patient_up_even_after_the_walk_goes_on():
    person = walking()
    person.say("stop")
    assert (person.say("walk"), person.asked) == (None, set())


def test_a_seated_stop_has_no_bearing_on_a_later_descent():
    person = Person(WALKER, "exercise", Leave.ALL)
    assert (person.say("stop"), person.asked) == (None, None)


def test_the_modes_own_commands_are_noted_from_one_stop_to_the_next():
    person, noted = Person(WALKER, "stance", Leave.ALL), []
    for command in ("lean", "stop", "lean", "start", "stop"):
        person.say(command, LATCHES)
        noted.append(person.asked)
    assert noted == [None, set(), {"lean"}, {"lean", "start"}, set()]


def test_after_a_stop_a_command_of_the_modes_own_that_is_refused_is_not_noted():
    person = Person(WALKER, "lean", Leave.ALL)
    person.say("stop")
    assert (person.say("lean"), person.asked) == (nothing_in("lean"), set())
    assert (person.say("lean", LATCHES), person.say("lean")) == (None, nothing_in("lean"))
    assert person.asked == {"lean"}


def test_a_command_that_no_rule_names_or_that_comes_in_a_descent_is_not_noted():
    for mode, state, command in [(STANDER, "stance", "step"), (WALKER, "descend", "lean")]:
        person = Person(mode, state, Leave.NO_STEPS)
        person.say("stop")
        assert (person.say(command), person.asked) == (nothing_in(state), set())


@pytest.mark.parametrize(
    ("state", "command"), [("sit", "stand"), ("stance", "step"), ("stance", "walk")]
)
def test_a_command_that_comes_within_a_states_minimum_time_is_not_said_to_act(state, command):
    person = Person(WALKER, state)
    person.stage = person.stage._replace(free=False)
    assert (person.say(command), person.leave) == (nothing_in(state), Leave.NONE)


@pytest.mark.parametrize(("before", "after"), [(Leave.NO_STEPS, Leave.NO_STEPS), (Leave.ALL,) * 2])
def test_a_stand_that_the_mode_takes_up_neither_allows_steps_nor_bars_them(before, after):
    person = Person(WALKER, "stance", before)
    assert (person.say("stand", LATCHES), person.leave, person.walking) == (None, after, False)


@pytest.mark.parametrize("reaction", [DEAF, LATCHES], ids=["deaf", "latched"])
@pytest.mark.parametrize(
    ("mode", "command", "leave"),
    [(STANDER, "stand", Leave.ALL), (WALKER, "stand", Leave.NO_STEPS), (WALKER, "walk", Leave.ALL)],
    ids=["no steps", "stand", "walk"],
)
def test_a_waiting_sit_can_be_called_off_but_stand_allows_no_step(mode, command, leave, reaction):
    person = Person(mode, "stance", Leave.ALL)
    person.say("sit")
    assert (person.say(command, reaction), person.sitting, person.leave) == (None, False, leave)


def test_in_a_descent_that_nobody_asked_for_sit_is_accepted_once():
    person = Person(WALKER, "descend", Leave.NO_STEPS)
    assert (person.say("sit"), person.told, person.sitting) == (None, ["sit"], True)
    assert (person.say("sit"), person.sitting) == (nothing_in("descend"), True)


def test_in_a_walk_that_dips_unasked_the_first_sit_still_means_stop():
    person = Person(WALKER, "descend", Leave.NO_STEPS)
    person.walk.begin()
    assert (person.say("sit"), person.sitting) == (TAKEN_AS_STOP, False)


def test_in_a_descent_that_was_asked_for_sit_is_never_taken_as_stop():
    person = Person(WALKER, "descend", Leave.NO_STEPS)
    person.walk.begin()
    person.sitting = True
    assert person.say("sit") == nothing_in("descend")


def test_a_stop_does_not_call_off_a_sit_once_the_descent_has_begun():
    person = Person(WALKER, "descend", Leave.NO_STEPS)
    person.say("sit")
    assert (person.say("stop"), person.sitting) == (nothing_in("descend"), True)


def test_in_a_descent_the_mode_is_told_only_the_starting_commands_that_its_state_names():
    person = Person(WALKER, "descend", Leave.NO_STEPS)
    assert (person.say("walk"), person.told) == (nothing_in("descend"), [])
    assert (person.say("stand"), person.told) == (nothing_in("descend"), ["stand"])


def test_a_descent_is_turned_round_only_if_the_mode_moves_on_the_command():
    person = Person(WALKER, "descend", Leave.NO_STEPS)
    assert (person.say("stand", LATCHES), person.turned) == (nothing_in("descend"), "")
    assert (person.say("stand", obeys("stand")), person.turned) == (None, "stand")
    assert (person.leave, person.walking) == (Leave.NO_STEPS, False)


def test_each_command_of_a_tick_gets_its_own_answer_once():
    intent, seat, stage = Intent(), WALKER.states["sit"], Stage(False, False)
    intent.offer(0, ["lean", "walk"], WALKER, seat, stage)
    answers = [intent.settle(WALKER, stage, obeys("walk")) for _ in range(2)]
    assert answers == [[("lean", nothing_in("sit")), ("walk", None)], []]
    assert intent.leave is Leave.ALL


@pytest.mark.parametrize(
    ("state", "free", "command", "kept"),
    [
        ("lean", False, "stop", True),
        ("lean", True, "stop", False),
        ("lean", False, "sit", False),
        ("stance", False, "stop", False),  # it has no rule for one
        ("exercise", False, "stop", False),  # seated, it acts at once
    ],
)
def test_a_stop_within_a_minimum_time_is_kept_for_a_state_that_waits_for_one(
    state, free, command, kept
):
    person = Person(STANDER, state, Leave.NO_STEPS)
    person.stage = person.stage._replace(free=free)
    refusal = person.say(command)
    assert person.stopping is kept
    assert refusal is None or not kept


@pytest.mark.parametrize(
    ("state", "command", "still"),
    [
        ("stance", "stand", False),
        ("stance", "step", False),
        ("stance", "lean", True),
        ("descend", "stand", True),
    ],
)
def test_only_stand_or_a_call_for_steps_calls_off_what_is_waiting(state, command, still):
    person = Person(WALKER, state, Leave.NO_STEPS)
    person.sitting = person.stopping = True
    assert person.say(command, obeys(command)) is None
    assert (person.sitting, person.stopping) == (still, still)


def test_once_the_guard_has_charge_a_stop_cannot_call_off_a_sit_and_says_so():
    person = Person(STANDER, "stance", Leave.HOLD)
    assert (person.guarded, person.say("sit")) == (False, None)
    person.guarded = True
    assert (person.say("stop"), person.sitting) == (nothing_in("stance"), True)


def test_a_command_of_the_modes_own_is_not_noted_in_a_descent_even_if_it_is_obeyed():
    person = Person(WALKER, "descend", Leave.NO_STEPS)
    person.asked = frozenset()
    assert (person.say("lean", obeys("lean")), person.asked) == (None, set())


@pytest.mark.parametrize(
    ("command", "reaction", "carried"),
    [("lean", obeys("lean"), True), ("lean", LATCHES, False), ("stand", obeys("stand"), False)],
)
def test_only_a_command_of_the_modes_own_that_moves_it_is_carried_until_a_stop(
    command, reaction, carried
):
    person = Person(WALKER, "stance", Leave.NO_STEPS)
    person.say(command, reaction)
    person.say("walk")
    assert person.carried is carried
    person.say("stop")
    assert person.carried is False
