"""The guard alone, step by step. test_guard.py has it between a controller and a device."""

import pytest

from fesgait.controller.safety.guard import Guard
from fesgait.controller.safety.orders import Forecast, Order, Phase, pulses_for
from fesgait.controller.setup.patient import Limits, Lowering, Muscle
from fesgait.drivers.base import DeviceError, Pulse, WeakOutput
from fesgait.states.running.pattern import levels_at
from fesgait.states.text.problems import Text
from tests.support.tick_bench import MS

EPOCH_MS = 7000
LIMITS = Limits.model_validate({"slew": "20000 mA/s", "time_on": "100 s"})
MUSCLES = {1: Muscle(Text("quadriceps_left"), 0, 100, 300, 25, 45, LIMITS)}  # 1 mA is 1 %
LOWERING = Lowering.model_validate({"support_time": "5 s", "ramp_down": "2 s"})
STANCE = Forecast(True, False, ((0, (0.8,)),))


def sinking(from_ms, to_ms, level=0.8, end=0.0, fade_at_ms=None):
    keyframes = (from_ms * MS, (level,)), (to_ms * MS, (end,))
    return Forecast(True, True, keyframes, fade_at_ms and fade_at_ms * MS)


class Rig:
    """Times are the session's, in ms."""

    def __init__(self, forecast=STANCE, current_ma=60):
        self.guard, self.error = Guard(self, MUSCLES, LOWERING), None
        assert self.at(-100) == (Phase.OBEYING, 0)
        self.order(0, forecast, current_ma)
        assert self.at(0) == (Phase.OBEYING, min(current_ma, 100))

    def stimulate(self, now_ns, pulses):
        self.current_ma = pulses[0].current_ma if pulses else 0
        if self.error:
            raise self.error

    def order(self, time_ms, forecast=STANCE, current_ma=60):
        pulses = (Pulse(1, current_ma, 300, 25),) * bool(current_ma)
        self.guard.order = Order(time_ms * MS, EPOCH_MS * MS, pulses, forecast)

    def at(self, time_ms):
        self.status = self.guard.step((EPOCH_MS + time_ms) * MS)
        return self.status.phase, round(self.current_ma, 6)

    @property
    def kinds(self):
        return [cause.kind for cause in self.status.causes]


def test_seated_an_expired_order_is_off_until_the_controller_says_off_too():
    rig = Rig(Forecast())
    assert [rig.at(64), rig.at(65)] == [(Phase.OBEYING, 60), (Phase.OFF, 0)]
    rig.order(70, Forecast())
    assert (rig.at(70), rig.guard.cues, rig.guard.finished) == ((Phase.OFF, 0), ["alarm"], False)
    rig.order(71, Forecast(), 0)
    assert rig.at(500) == (Phase.OBEYING, 0)


def test_upright_it_holds_then_fades_and_ends():
    rig = Rig()
    assert [rig.at(79), rig.at(80), rig.at(5079)] == [
        (Phase.OBEYING, 60),
        *[(Phase.HOLDING, 80)] * 2,
    ]
    rig.guard.abandoned = True
    assert [rig.at(5080), rig.at(6080)] == [(Phase.FADING, 80), (Phase.FADING, 40)]
    assert not rig.guard.finished
    assert (rig.at(7500), rig.guard.finished) == ((Phase.OFF, 0), True)
    assert rig.guard.cues == ["alarm", "lowering"]


def test_a_controller_that_has_gone_is_not_waited_for():
    rig = Rig()
    rig.guard.abandoned = True
    assert (rig.guard.finished, rig.at(1)) == (False, (Phase.HOLDING, 80))


def test_in_a_swing_with_nothing_on_it_still_finishes_the_step():
    swing = Forecast(True, False, ((0, (0.0,)), (200 * MS, (0.0,)), (300 * MS, (0.8,))))
    rig = Rig(swing, 0)
    rig.guard.abandoned = True
    assert (rig.at(100), rig.guard.finished) == ((Phase.HOLDING, 0), False)
    assert [rig.at(250), rig.at(900)] == [(Phase.HOLDING, 40), (Phase.HOLDING, 80)]


def test_with_nothing_at_stake_it_ends_with_the_controller():
    rig = Rig(Forecast(), 0)
    rig.guard.abandoned = True
    assert (rig.at(1), rig.guard.finished, rig.guard.cues) == ((Phase.OBEYING, 0), True, [])


@pytest.mark.parametrize(("fade_at_ms", "half_at_ms"), [(1000, 2000), (9000, 6080)])
def test_lowering_that_has_been_ordered_is_not_put_off(fade_at_ms, half_at_ms):
    rig = Rig(STANCE._replace(fade_at_ns=fade_at_ms * MS))
    rig.at(80)
    assert rig.at(half_at_ms) == (Phase.FADING, 40)


def test_a_ramp_that_is_under_way_is_not_faded_twice():
    rig = Rig(sinking(0, 2000, fade_at_ms=1))
    assert [rig.at(1000), rig.at(2000)] == [(Phase.FADING, 40), (Phase.OFF, 0)]


def test_sitting_down_is_carried_on_and_what_it_leaves_on_is_faded():
    rig = Rig(sinking(0, 1000, end=0.4))
    assert [rig.at(500), rig.at(6500), rig.at(7500)] == [
        (Phase.FADING, 60),
        (Phase.FADING, 20),
        (Phase.OFF, 0),
    ]


def test_a_controller_that_wakes_can_lower_but_never_raise():
    rig = Rig()
    rig.at(80)
    rig.order(100, Forecast(True, False, ((0, (0.1,)),)), 10)
    assert rig.at(100) == (Phase.HOLDING, 80)
    rig.order(200, sinking(200, 1200, level=1.0))
    assert [rig.at(200), rig.at(700)] == [(Phase.FADING, 80), (Phase.FADING, 50)]
    rig.order(700, sinking(700, 9000, level=1.0))
    assert [rig.at(950), rig.at(1200)] == [(Phase.FADING, 25), (Phase.OFF, 0)]
    rig.order(1300)
    assert rig.at(1300) == (Phase.OFF, 0)
    rig.order(1400, Forecast(), 0)
    rig.at(1400)
    rig.order(1500)
    assert [rig.at(1500), rig.at(1580)] == [(Phase.OBEYING, 60), (Phase.HOLDING, 80)]


def test_an_order_that_is_there_before_the_first_step_is_obeyed():
    rig = Rig()
    rig.guard = Guard(rig, MUSCLES, LOWERING)
    rig.order(0)
    rig.at(0)
    assert rig.at(10) == (Phase.OBEYING, 60)


def test_what_is_on_is_faded_whatever_else_is_off():
    rig = Rig()
    rig.guard = Guard(rig, MUSCLES | {2: MUSCLES[1]}, LOWERING)
    keyframes = (0, (0.8, 0.0)), (10 * MS, (0.0, 0.0)), (20 * MS, (0.8, 0.0))
    rig.order(0, Forecast(True, True, keyframes))
    rig.at(80)
    assert rig.at(6080) == (Phase.FADING, 40)


def test_a_forecast_that_does_not_sink_is_faded_even_if_it_ends_in_nothing():
    rig = Rig(Forecast(True, False, ((0, (0.8,)), (9000 * MS, (0.8,)), (9001 * MS, (0.0,)))))
    rig.at(80)
    rig.order(90, Forecast())
    assert (rig.at(90), rig.at(6080)) == ((Phase.HOLDING, 80), (Phase.FADING, 40))


def test_levels_for_the_wrong_number_of_muscles_are_never_matched_up():
    with pytest.raises(ValueError, match="zip"):
        pulses_for(MUSCLES, (1, 1))
    with pytest.raises(ValueError, match="zip"):
        levels_at([(0, (1,)), (9, (1, 1))], 5)


def test_the_limits_are_checked_again_and_the_budget_is_left_to_the_controller():
    rig = Rig(current_ma=120)
    assert rig.kinds == ["dose_limit"]
    rig.order(101_000)
    assert (rig.at(101_000), rig.kinds) == ((Phase.OBEYING, 60), [])
    rig.order(108_000)
    assert rig.at(108_000) == (Phase.OBEYING, 0)


def test_after_a_device_fault_nothing_is_sent_until_the_controller_has_switched_off():
    rig = Rig()
    rig.error = DeviceError("broken")
    assert (rig.at(1)[0], rig.kinds) == (Phase.OBEYING, ["stimulator_fault"])
    rig.error = WeakOutput("weak")
    rig.at(2)
    rig.error = None
    assert [rig.at(10), rig.at(80)] == [(Phase.OBEYING, 0), (Phase.OFF, 0)]
    rig.order(90, Forecast(), 0)
    rig.at(90)
    rig.order(100)
    assert rig.at(100) == (Phase.OBEYING, 60)


def test_a_weak_device_is_kept_going():
    rig = Rig()
    rig.error = WeakOutput("weak")
    assert (rig.at(1), rig.at(80), rig.kinds) == (
        (Phase.OBEYING, 60),
        (Phase.HOLDING, 80),
        ["stimulator_weak"],
    )


def test_levels_between_and_beyond_keyframes():
    keyframes = [(10, (0.2,)), (20, (0.4,)), (20, (1.0,)), (21, (0.0,))]
    assert [levels_at(keyframes, ns)[0] for ns in (0, 10, 15, 20, 21, 99)] == pytest.approx(
        [0.2, 0.2, 0.3, 1, 0, 0]
    )
    assert [pulses_for(MUSCLES, (level,)) for level in (0, 1)] == [(), (Pulse(1, 100, 300, 25),)]
