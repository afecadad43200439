"""Change a parameter during a session: it moves to its new value over two seconds."""

from collections.abc import Mapping
from dataclasses import dataclass

from fesgait.states.running.machine import Machine
from fesgait.states.text.units import Quantity

RAMP_S = 2.0


@dataclass
class _Ramp:
    start: float
    end: float
    elapsed_s: float = 0.0


class LiveSettings:
    """Moves the parameters of a running machine to new values."""

    def __init__(self, machine: Machine, settings: Mapping[str, Quantity], weight_n: float) -> None:
        self.values = dict(settings)  # as last asked for
        self._units = {str(n): p.value.unit.name for n, p in machine.mode.parameters.items()}
        self.numbers = {n: self.values[n].number_in(unit) for n, unit in self._units.items()}
        self.ramps: dict[int, _Ramp] = {}  # by slot
        self._machine, self._weight_n = machine, weight_n

    def change(self, name: str, value: Quantity) -> Quantity:
        """Returns the value that it had."""
        slot, before = self._machine.slots[name], self.values[name]
        self.values[name] = value
        self.numbers[str(name)] = value.number_in(self._units[name])
        self.ramps[slot] = _Ramp(self._machine.values[slot], value.base(self._weight_n))
        return before

    def finish(self, only_falls: bool) -> None:
        """Give the parameters their new values at once."""
        for slot, ramp in list(self.ramps.items()):
            if ramp.end < ramp.start or not only_falls:
                self._machine.values[slot] = self.ramps.pop(slot).end

    def advance(self, elapsed_s: float) -> None:
        for slot, ramp in list(self.ramps.items()):
            ramp.elapsed_s += elapsed_s
            left = max(0.0, 1 - ramp.elapsed_s / RAMP_S)
            self._machine.values[slot] = ramp.end + (ramp.start - ramp.end) * left
            if not left:
                del self.ramps[slot]
