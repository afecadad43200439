"""A recording made ready for learning, and a mode's real machine run over it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fesgait.analysis.learning.tree import Array, Indices
from fesgait.states.modes.mode import Mode
from fesgait.states.running.machine import Machine


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    subject: str
    time_s: Array
    signals: Mapping[str, Array]  # in base units, at those times
    weight_n: float | None = None
    commands: Sequence[tuple[float, str]] = ()
    marks_s: Sequence[float] = ()
    span_s: tuple[float, float] = (-math.inf, math.inf)  # the part to learn from and to score
    target: Array = field(default_factory=lambda: np.zeros(0))  # from 0 to 1, for levels

    def within(self, time_s: Array) -> np.ndarray:
        return (self.span_s[0] <= time_s) & (time_s < self.span_s[1])

    @property
    def minutes(self) -> float:
        start_s, end_s = np.clip(self.span_s, self.time_s[0], self.time_s[-1])
        return float(end_s - start_s) / 60


class Played(NamedTuple):
    states: Indices  # as each tick began, by their place in the mode
    moves: list[tuple[int, str, str]]  # the tick, from and to
    table: Array  # a column for each name that was watched


def play(
    mode: Mode, run: Run, watched: Sequence[str] = (), extra: Mapping[str, Array] = {}
) -> Played:
    machine = Machine(mode, mode.settings({}), run.weight_n or 70 * 9.81)
    values, places = machine.values, {name: place for place, name in enumerate(mode.states)}
    signals = {**run.signals, **extra}
    feeds = [(machine.slots[name], signals[name].tolist()) for name in mode.signals]
    slots, commands = [machine.slots[name] for name in watched], dict[int, list[str]]()
    for time_s, command in run.commands:
        if command in mode.commands:
            commands.setdefault(int(np.searchsorted(run.time_s, time_s)), []).append(command)
    states, moves, rows = [], [], []
    for tick, now_ns in enumerate(np.rint((run.time_s - run.time_s[0]) * 1e9).astype(int).tolist()):
        for slot, column in feeds:
            values[slot] = column[tick]
        states.append(places[machine.state.name])
        if transition := machine.choose(now_ns, commands.get(tick, ())):
            moves.append((tick, transition.source, str(transition.target)))
            machine.enter(transition.target, now_ns)
        if slots:
            rows.append([values[slot] for slot in slots])
    return Played(np.array(states), moves, np.array(rows, float))
