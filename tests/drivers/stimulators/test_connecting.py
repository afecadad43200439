"""Meeting a device: the first stop, telling which it is, and meeting it again after a replug."""

import pytest

from fesgait.app.live.emulate import EMULATORS
from fesgait.drivers.base import DeviceError
from fesgait.drivers.codecs import sciencemode2 as two
from fesgait.drivers.codecs.sciencemode4 import Command
from fesgait.drivers.stimulators import link
from tests.support.stimulator_pair import Pair
from tests.support.tick_bench import MS
from tests.support.virtual_bench import STIMULATORS, Wire

SELF_TIMED = ("rehastim2", "p24", "rehamove3")


@pytest.fixture
def open_on(monkeypatch):
    """Runs a new driver's own `open`, on a pair's wire and clock."""

    def run(pair):
        monkeypatch.setattr(link, "SerialPort", lambda name, line: pair.wire)
        monkeypatch.setattr(link, "machine_ns", lambda: pair.run(0.001, None))
        monkeypatch.setattr(link.time, "sleep", lambda seconds: None)
        monkeypatch.setattr(link.time, "monotonic", lambda: pair.now_ns / 1e9)
        pair.new_driver()
        pair.driver.open()

    return run


@pytest.mark.parametrize("name", SELF_TIMED)
@pytest.mark.parametrize("running", [True, False])
def test_open_stops_a_running_device_and_says_so(open_on, name, running):
    pair = Pair(name)
    opened_ns = pair.run(0.3) if running else pair.now_ns
    open_on(pair)
    assert (pair.driver.found_running, pair.since(opened_ns + 2 * MS)) == (running, [])


@pytest.mark.parametrize("name", SELF_TIMED)
def test_open_stops_a_running_device_whose_answers_are_lost(open_on, name):
    pair = Pair(name)
    opened_ns = pair.run(0.3)
    pair.device.mute = True
    with pytest.raises(DeviceError, match="no answer"):
        open_on(pair)
    assert pair.events == [(opened_ns + MS, "stop")]


@pytest.mark.parametrize("name", SELF_TIMED)
def test_take_over_leaves_no_gap(name):
    pair = Pair(name)
    pair.run(0.3)
    pair.new_driver(adopting=True)
    pair.run(0.3)
    assert (pair.gaps_ms(), pair.events, pair.errors) == ({40}, [], [])


@pytest.mark.parametrize(
    ("name", "device", "request_id", "answer", "words"),
    [
        ("p24", "rehamove3", None, "", "not a P24"),
        ("rehamove3", "p24", None, "", "not a RehaMove 3"),
        ("rehamove3", "p24", Command.GET_VERSION, "00 010203 040000", "version is 4.0.0"),
        ("p24", "p24", Command.GET_EXTENDED_VERSION, "00 010203 050100 00000000 0100", "is 5.1.0"),
        ("p24", "p24", Command.GET_EXTENDED_VERSION, "00", "version is not given"),
        ("p24", "p24", Command.GET_DEVICE_ID, "00", "its id is"),
        ("p24", "p24", Command.GET_DEVICE_ID, "00" + "ff" * 10, "its id is"),
        ("rehamove3", "rehamove3", Command.GET_DEVICE_ID, "00" + "31" * 9, "its id is"),
    ],
)
def test_another_device_is_refused(open_on, name, device, request_id, answer, words):
    pair = Pair(name, EMULATORS[device]())
    if request_id:
        pair.device.facts[request_id] = bytes.fromhex(answer)
    pair.run(0.3)
    assert (words in pair.errors[-1][1], pair.voltage) == (True, [])
    with pytest.raises(DeviceError, match=words):
        open_on(pair)


def test_a_rehastim2_of_another_version_is_refused_and_told_so(open_on):
    pair = Pair("rehastim2", EMULATORS["rehastim2"]())
    pair.device.version = 2
    with pytest.raises(DeviceError, match="version 2 of ScienceMode2"):
        open_on(pair)
    assert two.Decoder().feed(pair.written[-1][1])[0][1:3] == (two.Command.INIT_ACK, b"\xfb")


@pytest.mark.parametrize(("result", "words"), [(5, "(result 5)"), (0xFE, "(result -2)")])
def test_a_rehastim2s_result_is_told_as_its_maker_numbers_it(result, words):
    pair = Pair("rehastim2")
    pair.device._obey = lambda now_ns, packet: bytes([result])
    pair.run(0.1)
    assert words in pair.errors[0][1]


@pytest.mark.parametrize("name", SELF_TIMED)
def test_a_state_that_is_cut_short_is_no_answer(name):
    pair = Pair(name)
    pair.device._obey = lambda *_: b"\0"
    pair.run(0.4, ())
    assert "stopped answering" in pair.errors[0][1]


@pytest.mark.parametrize("name", ["p24", "rehamove3"])
def test_a_needless_stop_may_go_unanswered(open_on, name):
    pair = Pair(name, EMULATORS[name]())
    take = pair.device._take
    pair.device._take = lambda at_ns, packet: packet.command == 34 or take(at_ns, packet)
    open_on(pair)
    assert pair.driver.connected


def replug(pair, device):
    pair.wire.trouble = "unplugged"
    pair.run(0.1)
    pair.wire.__dict__.update(Wire(device).__dict__)
    device.on_pulse = pair.pulses.append
    return pair.now_ns


@pytest.mark.parametrize("name", STIMULATORS)
@pytest.mark.parametrize("restarted", [False, True])
def test_after_a_replug_it_is_stopped_and_starts_only_when_asked_afresh(name, restarted):
    pair = Pair(name)
    pair.run(0.3)
    back_ns = replug(pair, EMULATORS[name]() if restarted else pair.device)
    seated_ns = pair.run(0.7)
    assert (pair.since(back_ns), pair.errors[-1][0]) == ([], seated_ns - MS)
    pair.run(0.05, ())
    pair.run(0.2)
    assert (pair.errors[-1][0] < seated_ns, bool(pair.since(seated_ns))) == (True, True)


@pytest.mark.parametrize(
    ("name", "other"),
    [("p24", "rehamove3"), ("rehamove3", "p24"), ("rehastim1", "rehastim2"), ("rehastim2", "p24")],
)
def test_the_fault_stays_until_the_right_device_is_plugged_in(name, other):
    pair = Pair(name)
    replug(pair, EMULATORS[other]())
    pair.run(0.7, ())
    assert pair.errors[-1][0] == pair.now_ns - MS
    replug(pair, EMULATORS[name]())
    pair.run(0.7, ())
    assert (pair.errors[-1][0] < pair.now_ns - 100 * MS, pair.pulses) == (True, [])
