"""A busy session with no devices, for timing the tick and for long recordings."""

import json
import math
import random
import time
import timeit
from collections.abc import Iterable, Iterator
from typing import Any

from fesgait import configs
from fesgait.controller.setup.patient import read_patient
from fesgait.controller.setup.plan import Plan, make_plan
from fesgait.controller.setup.rig import read_rig
from fesgait.controller.tick.controller import Controller, Inputs
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.modes.mode import Mode
from fesgait.states.running.machine import Machine
from fesgait.states.text.yaml_editing import edit
from fesgait.states.text.yaml_reading import Source, read_source

MUSCLES = ("quadriceps", "gluteals", "hamstrings", "flexion_reflex")
_LETTERS = "abcdefghijklmnop"


def source_of(name: str, tree: dict[str, Any]) -> Source:
    return Source(f"{name}.yaml", json.dumps({"version": 1, "name": name} | tree, indent=1))


def mode_of(states: int, signals: int, emg: int, state_s: float = 0.4) -> Mode:
    """A ring of states. Each has three rules of two terms, and ramps eight channels for 100 ms."""
    ring = {}
    for at in range(states):
        onward = f"s{(at + 1) % states}"
        rules = [
            {"when": f"{a} > 10 N and {b} > 100 N", "to": onward} for a, b in ("ab", "cd", "ef")
        ]
        ring[f"s{at}"] = {
            "posture": "seated",
            "stimulate": dict.fromkeys(MUSCLES, f"{40 + 30 * (at % 2)} %"),
            "ramp_up": "100 ms",
            "ramp_down": "100 ms",
            "transitions": rules + [{"after": f"{state_s} s", "to": onward}] * bool(state_s),
        }
    idle = {"posture": "seated", "transitions": [{"when": "command(start)", "to": "s0"}]}
    units = dict.fromkeys(_LETTERS[:signals], "N") | {f"emg_{n}": "raw" for n in range(emg)}
    tree = {"commands": ["start"], "signals": units, "states": {"idle": idle, **ring}}
    ending = [{"from": ["s1"], "when": "command(stop)", "to": "idle"}]
    return mode_from_sources([source_of("busy", tree | {"shared": ending})])


def plan_of(
    states: int = 4, signals: int = 16, emg: int = 4, rate_hz: int = 1000, state_s: float = 0.4
) -> Plan:
    sensor = {"device": "all", "unit": "N", "min": "-100 N", "max": "900 N", "stuck_after": "1 s"}
    electrode = {"device": "all", "unit": "raw", "emg": {"rate": "1 kHz", "range": [-5000, 5000]}}
    wires = [f"{muscle}_{side}" for muscle in MUSCLES for side in ("left", "right")]
    rig = {
        "rate": f"{rate_hz} Hz",
        "devices": {"all": {"driver": "none"}},
        "stimulator": {"device": "all", "channels": dict(enumerate(wires, 1))},
        "signals": dict.fromkeys(_LETTERS[:signals], sensor)
        | {f"emg_{n}": electrode for n in range(emg)},
    }
    patient = edit(
        read_source(configs.shipped("patient")["simulated"]), {"limits": {"time_on": "24 h"}}
    )
    return make_plan(
        mode_of(states, signals, emg, state_s),
        read_patient(patient),
        read_rig(source_of("busy", rig)),
        {},
    )


def ticks_of(plan: Plan, seconds: float) -> Iterator[tuple[int, Inputs]]:
    rng, rate_hz = random.Random(0), round(plan.rig.file.rate_hz)
    rows = [
        {
            str(name): [rng.gauss(0, 30) for _ in range(1000 // rate_hz)]
            if section.emg
            else round(50 + 20 * math.sin(row / 40) + rng.gauss(0, 1), 1)
            for name, section in plan.signals.items()
        }
        for row in range(2513)
    ]
    for tick in range(round(seconds * rate_hz)):
        now_ns = tick * 10**9 // rate_hz
        yield now_ns, Inputs([("all", now_ns, rows[tick % len(rows)])], ["start"] * (tick == 10))


def tick_us(states: int = 4, seconds: float = 10) -> tuple[float, float]:
    return timed_us(plan := plan_of(states), ticks_of(plan, seconds))


def timed_us(plan: Plan, ticks: Iterable[tuple[int, Inputs]]) -> tuple[float, float]:
    """The median and the 99th percentile, from samples in to gated pulses out."""
    controller, spans_ns = Controller(plan), []
    for now_ns, inputs in ticks:
        began_ns = time.perf_counter_ns()
        outputs = controller.tick(now_ns, inputs)
        spans_ns.append(time.perf_counter_ns() - began_ns)
    assert len(outputs.pulses) == 8 and not controller.latch.response
    spans_ns.sort()
    return spans_ns[len(spans_ns) // 2] / 1000, spans_ns[len(spans_ns) * 99 // 100] / 1000


def rules_us() -> float:
    machine = Machine(mode_of(4, 6, 0, state_s=0), {}, 700)
    for name in _LETTERS[:6]:
        machine.values[machine.slots[name]] = 50.0
    machine.enter("s0", 0)
    assert machine.choose(1) is None
    return min(timeit.repeat(lambda: machine.choose(1), number=10_000, repeat=5)) * 100
