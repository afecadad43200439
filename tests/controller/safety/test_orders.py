"""When an order expires, and when it means off."""

import pytest

from fesgait.controller.safety.orders import Forecast, Order, Phase, Status
from fesgait.drivers.base import Pulse
from tests.support.tick_bench import MS

ON = (Pulse(1, 50, 300, 25),)


@pytest.mark.parametrize(("upright", "life_ms"), [(False, 65), (True, 80)])
def test_an_order_expires_a_fixed_time_after_it_was_made_by_the_shared_clock(upright, life_ms):
    order = Order(time_ns=300 * MS, epoch_ns=7000 * MS, pulses=ON, forecast=Forecast(upright))
    assert order.expires_ns == (7300 + life_ms) * MS


def test_an_order_is_off_if_it_has_no_pulses_and_holds_nobody_up():
    assert Order(0, 0, (), Forecast()).is_off
    assert not Order(0, 0, ON, Forecast()).is_off


def test_a_swing_with_no_pulses_is_not_off():
    assert not Order(0, 0, (), Forecast(upright=True)).is_off


def test_a_forecast_claims_no_rise_descent_walk_or_sit_unless_it_is_told_of_one():
    forecast = Forecast(upright=True)
    assert not (
        forecast.rising or forecast.sinking or forecast.walk_until_ns > 0 or forecast.sitting
    )
    assert forecast.fade_at_ns is None


def test_a_status_names_its_phase_in_words_and_by_default_tells_of_no_difference():
    assert list(map(str, Phase)) == ["obeying", "holding", "fading", "off"]
    status = Status(0, Phase.OBEYING, ())
    assert (status.given, status.lost) == (None, set())
