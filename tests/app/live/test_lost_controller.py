"""Real processes: what can still be stopped, seen and recorded once the controller has failed."""

import asyncio
import json
import signal
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from fesgait.app.live.emulate import bench_rig
from fesgait.drivers.base import Pulse, Setup
from fesgait.drivers.emulators.rehastim2 import RehaStim2Emulator
from fesgait.drivers.emulators.sensors import HubEmulator
from fesgait.drivers.port import PortOptions
from fesgait.drivers.stimulators.rehastim2 import RehaStim2
from tests.support.consoles import client, console
from tests.support.emulated import emulated, pulse_command, served
from tests.support.files import messages, shipped_text
from tests.support.mqtt import Broker, Clinic, bridge, needs_broker, until
from tests.support.processes import daemon, fesgait
from tests.support.virtual_bench import Wire

pytestmark = [pytest.mark.long, pytest.mark.realtime, pytest.mark.serial]
failures = pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=lambda n: n.name)

# In both processes, the clock that counts sleep leaps by a minute once this file exists.
SLEEPY = """
import os, time
real = time.clock_gettime_ns
slept = lambda clock: clock == time.CLOCK_BOOTTIME and os.path.exists("slept")
time.clock_gettime_ns = lambda clock: real(clock) + 60 * 10**9 * slept(clock)
"""


@contextmanager
def session(folder, support_s=60, **options):
    """A lab's own mode, on an emulated RehaStim 2 and hub."""
    lowering = f"support_time: {support_s} s"
    (folder / "p.yaml").write_text(
        shipped_text("patient", "simulated", ("support_time: 15 s", lowering))
    )
    mode = "version: 1\nname: quick\nextends: sit-stand\nparameters: {stand_up_time: 1 s}\n"
    (folder / "mode.yaml").write_text(mode)
    with emulated(folder, "rehastim2") as device, served(hub := HubEmulator()) as hub_port:
        rig = bench_rig("rehastim2").replace("serial:STIMULATOR", device.paths["port"])
        (folder / "rig.yaml").write_text(rig.replace("serial:HUB", hub_port))
        arguments = "mode.yaml", "--rig", "rig.yaml", "--patient", "p.yaml"
        with daemon(*arguments, cwd=folder, **options) as running:
            until(lambda: ctl("arm")["ok"])
            try:
                yield SimpleNamespace(running=running, device=device, hub=hub)
            finally:
                fesgait("ctl", "emergency_stop")  # or a failed test would leave its guard holding


def ctl(*words):
    return json.loads(fesgait("ctl", *words, "--json").stdout)


def stand_and_fail(rig, number):
    rig.running.type("stand")
    rig.running.wait_for(to="stance")
    rig.device.wait_for("pulse", lambda pulses: pulses and pulses[-1]["channel"] > 6)
    rig.running.process.send_signal(number)
    rig.running.wait_for(guard="holding")
    assert rig.device.events("stop") == []


def ends_long_before_the_guard_would(rig):
    stopped_s = rig.device.wait_for("stop")[0]["time_s"]
    assert rig.device.events("pulse")[-1]["time_s"] <= stopped_s < 50


@failures
def test_ctl_shows_the_guard_and_stops_it(tmp_path, number):
    with session(tmp_path) as rig:
        stand_and_fail(rig, number)
        guard = ctl("status")["guard"]
        assert (guard["phase"], guard["currents_ma"]["3"]) == ("holding", 90)
        assert 20 < guard["lowering_s"] <= 60
        assert not ctl("stand")["ok"]
        assert ctl("Emergency", "Stop")["ok"]
        ends_long_before_the_guard_would(rig)


@failures
def test_the_wired_stop_reaches_the_guard(tmp_path, number):
    with session(tmp_path) as rig:
        stand_and_fail(rig, number)
        rig.hub.inject(0, "emergency-switch")
        ends_long_before_the_guard_would(rig)


def test_the_hubs_sit_key_reaches_the_guard(tmp_path):
    with session(tmp_path) as rig:
        stand_and_fail(rig, signal.SIGSTOP)

        def pressed_until_it_is_heard():
            rig.hub.counts["therapist_sit"] = 1 - rig.hub.counts.get("therapist_sit", 0)
            return ctl()["guard"]["phase"] != "holding"

        until(pressed_until_it_is_heard)
        ends_long_before_the_guard_would(rig)


def test_the_console_shows_the_guard_and_stops_it(tmp_path):
    async def watch_and_stop(served_console, rig):
        async with client(served_console) as page:
            await page.live(armed=True)
            await asyncio.to_thread(stand_and_fail, rig, signal.SIGKILL)
            await page.until(lambda: page.view["guard"])
            assert (page.view["phase"], page.view["guard"]["currents_ma"]["3"]) == ("silent", 90)
            assert await page.command("emergency_stop") is None

    with session(tmp_path) as rig, console(tmp_path) as served_console:
        asyncio.run(watch_and_stop(served_console, rig))
        ends_long_before_the_guard_would(rig)


@needs_broker
def test_mqtt_stops_the_guard(tmp_path):
    with (
        session(tmp_path) as rig,
        Broker(tmp_path) as broker,
        bridge(broker.url, "--commands"),
        Clinic(broker) as clinic,
    ):
        clinic.state(silent=False)
        stand_and_fail(rig, signal.SIGKILL)
        clinic.state(silent=True)
        assert clinic.command("1", "emergency stop")["ok"]
        ends_long_before_the_guard_would(rig)


def test_sit_reaches_the_guard_and_the_recording_holds_what_it_gave(tmp_path):
    with session(tmp_path) as rig:
        stand_and_fail(rig, signal.SIGKILL)
        assert ctl("sit")["ok"]
        ends_long_before_the_guard_would(rig)
        rig.running.wait_for()  # the log ends with the last of the three processes
        knee = [p["current_ma"] for p in rig.device.events("pulse") if p["channel"] == 3]
    path = tmp_path / rig.running.recording
    recorded = [
        (s, m.get("quadriceps_right", {}).get("current_ma", 0))
        for s, m in messages(path, "/output")
    ]
    assert (knee[-1] < 30, recorded[-2][1] < 30, recorded[-1][1]) == (True, True, 0)
    assert recorded == sorted(recorded, key=lambda row: row[0])
    assert [fault["kind"] for _, fault in messages(path, "/faults")][-2:] == [
        "guard_holding",
        "guard_off",
    ]
    assert "cut short" not in fesgait("report", path).stdout


def test_after_a_freeze_the_screen_and_the_recording_show_the_guards_current(tmp_path):
    with session(tmp_path, support_s=12) as rig:
        stand_and_fail(rig, signal.SIGSTOP)
        time.sleep(6)  # long enough to fill the line with old reports
        rig.running.process.send_signal(signal.SIGCONT)
        rig.running.wait_for(kind="stalled")
        assert until(lambda: ctl("status").get("latched"))
        rig.running.process.send_signal(signal.SIGSTOP)
        rig.device.wait_for("pulse", lambda pulses: pulses[-1]["current_ma"] < 60)
        rig.running.process.send_signal(signal.SIGCONT)
        rig.device.wait_for("stop")
        rig.running.type("quit")
        path = tmp_path / rig.running.result()["recording"]
        given = [p["current_ma"] for p in rig.device.events("pulse") if p["channel"] == 3]
    knee = [m["quadriceps_right"]["current_ma"] for _, m in messages(path, "/output") if m]
    ramp = knee[len(knee) - knee[::-1].index(90) - 1 :]
    assert ramp == sorted(ramp, reverse=True)
    assert ramp[-1] == pytest.approx(given[-1], abs=4)
    assert len(ramp) > 50
    replayed = fesgait("replay", "mode.yaml", path, "--json", cwd=tmp_path)
    assert json.loads(replayed.stdout)["matches_recording"]


def test_a_command_that_got_no_answer_is_not_obeyed_later(tmp_path):
    with daemon("sit-stand", "--rig", "sim", cwd=tmp_path) as running:
        until(lambda: ctl("arm")["ok"])
        running.process.send_signal(signal.SIGSTOP)
        assert [ctl(word)["ok"] for word in ("status", "reset", "stand")] == [False] * 3
        running.process.send_signal(signal.SIGCONT)
        running.wait_for(kind="stalled")
        assert until(lambda: ctl("status").get("state")) == "sit"
        running.type("quit")
        path = tmp_path / running.result()["recording"]
    assert {message["command"] for _, message in messages(path, "/commands")} == {"arm", "quit"}


def test_a_computer_that_slept_shows_a_fault_and_then_rises_and_sits_as_ever(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SLEEPY)
    with session(tmp_path, env={"PYTHONPATH": str(tmp_path)}) as rig:
        (tmp_path / "slept").touch()
        assert rig.running.wait_for(kind="stalled")["response"] == "off"
        assert "latched" in ctl("stand")["refused"]
        until(lambda: ctl("reset")["ok"])
        for command, state in (("stand", "stance"), ("sit", "sit")):
            rig.running.type(command)
            rig.running.wait_for(to=state)
        rig.device.wait_for("stop")
        knee = [p["current_ma"] for p in rig.device.events("pulse") if p["channel"] == 3]
    assert (knee.index(90) > 20, knee[::-1].index(90) > 60) == (True, True)


class LeftRunning(RehaStim2Emulator):
    """A host has started a train and gone. The clock waits for the next, as must the watchdog."""

    def __init__(self):
        super().__init__()
        self._offset_ns = 0
        host = RehaStim2(PortOptions(port=""), Setup({3: "quadriceps_left"}))
        host.attach(wire := Wire(self))
        for now_ns in range(0, 10**9, 10**6):
            host.stimulate(now_ns, [Pulse(3, 20, 300, 25)] * (now_ns > 10**9 // 2))
            wire.pump(now_ns)
        self._offset_ns = None

    def exchange(self, now_ns, data):
        if self._offset_ns is None and data:
            self._offset_ns = 10**9 - now_ns
        waits = self._offset_ns is None
        return super().exchange(10**9 if waits else now_ns + self._offset_ns, data)


def test_the_user_is_told_of_a_device_that_was_left_running(tmp_path):
    with served(LeftRunning()) as port:
        done = fesgait(*pulse_command("rehastim2", port, tmp_path, 0.2)[1:])
    assert "found_running" in [warning["kind"] for warning in json.loads(done.stdout)["warnings"]]
