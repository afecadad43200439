"""Each driver against its emulator, in virtual time."""

from itertools import pairwise

import pytest

from fesgait.app.live.emulate import EMULATORS
from fesgait.drivers.base import Pulse, Setup
from fesgait.drivers.codecs import sciencemode1 as one
from fesgait.drivers.codecs import sciencemode2 as two
from fesgait.drivers.codecs import sciencemode4 as four
from fesgait.drivers.codecs.stuffing import Packet
from fesgait.drivers.port import PortOptions
from fesgait.drivers.registry import load_driver
from tests.support.stimulator_pair import BURST, Pair
from tests.support.tick_bench import MS
from tests.support.virtual_bench import STIMULATORS, Wire

MID_LEVEL = ("p24", "rehamove3")
each = pytest.mark.parametrize("name", STIMULATORS)


@each
def test_doses_are_rounded_down_balanced_and_steady_past_any_watchdog(name):
    pair = Pair(name)
    pair.run(5)
    doses = {pulse[1:] for pulse in pair.pulses}
    assert doses == {(2, 21.5 if name in MID_LEVEL else 20, 300, 0), (4, 40, 200, 0)}
    assert (pair.gaps_ms(), pair.errors, pair.events) == ({40}, [], [])
    assert len(pair.since(0)) >= 122


@each
def test_changes_and_the_stop_come_promptly_and_it_can_start_again(name):
    pair = Pair(name)
    changed_ns = pair.run(1)
    stopped_ns = pair.run(1, (Pulse(2, 30, 300, 25),))
    again_ns = pair.run(1, ())
    assert {pulse.current_ma for pulse in pair.since(changed_ns + 20 * MS)} == {30}
    assert pair.since(changed_ns + 30 * MS, 4) == pair.since(stopped_ns) == []
    assert pair.driver.stopped
    pair.run(0.15)
    assert (bool(pair.since(again_ns)), pair.errors) == (True, [])


@each
@pytest.mark.parametrize("phase_ms", range(0, 40, 7))
def test_when_answers_cease_the_stop_is_sent_within_300_ms(name, phase_ms):
    pair = Pair(name)
    muted_ns = pair.run(1 + phase_ms / 1000)
    pair.device.mute = True
    pair.run(2)
    ((stopped_ns, event),) = pair.events
    assert (event, stopped_ns - muted_ns <= 280 * MS) == ("stop", True)
    assert "stopped answering" in pair.errors[0][1]
    assert pair.since(stopped_ns) == []


@each
def test_one_lost_command_or_answer_is_no_fault(name):
    pair = Pair(name)
    for turn, trouble in enumerate(["deaf", "mute"] * 3):
        pair.run(0.5)
        setattr(pair.device, trouble, True)
        changed_ns = pair.run(0.035, (Pulse(2, 30 + 2 * turn, 300, 25),))
        setattr(pair.device, trouble, False)
        pair.run(0.3, (Pulse(2, 30 + 2 * turn, 300, 25),))
        assert {p.current_ma for p in pair.since(changed_ns + 140 * MS)} == {30 + 2 * turn}
    assert pair.errors == []


@each
def test_after_a_serial_error_nothing_old_is_sent_and_nothing_resumes(name):
    pair = Pair(name)
    pair.run(1)
    pair.wire.trouble = "unplugged"
    back_ns = pair.run(0.5)
    pair.wire.trouble = ""
    pair.run(4)
    assert pair.since(back_ns + 300 * MS) == []
    assert pair.errors[-1] == (pair.now_ns - MS, "unplugged")


@pytest.mark.parametrize(
    ("name", "runs_on_s"),
    [("rehastim2", 1.2), ("p24", 2), ("rehamove3", 2), ("rehastim1", 0), ("motionstim8", 0)],
)
def test_what_follows_when_the_host_stalls_and_that_it_does_not_resume(name, runs_on_s):
    pair = Pair(name)
    stalled_ns = pair.run(1)
    woke_ns = pair.run(3, None)
    assert (pair.pulses[-1].time_ns - stalled_ns) / 1e9 == pytest.approx(runs_on_s, abs=0.08)
    pair.run(2)
    assert (pair.since(woke_ns - MS), "will not resume" in pair.errors[0][1]) == ([], True)
    pair.run(1, ())  # as after a reset
    pair.run(0.2)
    assert pair.since(woke_ns)


@pytest.mark.parametrize("name", ["rehastim2", *MID_LEVEL])
def test_a_short_stall_does_not_drop_the_output(name):
    pair = Pair(name)
    pair.run(1)
    pair.run(0.6, None)
    pair.run(1)
    assert (pair.gaps_ms(), pair.errors) == ({40}, [])


@pytest.mark.parametrize(
    ("name", "fault", "words"),
    [
        ("rehastim2", "electrode-off", "electrode fault"),
        ("rehastim2", "emergency-switch", "emergency switch"),
    ],
)
def test_device_faults_are_reported_even_during_a_ramp(name, fault, words):
    pair = Pair(name)
    failed_ns = pair.run(1)
    pair.device.inject(failed_ns, fault, 4)
    for step in range(200):
        pair.run(0.001, (Pulse(2, 10 + step / 2, 300, 25), BURST[1]))
    assert words in pair.errors[0][1]
    assert pair.errors[0][0] - failed_ns < 100 * MS
    assert pair.since(failed_ns + 100 * MS) == []


def test_a_rehastim2_error_whose_frame_is_lost_is_still_found():
    pair = Pair("rehastim2")
    pair.device.inject(pair.run(1), "emergency-switch")
    pair.device.mute = True
    pair.run(0.02)
    pair.device.mute = False
    pair.run(0.2)
    assert "stopped by itself" in pair.errors[0][1]


def test_a_rehastim2_that_answers_as_slowly_as_it_may_and_talks_of_other_things():
    pair = Pair("rehastim2")
    pair.device.answer_ns = 99 * MS
    for _ in range(100):
        pair.device.send(
            pair.run(0.02), two.encode(Packet(1, 60, b"\0\1\2"))
        )  # a cycle trainer's data
    assert (pair.gaps_ms(), pair.errors) == ({40}, [])


@pytest.mark.parametrize(
    ("name", "method", "refusal"),
    [
        ("rehastim2", "_pulse", lambda *_: False),
        ("p24", "_update", lambda *_: int("refuse")),
        ("rehamove3", "_update", lambda *_: int("refuse")),
        ("rehastim1", "_obey", lambda now_ns, message: message.command == one.Command.STOP),
    ],
)
def test_a_refusal_is_a_fault(name, method, refusal):
    pair = Pair(name)
    setattr(pair.device, method, refusal)
    pair.run(0.5)
    assert "refus" in pair.errors[0][1]


@each
@pytest.mark.parametrize(
    "pulse", [Pulse(2, 131, 300, 25), Pulse(2, 9, 300, 0.06), Pulse(3, 9, 300, 25)]
)
def test_what_the_device_cannot_give_is_refused(name, pulse):
    pair = Pair(name)
    pair.run(0.3, (pulse,))
    assert (pair.pulses, "cannot give" in pair.errors[0][1]) == ([], True)


@each
def test_a_new_host_stops_a_running_device_unless_it_is_taking_over(name):
    pair = Pair(name)
    pair.run(1)
    pair.new_driver(adopting=True)
    replaced_ns = pair.run(1)
    assert (max(pair.gaps_ms()) <= 80, min(pair.gaps_ms()), pair.errors) == (True, 40, [])
    pair.new_driver()
    pair.run(1, ())
    assert (pair.since(replaced_ns + 30 * MS), pair.driver.stopped) == ([], True)


@each
def test_a_stop_that_is_lost_is_repeated_promptly(name):
    pair = Pair(name)
    stopped_ns = pair.run(1)
    pair.device.deaf = True
    pair.run(0.002, ())
    pair.device.deaf = False
    pair.run(0.2, ())
    assert pair.events[0][0] - stopped_ns <= 30 * MS


@pytest.mark.parametrize("restart_periods", [None, 0, 1])
def test_a_p24_ramp_keeps_near_its_rate_even_if_an_update_restarts_the_period(restart_periods):
    pair = Pair("p24")
    pair.device.restart_periods = restart_periods
    for step in range(400):
        pair.run(0.005, (Pulse(2, 20 + step / 6, 300, 25),))
    rate_hz = len(pair.since(pair.now_ns - 1500 * MS)) / 1.5
    assert rate_hz == pytest.approx({None: 25, 0: 30, 1: 20}[restart_periods], abs=1)
    assert 17 <= min(pair.gaps_ms()) <= max(pair.gaps_ms()) <= 63


def test_a_p24_that_is_slow_to_answer_still_runs():
    pair = Pair("p24")
    pair.device.answer_ns = 110 * MS
    pair.new_driver()
    pair.run(1, ())
    pair.run(2)
    assert (pair.gaps_ms(), pair.errors) == ({40}, [])


@pytest.mark.parametrize("name", ["rehastim1", "motionstim8"])
def test_a_held_line_gathers_no_burst(name):
    pair = Pair(name)
    pair.run(1)
    pair.wire.pump = lambda now_ns: None
    pair.run(0.2)
    del pair.wire.pump
    pair.run(1)
    assert (min(pair.gaps_ms()) >= 26, pair.errors) == (True, [])


def test_a_late_init_from_a_rehastim2_that_is_still_running_is_no_fault():
    pair = Pair("rehastim2")
    pair.device.send(pair.run(0.3), two.encode(Packet(7, 1, b"\1")))
    pair.run(1)
    assert (pair.gaps_ms(), pair.errors) == ({40}, [])


def test_a_p24_left_at_its_low_level_is_stopped_first():
    pair = Pair("p24")
    pair.device.level = four.Level.LOW
    pair.new_driver()
    pair.run(0.5)
    assert (bool(pair.pulses), pair.errors) == (True, [])


def test_the_emulators_keep_the_hazards_of_the_devices():
    """Or the tests above would prove nothing."""
    update = four.encode(Packet(9, 32, four.ml_update({2: four.Train(40, four.biphasic(300, 9))})))
    p24 = Pair("p24")
    p24.run(0.5)
    woke_ns = p24.run(3, None)
    p24.wire.write(update)
    p24.run(0.1, None)
    assert p24.since(woke_ns - MS)

    continuous = Pair("rehastim1")
    continuous.wire.write(one.init([2], 5, 40) + one.update([two.Entry(0, 300, 10)]))
    continuous.run(10, None)
    assert len(continuous.since(0)) == 250


@pytest.mark.parametrize("name", ["rehastim2", *MID_LEVEL])
def test_the_keep_alive_comes_only_from_the_calls(name):
    pair = Pair(name)

    left_ns = pair.run(3)
    times_ns = [time_ns for time_ns, _ in pair.written]
    pair.run(1, None)
    assert max(b - a for a, b in pairwise(times_ns)) <= 110 * MS
    assert pair.written[-1][0] < left_ns


@each
def test_a_slow_train_is_no_silence(name):
    pair = Pair(name)
    pair.run(3.5, (Pulse(2, 20, 300, 1),))
    assert (pair.gaps_ms(), pair.errors, pair.events) == ({1000}, [], [])


def test_one_lost_host_timed_pulse_does_not_slow_those_that_follow():
    pair = Pair("rehastim1")
    pair.run(1)
    write, pair.wire.write = pair.wire.write, lambda _: setattr(pair.wire, "write", write)
    settled_ns = pair.run(0.3)
    pair.run(2)
    assert [len(pair.since(settled_ns - MS, channel)) for channel in (2, 4)] == [50, 50]


def test_a_p24_channel_that_has_stopped_with_no_fault_of_its_own_is_weak():
    pair = Pair("p24")
    stopped_ns = pair.run(1)
    del pair.device._next[4]
    pair.run(0.5)
    assert pair.errors[0][1] == "channel 4: it is not running"
    assert pair.errors[0][0] - stopped_ns < 350 * MS
    assert pair.since(stopped_ns + 400 * MS)  # the other goes on, to lower the patient


@pytest.mark.parametrize(
    ("talk", "every_ms"), [(two.encode(Packet(0, 1, b"\1")), 100), (b"\x81", 5), (b"\x81\x81", 30)]
)
def test_another_device_is_not_taken_for_a_rehastim1(talk, every_ms):
    driver = load_driver("rehastim1")(PortOptions(port=""), Setup({2: "a"}))
    driver.attach(wire := Wire(EMULATORS["rehastim1"]()))
    for ms in range(3000):
        wire.read = lambda ms=ms: b"" if ms % every_ms else talk
        driver.stimulate(ms * MS, ())
        assert not driver.connected


@each
@pytest.mark.parametrize("phase_ms", [0, 21])
def test_a_line_that_stalls_for_3_s_holds_at_most_one_pulse_a_channel(name, phase_ms):
    pair = Pair(name)
    pair.device.inject(stalled_ns := pair.run(0.2 + phase_ms / 1000), "stall")
    for step in range(31):  # a ramp, so that there is always something new to send
        pair.run(0.1, (Pulse(2, 56 - step, 300, 25), BURST[1]))
    late = [len(pair.since(stalled_ns + 2500 * MS, channel)) for channel in (2, 4)]
    assert late == ([1, 1] if name in ("rehastim1", "motionstim8") else [0, 0])
    assert "stopped answering" in pair.errors[0][1]


@pytest.mark.parametrize("name", ["rehastim1", "motionstim8"])
@pytest.mark.parametrize(("refusing", "other"), [(2, 4), (4, 2)])
def test_a_channel_that_always_refuses_is_named_and_the_other_goes_on(name, refusing, other):
    pair = Pair(name)
    pair.device.inject(began_ns := pair.run(0.2), "refuse", refusing)
    pair.run(0.4)
    pair.device.refusing.clear()
    pair.run(0.4)
    assert {words for _, words in pair.errors} == {f"channel {refusing}: it keeps refusing pulses"}
    assert (pair.raised[-1].stopped_channels, pair.since(began_ns, refusing)) == ({refusing}, [])
    assert len(pair.since(began_ns - MS, other)) == 20
