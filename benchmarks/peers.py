"""Measure the peers. bench.py runs this in their own environment, and reads the JSON.

peers.py rules | loop SECONDS [fifo]
"""

import json
import os
import sys
import time
import timeit
from collections.abc import Callable
from itertools import pairwise

# The rules of workload.py. In each the first term holds and the second does not.
SIGNALS = {"a": 50.0, "b": 50.0, "c": 50.0, "d": 50.0, "e": 50.0, "f": 50.0}
PAIRS = ("ab", "cd", "ef")


def _rule(first: str, second: str) -> Callable[[], bool]:
    return lambda: SIGNALS[first] > 10 and SIGNALS[second] > 100


def _transitions() -> Callable[[], object]:
    from transitions import Machine

    machine = Machine(states=["here", *PAIRS], initial="here", auto_transitions=False)
    for pair in PAIRS:
        machine.add_transition("tick", "here", pair, conditions=_rule(*pair))
    return machine.tick  # type: ignore[no-any-return]


def _sismic() -> Callable[[], object]:
    from sismic.interpreter import Interpreter
    from sismic.io import import_from_yaml

    exits = [{"target": pair, "guard": f"{pair[0]} > 10 and {pair[1]} > 100"} for pair in PAIRS]
    states = [{"name": "here", "transitions": exits}, *({"name": pair} for pair in PAIRS)]
    chart = {"name": "s", "root state": {"name": "root", "initial": "here", "states": states}}
    interpreter = Interpreter(
        import_from_yaml(json.dumps({"statechart": chart})), initial_context=SIGNALS
    )
    interpreter.execute_once()
    return interpreter.execute_once  # type: ignore[no-any-return]


def _opensourceleg() -> Callable[[], object]:
    from opensourceleg.control.fsm import State, StateMachine

    here, *others = (State(name=name) for name in ("here", *PAIRS))
    machine = StateMachine([here, *others], "here")
    for pair, other in zip(PAIRS, others, strict=True):
        machine.add_transition(here, other, pair, _rule(*pair))
    machine.start()
    return machine.update  # type: ignore[no-any-return]


def rules_us() -> dict[str, float]:
    peers = {"transitions": _transitions(), "sismic": _sismic(), "opensourceleg": _opensourceleg()}
    return {
        name: min(timeit.repeat(step, number=1000, repeat=5)) * 1000 for name, step in peers.items()
    }


def period_error_us(seconds: float, fifo: bool) -> float | None:
    from opensourceleg.utilities import SoftRealtimeLoop

    try:
        if fifo:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(40))
    except PermissionError:
        return None
    times_ns = []
    for _ in zip(
        range(round(1000 * seconds)), SoftRealtimeLoop(dt=0.001, report=False), strict=False
    ):
        times_ns.append(time.monotonic_ns())
    errors_us = sorted(abs(later - earlier - 10**6) / 1000 for earlier, later in pairwise(times_ns))
    return errors_us[len(errors_us) * 99 // 100]


if __name__ == "__main__":
    found = (
        rules_us()
        if sys.argv[1] == "rules"
        else period_error_us(float(sys.argv[2]), "fifo" in sys.argv)
    )
    print(json.dumps(found))
