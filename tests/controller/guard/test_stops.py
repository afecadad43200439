"""Stops sent to a controller and its guard over their real sockets, in virtual time."""

import asyncio
import json
import os
import tempfile
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from fesgait.app.live.ctl import control
from fesgait.app.live.mqtt_bridge import Bridge
from fesgait.app.live.session_link import Link, runtime_folder
from fesgait.controller.guard import link as guard_link
from fesgait.controller.guard.stop_socket import StopSocket
from fesgait.controller.runtime.control_socket import Remote
from fesgait.controller.runtime.devices import build_drivers
from fesgait.controller.runtime.loop import lateness
from fesgait.controller.safety.intent import TAKEN_AS_STOP
from fesgait.controller.tick.controller import Inputs
from fesgait.controller.tick.session import Session
from fesgait.states.text.problems import ConfigError
from tests.support.tick_bench import MS
from tests.support.virtual_bench import GuardedDevice, bench_plan

STEP_NS, QUADRICEPS = 10 * MS, 3


class Room:
    """A standing patient with steady sensors. It is its own ports and recorder."""

    def __init__(self):
        self.now_ns = self._ticked_ns = 0
        self.ticking, self.pressed, self.pulses = True, False, []
        plan = bench_plan("rehastim2")
        self.guarded = GuardedDevice(plan, build_drivers(plan)["stimulator"], lambda: self.now_ns)
        self.guarded.device.on_pulse = self.pulses.append
        self.remote = Remote(runtime_folder() / f"{os.getpid()}.session")
        self.stops = StopSocket(runtime_folder() / f"{os.getpid()}.guard")
        self.session = Session(plan, self, self.remote)
        self.remote.open()
        self.remote.attach(self.session, self, {}, None)
        self._wires = {n: str(s.channel or n) for n, s in plan.signals.items()}
        self.run(0.3)
        self.session.command("stand")
        self.run(3)

    def poll(self, now_ns):
        values = {c: 100.0 + now_ns // STEP_NS % 2 for n, c in self._wires.items() if "crutch" in n}
        values |= {self._wires["hand_switch"]: 0, self._wires["emergency_stop"]: self.pressed}
        link = self.guarded.link
        commands, reports = self.remote.commands(now_ns), link.poll(now_ns)
        return Inputs([("hub", now_ns, values)], commands, reports, link.given)

    def apply(self, now_ns, outputs):
        self.guarded.link.apply(now_ns, outputs)

    def observe(self, now_ns):
        return []

    def record(self, entry):
        return None

    def run(self, seconds):
        remote = self.guarded.remote
        for _ in range(round(seconds * 1e9 / STEP_NS)):
            if self.ticking:
                if cause := lateness(self.now_ns - self._ticked_ns, STEP_NS):
                    self.session.report(cause)
                self._ticked_ns = self.now_ns
                self.session.step(self.now_ns)
            self.stops.obey(remote.guard, self.now_ns, self.now_ns >= remote.guard.order.expires_ns)
            remote.step(self.now_ns)
            if remote._statuses:
                self.stops.answer(remote.guard, remote._statuses[-1])
            self.guarded.wire.pump(self.now_ns)
            self.now_ns += STEP_NS

    def ask(self, text):
        """Why it was refused."""

        async def asking():
            with closing(Link(os.getpid())) as link:
                return await link.command(text)

        return self.await_(asking())

    def await_(self, work):
        """Virtual time runs for as long as it takes."""

        async def running():
            task = asyncio.create_task(work)
            while not (await asyncio.wait([task], timeout=0.003))[0]:
                self.run(STEP_NS / 1e9)
            return task.result()

        return asyncio.run(running())

    @property
    def current_ma(self):
        recent = (p for p in self.pulses[-20:] if p.time_ns > self.now_ns - 100 * MS)
        return max((p.current_ma for p in recent if p.channel == QUADRICEPS), default=0)


@pytest.fixture
def room(monkeypatch):
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        monkeypatch.setenv("FESGAIT_RUNTIME", folder)
        room = Room()
        assert room.current_ma == 90
        yield room
        room.remote.close()
        room.stops.close()


def test_a_sit_that_the_guard_took_as_a_stop_is_no_descent_when_the_controller_wakes(room):
    assert (room.ask("walk"), room.ask("sit")) == (None, TAKEN_AS_STOP)
    room.ticking = False
    room.run(0.1)
    assert room.ask("sit") == TAKEN_AS_STOP
    room.run(0.8)
    room.ticking = True
    room.run(5)
    assert room.current_ma == 90
    assert room.ask("sit") is None
    room.run(4)
    assert room.current_ma == 0


def test_a_sit_that_comes_just_as_the_controller_freezes_is_obeyed_by_the_guard(room):
    room.ticking = False
    assert room.ask("sit") is None
    room.run(4)
    assert room.current_ma == 0


def test_a_sit_that_the_controller_has_had_is_not_obeyed_again_by_the_guard(room):
    assert (room.ask("walk"), room.ask("sit")) == (None, TAKEN_AS_STOP)
    room.run(1)
    room.ticking = False
    room.run(4)
    assert room.current_ma == 90


def test_a_key_that_is_held_down_is_still_an_emergency_stop(room):
    assert ("up to 200 bytes" in room.ask("x" * 201), room.ask("!" * 201)) == (True, None)
    room.run(0.2)
    assert room.current_ma == 0


@pytest.mark.parametrize("road", ["wire", "socket", None])
def test_with_the_guard_dead_and_the_loop_ended_the_emergency_stop_still_acts(
    room, monkeypatch, road
):
    room.guarded.remote.dead, link = True, room.guarded.link
    room.run(1)
    link.hears_emergency_stop, ended_ns = room.session.hears_emergency_stop, room.now_ns

    def sleep(seconds):
        room.now_ns += STEP_NS
        room.guarded.wire.pump(room.now_ns)
        if room.now_ns == ended_ns + 1000 * MS:
            room.pressed = road == "wire"
            if road == "socket":
                room.stops._socket.sendto(b"command 1 E-stop", str(room.remote._path))

    monkeypatch.setattr(guard_link, "time", SimpleNamespace(sleep=sleep))
    monkeypatch.setattr(link._stimulator, "stop", lambda: None)  # it would wait in real time
    link.close()
    lasted_s = (room.pulses[-1].time_ns - ended_ns) / 1e9
    assert 0.9 < lasted_s < 1.1 if road else lasted_s > 15


@pytest.mark.long
def test_an_emergency_stop_that_names_no_session_reaches_each(room):
    other = Remote(runtime_folder() / "1.session")
    other.open()
    with pytest.raises(ConfigError, match="Say which"):
        asyncio.run(control(None, "stop"))
    room.await_(control(None, "emergency stop"))
    other.close()
    room.run(0.2)
    assert room.current_ma == 0


def test_an_emergency_stop_by_mqtt_waits_behind_no_other_command_even_of_the_same_id(room):
    room.ticking, acks = False, []
    room.run(0.2)

    async def messages():
        for number, text in (("1", "reset"), ("2", "stand"), ("1", "emergency_stop")):
            request = {"id": number, "command": text, "expires": time.time() + 9, "session": "s"}
            yield SimpleNamespace(payload=json.dumps(request).encode(), retain=False)
        while not acks:
            await asyncio.sleep(0.001)

    async def publish(topic, payload, qos):
        acks.append(json.loads(payload))

    async def listen():
        bridge = Bridge.__new__(Bridge)
        vars(bridge).update(_arrivals_s={}, _answered={}, _commands=True, _topic="t")
        bridge._link, bridge._session = Link(os.getpid()), "s"
        await bridge._listen(SimpleNamespace(messages=messages(), publish=publish))
        bridge._link.close()

    room.await_(listen())
    room.run(0.2)
    assert (acks[0]["ok"], room.current_ma) == (True, 0)
