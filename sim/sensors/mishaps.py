"""Faults of the simulated hardware, and pushes on the body, written KIND:TARGET@SECONDS."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches

from fesgait.sim.body.anatomy import SIDES
from fesgait.sim.body.dynamics import Body
from fesgait.sim.body.muscles import NERVES
from fesgait.sim.sensors.electrodes import EMG_CHANNELS, Electrodes
from fesgait.sim.sensors.worn import CHANNELS
from fesgait.sim.stroke.body import StrokeBody
from fesgait.sim.stroke.muscles import CALF

SENSOR_KINDS = ("stuck", "stale", "nan", "spike", "drift", "drift-down", "held", "bounce")
UNTARGETED_KINDS = ("emergency-stop", "stimulator-fault")
EMG_KINDS = ("loose", "saturated")
KINDS = ("electrode-off", "push", *SENSOR_KINDS, *EMG_KINDS, *UNTARGETED_KINDS)
_MUSCLES = [f"{muscle}_{side}" for muscle in (*NERVES, *CALF) for side in SIDES]
_BOUNCE_NS, _CHATTER_NS = 30_000_000, 5_000_000
_SPIKE = 10_000.0
_DRIFT_PER_S = 20.0  # in the sensor's own unit
PUSH_NS, PUSH_N = 250_000_000, 100.0
_PUSHED_PARTS = {"knee_left": "shank_left", "knee_right": "shank_right", "trunk": "trunk"}


@dataclass
class Mishap:
    kind: str
    targets: tuple[str, ...]
    time_ns: int
    _changed_ns: int = -(10**9)
    _over: bool = False
    _first: dict[str, float] | None = None

    def push(self, now_ns: int, body: Body | StrokeBody) -> None:
        if self.kind == "push" and not self._over:
            self._over = now_ns - self.time_ns >= PUSH_NS  # and then it must not end another
            for target in self.targets:
                body.shove(_PUSHED_PARTS[target], 0.0 if self._over else PUSH_N)

    def detach(self, electrodes: Electrodes) -> None:
        for name in electrodes.by_name.keys() & self.targets if self.kind in EMG_KINDS else ():
            setattr(electrodes.by_name[name], self.kind, True)

    def spoil(self, now_ns: int, values: dict[str, float]) -> None:
        """Change one reading of the sensors. Called for each, once the mishap has begun."""
        fresh = self._first is None
        self._first = first = self._first or dict(values)
        if self.kind == "emergency-stop":
            values["emergency_stop"] = 1.0
        for channel in values.keys() & self.targets:
            if self.kind == "stale":
                del values[channel]
            elif self.kind == "stuck":
                values[channel] = first[channel]
            elif self.kind == "nan":
                values[channel] = math.nan
            elif self.kind == "spike" and fresh:
                values[channel] = _SPIKE
            elif self.kind in ("drift", "drift-down"):
                drift = _DRIFT_PER_S * (now_ns - self.time_ns) / 1e9
                values[channel] += drift if self.kind == "drift" else -drift
            elif self.kind == "held":
                values[channel] = 1.0
            elif self.kind == "bounce":
                if values[channel] != first[channel]:
                    first[channel], self._changed_ns = values[channel], now_ns
                since_ns = now_ns - self._changed_ns
                if since_ns < _BOUNCE_NS and since_ns // _CHATTER_NS % 2:
                    values[channel] = 1 - values[channel]


def parse_mishap(spec: str) -> Mishap:
    """A target without a side means both. Raises ValueError with a message for the user."""
    match = re.fullmatch(r"([\w-]+)(?::(\w*))?@([0-9]{1,6}(?:\.[0-9]*)?) ?s?", spec.strip())
    if not match:
        raise ValueError(
            f"{spec!r} is no fault. Write KIND:TARGET@SECONDS, such as stuck:crutch_left@8."
        )
    kind, target, time_ns = match[1], match[2] or "", round(float(match[3]) * 1e9)
    if kind not in KINDS:
        raise ValueError(_unknown("kind of fault", kind, KINDS))
    if kind in UNTARGETED_KINDS:
        return Mishap(kind, (), time_ns)
    known = {"electrode-off": _MUSCLES, "push": list(_PUSHED_PARTS)}.get(kind, CHANNELS)
    if kind in (*EMG_KINDS, "stale"):
        known = (*EMG_CHANNELS, *(CHANNELS if kind == "stale" else ()))
    # A heel's fault is of its pad too, since a rig may call either of the two `heel`.
    meant = {target, f"{target}_left", f"{target}_right"}
    targets = tuple(name for name in known if meant & {name, name.replace("_pad", "")})
    if not targets:
        raise ValueError(_unknown(f"target for {kind}", target, known))
    return Mishap(kind, targets, time_ns)


def _unknown(what: str, word: str, known: Collection[str]) -> str:
    near = get_close_matches(word, known, n=1)
    advice = f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(known)}."
    return f"unknown {what} {word!r}. {advice}"
