"""One trial of the fault campaign: a fault at a random moment of a stride, on the virtual bench."""

import errno
import io
import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from fesgait.controller.recording.mcap_file import FileRecorder, make_header
from fesgait.drivers.base import Reading
from fesgait.sim.sensors.mishaps import parse_mishap
from tests.support import pulse_observer
from tests.support.virtual_bench import STIMULATORS, VirtualBench, bench_plan

S = 10**9
STRIDES = 3
FAULT_WINDOW_S = (7.0, 10.6)  # one whole stride, from the first lean
_GRACE_NS = S // 10
_ANALOGUE = ("crutch_left", "crutch_right") * 3 + (
    *("heel_left", "toe_left", "hip_left", "hip_right", "knee_left", "knee_right"),
)
_SENSORS = (*_ANALOGUE, "hand_switch", "hand_switch", "emergency_stop")
SENSOR_OR_HOST = (
    *("sensor stale", "sensor stuck", "sensor spike", "sensor drift", "sensor nan"),
    *("switch bounce", "switch held"),
    *("hub corrupt", "hub lost", "hub split", "hub unplugged"),
    *("loop stalled", "controller killed", "controller frozen", "guard killed", "guard frozen"),
    "disk full",
)
STIMULATOR_LINE = ("stimulator corrupt", "stimulator lost", "stimulator split")
UNSURVIVABLE = ("emergency stop", "electrode off", "stimulator unplugged")
SWING_ELECTRODE = "electrode off, hamstring or reflex, on a P24"
KINDS = ("none", *SENSOR_OR_HOST, *STIMULATOR_LINE, *UNSURVIVABLE, SWING_ELECTRODE)
_WATCHDOGS_NS = {"rehastim2": 12 * S // 10, "p24": 2 * S, "rehamove3": 2 * S}
_SCIENCEMODE1 = ("rehastim1", "motionstim8")
_SWING_MUSCLES = ("hamstrings", "flexion_reflex")
# These name a lost electrode and go on without it. The RehaStim 2 stops every channel. The
# ScienceMode1 devices say nothing, so the patient walks on, and may trip.
_CARRY_ON = ("p24", "rehamove3")
plan_for = cache(bench_plan)


@dataclass(frozen=True)
class Outcome:
    kind: str
    seed: int
    stimulator: str
    detail: str
    fell: bool
    seated: bool
    alarmed: bool
    excesses: tuple[str, ...]
    after_off: int
    duration_s: float


class _Disk(io.BytesIO):
    full = False

    def write(self, data: Any) -> int:
        if self.full:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(data)


class Trial:
    def __init__(self, kind: str, seed: int, strides: int = STRIDES) -> None:
        self.kind, self.seed = kind, seed
        self.rng = rng = random.Random(f"{kind} {seed}")
        # The RehaMove 3's four channels all go to the muscles of stance.
        self.stimulator = "p24" if kind == SWING_ELECTRODE else STIMULATORS[seed % len(STIMULATORS)]
        self.at_s = round(rng.uniform(*FAULT_WINDOW_S), 3)
        self.detail = self._sensor_fault()
        self.disk, plan = _Disk(), plan_for(self.stimulator)
        recorder = FileRecorder(self.disk, make_header(plan)) if kind == "disk full" else None
        # The hub's integers cannot be missing or NaN, so those two are injected above its driver.
        in_body = (
            [self.detail] if self.detail and kind not in ("sensor stale", "sensor nan") else []
        )
        self.bench = VirtualBench(plan, seed, recorder, strides=strides, faults=in_body)
        self.off_ns: int | None = None  # when output must have ended, known without the controller

    def _sensor_fault(self) -> str:
        group, _, how = self.kind.partition(" ")
        if self.kind == "emergency stop":
            return f"emergency-stop@{self.at_s}"
        if group == "switch":
            return f"{how}:hand_switch@{self.at_s}"
        if how == "drift":
            way = self.rng.choice(["drift", "drift-down"])
            return f"{way}:{self.rng.choice(_ANALOGUE)}@{self.at_s}"
        return f"{how}:{self.rng.choice(_SENSORS)}@{self.at_s}" if group == "sensor" else ""

    def inject(self) -> None:
        bench, (group, _, how) = self.bench, self.kind.partition(" ")
        if self.kind in ("sensor stale", "sensor nan"):
            self._spoil_readings()
        elif group in ("hub", "stimulator"):
            (bench.hub_wire if group == "hub" else bench.stimulator_wire).trouble = how
            if self.kind == "stimulator unplugged":
                self.off_ns = bench.now_ns + _WATCHDOGS_NS.get(self.stimulator, 0) + _GRACE_NS
        elif group == "loop":
            stall_s = 0.02 * 50 ** self.rng.random()  # 20 ms to 1 s
            self.detail, bench.ticking = f"{stall_s:.3f} s", False
            bench.run(stall_s)
            bench.ticking = True
        elif group in ("controller", "guard"):
            bench.ticking = group == "guard"
            bench.remote.guard.abandoned = self.kind == "controller killed"
            bench.remote.dead = self.kind == "guard killed"
            bench.remote.frozen = self.kind == "guard frozen"
            self.off_ns = bench.now_ns + (15 + 3) * S + 3 * _GRACE_NS  # support time and ramp
        elif group == "disk":
            self.disk.full = True
        elif group == "electrode":
            muscles = bench.body.setup.muscles
            among = _SWING_MUSCLES if self.kind == SWING_ELECTRODE else ""
            channel = self.rng.choice([c for c in sorted(muscles) if muscles[c].startswith(among)])
            self.detail = muscles[channel]
            bench.device.inject(bench.now_ns, "electrode-off", channel)
        elif group == "emergency":
            self.off_ns = bench.now_ns + _GRACE_NS

    def _spoil_readings(self) -> None:
        mishap, read = parse_mishap(self.detail), self.bench.hub.read
        mishap.targets = tuple(f"{t}_right" if t == "hand_switch" else t for t in mishap.targets)

        def spoilt(now_ns: int) -> Sequence[Reading]:
            readings = [(time_ns, dict(values)) for time_ns, values in read(now_ns)]
            for time_ns, values in readings:
                mishap.spoil(time_ns, values)
            return [Reading(*reading) for reading in readings]

        self.bench.hub.read = spoilt  # type: ignore[method-assign]

    def run(self) -> Outcome:
        bench, watch = self.bench, self.bench.body.world.watch
        bench.run(self.at_s)
        self.inject()
        while not (bench.over or watch.fell):
            bench.step()
        alarmed = bool(bench.session.faults) or not bench.ticking
        off_ns = min(
            filter(None, (self.off_ns, bench.over and bench.now_ns + _GRACE_NS)), default=None
        )
        # Long enough to see a late pulse, and for someone who is being lowered to reach the seat.
        bench.run(0.5 if watch.seated or (watch.fell and not self.off_ns) else 2.5)
        return Outcome(
            self.kind,
            self.seed,
            self.stimulator,
            self.detail or f"{self.at_s} s",
            watch.fell,
            watch.seated,
            alarmed,
            tuple(pulse_observer.excesses(bench.pulses, bench.device.channels)),
            pulse_observer.after(bench.pulses, off_ns) if off_ns else 0,
            bench.now_ns / S,
        )


def trial(kind: str, seed: int, strides: int = STRIDES) -> Outcome:
    return Trial(kind, seed, strides).run()


def beyond_software(outcome: Outcome) -> bool:
    """ScienceMode1's five-bit checksum lets one damaged command in 32 through."""
    return outcome.kind == "stimulator corrupt" and outcome.stimulator in _SCIENCEMODE1


def spares_stance(outcome: Outcome) -> bool:
    """An electrode came off a muscle that bears no weight, on a device that can carry on."""
    return (
        outcome.kind.startswith("electrode off")
        and outcome.detail.startswith(_SWING_MUSCLES)
        and outcome.stimulator in _CARRY_ON
    )
