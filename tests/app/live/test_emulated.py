"""Real processes on pseudo-terminals. The times are measured in benchmarks/guard_latency.py."""

import configparser
import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support.emulated import bursting, children, emulated, guard_of, pulse_command
from tests.support.files import ROOT, messages, shipped_text
from tests.support.processes import daemon, fesgait
from tests.support.virtual_bench import STIMULATORS

pytestmark = [pytest.mark.realtime, pytest.mark.serial]
each = pytest.mark.parametrize("driver", STIMULATORS)


def pulse(driver, port, folder, *more, seconds=1):
    return fesgait(*pulse_command(driver, port, folder, seconds)[1:], *more)


@pytest.mark.long
@each
def test_a_burst(tmp_path, driver):
    with emulated(tmp_path, driver) as device:
        for turn in (1, 2):  # the second finds the device still connected
            done = pulse(driver, device.paths["port"], tmp_path)
            assert (done.returncode, json.loads(done.stdout)["final_state"]) == (0, "done"), (
                done.stderr
            )
            assert [event["event"] for event in device.events("stop")] == ["stop"] * turn
        pulses = device.events("pulse")
    assert {(p["channel"], p["current_ma"], p["width_us"]) for p in pulses} == {
        (3, 21 if driver in ("p24", "rehamove3") else 20, 300)
    }
    assert 30 <= len(pulses) <= 54


@pytest.mark.parametrize(
    ("driver", "number"),
    [
        pytest.param(
            driver,
            number,
            id=f"{number.name}-{driver}",
            marks=() if (driver, number) == ("rehastim2", signal.SIGKILL) else pytest.mark.long,
        )
        for driver in STIMULATORS
        for number in (signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM)
    ],
)
def test_seated_the_guard_stops_the_device_before_its_watchdog_would(tmp_path, driver, number):
    with emulated(tmp_path, driver) as device, bursting(driver, device, tmp_path) as process:
        process.send_signal(number)
        stopped_s = device.wait_for("stop")[0]["time_s"]
        process.send_signal(signal.SIGCONT)
        process.terminate()
        process.communicate(timeout=60)  # the guard holds standard error until it has ended
        assert device.events("watchdog") == []
        assert device.events("pulse")[-1]["time_s"] <= stopped_s


@pytest.mark.long
@each
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=lambda n: n.name)
def test_seated_the_controller_stops_the_device_if_the_guard_dies(tmp_path, driver, number):
    with emulated(tmp_path, driver) as device, bursting(driver, device, tmp_path) as process:
        os.kill(guard_of(process.pid), number)
        device.wait_for("stop")
        process.terminate()
        result = json.loads(process.communicate(timeout=60)[0])
        assert (process.returncode, result["faults"][0]["kind"]) == (1, "guard_lost")
        assert device.events("watchdog") == []


@pytest.mark.long
@pytest.mark.parametrize("driver", ["rehastim2", "p24", "rehamove3"])
def test_a_stop_that_is_never_confirmed_is_said(tmp_path, driver):
    with emulated(tmp_path, driver) as device, bursting(driver, device, tmp_path) as process:
        os.kill(device.pid, signal.SIGSTOP)
        output, log = process.communicate(timeout=60)
        os.kill(device.pid, signal.SIGCONT)
    assert (process.returncode, "stopped answering" in log, "Switch it off" in output) == (
        1,
        True,
        True,
    )


@pytest.mark.long
def test_two_programs_cannot_open_one_device(tmp_path):
    with emulated(tmp_path, "p24") as device, bursting("p24", device, tmp_path) as first:
        done = pulse("p24", device.paths["port"], tmp_path)
        assert first.poll() is None, first.communicate()
        assert (done.returncode, "Another program holds it" in done.stderr) == (1, True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("driver", "fault", "words"),
    [
        ("rehastim2", "electrode-off:3@0", "electrode fault"),
        ("rehastim2", "emergency-switch@0", "emergency switch"),
        ("p24", "electrode-off:3@0", "channel 3: electrode fault"),
        ("p24", "deaf@0", "no answer"),
        ("rehamove3", "electrode-off:3@0", "channel 3: electrode fault"),
        ("rehastim1", "refuse:3@0", "channel 3: it keeps refusing pulses"),
    ],
)
def test_a_device_fault_ends_the_burst_with_status_1(tmp_path, driver, fault, words):
    with emulated(tmp_path, driver, "--fault", fault) as device:
        done = pulse(driver, device.paths["port"], tmp_path, seconds=60)
        assert (done.returncode, words in done.stdout) == (1, True), done.stdout
        assert device.events("pulse") == []


@pytest.mark.long
def test_an_unplugged_device_cannot_be_opened(tmp_path):
    with emulated(tmp_path, "rehastim1", "--fault", "unplug@2") as device:
        # Held open, so that no other program is given this terminal's number.
        held = os.open(device.paths["port"], os.O_RDONLY | os.O_NOCTTY)
        device.wait_for("injected unplug")
        done = pulse("rehastim1", device.paths["port"], tmp_path)
        os.close(held)
    assert (done.returncode, "cannot open" in done.stdout) == (1, True), done.stdout


@pytest.mark.long
@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--current-ma 41", "default limit of 40 mA"),
        ("--pulse-width-us 450", "default limit of 400 us"),
        ("--frequency-hz 60", "default limit of 50 Hz"),
        ("--current-ma nan", "--current-ma"),
        ("--current-ma 1", "steps of 2 mA"),
        ("--channel 9", "channels 1 to 8"),
        ("--patient simulated --current-ma 60", "name the --muscle"),
        ("--patient simulated --muscle quadriceps_left --current-ma 91", "limit of 90 mA"),
        ("--stimulator rehastim:x", "Did you mean"),
        ("--stimulator hub:x", "no stimulator"),
    ],
)
def test_a_burst_over_a_limit_is_refused_before_the_port_is_opened(tmp_path, more, words):
    done = pulse("rehastim2", tmp_path / "no-port", tmp_path, *more.split())
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def session(tmp_path, device):
    patient = shipped_text("patient", "simulated", ("support_time: 15 s", "support_time: 5 s"))
    (tmp_path / "p.yaml").write_text(patient)
    return (
        "swing-through",
        "--rig",
        device.paths["rig"],
        "--patient",
        tmp_path / "p.yaml",
        "--out",
        tmp_path,
    )


def held_then_lowered(device, from_s):
    """Judged at the device: full quadriceps for the support time, then a ramp to the threshold."""
    stops = device.wait_for("stop", lambda stops: stops and stops[-1]["device"] != "hub")
    stopped_s = next(stop["time_s"] for stop in stops if stop["device"] != "hub")  # not its cue
    knee = [p for p in device.events("pulse") if p["channel"] == 3 and p["time_s"] > from_s + 1]
    assert {p["current_ma"] for p in knee if p["time_s"] < from_s + 4.5} == {90}
    assert (knee[-1]["current_ma"] < 32, stopped_s > from_s + 7.5) == (True, True)
    pose = [pose for pose in device.events("pose") if pose["time_s"] < from_s + 4.5][-1]
    assert (pose["upright"], pose["fell"]) == (True, False)
    return pose


@pytest.mark.long
def test_the_daemon_walks_the_simulated_body_through_serial_bytes(tmp_path):
    with (
        emulated(tmp_path, "rehastim2", "--sim", "--strides", 2) as device,
        daemon(*session(tmp_path, device)) as running,
    ):
        result = running.result()
        pose = device.events("pose")[-1]
    assert (result["faults"], pose["strides"], pose["seated"]) == ([], 2, True)
    assert len(messages(result["recording"], "/transitions")) == 12
    replayed = fesgait("replay", "swing-through", result["recording"], "--json")
    assert json.loads(replayed.stdout)["matches_recording"]


@pytest.mark.long
@pytest.mark.parametrize(("driver", "victim"), [("rehastim1", "controller"), ("p24", "guard")])
def test_killed_in_mid_swing_the_person_lands_and_is_held(tmp_path, driver, victim):
    with (
        emulated(tmp_path, driver, "--sim", "--strides", 3) as device,
        daemon(*session(tmp_path, device)) as running,
    ):
        pid = running.process.pid if victim == "controller" else guard_of(running.process.pid)
        running.wait_for(to="early_swing")
        os.kill(pid, signal.SIGKILL)
        running.wait_for(
            **{"guard": "holding"} if victim == "controller" else {"kind": "guard_lost"}
        )
        pose = held_then_lowered(device, device.wait_for("alarm")[0]["time_s"])
    hip, knee, ankle = (pose["points_m"][name] for name in ("hip", "knee_left", "ankle_left"))
    assert pose["strides"] == 1
    assert knee[0] == pytest.approx((hip[0] + ankle[0]) / 2, abs=0.03)


THROWING = """
from fesgait.app.main import main
from fesgait.controller.tick.session import Session
step = Session.step
# Away from the chair, or the therapist would press Sit, and the guard would obey.
Session.step = lambda self, ns: 1 / 0 if self.controller.state == "late_swing" else step(self, ns)
main()
"""


@pytest.mark.long
def test_an_exception_in_the_controller_leaves_the_patient_to_the_guard(tmp_path):
    with emulated(tmp_path, "p24", "--sim", "--strides", 3) as device:
        command = [sys.executable, "-c", THROWING, "run", *map(str, session(tmp_path, device))]
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=90
        )
        assert (done.returncode, "Bring a chair now" in done.stderr) == (1, True)
        held_then_lowered(device, device.wait_for("alarm")[0]["time_s"])


@pytest.mark.long
def test_ports():
    assert isinstance(json.loads(fesgait("ports", "--json").stdout)["ports"], list)


@pytest.mark.long
def test_the_systemd_unit_spares_the_guard_and_never_restarts():
    unit = configparser.ConfigParser()
    unit.read(ROOT / "deploy" / "fesgait.service")
    assert (unit["Service"]["KillMode"], unit["Service"]["Restart"]) == ("process", "no")
    assert int(unit["Service"]["TimeoutStopSec"]) > 120 + 10


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=lambda n: n.name)
@pytest.mark.parametrize("victim", ["controller", "guard"])
def test_the_motor_stops_when_a_process_dies_and_does_not_resume(tmp_path, victim, number):
    with emulated(tmp_path, "orthosis") as board:
        rig = shipped_text("rig", "bench-orthosis", ("serial:ORTHOSIS", board.paths["port"]))
        (tmp_path / "rig.yaml").write_text(rig)
        with daemon(
            "orthosis", "--rig", "rig.yaml", "--patient", "simulated", cwd=tmp_path
        ) as running:
            (guard,) = (
                pid
                for pid, words in children(running.process.pid).items()
                if "motor_guard" in words
            )
            board.wait_for("brake off", lambda seen: seen or running.type("start"))
            os.kill(pid := running.process.pid if victim == "controller" else guard, number)
            board.wait_for("brake on")
            # Only where no guard is left does the board's own expiry come into it, with its alarm.
            if victim == "guard":
                board.wait_for("alarm")
            else:
                assert board.events("alarm") == []
            if number == signal.SIGSTOP:
                os.kill(pid, signal.SIGCONT)
            if (victim, number) != ("controller", signal.SIGKILL):
                running.wait_for(response="off")
                running.type("quit")
                assert running.result()["faults"]
            assert len(board.events("brake off")) == len(board.events("brake on"))


SIGNALLED_LATE = """
import atexit, os, signal, sys
from fesgait.app.main import main
atexit.register(os.kill, os.getpid(), getattr(signal, sys.argv.pop()))
main()
"""


@pytest.mark.long
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"])
def test_a_signal_to_a_program_that_is_exiting_leaves_its_exit_code(tmp_path, name):
    command = [sys.executable, "-c", SIGNALLED_LATE, "check", "no-such-file.yaml", name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "KeyboardInterrupt" in done.stderr) == (2, False)
