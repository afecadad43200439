"""`fesgait ctl` and the status line, beside a real session."""

import json
import os
import pty
import select
import subprocess

import pytest

from tests.support.processes import PATIENCE_S, PROGRAM, daemon, fesgait

pytestmark = pytest.mark.realtime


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
