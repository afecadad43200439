"""A session with two IMUs and eight levels that follow them, for timing the tick."""

from collections.abc import Iterator

from benchmarks.workload import MUSCLES, source_of, timed_us
from fesgait import configs
from fesgait.controller.setup.patient import read_patient
from fesgait.controller.setup.plan import Plan, make_plan
from fesgait.controller.setup.rig import read_rig
from fesgait.controller.tick.controller import Inputs
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.text.yaml_editing import edit
from fesgait.states.text.yaml_reading import read_source
from tests.support.imu import Drawn

_RATE_HZ = 200


def _plan() -> Plan:
    levels = {
        f"{muscle}_side": f"{50 + at} % + shank_pitch_side / 300 deg + 10 % * shank_phase_side"
        for at, muscle in enumerate(MUSCLES)
    }
    states = {
        "idle": {"posture": "seated", "transitions": [{"when": "command(walk)", "to": "walk"}]},
        "walk": {"posture": "standing", "stimulate": levels},
    }
    tree = {"knees": "voluntary", "side": "each", "imus": {"shank_side": "shank"}, "states": states}
    mode = mode_from_sources([source_of("imus", tree)])
    wires = [f"{muscle}_{side}" for muscle in MUSCLES for side in ("left", "right")]
    rig = {
        "devices": {"all": {"driver": "none"}},
        "stimulator": {"device": "all", "channels": dict(enumerate(wires, 1))},
        "signals": {n: {"device": "all", "unit": unit.name} for n, unit in mode.signals.items()},
    }
    patient = edit(read_source(configs.shipped("patient")["simulated"]), {"stands_unaided": "true"})
    return make_plan(mode, read_patient(patient), read_rig(source_of("imus", rig)), {})


def _ticks(plan: Plan) -> Iterator[tuple[int, Inputs]]:
    """Each has a new sample of both IMUs, and so changes all eight levels."""
    legs = [Drawn().stand(2 + turn).walk(30).leg().turned(turn).axes.tolist() for turn in (0, 1)]
    names = list(map(str, plan.mode.signals))
    for tick, (left, right) in enumerate(zip(*legs, strict=False)):
        now_ns, values = tick * 10**9 // _RATE_HZ, dict(zip(names, [*left, *right], strict=True))
        yield now_ns, Inputs([("all", now_ns, values)], ["walk"] * (tick == 10))


def tick_us() -> tuple[float, float]:
    return timed_us(plan := _plan(), _ticks(plan))
