"""The installed program, run as a real process."""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

PROGRAM = str(Path(sys.executable).with_name("fesgait"))
PATIENCE_S = 45  # only a failing test waits this long


def fesgait(*arguments, cwd=None, **options):
    done = subprocess.run(
        [PROGRAM, *map(str, arguments)],
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
        check=False,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


class Daemon:
    """A real `fesgait run --json`, with its log read as it comes."""

    def __init__(self, process):
        self.process, self.log = process, []
        self._lines = queue.Queue()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        for line in self.process.stderr:
            self._lines.put(line)
        self._lines.put(None)

    def wait_for(self, **fields):
        deadline_s = time.monotonic() + PATIENCE_S
        while line := self._lines.get(timeout=max(0, deadline_s - time.monotonic())):
            assert line.startswith("{"), line + "".join(self._lines.queue)
            self.log.append(json.loads(line))
            if fields and fields.items() <= self.log[-1].items():
                return self.log[-1]
        assert not fields, f"the log ended without {fields}: {self.log}"
        return None

    def type(self, line):
        self.process.stdin.write(line + "\n")
        self.process.stdin.flush()

    def result(self):
        self.process.wait(PATIENCE_S)
        self.wait_for()
        return json.loads(self.process.stdout.read())


@contextmanager
def daemon(*arguments, env=None, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [PROGRAM, "run", *map(str, arguments), "--json"]
    environment = os.environ | (env or {})
    with subprocess.Popen(command, text=True, env=environment, **pipes, **options) as process:
        try:
            running = Daemon(process)
            running.recording = Path(running.wait_for(event="running")["recording"])
            yield running
        finally:
            process.kill()
