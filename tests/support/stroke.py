"""Walks of the walker after stroke, as the tests and the benchmarks run them."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fesgait.app.api import Simulation
from tests.support.files import shipped_text

Result = dict[str, Any]
SIDES = ("left", "right")

# A lab's own mode for two feet: each is lifted while its heel switch is open.
BOTH_FEET = """
version: 1
name: both-feet
knees: voluntary
gait: drop-foot
signals: {heel_switch_left: switch, heel_switch_right: switch}
define:
  left: latch(not heel_switch_left for 30 ms, heel_switch_left for 150 ms)
  right: latch(not heel_switch_right for 30 ms, heel_switch_right for 150 ms)
states:
  idle:
    posture: seated
    transitions: [{when: command(stand), to: paused}]
  paused: {posture: standing, ramp_down: 150 ms}
  neither:
    posture: standing
    ramp_down: 150 ms
    transitions: [{when: left, to: left_up}, {when: right, to: right_up}]
  left_up:
    posture: swing_left
    stimulate: {tibialis_anterior_left: 80 %}
    ramp_up: 100 ms
    ramp_down: 150 ms
    transitions:
      [{when: not left, to: neither}, {when: right, to: both_up}, {after: 2 s, to: neither}]
  right_up:
    posture: swing_right
    stimulate: {tibialis_anterior_right: 80 %}
    ramp_up: 100 ms
    ramp_down: 150 ms
    transitions:
      [{when: not right, to: neither}, {when: left, to: both_up}, {after: 2 s, to: neither}]
  both_up:
    posture: standing
    stimulate: {tibialis_anterior: 80 %}
    ramp_up: 100 ms
    transitions: [{when: not left, to: right_up}, {when: not right, to: left_up}]
shared:
  - {from: [idle, paused], when: command(walk), to: neither}
  - {from: [neither, left_up, right_up, both_up], when: command(stop), to: paused}
  - {from: [paused, neither, left_up, right_up, both_up], when: command(sit), to: idle}
"""


class Case(NamedTuple):
    side: str = "left"
    speed_m_s: float = 0.7
    off: str = ""  # a muscle whose electrode is off
    also: str = ""  # a muscle of the left leg that is stimulated with the tibialis
    stroke: str = ""  # more keys of the patient file's `stroke`
    mode: str = ""  # by default, one that goes by the heel


def simulation(case: Case, folder: Path, seed: int, strides: int, **more: Any) -> Simulation:
    stroke = ", ".join(filter(None, (f"speed: {case.speed_m_s} m/s", case.stroke)))
    changes = ("speed: 0.7 m/s", stroke), ("affected_side: left", f"affected_side: {case.side}")
    patient = shipped_text("patient", "simulated-drop-foot", *changes)
    (folder / "patient.yaml").write_text(patient)
    mode: str | Path = "drop-foot-right" if case.side == "right" else "drop-foot"
    if case.mode:
        mode = case.mode
    elif case.side == "both" or case.also:
        muscles = f"{{tibialis_anterior_left: lift_level, {case.also}_left: 100 %}}"
        extended = "version: 1\nname: with-more\nextends: drop-foot\n"
        extended += f"states: {{swing: {{stimulate: {muscles}}}}}\n"
        (mode := folder / "mode.yaml").write_text(extended if case.also else BOTH_FEET)
    faults = [f"electrode-off:{case.off}@0"] * bool(case.off) + more.pop("faults", [])
    return Simulation(
        mode, patient=folder / "patient.yaml", seed=seed, strides=strides, faults=faults, **more
    )


def walk(case: Case, folder: Path, seed: int, strides: int, **more: Any) -> Result:
    """The result, with the `steps` of the affected feet and the `bursts` that were sent to them."""
    session = simulation(case, folder, seed, strides, **more)
    result, trace = session.run(), session.trace()
    sides = SIDES if case.side == "both" else (case.side,)
    steps = sum(rises(trace[f"knee_{side}"] > 15, trace[f"knee_{side}"] > 35) for side in sides)
    currents_ma = [trace[f"tibialis_anterior_{side}_ma"] > 0 for side in sides]
    gone_m = np.maximum.accumulate(np.nan_to_num(trace["hip_x_m"]))
    from_s, to_s = trace["time_s"][np.searchsorted(gone_m, gone_m[-1] * np.array([0.4, 0.8]))]
    idle = 0
    for side, on in zip(sides, currents_ma, strict=True):
        bursts = np.cumsum(~on)
        stepped = set(bursts[on & (trace[f"knee_{side}"] > 35)])
        idle += len(set(bursts[on & (gone_m < gone_m[-1] - 0.5)]) - stepped)
    return result | {
        "idle_before_halt": idle,  # bursts with no swing, but for the last half metre
        "steps": steps,
        "bursts": sum(rises(on, on) for on in currents_ma),
        "steady_m_s": 0.4 * gone_m[-1] / (to_s - from_s),  # clear of setting off and of halting
    }


def rises(low: Any, high: Any) -> int:
    """The stretches of `low` in which `high` is reached."""
    return len(set(np.cumsum(~low)[high]))
