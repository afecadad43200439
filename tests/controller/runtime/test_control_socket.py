"""What a session does when the console that had the controls goes silent."""

import socket
import tempfile
from pathlib import Path

import pytest

from fesgait.controller.runtime.control_socket import Remote
from fesgait.controller.tick.controller import Inputs
from fesgait.controller.tick.session import Session
from tests.support.files import rig_of
from tests.support.tick_bench import MS, Bench


class Room:
    """A session with a real socket, and a console that the test works."""

    def __init__(self, folder, wired):
        rig = rig_of() if wired else rig_of(("  emergency_stop:", "  spare:"))
        plan = Bench(rig=rig).controller.plan
        self.remote, self.now_ns = Remote(Path(folder, "session")), 0
        self.session = Session(plan, self, self.remote)
        self.remote.open()
        self.remote.attach(self.session, self, {}, None)
        self.console = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.console.bind(str(Path(folder, "console")))
        self.console.connect(str(Path(folder, "session")))

    def poll(self, now_ns):
        force_n = 80.0 + now_ns // (20 * MS) % 2
        values = {"emergency_stop": 0, "hand_switch": 0, "crutch_left": force_n}
        readings = [("body", now_ns, values | {"crutch_right": force_n})]
        return Inputs(readings, self.remote.commands(now_ns))

    def apply(self, now_ns, outputs):
        self.pulses = outputs.pulses

    def observe(self, now_ns):
        return []

    def record(self, entry):
        return None

    def run(self, seconds, *requests):
        for request in requests:
            self.console.send(request.encode())
        for _ in range(round(seconds * 50)):
            self.session.step(self.now_ns)
            self.now_ns += 20 * MS

    @property
    def faults(self):
        return [(fault["kind"], fault["response"]) for fault in self.session.faults]


@pytest.fixture
def room(request):
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        room = Room(folder, wired=getattr(request, "param", False))
        room.run(0.1)
        yield room
        room.console.close()
        room.remote.close()


def test_with_no_wired_stop_a_console_that_dies_lowers_the_patient(room):
    room.run(4, "hold", "command 1 stand")
    assert room.faults == [("stop_lost", "lower")] and room.pulses
    room.run(30)
    assert not room.pulses


def test_with_no_wired_stop_a_console_that_dies_takes_back_the_leave_to_start(room):
    room.run(4, "hold", "command 1 arm")
    assert room.faults == [("stop_lost", "off")]


@pytest.mark.parametrize("room", [True], indirect=True)
def test_with_a_wired_stop_it_is_only_a_warning(room):
    room.run(4, "hold", "command 1 stand")
    assert (room.faults, room.session.warnings[-1]["kind"]) == ([], "console_lost")


@pytest.mark.parametrize("requests", [["hold"], ["hold", "command 1 stand", "let go"]])
def test_it_is_no_fault_if_nothing_can_start_or_the_console_let_go(room, requests):
    room.run(4, *requests)
    assert room.faults == []
