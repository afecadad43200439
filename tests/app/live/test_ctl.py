"""`fesgait ctl` and the status line, beside a real session."""

import json
import os
import pty
import select
import subprocess
import sys
import termios

import pytest

from tests.support.files import messages
from tests.support.mqtt import until
from tests.support.processes import PATIENCE_S, PROGRAM, daemon, fesgait

pytestmark = pytest.mark.realtime
CTRL_D, CTRL_S = b"\x04", b"\x13"
AT_A_TERMINAL = "import os, sys; os.login_tty(os.dup(0)); os.execv(sys.argv[1], sys.argv[1:])"


def ctl(*words):
    done = fesgait("ctl", *words, "--json")
    return done.returncode, json.loads(done.stdout)


@pytest.mark.long
def test_commands_reach_the_session_and_are_answered(tmp_path):
    assert "no such session" in fesgait("ctl", "stand").stderr
    with daemon("exercise", "--rig", "sim", "--disarmed", "--out", tmp_path) as running:
        code, result = ctl("start")
        assert (code, result["refused"]) == (1, "arm the session first")
        assert [ctl(word)[0] for word in ("arm", "start")] == [0, 0]
        assert "Did you mean 'stop'" in ctl("stpo")[1]["refused"]
        assert ctl("!")[0] == 0
        status = ctl("status")[1]
        assert (status["response"], status["currents_ma"], status["session"]) == (
            "off",
            {},
            running.process.pid,
        )
        assert "Emergency stop" in fesgait("ctl").stdout
        assert ctl("quit")[0] == 0
        assert running.result()["faults"][0]["kind"] == "emergency_stop"


@pytest.mark.long
def test_a_folder_that_others_can_write_is_refused(runtime):
    (folder := runtime / f"fesgait-{os.getuid()}").mkdir()
    folder.chmod(0o777)
    assert "open to others" in fesgait("ctl", "stand").stderr


@pytest.mark.long
def test_a_terminal_has_a_status_line(tmp_path):
    near, far = pty.openpty()
    command = [PROGRAM, "run", "sit-stand", "--rig", "sim", "--out", str(tmp_path)]
    with subprocess.Popen(command, stdin=far, stdout=far, stderr=far) as process:
        try:
            for typed, wanted in ((b"", b"sit-stand  sit  "), (b"!\n", b"FAULT emergency_stop")):
                os.write(near, typed)
                shown = b""
                while wanted not in shown:
                    assert select.select([near], [], [], PATIENCE_S)[0], shown
                    shown += os.read(near, 4096)
        finally:
            process.kill()


@pytest.mark.long
def test_a_terminal_that_is_stopped_or_ended_loses_neither_commands_nor_the_recording(tmp_path):
    near, far = pty.openpty()
    command = [sys.executable, "-c", AT_A_TERMINAL, PROGRAM, "run", "exercise", "--rig", "sim"]
    process = subprocess.Popen(command, stdin=far, cwd=tmp_path)
    try:
        shown = b""
        for typed, wanted in (
            (b"", b"exercise  sit  "),
            (CTRL_S + CTRL_D + b"start\n", b"lift_left"),
        ):
            os.write(near, typed)
            while wanted not in shown:
                assert select.select([near], [], [], PATIENCE_S)[0] and len(shown) < 30_000, shown
                shown += os.read(near, 4096)
        termios.tcflow(far, termios.TCOOFF)  # as a hung connection would
        os.write(near, b"!\n")
        (path,) = tmp_path.rglob("*.mcap")
        until(lambda: "emergency_stop" in [fault["kind"] for _, fault in messages(path, "/faults")])
    finally:
        process.kill()
        process.wait()
        os.close(far)
        os.close(near)
