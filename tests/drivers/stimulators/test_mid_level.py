"""The P24 and the RehaMove 3, against their emulators, in virtual time."""

import pytest

from fesgait.drivers.base import DeviceError, Pulse, WeakOutput
from fesgait.drivers.codecs import sciencemode4 as four
from fesgait.drivers.codecs.sciencemode4 import Command, Level
from fesgait.drivers.codecs.stuffing import Packet
from fesgait.drivers.stimulators import link
from tests.support.stimulator_pair import BURST, Pair
from tests.support.tick_bench import MS
from tests.support.virtual_bench import STIMULATORS

both = pytest.mark.parametrize("name", ["p24", "rehamove3"])


def only_weak(pair):
    return {type(error) for error in pair.raised} == {WeakOutput}


def still_steady(pair, channel=2):
    return len(pair.since(pair.now_ns - 400 * MS - 1, channel)) == 10


@pytest.mark.parametrize(
    ("fault", "words"), [("low-current", "too low"), ("pulse-timeout", "timed")]
)
def test_a_p24_channel_that_falls_short_lowers_and_goes_on(fault, words):
    pair = Pair("p24")
    pair.device.inject(pair.run(0.5), fault, 4)
    pair.run(0.5)
    assert (only_weak(pair), still_steady(pair), still_steady(pair, 4)) == (True, True, True)
    assert (pair.errors[0][1].startswith("channel 4"), words in pair.errors[0][1]) == (True, True)
    assert pair.raised[-1].stopped_channels == frozenset()


@pytest.mark.long
@both
@pytest.mark.parametrize(("result", "words"), [(10, "electrode"), (16, "timed"), (28, "too low")])
@pytest.mark.parametrize("way", ["poll", "bare poll", "update", "general error"])
def test_a_result_that_tells_of_weak_output_lowers_however_it_comes(name, result, words, way):
    pair = Pair(name)
    pair.run(0.3)
    obey, spoilt = pair.device._obey, Command.ML_UPDATE if way == "update" else 36

    def answer(now_ns, command, payload):
        good = obey(now_ns, command, payload)
        return bytes([result]) + good[1:] * (way == "poll") if command == spoilt else good

    if way == "general error":
        pair.device.send(
            pair.now_ns, four.encode(Packet(0, Command.GENERAL_ERROR, bytes([result])))
        )
    else:
        pair.device._obey = answer
    pair.run(0.5, (Pulse(2, 18, 300, 25),))
    assert (only_weak(pair), still_steady(pair), words in pair.errors[0][1]) == (True, True, True)


@pytest.mark.parametrize(
    ("name", "answer", "stopped"),
    [
        ("p24", "00 02 11", set()),
        ("p24", "00 02 12", {2}),
        ("p24", "00", set()),
        ("p24", "00 04 0a 00 00 00", set()),
        ("p24", "00 03 0a 00 00 00 00", set()),
        ("rehamove3", "00 02", set()),
        ("rehamove3", "00 04 10", set()),
        ("rehamove3", "00 02 10 00", set()),
    ],
)
def test_a_poll_answered_in_another_form_is_never_health(name, answer, stopped):
    pair = Pair(name)
    spoilt_ns = pair.run(0.3)
    pair.device._report = lambda selection: bytes.fromhex(answer)
    pair.run(0.1)
    assert (only_weak(pair), answer in pair.errors[0][1]) == (True, True)
    assert (pair.errors[0][0] - spoilt_ns < 40 * MS, pair.raised[-1].stopped_channels) == (
        True,
        stopped,
    )


def test_the_states_of_unwired_channels_are_no_fault():
    pair = Pair("p24")
    pair.device._report = lambda selection: four.current_data([2, 4], [1, 0, 2, 0, 3, 15, 0, 1])
    pair.run(0.6)
    assert (pair.errors, still_steady(pair)) == ([], True)


@both
@pytest.mark.parametrize("stops_all", [False, True])
def test_a_lost_electrode_stays_off_and_the_others_go_on(name, stops_all):
    pair = Pair(name)
    lost_ns = pair.run(0.5)
    pair.device.stop_all = stops_all
    pair.device.inject(lost_ns, "electrode-off", 4)
    pair.run(0.1)
    assert pair.errors[0][1] == "channel 4: electrode fault"
    pair.device.loose.clear()  # it touches the skin again, and the device forgets
    pair.device._failed.clear()
    for step in range(40):
        pair.run(0.01, (Pulse(2, 21 + step / 2, 300, 25), Pulse(4, 40 + step, 200, 25)))
    assert (only_weak(pair), pair.errors[-1][0]) == (True, pair.now_ns - MS)
    assert ({e.stopped_channels for e in pair.raised}, pair.since(lost_ns, 4)) == (
        {frozenset({4})},
        [],
    )
    assert max(pair.gaps_ms()) <= (80 if stops_all else 40)
    seated_ns = pair.run(0.1, ())
    pair.run(0.2)
    assert (pair.errors[-1][0] < seated_ns, bool(pair.since(seated_ns, 4))) == (True, True)


@both
def test_a_lost_electrode_on_the_only_channel_is_not_tried_again(name):
    pair = Pair(name)
    pair.device.inject(lost_ns := pair.run(0.3, BURST[:1]), "electrode-off", 2)
    pair.run(0.1, BURST[:1])
    pair.device.loose.clear()
    pair.run(0.5, BURST[:1])
    assert (pair.since(lost_ns), only_weak(pair)) == ([], True)
    assert pair.errors[-1][0] == pair.now_ns - MS


@both
@pytest.mark.parametrize(("current_ma", "found"), [(14.5, False), (15, True)])
def test_a_lost_electrode_is_found_only_from_15_ma(name, current_ma, found):
    pair = Pair(name)
    pair.device.inject(0, "electrode-off", 2)
    pair.run(0.3, (Pulse(2, current_ma, 300, 25),))
    assert (pair.pulses, bool(pair.errors)) == ([], found)


@both
def test_a_device_that_has_ended_its_trains_is_not_restarted_by_a_later_dose(name):
    pair = Pair(name)
    pair.device._end(ended_ns := pair.run(0.3), Level.MID, "watchdog")
    pair.run(0.05)
    pair.run(0.3, (Pulse(2, 10, 300, 25),))
    assert (pair.since(ended_ns), "stopped by itself" in pair.errors[0][1]) == ([], True)


def lift(pair):
    """A stride of drop foot. Returns the first pulse's delay in ms, and its current."""
    began_ns = pair.now_ns
    for ms in range(400):
        pair.run(0.001, (Pulse(2, min(38, 14 + 0.24 * ms), 300, 40),))
    ended_ns = pair.now_ns
    pair.run(0.7, ())
    pulses = pair.since(began_ns - 1)
    assert (pulses[-1].current_ma, pulses[-1].time_ns <= ended_ns) == (38, True)
    return (pulses[0].time_ns - began_ns) / MS, pulses[0].current_ma


@both
def test_each_stride_of_drop_foot_begins_at_once_and_gently(name):
    pair = Pair(name)
    first, *later = (lift(pair) for _ in range(3))
    assert first[1] <= 16  # even the one that waits for the high voltage
    assert all(delay_ms <= 8 and current_ma <= 16 for delay_ms, current_ma in later)
    assert ([event for _, event in pair.voltage], pair.errors) == (["high voltage on"], [])


@both
@pytest.mark.long
def test_the_high_voltage_goes_off_after_ten_seconds_without_pulses(name):
    pair = Pair(name)
    ended_ns = pair.run(0.3)
    pair.run(10.2, ())
    off_ns, event = pair.voltage[-1]
    assert (event, pair.errors) == ("high voltage off", [])
    assert off_ns - ended_ns == pytest.approx(10_000 * MS, abs=5 * MS)


@both
def test_stop_turns_the_high_voltage_off_between_bursts(name, monkeypatch):
    pair = Pair(name)
    pair.run(0.3)
    pair.run(0.1, ())
    monkeypatch.setattr(link, "machine_ns", lambda: pair.run(0.001, None))
    assert pair.device.level != Level.IDLE
    pair.driver.stop()
    assert pair.device.level == Level.IDLE


@both
@pytest.mark.parametrize("way", ["ignores", "refuses"])
def test_pulses_end_even_on_a_device_that_takes_no_empty_update(name, way):
    pair = Pair(name)
    update = pair.device._update

    def fussy(now_ns, trains):
        if trains:
            update(now_ns, trains)
        elif way == "refuses":
            raise ValueError

    pair.device._update = fussy
    ended_ns = pair.run(0.3)
    pair.run(0.2, ())
    assert (pair.events[0][0] - ended_ns <= 5 * MS, pair.device.level) == (True, Level.IDLE)
    assert pair.errors == []


@pytest.mark.parametrize("name", STIMULATORS)
@pytest.mark.parametrize("slow_hz", [1, 10])
@pytest.mark.parametrize(
    "after", [Pulse(2, 20, 300, 50), Pulse(2, 78, 300, 50), Pulse(2, 80, 99, 50)]
)
def test_a_fall_in_dose_waits_for_no_other_channel(name, slow_hz, after):
    pair, slow = Pair(name), Pulse(4, 20, 300, 50 if name == "rehastim2" else slow_hz)
    cut_ns = pair.run(0.15, (Pulse(2, 80, 300, 50), slow))
    pair.run(0.1, (after, slow))
    latency_ns = 30 * MS if name == "rehastim2" else 2 * MS
    assert {pulse[2:4] for pulse in pair.since(cut_ns + latency_ns)} == {after[1:3]}


@both
def test_a_second_cut_does_not_wait_for_the_first_nor_a_rise_for_a_slow_channel(name):
    pair, slow = Pair(name), Pulse(4, 20, 300, 1)
    pair.run(0.2, (Pulse(2, 80, 300, 100), slow))
    for current_ma, within_ms in ((60, 2), (57, 2), (70, 25)):
        changed_ns = pair.now_ns
        pair.run(0.04, (Pulse(2, current_ma, 300, 100), slow))
        assert {p.current_ma for p in pair.since(changed_ns + within_ms * MS)} == {current_ma}


@both
@pytest.mark.parametrize("left_ma", [0, 30])
def test_a_fall_does_not_wait_for_another_channel_to_finish_rising(name, left_ma):
    pair = Pair(name)
    cut_ns = pair.run(0.2, (Pulse(2, 80, 300, 100),))
    for ms in range(60):
        pair.run(0.001, (Pulse(2, left_ma, 300, 100), Pulse(4, min(90, 10 + 4 * ms), 300, 100)))
    assert {p.current_ma for p in pair.since(cut_ns + 2 * MS)} == {left_ma} - {0}
    assert {p.current_ma for p in pair.since(cut_ns, 4)} == {90}


@pytest.mark.parametrize(("restart_periods", "rate_hz"), [(None, 25), (0, 30), (1, 20)])
def test_sitting_down_keeps_its_pulses_even_if_an_update_restarts_the_period(
    restart_periods, rate_hz
):
    pair = Pair("p24")
    pair.device.restart_periods = restart_periods
    began_ns = pair.run(0.2, (Pulse(2, 90, 300, 25),))
    for step in range(600):
        pair.run(0.005, (Pulse(2, 90 - step * 0.11, 300, 25),))
    pulses = pair.since(began_ns)
    assert len(pulses) / 3 == pytest.approx(rate_hz, abs=1)
    assert all(p.current_ma < 93 - (p.time_ns - began_ns) / MS * 0.022 for p in pulses)


def test_weak_output_can_still_be_made_from_words_alone():
    error = WeakOutput("words")
    assert (str(error), error.stopped_channels) == ("words", frozenset())
    assert isinstance(error, DeviceError)


@both
def test_a_ramp_of_width_is_paced_as_a_ramp_of_current_is(name):
    """A knee comes on promptly, and a slow fade does not flood the device with updates."""
    pair = Pair(name)
    pair.run(0.3, (Pulse(4, 20, 300, 25),))
    began_ns = pair.now_ns
    for width_us in (100, 150, 200, 250, *[300] * 20):
        pair.run(0.005, (Pulse(2, 80, width_us, 25), Pulse(4, 20, 300, 25)))
    assert pair.since(began_ns, 2)[0].width_us == 300
    began_ns = pair.now_ns
    for step in range(400):
        pair.run(0.005, (Pulse(2, 80, 300 - step / 2, 25),))
    assert 40 <= len(pair.since(began_ns, 2)) <= 60
