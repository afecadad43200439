"""Simulated walks, stands and pushes, as the tests and the benchmarks run them."""

from typing import Any
from unittest.mock import patch

from fesgait.app.api import Simulation
from fesgait.sim.sensors import mishaps

WALKS = (
    "swing-through",
    "swing-through-auto",
    "swing-through-emg",
    "swing-through-fixed-knee",
    "swing-to",
    "reciprocal",
    "reciprocal-auto",
    "drop-foot",
)
STAND_S, PUSH_AT_S, PUSHES_MS = 60, 12, (250, 350, 500)
UNSTIMULATED = "no quadriceps"
Result = dict[str, Any]


def walk(mode: str, seed: int, strides: int = 20, patient: str | None = None) -> Result:
    # A mode that needs no switch must not be helped by one.
    faults = ["stuck:hand_switch@0"] * mode.endswith(("-auto", "-emg"))
    return Simulation(mode, seed=seed, strides=strides, faults=faults, patient=patient).run()


def stand(mode: str, seed: int) -> Result:
    return Simulation(mode, seed=seed, seconds=STAND_S).run()


def push(mode: str, seed: int, push_ms: int) -> tuple[bool, float]:
    """Whether they fell, and how far a knee gave."""
    faults = [f"push:knee@{PUSH_AT_S}"]
    if mode == UNSTIMULATED:
        mode, faults = "stand-reflex", [*faults, f"electrode-off:quadriceps@{PUSH_AT_S - 1}"]
    simulation = Simulation(mode, seed=seed, seconds=STAND_S, faults=faults)
    with patch.object(mishaps, "PUSH_NS", push_ms * 10**6):
        simulation.step(PUSH_AT_S + 5)
    trace = simulation.trace()
    after = trace["time_s"] > PUSH_AT_S
    knee_deg = max(trace[f"knee_{side}"][after].max() for side in ("left", "right"))
    return simulation.result()["fell"], knee_deg


def well(result: Result) -> bool:
    return bool(result["completed"] and not result["faults"])
