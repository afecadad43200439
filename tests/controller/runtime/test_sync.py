"""The sync output, on an emulated hub and on a port's RTS."""

import fcntl
import os
import pty
import queue
import termios

import pytest

from fesgait.drivers import rts
from fesgait.drivers.base import DeviceError, Setup
from fesgait.drivers.emulators.sensors import HubEmulator
from tests.support.boards import Lab, rig_text
from tests.support.files import problems_of
from tests.support.tick_bench import MS
from tests.support.virtual_bench import Wire

HUB = {"driver": "hub", "options": {"port": "none"}}
HEEL = {"heel": {"channel": "heel_left"}}


def on_hub(has_sync=True, **sync):
    lab, hub, rises_ms = (
        Lab(rig_text(HUB, HEEL, sync={"device": "board"} | sync)),
        HubEmulator(),
        [],
    )
    hub.has_sync, lab.drivers["board"].port = has_sync, (wire := Wire(hub))
    hub.on_event = lambda now_ns, what: rises_ms.append(now_ns // MS) if what == "sync" else None
    return lab, hub, wire.pump, rises_ms


def test_each_pulse_on_the_wire_is_in_the_recording():
    lab, hub, pump, rises_ms = on_hub(every="2 s")
    lab.run(500, pump)
    lab.session.command("mark one")
    lab.session.command("mark two")
    lab.run(1700, pump)
    told = lab.told("/sync")
    assert [(m["number"], m["cause"]) for _, m in told] == [
        *((1, "start"), (2, "mark"), (3, "mark"), (4, "timer"))
    ]
    assert [ms for ms, _ in told[1:]] == [500, 600, told[0][0] + 2000]
    assert rises_ms == pytest.approx([ms for ms, _ in told], abs=5)
    assert (hub.sync, lab.session.warnings) == (False, [])


def test_a_version_1_hub_works_on_and_no_pulse_is_claimed():
    lab, hub, pump, rises_ms = on_hub(has_sync=False)
    lab.run(1200, pump)
    hub.counts["heel_left"] = 500
    lab.run(20, pump)
    assert (lab.session.controller.state, lab.told("/sync"), rises_ms) == ("down", [], [])
    (warning,) = lab.session.warnings
    assert (warning["kind"], "no sync pin" in warning["message"]) == ("sync_lost", True)


def test_a_board_with_another_sketch_is_quoted():
    (lab := Lab(rig_text(HUB, HEEL))).print(400, lambda ms: b"512,40\r\n")
    assert r"'512,40\r\n512" in lab.session.warnings[0]["message"]


def test_a_device_with_no_such_output_is_refused():
    board = {"driver": "text", "options": {"port": "none", "columns": ["heel"]}}
    (problem,) = problems_of(Lab, rig_text(board, sync={"device": "board"}))
    assert "has no sync output" in problem.message


@pytest.fixture
def port():
    near, far = pty.openpty()
    yield os.ttyname(far)
    os.close(near)
    os.close(far)


def test_a_port_with_no_rts_does_not_open(port):
    with pytest.raises(DeviceError, match="cannot set RTS"):
        rts.RtsOutput(rts.RtsOptions(port=port), Setup()).open()


@pytest.mark.parametrize("invert", [False, True])
def test_rts_follows_without_the_tick_waiting_for_it(port, invert, monkeypatch):
    """A pseudo-terminal has no such line, so the system call stands in for it."""
    asserted, done = queue.Queue(), queue.Queue()

    def ioctl(descriptor, request, bits):
        assert int.from_bytes(bits, "little") == termios.TIOCM_RTS
        asserted.put({termios.TIOCMBIS: True, termios.TIOCMBIC: False}[request])
        done.get(timeout=30)  # as slow as a USB bridge can be

    monkeypatch.setattr(rts, "fcntl", type(fcntl)("fcntl"))
    monkeypatch.setattr(rts, "_CHECK_S", None)
    rts.fcntl.ioctl = ioctl
    done.put(None)
    (output := rts.RtsOutput(rts.RtsOptions(port=port, invert=invert), Setup())).open()
    assert [output.set_sync(0, high) for high in (True, True, False, True)] == [True] * 4
    for _ in range(4):
        done.put(None)
    output.close()
    assert [level != invert for level in asserted.queue] == [False, True, False, True, False]
