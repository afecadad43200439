"""A closed-loop session against the simulated body, in virtual time."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fesgait.app.common.saving import simulation_path
from fesgait.app.common.timed_commands import Script
from fesgait.app.simulation.summary import RemoteSummary, Summary
from fesgait.controller.laws.link import LawProcess
from fesgait.controller.recording.mcap_file import make_header
from fesgait.controller.runtime.devices import Devices, build_drivers
from fesgait.controller.setup.cautions import calibration_notes, simulator_cautions
from fesgait.controller.setup.plan import Plan
from fesgait.controller.tick.session import Session
from fesgait.states.modes.mode import Mode
from fesgait.states.text.problems import ConfigError, Problem

Progress = Callable[[int, str], None]  # strides so far, and the state
USUAL_STRIDES, USUAL_SECONDS = 20, 30.0
_PROGRESS_EVERY_NS = 250_000_000


@dataclass(frozen=True)
class Protocol:
    """What the simulated therapist does. With no `strides`, there is no therapist."""

    strides: int | None
    seconds: float = 0.0  # of standing before any walk, or of exercise
    then: Sequence[str] = ()  # modes to do the same in, one after the other
    sway_s: float = 0.0  # that the patient spends shifting weight, once asked to walk


def usual_protocol(
    plan: Plan,
    strides: int | None = None,
    seconds: float | None = None,
    then: Sequence[str] = (),
    sway_s: float = 0.0,
) -> Protocol:
    """Fills in what was not given: a walk if the mode can, or else some standing or exercise."""
    mode = plan.mode
    states = [state for name in (mode.name, *then) for state in plan.modes[name].states.values()]
    if _exercise(mode) and (strides or then):
        message = "this mode keeps the patient seated. Leave out --strides and --then."
        raise ConfigError([Problem.at(mode.name, message)])
    walks = any(state.posture.swings for state in states)
    if strides and not walks:
        raise ConfigError([Problem.at(mode.name, "this mode takes no steps. Leave out --strides.")])
    if strides is None:
        strides = USUAL_STRIDES if walks else 0
    if seconds is None:
        controlled = any(s.varies for state in states for s in state.stimuli.values())
        seconds = USUAL_SECONDS if _exercise(mode) or (controlled and not strides) else 0.0
    return Protocol(strides, seconds, then, sway_s)


def _exercise(mode: Mode) -> str | None:
    """The command that starts a mode which never leaves the chair."""
    return mode.first_commands[0] if mode.gait == "seated" and mode.first_commands else None


class VirtualSession:
    def __init__(
        self,
        plan: Plan,
        protocol: Protocol,
        seed: int = 0,
        faults: Sequence[str] = (),
        commands: Sequence[str] = (),
        out: Path | None = None,
    ) -> None:
        """`commands` are each COMMAND@SECONDS. With `out`, the recording and picture go there."""
        _check(plan)
        self.now_ns, self._period_ns = 0, round(1e9 / plan.rig.file.rate_hz)
        self._plan, self._protocol, self._seed = plan, protocol, seed
        if plan.companion and protocol.strides is not None:
            own = [c for c in plan.companion.first_commands if c != _exercise(plan.mode)]
            commands = [*commands, *(f"{command}@0.3" for command in own[:1])]
        self._fault_times_s, self._script = _fault_times_s(faults), Script(commands, plan)
        options = asdict(protocol) | {"faults": list(faults), "exercise": _exercise(plan.mode)}
        facts = json.dumps(options | {"commands": list(commands)})
        header = make_header(
            plan, clock="virtual", rate_hz=1e9 / self._period_ns, seed=seed, sim=facts
        )
        law = LawProcess(plan, virtual_time=True) if plan.law else None  # it ends when we do
        self.summary = (
            Summary(header) if out is None else RemoteSummary(header, simulation_path(out, header))
        )
        self.session = Session(
            plan, Devices(plan.rig, build_drivers(plan, seed, options)), self.summary, law
        )

    def step(self) -> None:
        self._script.give(self.now_ns / 1e9, self.session)
        self._script.note_refusals(self.now_ns / 1e9, self.session.step(self.now_ns).events)
        self.now_ns += self._period_ns

    def run(self, progress: Progress | None = None) -> dict[str, Any]:
        session = self.session
        while not session.controller.finished:  # the simulated therapist sees to that
            self.step()
            if progress and self.now_ns % _PROGRESS_EVERY_NS < self._period_ns:
                progress(session.observed.get("strides", 0), session.controller.state)
        return self.result()

    def result(self) -> dict[str, Any]:
        session, protocol, seen = self.session, self._protocol, self.summary.finish()
        asked = (protocol.strides or 0) * (1 + len(protocol.then))
        moved = seen["stood"]
        if _exercise(self._plan.mode):
            moved = seen["lifts"] > 0 or (not self._plan.outputs and "grasps" in seen)
            moved &= seen.get("grasps") != 0 and not (seen.get("crushed") or seen.get("dropped"))
        at_rest = seen["seated"] or seen.get("standing_still", False)
        changed = not protocol.then or session.controller.mode.name == protocol.then[-1]
        late = [f for f, at_s in self._fault_times_s.items() if at_s * 1e9 >= self.now_ns]
        return {
            "mode": str(self._plan.mode.name),
            "simulated": True,
            "seed": self._seed,
            "completed": moved and changed and at_rest and seen["strides"] >= asked,
            "strides_asked": asked,
            **seen,
            "final_state": session.controller.state,
            "faults": session.faults,
            "warnings": [*_unmodelled(self._plan), *session.warnings],
            "notes": [
                *seen["notes"],
                *calibration_notes(self.session.controller.plan),
                *(f"the session ended before {f}" for f in late),
                *self._script.notes(),
            ],
        }


def simulate(
    plan: Plan, strides: int | None = None, seed: int = 0, faults: Sequence[str] = ()
) -> dict[str, Any]:
    return VirtualSession(plan, usual_protocol(plan, strides), seed, faults).run()


def _unmodelled(plan: Plan) -> list[dict[str, Any]]:
    warning = {"time_s": 0.0, "kind": "unmodelled", "response": "warn"}
    return [warning | {"message": problem.message} for problem in simulator_cautions(plan)]


def _check(plan: Plan) -> None:
    mode = plan.mode
    if not plan.rig.whole_body:
        message = "this rig has real devices, or one joint. Choose one whose only driver is 'sim'."
        raise ConfigError.about(plan.rig.source.file, message)
    if not mode.needs_support and mode.gait != "drop-foot":
        message = "the simulated person cannot stand unaided. Try this mode with 'fesgait replay'."
        raise ConfigError([Problem.at(mode.name, message)])


def _fault_times_s(faults: Sequence[str]) -> dict[str, float]:
    if not faults:
        return {}
    from fesgait.sim.sensors.mishaps import (
        parse_mishap,  # brings MuJoCo, so not before it is needed
    )

    try:
        return {spec: parse_mishap(spec).time_ns / 1e9 for spec in faults}
    except ValueError as error:
        raise ConfigError.about("--fault", str(error)) from None
