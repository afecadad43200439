"""The simulator from Python. docs/python.md is the guide."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fesgait.app.common.config_files import JOINT_RIGS, open_plan
from fesgait.app.simulation.simulate import Protocol, VirtualSession, usual_protocol
from fesgait.app.simulation.summary import Summary
from fesgait.controller.tick.law_levels import checked_levels
from fesgait.states.text.problems import ConfigError

__all__ = ["ConfigError", "Simulation"]

File = str | PathLike[str]  # or a shipped name


class Simulation:
    """One session of a mode on the simulated body. A bad file or setting raises ConfigError.

    With `strides` or `seconds`, a simulated therapist gives the commands. Otherwise you do.
    """

    def __init__(
        self,
        mode: File,
        *,
        patient: File | None = None,
        rig: File | None = None,
        seed: int = 0,
        strides: int | None = None,
        seconds: float | None = None,
        settings: Mapping[str, str] | None = None,
        faults: Sequence[str] = (),
        other_modes: Sequence[File] = (),
        all_signals: bool = False,
        companion: File | None = None,
        sway: float = 0.0,
        law: File | None = None,
    ) -> None:
        if min(seed, strides or 0, seconds or 0, sway) < 0:
            raise ConfigError.about("Simulation", "seed, strides and times cannot be negative.")
        faults = [faults] if isinstance(faults, str) else faults
        other_modes = [other_modes] if isinstance(other_modes, str | PathLike) else other_modes
        if (name := fspath(mode)) in JOINT_RIGS:
            raise ConfigError.about(name, f"an assessment runs only as 'fesgait sim {name}'.")
        plan = open_plan(
            fspath(mode),
            None if rig is None else fspath(rig),
            None if patient is None else fspath(patient),
            [f"{name}={value}" for name, value in (settings or {}).items()],
            [fspath(other) for other in other_modes],
            all_signals,
            None if companion is None else fspath(companion),
        )
        self._plan = plan = replace(plan, law=None if law is None else fspath(law))
        self._staffed = strides is not None or seconds is not None
        protocol = (
            usual_protocol(plan, strides, seconds, (), sway)
            if self._staffed
            else Protocol(None, sway_s=sway)
        )
        self._virtual = VirtualSession(plan, protocol, seed, faults)

    @property
    def time_s(self) -> float:
        return self._virtual.now_ns / 1e9

    @property
    def state(self) -> str:
        return self._virtual.session.controller.state

    @property
    def finished(self) -> bool:
        return self._virtual.session.controller.finished

    @property
    def signals(self) -> dict[str, float]:
        """The latest value of each, in the rig's unit."""
        return self._virtual.session.signals

    @property
    def levels(self) -> dict[str, float]:
        """What each muscle is being given, from 0 to 1."""
        doses = {pulse.channel: pulse[1:3] for pulse in self._virtual.session.controller.given}
        muscles = self._plan.outputs.items()
        return {str(m.name): m.level(*doses[c]) if c in doses else 0.0 for c, m in muscles}

    @property
    def fell(self) -> bool:
        return bool(self._virtual.session.observed.get("fell"))

    @property
    def law_muscles(self) -> list[str]:
        """Those that the mode hands to a control law, in any state."""
        return self._plan.law_muscles

    @property
    def hands_over(self) -> bool:
        """Whether it does so in the present state."""
        stimuli = self._virtual.session.controller.sequencer.machine.state.stimuli.values()
        return any(stimulus.varying and not stimulus.varying.rule for stimulus in stimuli)

    def command(self, command: str) -> None:
        """As typed in `fesgait run`. It acts on the next tick; `result` notes any refusal."""
        self._virtual.session.command(command)

    def step(self, seconds: float = 0.0, levels: Mapping[str, float] | None = None) -> None:
        """Run for so long, and for at least one tick, unless the session has ended.

        `levels` are taken as a control law's, and hold until others are given.
        """
        if levels is not None:
            try:
                self._virtual.session.hand_levels(checked_levels(levels, self.law_muscles))
            except ValueError as error:
                raise ValueError(f"these levels would fail as a control law's: {error}") from None
        end_ns = self._virtual.now_ns + max(1, round(seconds * 1e9))
        while self._virtual.now_ns < end_ns and not self.finished:
            self._virtual.step()

    def run(self) -> dict[str, Any]:
        """Let the therapist finish the session, and return `result`."""
        if not self._staffed:
            raise ValueError("nobody would end this session. Give strides or seconds, or use step.")
        return self._virtual.run()

    def result(self) -> dict[str, Any]:
        """The figures so far, by the keys of `fesgait sim --json`."""
        if not self._virtual.now_ns:
            self.step()
        return self._virtual.result()

    def trace(self) -> dict[str, NDArray[Any]]:
        """Arrays of one length, with a row for each reading of the sensors so far."""
        summary = self._virtual.summary
        assert isinstance(summary, Summary)
        muscles = list(self._plan.muscle_names.values())
        return _arrays(summary, str(self._plan.mode.initial), muscles)


def _arrays(summary: Summary, initial: str, muscles: Sequence[str]) -> dict[str, NDArray[Any]]:
    trace = summary.trace
    time_s = np.array([time_s for time_s, _ in trace.signals])

    def held(series: Sequence[tuple[float, Any]], values: Sequence[Any], first: Any) -> Any:
        latest = np.searchsorted([at_s for at_s, _ in series], time_s, side="right")
        return np.array([first, *values])[latest]

    table = np.array([row for _, row in trace.signals], float).reshape(-1, len(trace.signal_names))
    arrays = {"time_s": time_s, **dict(zip(trace.signal_names, table.T, strict=True))}
    arrays["state"] = held(trace.transitions, [m["to"] for _, m in trace.transitions], initial)
    for muscle in muscles:
        currents_ma = [by_muscle.get(muscle, 0.0) for _, by_muscle in trace.currents_ma]
        arrays[f"{muscle}_ma"] = held(trace.currents_ma, currents_ma, 0.0)
    seen = trace.observations
    for point in seen[0][1]["points_m"] if seen else ():
        if not point.startswith(("grip", "seat")):
            places_m = held(seen, [s["points_m"][point] for _, s in seen], [np.nan, np.nan])
            arrays[f"{point}_x_m"], arrays[f"{point}_z_m"] = places_m.T
    return arrays
