"""The level of each muscle, from 0 (off) through just above 0 (threshold) to 1 (maximum)."""

from collections.abc import Sequence

from fesgait.states.machine import Machine
from fesgait.states.problems import Text

Levels = tuple[float, ...]


class Pattern:
    """Ramps from the levels at which a state was entered to the levels that it asks for."""

    def __init__(self, machine: Machine, muscles: Sequence[str]) -> None:
        self._values = machine.values
        slot_of = machine.program.slot_of
        self._slots = {
            name: [
                (slot_of(s.level), slot_of(s.ramp_up), slot_of(s.ramp_down))
                if (s := state.stimuli.get(Text(muscle)))
                else (slot_of(None), slot_of(None), slot_of(state.ramp_down))
                for muscle in muscles
            ]
            for name, state in machine.mode.states.items()
        }
        self.levels: Levels = (0.0,) * len(muscles)
        self._ramps: list[tuple[float, float, float]] = []  # start, end and time_s
        self._began_ns, self._longest_s = 0, 0.0
        self.enter(machine.state.name, 0)

    def enter(self, state: str, now_ns: int) -> None:
        values = self._values
        ramps = []
        for start, (level, up, down) in zip(self.levels, self._slots[state], strict=True):
            ramps.append((start, values[level], values[up if values[level] > start else down]))
        self._begin(ramps, now_ns)

    def fade(self, now_ns: int, time_s: float) -> None:
        """Ramp every muscle to off."""
        self._begin([(level, 0.0, time_s) for level in self.levels], now_ns)

    def step(self, now_ns: int) -> Levels:
        """The same object is returned for as long as nothing changes."""
        if self._ramps:
            elapsed_s = (now_ns - self._began_ns) / 1e9
            self.levels = tuple(
                end if elapsed_s >= time_s else start + (end - start) * elapsed_s / time_s
                for start, end, time_s in self._ramps
            )
            if elapsed_s >= self._longest_s:
                self._ramps = []
        return self.levels

    def _begin(self, ramps: list[tuple[float, float, float]], now_ns: int) -> None:
        self._ramps, self._began_ns = ramps, now_ns
        self._longest_s = max((time_s for _, _, time_s in ramps), default=0.0)
