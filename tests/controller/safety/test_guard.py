"""The guard alone. tests/controller/guard/ has it between a controller and a device."""

from math import inf

import pytest

from fesgait.controller.safety.guard import Guard
from fesgait.controller.safety.intent import TAKEN_AS_STOP
from fesgait.controller.safety.orders import Forecast, Given, Order, Phase, Status
from fesgait.controller.setup.patient import Limits, Lowering, Muscle
from fesgait.drivers.base import DeviceError, Pulse, WeakOutput
from fesgait.states.running.pattern import levels_at
from fesgait.states.text.problems import Text
from tests.support.tick_bench import MS

OBEYING, HOLDING, FADING, OFF = Phase.OBEYING, Phase.HOLDING, Phase.FADING, Phase.OFF
EPOCH_MS, STEP_MS = 7000, 20
LIMITS = Limits.model_validate({"slew": "20000 mA/s", "time_on": "10 s"})
MUSCLES = {  # 1 mA is 1 %
    channel: Muscle(Text(name), 0, 100, 300, 25, 45, LIMITS)
    for channel, name in {1: "quadriceps_left", 2: "gluteals_left"}.items()
}
LOWERING = Lowering.model_validate({"support_time": "5 s", "ramp_down": "2 s"})


def course(*points, **more):
    """An upright forecast, from times in ms and the knee's level at each."""
    return Forecast(True, keyframes=tuple((ms * MS, (level, 0.0)) for ms, level in points), **more)


def pulses_of(*currents_ma):
    return tuple(Pulse(at + 1, ma, 300, 25) for at, ma in enumerate(currents_ma) if ma)


SEATED, STANCE = Forecast(), course((0, 0.8))
SWING = course((0, 0.0), (200, 0.0), (300, 0.8))
RISE = course((0, 0.2), (3000, 0.8), rising=True)


class Rig:
    """A guard, its stimulator and an order at time 0. Times are the session's, in ms."""

    def __init__(self, forecast=STANCE, current_ma=60):
        self.guard, self.error, self.time_ms = Guard(self, MUSCLES, LOWERING), None, -100
        assert self.wake(-100) == (OBEYING, 0)
        assert self.order(0, forecast, current_ma) == (OBEYING, min(current_ma, 100))

    def stimulate(self, now_ns, pulses):
        self.pulses = pulses
        if self.error:
            raise self.error

    def send(self, time_ms, forecast=STANCE, *currents_ma):
        self.guard.order = Order(time_ms * MS, EPOCH_MS * MS, pulses_of(*currents_ma), forecast)

    def order(self, time_ms, forecast=STANCE, *currents_ma):
        self.send(time_ms, forecast, *currents_ma)
        return self.wake(time_ms)

    def wake(self, time_ms):
        """The phase and the knee's current after one step, however long since the last."""
        self.time_ms, self.status = time_ms, self.guard.step((EPOCH_MS + time_ms) * MS)
        return self.status.phase, round(sum(p.current_ma for p in self.pulses if p.channel == 1), 6)

    def at(self, time_ms):
        for between_ms in range((self.time_ms // STEP_MS + 1) * STEP_MS, time_ms, STEP_MS):
            self.wake(between_ms)
        return self.wake(time_ms)

    def stop(self, time_ms):
        self.guard.emergency_stop((EPOCH_MS + time_ms) * MS)

    def say(self, time_ms, command):
        """Why it was refused, or None."""
        self.at(time_ms)
        return self.guard.hear((EPOCH_MS + time_ms) * MS, command)

    @property
    def kinds(self):
        return [cause.kind for cause in self.status.causes]


def test_an_order_that_is_there_before_the_first_step_is_obeyed():
    rig = Rig()
    rig.guard = Guard(rig, MUSCLES, LOWERING)
    rig.order(0, STANCE, 60)
    assert (rig.at(10), rig.kinds, rig.status.given) == ((OBEYING, 60), [], None)


def test_an_order_that_has_expired_when_it_comes_starts_nothing():
    rig = Rig(SEATED, 0)
    rig.send(10, STANCE, 60)
    assert [rig.wake(90), rig.at(500)] == [(OFF, 0)] * 2


def test_seated_an_expired_order_is_off_until_the_controller_says_off_too():
    rig = Rig(SEATED)
    assert [rig.at(64), rig.at(65), rig.order(70, SEATED, 60)] == [(OBEYING, 60), *[(OFF, 0)] * 2]
    assert (rig.guard.cues, rig.guard.finished) == (["alarm"], False)
    rig.send(71, SEATED)
    assert [rig.wake(500), rig.order(510, SEATED, 60)] == [(OBEYING, 0), (OBEYING, 60)]


def test_upright_it_holds_then_fades_and_ends():
    rig = Rig()
    assert [rig.at(79), rig.at(80), rig.at(5079)] == [(OBEYING, 60), *[(HOLDING, 80)] * 2]
    rig.guard.abandoned = True
    assert [rig.at(5080), rig.at(6080)] == [(FADING, 80), (FADING, 40)]
    assert not rig.guard.finished
    assert (rig.at(7080), rig.guard.finished) == ((OFF, 0), True)
    assert rig.guard.cues == ["alarm", "lowering"]


def test_a_controller_that_has_gone_is_not_waited_for():
    rig = Rig()
    rig.guard.abandoned = True
    assert (rig.guard.finished, rig.at(1)) == (False, (HOLDING, 80))


def test_with_nothing_at_stake_it_ends_with_the_controller():
    rig = Rig(SEATED, 0)
    rig.guard.abandoned = True
    assert (rig.at(1), rig.guard.finished, rig.guard.cues) == ((OBEYING, 0), True, [])


def test_in_a_swing_with_nothing_on_it_still_finishes_the_step():
    rig = Rig(SWING, 0)
    rig.guard.abandoned = True
    assert (rig.at(100), rig.guard.finished) == ((HOLDING, 0), False)
    assert [rig.at(250), rig.at(900)] == [(HOLDING, 40), (HOLDING, 80)]


def test_a_rise_goes_on_at_its_own_pace_from_where_the_last_order_left_it():
    rig = Rig(RISE, 20)
    rig.order(300, RISE, 26)
    assert [rig.at(380), rig.at(1580), rig.at(4000)] == [(HOLDING, ma) for ma in (26, 50, 80)]


def test_a_rise_takes_a_second_at_least_whatever_the_forecast():
    rig = Rig(course((0, 0.1), (10, 0.5), (20, 0.8), rising=True), 10)
    assert [rig.at(580), rig.at(1080)] == [(HOLDING, 50), (HOLDING, 80)]


@pytest.mark.parametrize(("fade_at_ms", "half_at_ms"), [(1000, 2000), (9000, 6080)])
def test_lowering_that_has_been_ordered_is_not_put_off(fade_at_ms, half_at_ms):
    assert Rig(STANCE._replace(fade_at_ns=fade_at_ms * MS)).at(half_at_ms) == (FADING, 40)


def test_a_ramp_that_is_under_way_is_not_faded_twice():
    rig = Rig(course((0, 0.8), (2000, 0.0), sinking=True, fade_at_ns=0), 80)
    assert [rig.at(1000), rig.at(2000)] == [(FADING, 40), (OFF, 0)]


def test_sitting_down_is_carried_on_and_what_it_leaves_on_is_faded():
    rig = Rig(course((0, 0.8), (500, 0.4), sinking=True), 80)
    assert [rig.at(500), rig.at(1580), rig.at(2080)] == [(FADING, 40), (FADING, 20), (OFF, 0)]


def test_a_descent_that_would_climb_again_does_not():
    rig = Rig(course((0, 0.8), (800, 0.2), (1000, 0.8), sinking=True), 80)
    assert [rig.at(800), rig.at(1000)] == [(FADING, 20)] * 2


def test_a_descent_lets_the_knees_go_no_faster_than_over_a_second_whatever_the_forecast():
    phase, current_ma = Rig(course((0, 0.0), sinking=True), 80).at(560)
    assert (phase, current_ma) == (FADING, pytest.approx(30, abs=0.001))


def test_what_is_on_is_faded_whatever_else_is_off():
    rig = Rig(Forecast(True, keyframes=((0, (0.0, 0.8)),)), 0)
    assert (rig.at(6080)[0], rig.pulses) == (FADING, pulses_of(0, 40))


def test_a_forecast_that_does_not_sink_is_faded_even_if_it_ends_in_nothing():
    rig = Rig(course((0, 0.8), (9000, 0.8), (9001, 0.0)))
    assert [rig.at(5000), rig.at(6080)] == [(HOLDING, 80), (FADING, 40)]


def test_a_controller_that_wakes_can_lower_but_never_raise():
    rig = Rig()
    rig.at(80)
    assert rig.order(100, course((0, 1.0)), 100) == (HOLDING, 80)
    assert rig.order(200, course((200, 1.0), (1200, 0.0), sinking=True), 100) == (FADING, 80)
    assert rig.at(700) == (FADING, 50)
    assert rig.order(720, course((720, 1.0), (9000, 0.0), sinking=True), 100) == (FADING, 50)
    assert [rig.at(2200), rig.order(2220, STANCE, 60)] == [(OFF, 0)] * 2


def test_once_the_controller_has_switched_off_it_is_obeyed_and_guarded_as_before():
    rig = Rig()
    rig.at(6000)
    assert [rig.order(6020, SEATED), rig.order(6040, STANCE, 60)] == [(OBEYING, 0), (OBEYING, 60)]
    assert [rig.at(11_100), rig.at(12_120)] == [(HOLDING, 80), (FADING, 40)]


def test_having_switched_off_it_does_not_go_back_to_an_older_order():
    rig = Rig()
    rig.order(20, SEATED)
    rig.send(40, STANCE, 60)
    assert rig.wake(200) == (OFF, 0)


@pytest.mark.parametrize("from_ms", [0, 500, 5500], ids=["obeying", "holding", "fading"])
def test_after_a_pause_of_its_own_of_over_a_second_it_does_not_resume(from_ms):
    rig = Rig()
    rig.at(from_ms)
    assert [rig.order(from_ms + 1001, STANCE, 60), rig.at(from_ms + 1100)] == [(OFF, 0)] * 2
    assert rig.guard.cues[-1] == "alarm"


def test_a_pause_of_a_second_does_not_drop_the_patient():
    assert Rig().wake(1000) == (HOLDING, 80)


def test_a_sleep_while_nothing_is_on_changes_nothing():
    rig = Rig(SEATED, 0)
    assert (rig.order(60_000, RISE, 20), rig.guard.cues) == ((OBEYING, 20), [])


@pytest.mark.parametrize("time_ms", [10, 500, 5500], ids=["obeying", "holding", "fading"])
def test_an_emergency_stop_ends_the_output_at_once_and_is_reported(time_ms):
    rig = Rig()
    rig.at(time_ms - 1)
    rig.stop(time_ms)
    assert (rig.order(time_ms, STANCE, 60), rig.kinds) == ((OFF, 0), ["emergency_stop"])


def test_an_emergency_stop_stands_until_the_controller_has_switched_off_since():
    rig = Rig(SEATED, 0)
    rig.stop(10)
    rig.send(9, SEATED)
    assert (rig.wake(11), rig.kinds) == ((OFF, 0), ["emergency_stop"])
    rig.send(10, SEATED)
    rig.wake(12)
    assert (rig.order(20, SEATED, 60), rig.kinds) == ((OBEYING, 60), [])


@pytest.mark.parametrize(
    ("forecast", "sit_ms", "fade_ms"),
    [(STANCE, 1000, 1000), (SWING, 100, 800), (RISE, 1000, 1000)],
    ids=["in stance", "in a step", "in a rise"],
)
def test_sit_begins_the_ramp_as_soon_as_any_step_has_landed(forecast, sit_ms, fade_ms):
    rig = Rig(forecast, 20)
    assert rig.say(sit_ms, "sit") is None
    assert [rig.at(sit_ms)[0], rig.status.given.fade_at_ns] == [
        FADING if sit_ms == fade_ms else HOLDING,
        fade_ms * MS,
    ]
    assert [rig.at(fade_ms + 1999)[0], rig.at(fade_ms + 2000)] == [FADING, (OFF, 0)]


def test_sit_never_puts_the_ramp_off():
    rig = Rig(course((0, 0.8), (9000, 0.8)))
    rig.say(1000, "sit")
    assert rig.at(6080) == (FADING, 40)


def test_a_stop_leaves_the_patient_held():
    rig = Rig()
    assert (rig.say(1000, "stop"), rig.at(2000)) == (None, (HOLDING, 80))


@pytest.mark.parametrize(("first", "answer"), [("sit", TAKEN_AS_STOP), ("stop", None)])
def test_in_a_walk_the_first_sit_means_stop_and_only_one_after_a_stop_lowers(first, answer):
    rig = Rig(STANCE._replace(walk_until_ns=inf))
    assert (rig.say(1000, first), rig.at(1500)) == (answer, (HOLDING, 80))
    assert [rig.say(2000, "sit"), rig.at(2000), rig.at(3000)] == [None, (FADING, 80), (FADING, 40)]


def test_a_walk_that_the_controller_knew_to_be_over_does_not_make_sit_a_stop():
    rig = Rig(STANCE._replace(walk_until_ns=1000 * MS))
    assert (rig.say(1000, "sit"), rig.at(1000)) == (None, (FADING, 80))


def test_a_walk_is_over_five_seconds_after_the_guard_has_broken_it_off():
    rig = Rig()
    rig.guard = Guard(rig, MUSCLES, Lowering.model_validate({"support_time": "15 s"}))
    rig.order(0, STANCE._replace(walk_until_ns=inf), 60)
    assert (rig.say(5080, "sit"), rig.at(5080)[0]) == (None, FADING)


def test_once_the_ramp_has_begun_a_stop_is_refused_and_a_sit_is_being_done():
    rig = Rig()
    assert rig.say(5500, "stop") == "the guard is already lowering the patient"
    assert (rig.say(5500, "sit"), rig.at(6080)) == (None, (FADING, 40))


def test_a_stop_calls_off_a_sit_that_waits_for_a_step_to_land():
    rig = Rig(SWING, 0)
    assert [rig.say(100, "sit"), rig.say(120, "stop")] == [None, None]
    assert [rig.at(5000), rig.at(6080)] == [(HOLDING, 80), (FADING, 40)]


def test_a_sit_that_the_controller_had_accepted_is_obeyed_once_the_step_has_landed():
    rig = Rig(SWING._replace(sitting=True), 0)
    assert [rig.at(799), rig.at(1800)] == [(HOLDING, 80), (FADING, 40)]


def successor(phase, given=None, unheard_ms=50, lost=frozenset()):
    """A new guard at 1 s, and the controller's order then, which is for 60 and 30 mA."""
    rig, now_ms = Rig(), EPOCH_MS + 1000
    rig.guard = Guard(rig, MUSCLES, LOWERING)
    rig.send(1000, STANCE, 60, 30)
    status = Status((now_ms - unheard_ms) * MS, phase, (), given, lost)
    rig.guard.succeed(now_ms * MS, status, rig.guard.order)
    return rig


def test_in_place_of_a_dead_guard_it_carries_on_with_no_gap_and_no_channel_that_was_lost():
    rig = successor(OBEYING, unheard_ms=500, lost=frozenset({2}))
    assert (rig.wake(1000), rig.pulses) == ((OBEYING, 60), pulses_of(60))


@pytest.mark.parametrize(("phase", "unheard_ms"), [(OFF, 50), (OBEYING, 501), (FADING, 501)])
def test_output_that_may_have_ended_with_a_dead_guard_does_not_come_back(phase, unheard_ms):
    rig = successor(phase, Given(pulses_of(40), 0), unheard_ms)
    assert [rig.wake(1000), rig.order(1020, STANCE, 60)] == [(OFF, 0)] * 2


def test_a_fade_outlives_the_guard_that_began_it():
    rig = successor(FADING, Given(pulses_of(40), 0))
    assert [rig.wake(1000), rig.order(2000, STANCE, 60)] == [(FADING, 40), (FADING, 20)]


def test_stop_and_sit_are_left_to_a_controller_that_is_being_obeyed():
    rig = Rig(SEATED)
    assert [rig.say(10, "stop"), rig.say(10, "sit")] == [None, None]
    assert rig.at(20) == (OBEYING, 60)


def test_in_charge_it_tells_what_it_gives_and_when_the_ramp_begins():
    rig, told = Rig(), []
    for time_ms in (79, 80, 6080, 7080):
        rig.at(time_ms)
        told.append(rig.status.given)
    assert told == [
        None,
        Given(pulses_of(80), 5080 * MS),
        Given(pulses_of(40), 5080 * MS),
        Given((), None),
    ]


def test_a_descent_that_it_takes_over_is_not_told_as_time_in_hand():
    rig = Rig(course((0, 0.8), (2000, 0.0), sinking=True), 80)
    rig.at(500)
    assert rig.status.given.fade_at_ns <= 500 * MS


def test_the_limits_are_checked_again_and_the_budget_is_left_to_the_controller():
    rig = Rig(current_ma=120)
    assert rig.kinds == ["dose_limit"]
    seen = [(rig.order(s * 1000, STANCE, 60), rig.kinds) for s in range(1, 19)]
    assert seen == [((OBEYING, 60), [])] * 17 + [((OBEYING, 0), [])]


def test_after_a_device_fault_nothing_is_sent_until_the_controller_has_switched_off():
    rig = Rig()
    rig.error = DeviceError("broken")
    assert (rig.at(1)[0], rig.kinds) == (OBEYING, ["stimulator_fault"])
    rig.error = WeakOutput("weak")
    rig.at(2)
    rig.error = None
    assert [rig.at(10), rig.at(80)] == [(OBEYING, 0), (OFF, 0)]
    assert [rig.order(90, SEATED), rig.order(100, STANCE, 60)] == [(OBEYING, 0), (OBEYING, 60)]


def test_a_device_that_fails_while_the_guard_holds_is_told_as_giving_nothing():
    rig = Rig()
    rig.at(80)
    rig.error = DeviceError("broken")
    assert (rig.at(100)[0], rig.status.given) == (OFF, Given((), None))


def test_a_weak_device_is_kept_going():
    rig = Rig()
    rig.error = WeakOutput("weak")
    assert [rig.at(1), rig.at(80)] == [(OBEYING, 60), (HOLDING, 80)]
    assert rig.kinds == ["stimulator_weak"]


def test_a_channel_that_the_device_has_stopped_is_left_out_and_told_until_all_is_off():
    rig = Rig()
    rig.error = WeakOutput("electrode off", stopped_channels=[2])
    rig.order(10, STANCE, 60, 30)
    rig.error = None
    rig.order(20, STANCE, 60, 30)
    assert (rig.pulses, rig.status.lost) == (pulses_of(60), {2})
    assert rig.status.given == Given(pulses_of(60), None)
    rig.order(30, SEATED)
    rig.order(40, STANCE, 60, 30)
    assert (rig.pulses, rig.status.lost, rig.status.given) == (pulses_of(60, 30), set(), None)


def test_levels_between_and_beyond_keyframes():
    keyframes = [(10, (0.2,)), (20, (0.4,)), (20, (1.0,)), (21, (0.0,))]
    assert [levels_at(keyframes, ns)[0] for ns in (0, 10, 15, 20, 21, 99)] == pytest.approx(
        [0.2, 0.2, 0.3, 1, 0, 0]
    )
    with pytest.raises(ValueError, match="zip"):
        levels_at([(0, (1,)), (9, (1, 1))], 5)


def test_in_charge_it_keeps_the_frequency_that_it_found():
    rig = Rig()
    rig.guard.order = rig.guard.order._replace(pulses=(Pulse(1, 60, 300, 16),))
    assert (rig.at(200), rig.pulses[0].frequency_hz) == ((HOLDING, 80), 16)
