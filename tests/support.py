"""What several test files share."""

import json
import os
import queue
import subprocess
import sys
import textwrap
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from fesgait import configs
from fesgait.app.files import open_mode, open_rig
from fesgait.controller.core import Controller, Inputs
from fesgait.controller.patient import read_patient
from fesgait.controller.plan import make_plan
from fesgait.controller.rig import read_rig
from fesgait.drivers.recording import Recording
from fesgait.states.load import mode_from_sources
from fesgait.states.problems import ConfigError
from fesgait.states.yamlfile import Source

ROOT = Path(__file__).parent.parent
PROGRAM = str(Path(sys.executable).with_name("fesgait"))
MS = 1_000_000
SWITCHES = ("stop", "switch", "switch_left", "switch_right")
PATIENCE_S = 45  # only a failing test waits this long


def shipped_text(kind, name, *changes):
    """A shipped file with each (old, new) change made once."""
    text = configs.shipped(kind)[name].read_text()
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def mode_of(text, *parents):
    sources = [Source(f"{name}.yaml", shipped_text("mode", name)) for name in parents]
    return mode_from_sources([*sources, Source("test.yaml", textwrap.dedent(text))])


def patient_of(*changes):
    return read_patient(Source("patient.yaml", shipped_text("patient", "simulated", *changes)))


def patient_with(lines):
    return read_patient(Source("patient.yaml", shipped_text("patient", "simulated") + lines))


def rig_of(*changes):
    return read_rig(Source("rig.yaml", shipped_text("rig", "sim", *changes)))


def problems_of(function, *arguments):
    with pytest.raises(ConfigError) as caught:
        function(*arguments)
    return caught.value.problems


def line_of(text, fragment):
    return text[: text.index(fragment)].count("\n") + 1


def messages(path, topic):
    return [(time_ns / 1e9, body) for _, time_ns, body in Recording(Path(path)).messages([topic])]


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


class Bench:
    """A controller at 200 Hz, with sensors that the test sets."""

    def __init__(self, mode=None, patient=None, rig=None, others=(), **sensors):
        mode, others = mode or open_mode("swing-through"), [open_mode(name) for name in others]
        plan = make_plan(mode, patient or patient_of(), rig or open_rig("sim"), {}, others)
        self.controller = Controller(plan)
        self.sensors = {
            "emergency_stop": 0,
            "hand_switch": 0,
            "crutch_left": 80,
            "crutch_right": 80,
            **sensors,
        }
        self.frozen = set()  # the others wobble, as live sensors do
        self.now_ns, self.events, self.cues, self.currents_ma = 0, [], [], {}
        self.run(0.01)

    @property
    def state(self):
        return self.controller.state

    def seen(self, topic, key):
        return [message[key] for name, message in self.events if name == topic]

    @property
    def faults(self):
        return list(
            zip(self.seen("/faults", "kind"), self.seen("/faults", "response"), strict=True)
        )

    def tick(self, *commands, reports=()):
        wobble = self.now_ns // (5 * MS) % 2 / 100
        values = {
            name: value + wobble * (not name.endswith(SWITCHES) and name not in self.frozen)
            for name, value in self.sensors.items()
        }
        self.feed(values, commands, reports)

    def feed(self, values, commands=(), reports=()):
        inputs = Inputs([("body", self.now_ns, values)], commands, reports)
        outputs = self.controller.tick(self.now_ns, inputs)
        self.now_ns += 5 * MS
        self.forecast = outputs.forecast
        self.events += outputs.events
        self.cues += outputs.cues
        muscles = self.controller.plan.outputs
        self.currents_ma = {muscles[p.channel].name: p.current_ma for p in outputs.pulses}

    def run(self, seconds, *commands):
        self.tick(*commands)
        for _ in range(round(seconds * 200) - 1):
            self.tick()

    def press(self):
        self.sensors["hand_switch"] = 1
        self.run(0.05)
        self.sensors["hand_switch"] = 0
        self.run(0.01)

    def load_crutches(self, force_n):
        self.sensors.update(crutch_left=force_n, crutch_right=force_n)

    def reach(self, state):
        """Go the usual way to a state of swing-through."""
        way = {
            "sit": lambda: None,
            "stand_up": lambda: self.run(1, "stand"),
            "stance": lambda: (self.run(3), self.tick("walk")),
            "pre_swing": self.press,
            "early_swing": lambda: (self.load_crutches(300), self.run(0.05)),
            "late_swing": lambda: self.run(0.3),
        }
        for name, move in way.items():
            move()
            if name == state:
                break
        assert self.state == state
        return self
