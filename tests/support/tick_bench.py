"""A controller with no devices, ticked by the test."""

from functools import cache
from itertools import pairwise

from fesgait.app.common.config_files import open_mode, open_rig
from fesgait.controller.setup.plan import make_plan
from fesgait.controller.tick.controller import Controller, Inputs
from tests.support.files import mode_of, patient_of, patient_with, rig_of

_open_mode, _open_rig = cache(open_mode), cache(open_rig)
MS = 1_000_000
_SHIN = "threshold: 14 mA, maximum: 44 mA, pulse_width: 300 us, frequency: 25 Hz"
SWITCHES = ("stop", "switch", "switch_left", "switch_right")


class Bench:
    """A controller at 200 Hz, with sensors that the test sets."""

    def __init__(self, mode=None, patient=None, rig=None, others=(), **sensors):
        mode, others = mode or _open_mode("swing-through"), [_open_mode(name) for name in others]
        plan = make_plan(mode, patient or patient_of(), rig or _open_rig("sim"), {}, others)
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


def unaided(text, patient_lines="", **sensors):
    patient = patient_with(
        f"  tibialis_anterior: {{{_SHIN}, electrode_area: 8 cm2}}\nstands_unaided: true\n"
        + patient_lines
    )
    rig = rig_of(
        ("1: flexion_reflex", "1: tibialis_anterior"),
        ("2: flexion_reflex", "2: tibialis_anterior"),
        ("signals:\n", "signals:\n  force: {device: body, channel: crutch_left, unit: '%'}\n"),
    )
    # The rig's own effort is raw EMG.
    return Bench(mode_of(text.replace("effort", "force")), patient, rig, **sensors)


def variant(lines, **sensors):
    return Bench(
        mode_of(f"version: 1\nname: v\nextends: sit-stand\n{lines}", "sit-stand"), **sensors
    )


def course(bench, seconds, *commands, muscle="quadriceps_left"):
    currents = []
    for tick in range(round(seconds * 200)):
        bench.tick(*commands * (tick == 0))
        currents.append(bench.currents_ma.get(muscle, 0))
    return currents


def falls(currents):
    return all(later <= earlier for earlier, later in pairwise(currents))
