"""A lab's own mode and rig, in a session in virtual time whose ports are the test's."""

import json
from functools import cache
from types import SimpleNamespace

from fesgait.controller.runtime.devices import Devices, build_drivers
from fesgait.controller.setup.plan import make_plan
from fesgait.controller.setup.rig import read_rig
from fesgait.controller.tick.session import Session
from fesgait.states.text.yaml_reading import Source
from tests.support.files import mode_of, patient_of, shipped_text
from tests.support.tick_bench import MS

MODE = shipped_text("mode", "gait-phase").partition("signals:")[0] + (
    "signals: {heel: raw}\nstates:\n"
    "  up: {posture: standing, transitions: [{when: heel > 100, to: down}]}\n"
    "  down: {posture: standing, transitions: [{when: heel < 50, to: up}]}\n"
)


def rig_text(device, signals=None, **more):
    """Its one device is called `board`."""
    signals = {name: {"device": "board"} | own for name, own in (signals or {"heel": {}}).items()}
    signals = {name: {"unit": "raw"} | own for name, own in signals.items()}
    devices = {"board": device} | more.pop("devices", {})
    return json.dumps({"version": 1, "name": "lab", "devices": devices, "signals": signals} | more)


@cache
def _mode():
    return mode_of(MODE)


class Lab:
    def __init__(self, rig):
        plan = make_plan(_mode(), patient_of(), read_rig(Source("rig.yaml", rig)), {})
        self.drivers = build_drivers(plan)
        self.session = Session(plan, Devices(plan.rig, self.drivers))
        self.now_ns, self.events = 0, []

    def run(self, ms, before=lambda now_ns: None):
        for _ in range(ms // 5):
            before(self.now_ns)
            events = self.session.step(self.now_ns).events
            self.events += [(self.now_ns // MS, *event) for event in events]
            self.now_ns += 5 * MS

    def print(self, ms, line):
        """`line` gives the bytes of each tick, from the time in ms."""
        self.drivers["board"].port = SimpleNamespace(read=lambda: line(self.now_ns // MS))
        self.run(ms)

    def told(self, topic):
        return [(ms, message) for ms, each, message in self.events if each == topic]
