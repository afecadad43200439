"""Real processes, and devices that are pulled out and plugged in again behind a symbolic link."""

import time
from contextlib import ExitStack, contextmanager

import pytest

from fesgait.app.live.emulate import bench_rig
from tests.support.emulated import emulated, pulse_command
from tests.support.processes import daemon, fesgait
from tests.support.virtual_bench import STIMULATORS

pytestmark = [pytest.mark.long, pytest.mark.realtime, pytest.mark.serial]

MODE = """
version: 1
name: twitch
commands: [start]
signals: {emergency_stop: switch}
states:
  rest:
    posture: seated
    transitions: [{when: command(start), to: work}]
  work:
    posture: seated
    stimulate: {quadriceps: 20 %}
    transitions: [{after: 60 s, to: rest}]
"""


@contextmanager
def plugged(link, driver):
    with emulated(link.parent, driver) as device:
        link.symlink_to(device.paths["port"])
        try:
            yield device
        finally:
            link.unlink()  # first, since another program may be given the terminal's number


def session(folder, driver):
    rig = bench_rig(driver).replace("serial:STIMULATOR", str(folder / "stimulator"))
    (folder / "rig.yaml").write_text(rig.replace("serial:HUB", str(folder / "hub")))
    (folder / "mode.yaml").write_text(MODE)
    return daemon("mode.yaml", "--rig", "rig.yaml", "--patient", "simulated", cwd=folder)


def refusal(running, command):
    running.type(command)
    return running.wait_for(command=command).get("refused")


def insist(running, command):
    for _ in range(200):
        if not (refused := refusal(running, command)):
            return
        time.sleep(0.1)
    raise AssertionError(refused)


def reset_and_start_again(running, stimulator):
    insist(running, "reset")
    count = len(stimulator.events("pulse"))
    time.sleep(0.5)
    assert len(stimulator.events("pulse")) == count
    insist(running, "start")
    stimulator.wait_for("pulse", lambda pulses: len(pulses) > count)
    running.type("quit")
    assert running.result()["faults"]


@pytest.mark.parametrize("driver", STIMULATORS)
def test_a_stimulator(tmp_path, driver):
    with plugged(tmp_path / "hub", "hub"), ExitStack() as plug:
        device = plug.enter_context(plugged(tmp_path / "stimulator", driver))
        with session(tmp_path, driver) as running:
            insist(running, "start")
            device.wait_for("pulse")
            plug.close()
            assert "unplugged" in running.wait_for(kind="stimulator_fault")["event"]
            assert "still there" in refusal(running, "reset")
            with plugged(tmp_path / "stimulator", driver) as device:
                time.sleep(1.5)
                assert device.events("pulse") == []
                reset_and_start_again(running, device)


def test_the_hub(tmp_path):
    with plugged(tmp_path / "stimulator", "p24") as device, ExitStack() as plug:
        plug.enter_context(plugged(tmp_path / "hub", "hub"))
        with session(tmp_path, "p24") as running:
            insist(running, "start")
            device.wait_for("pulse")
            plug.close()
            running.wait_for(kind="device_error")
            stopped_s = device.wait_for("stop")[0]["time_s"]
            assert "still there" in refusal(running, "reset")
            with plugged(tmp_path / "hub", "hub"):
                time.sleep(1)
                assert device.events("pulse")[-1]["time_s"] <= stopped_s
                reset_and_start_again(running, device)


@pytest.mark.parametrize(("driver", "other"), [("p24", "rehamove3"), ("rehamove3", "p24")])
def test_the_wrong_stimulator_is_refused_by_name(tmp_path, driver, other):
    with emulated(tmp_path, other) as device:
        done = fesgait(*pulse_command(driver, device.paths["port"], tmp_path, 1)[1:])
        assert (done.returncode, "it is not a" in done.stdout) == (1, True)
        assert device.events("pulse") == device.events("high voltage on") == []
