"""Let a mode's IMUs stand as sensors to learn from, by what they give and not by their raw axes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fesgait.analysis.learning.runs import Run, play
from fesgait.drivers.readers.errors import FileError
from fesgait.states.modes.imus import ImuFact, name_of, raw_signals
from fesgait.states.modes.mode import Mode
from fesgait.states.text.units import SWITCH, UNITS, Unit

_UNITS = {
    "pitch": UNITS["deg"],
    "pitch_rate": UNITS["deg/s"],
    "forward_acc": UNITS["m/s2"],
    "jolt": UNITS["m/s2"],
    "phase": UNITS["%"],
    "swing": SWITCH,
}
_SETTLING_S = 4.0  # after the axis is found, for the first strides to be timed


class ImuSensors:
    def __init__(self, mode: Mode) -> None:
        self._mode = mode
        expressions = {name: rule.expression for name, rule in mode.definitions.items()}
        self._facts = {
            name: fact
            for name, fact in expressions.items()
            if isinstance(fact, ImuFact) and fact.name in _UNITS
        }
        self.units: dict[str, Unit] = {n: _UNITS[fact.name] for n, fact in self._facts.items()}

    def in_place_of_axes(self, signals: Sequence[str]) -> list[str]:
        """A raw axis means something else each time that the sensor is strapped on."""
        imus = {fact.imu.name for fact in self._facts.values()}
        owners = {str(axis): str(imu) for imu in imus for axis in raw_signals(imu)}
        return sorted({owners.get(name, name) for name in signals})

    def expand(self, sensor: Sequence[str]) -> tuple[str, ...]:
        """An IMU's own name stands for all that it offers."""
        offers = ([n for n, f in self._facts.items() if f.imu.name == x] or [x] for x in sensor)
        return tuple(dict.fromkeys(name for names in offers for name in names))

    def settled(self, run: Run, signals: Sequence[str]) -> Run:
        """With those of these signals that IMUs give, less the time before they are ready."""
        names = [name for name in signals if name in self._facts]
        if not names:
            return run
        imus = sorted({self._facts[name].imu.name for name in names})
        table = play(self._mode, run, [*names, *(name_of(imu, "ready") for imu in imus)]).table
        ready = table[:, len(names) :].all(axis=1)
        start_s = max(run.span_s[0], run.time_s[ready.argmax()] + _SETTLING_S)
        if not ready.any() or start_s >= run.time_s[-1]:
            message = "holds too little walking for an IMU to find its axis. Leave it out."
            raise FileError(Path(run.name), 0, message)
        given = dict(zip(names, table.T, strict=False))
        return replace(run, signals={**run.signals, **given}, span_s=(start_s, run.span_s[1]))
