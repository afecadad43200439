"""The daemon in real time, with real signals. Nothing here depends on how fast it runs."""

import json
import os
import resource
import signal

import pytest

from fesgait.drivers.readers.recording import Recording
from tests.support.emulated import children
from tests.support.files import messages, shipped_text
from tests.support.processes import daemon, fesgait

pytestmark = pytest.mark.realtime


def run(tmp_path, *more, **options):
    return daemon("swing-through", "--rig", "sim", "--out", tmp_path, *more, **options)


def replayed(path):
    return json.loads(fesgait("replay", "swing-through", path, "--json").stdout)


@pytest.mark.long
@pytest.mark.parametrize("rate_hz", [100, 2000])
def test_a_timed_run_accounts_for_every_tick(tmp_path, rate_hz):
    with run(tmp_path, "--seconds", 1, "--rate-hz", rate_hz) as running:
        result = running.result()
    assert result["ticks"] + result["missed_ticks"] >= rate_hz - 1
    assert result["ticks"] <= rate_hz + 1
    assert result["tick_p99_us"] > 0
    assert len(messages(result["recording"], "/inputs")) == result["ticks"]


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_while_seated_ends_the_session_cleanly(tmp_path, number):
    with run(tmp_path, process_group=0) as running:
        os.killpg(running.process.pid, number)  # as a terminal does
        result = running.result()
    assert (running.process.returncode, result["faults"]) == (0, [])
    assert replayed(result["recording"])["notes"] == []


@pytest.mark.long
def test_a_signal_while_upright_supports_then_lowers_and_the_run_replays_exactly(tmp_path):
    patient = shipped_text("patient", "simulated", ("support_time: 15 s", "support_time: 5 s"))
    (tmp_path / "p.yaml").write_text(patient)
    with run(tmp_path, "--patient", tmp_path / "p.yaml", "--rate-hz", 500) as running:
        running.type("stand")
        running.wait_for(to="stance")
        running.process.send_signal(signal.SIGTSTP)
        running.process.send_signal(signal.SIGTERM)
        running.wait_for(kind="shutdown", response="lower")
        running.process.send_signal(signal.SIGINT)
        result = running.result()
    assert (running.process.returncode, result["final_state"], result["fell"]) == (1, "sit", False)
    output, began_s = messages(result["recording"], "/output"), result["faults"][0]["time_s"]
    assert (
        max(t for t, p in output if p and p["quadriceps_left"]["current_ma"] == 90) < began_s + 5.3
    )
    assert (
        min(t for t, p in output if t > 2.1 + 0.5 and p and p["quadriceps_left"]["current_ma"] < 90)
        >= began_s + 5
    )
    assert output[-1][0] >= began_s + 8
    assert output[-1][1] == {}
    assert replayed(result["recording"])["matches_recording"] is True


def test_a_typed_emergency_stop(tmp_path):
    with run(tmp_path) as running:
        running.type("stand")
        running.wait_for(to="stand_up")
        running.type("!")
        stopped_s = running.wait_for(kind="emergency_stop")["time_s"]
        running.type("quit")
        result = running.result()
    last_s, pulses = messages(result["recording"], "/output")[-1]
    assert (running.process.returncode, pulses, last_s <= stopped_s) == (1, {}, True)


@pytest.mark.long
@pytest.mark.parametrize("both", [False, True], ids=["controller", "controller and recorder"])
def test_a_recording_survives_sigkill_up_to_its_last_second(tmp_path, both):
    with run(tmp_path) as running:
        running.type("stand")
        reached_s = running.wait_for(to="stance")["time_s"]
        for pid in [*(children(running.process.pid) if both else ()), running.process.pid]:
            os.kill(pid, signal.SIGKILL)
        running.wait_for()
    recording = Recording(running.recording)
    assert list(recording.messages())[-1][1] / 1e9 > reached_s - 1
    assert recording.complete == (not both)
    assert replayed(running.recording)["matches_recording"] is True


@pytest.mark.long
def test_a_full_disk_warns_and_leaves_a_recording_that_opens(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000))

    with run(tmp_path, preexec_fn=limit) as running:
        warned_s = running.wait_for(kind="recorder", response="warn")["time_s"]
        running.type("stand")
        running.wait_for(to="stand_up")  # the session goes on
        running.type("!\nquit")
        result = running.result()
    assert result["recording_error"] == "File too large"
    after = replayed(result["recording"])
    assert ("cut short" in after["notes"][0], after["duration_s"] > warned_s - 1) == (True, True)
