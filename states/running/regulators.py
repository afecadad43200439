"""Low-level controllers. Each gives the share of a muscle's level that is needed now.

Where it holds someone up, each begins at the full level and earns its way down, so entering a
state never drops support. Elsewhere it begins at its least, so entering a state never jolts.
"""

import math
from abc import ABC, abstractmethod

from fesgait.signals.filters import Rate
from fesgait.states.modes.mode import Control
from fesgait.states.running.machine import Machine

_RATE_WINDOW_S = 0.04


class Regulator(ABC):
    def __init__(self, control: Control, machine: Machine) -> None:
        self._values, self._signal = machine.values, machine.slots[control.signal]
        self._slots = {key: machine.program.slot_of(a) for key, a in control.amounts.items()}
        self.restart(0, True)

    def restart(self, now_ns: int, full: bool) -> None:
        self._rate, self._since_ns, self._integral = Rate(), now_ns, float(full)
        self._fired = full

    def step(self, now_ns: int) -> float:
        value = self._values[self._signal]
        share = self._share(now_ns, value, self._rate.step(now_ns, value, _RATE_WINDOW_S))
        return max(share, self._get("least")) if share < 1 else 1.0  # NaN gives the full level

    def _get(self, key: str, otherwise: float = 0.0) -> float:
        return float(self._values[self._slots[key]]) if key in self._slots else otherwise

    @abstractmethod
    def _share(self, now_ns: int, value: float, rate: float) -> float: ...


class Reflex(Regulator):
    def _share(self, now_ns: int, value: float, rate: float) -> float:
        if value > self._get("above") or rate > self._get("faster_than", math.inf):
            self._since_ns, self._fired = now_ns, True
        if not self._fired:
            return 0.0
        released_s = (now_ns - self._since_ns) / 1e9 - self._get("hold")
        return 1.0 if released_s <= 0 else 1 - released_s / max(1e-9, self._get("release"))


class Pid(Regulator):
    def _share(self, now_ns: int, value: float, rate: float) -> float:
        band, error = self._get("band"), value - self._get("target")
        elapsed_s, self._since_ns = (now_ns - self._since_ns) / 1e9, now_ns
        # Without an integral time, what began as the full level is let go over a second.
        integral_s = self._get("integral_time")
        change = error / band / integral_s if integral_s else -1.0
        self._integral = min(1.0, max(self._get("least"), self._integral + change * elapsed_s))
        return self._integral + (error + self._get("derivative_time") * rate) / band


def make_regulator(control: Control, machine: Machine) -> Regulator:
    return (Reflex if control.kind == "reflex" else Pid)(control, machine)
