"""Hand the conditioned signals to a machine, and let its votes absorb a failed sensor."""

from collections.abc import Collection, Mapping

from fesgait.controller.safety.faults import Cause
from fesgait.controller.tick.signals import Signal
from fesgait.states.running.machine import Machine


class RuleInputs:
    def __init__(
        self, machine: Machine, signals: Mapping[str, Signal], needed: Collection[str] = ()
    ) -> None:
        """`needed` are signals that something outside the mode depends on."""
        self._machine, self._needed = machine, set(needed)
        self._values = [
            (signals[name], machine.slots[name], float(signals[name].unit.scale))
            for name in machine.mode.signals
        ]
        self._ages = [(signals[name], slot) for name, slot in machine.program.ages.items()]
        self._failed: set[str] = set()
        self._outvoted: set[str] = set()

    def fill(self, now_ns: int) -> None:
        values = self._machine.values
        for signal, slot, scale in self._values:
            values[slot] = signal.value * scale
        for signal, slot in self._ages:
            values[slot] = (now_ns - (signal.time_ns or 0)) / 1e9

    def outvote(self, causes: list[Cause]) -> list[Cause]:
        """A failed sensor loses its vote. While the rest can still carry one, that is a warning."""
        machine = self._machine
        if not (machine.program.silenced and (causes or self._failed)):
            return causes
        failed = {cause.target for cause in causes if cause.kind != "sensor_glitch"}
        if failed != self._failed:
            self._failed, self._outvoted = failed, machine.mode.outvoted(failed) - self._needed
            for name, slot in machine.program.silenced.items():
                machine.values[slot] = name in failed
        return [c._replace(kind="outvoted") if c.target in self._outvoted else c for c in causes]
