"""`fesgait sim`: a closed-loop session against the simulated body, in virtual time."""

import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fesgait.analysis.gait import Stride, find_strides, summarise
from fesgait.analysis.trace import Series, Trace
from fesgait.app.outputs import create_recording, unwritable
from fesgait.controller.devices import Devices, build_drivers
from fesgait.controller.plan import Plan
from fesgait.controller.recorder import FileRecorder, make_header
from fesgait.controller.session import Entry, Session
from fesgait.sim.mishaps import parse_mishap
from fesgait.states.mode import Mode
from fesgait.states.problems import ConfigError, Problem

Progress = Callable[[int, str], None]  # strides so far, and the state
_PROGRESS_EVERY_NS = 250_000_000


class _Keeper:
    """Passes each tick on to the file, and keeps what the summary and the picture need."""

    def __init__(self, plan: Plan, file: FileRecorder | None) -> None:
        self.trace = Trace(list(map(str, plan.rig.file.signals)))
        self._muscles = {channel: str(muscle.name) for channel, muscle in plan.outputs.items()}
        self._file = file

    def record(self, entry: Entry) -> str | None:
        time_ns, _, _, _, signals, pulses, events = entry
        trace, time_s = self.trace, time_ns / 1e9
        if self._file and signals:
            trace.signals.append((time_s, signals))
        if pulses is not None:
            trace.currents_ma.append((time_s, {self._muscles[p[0]]: p[1] for p in pulses}))
        for topic, message in events:
            if topic != "/commands":
                getattr(trace, topic[1:]).append((time_s, message))
        return self._file.record(entry) if self._file else None


def usual_strides(mode: Mode) -> int:
    return 20 if any(state.posture.swings for state in mode.states.values()) else 0


def simulate(
    plan: Plan,
    strides: int,
    seed: int = 0,
    faults: Sequence[str] = (),
    out: Path | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run one session. With `out`, write its recording and its picture there."""
    for spec in faults:
        try:
            parse_mishap(spec)
        except ValueError as error:
            raise ConfigError([Problem("--fault", 0, str(error))]) from None
    options = dict.fromkeys(plan.rig.file.devices, {"strides": strides, "faults": list(faults)})
    devices = Devices(plan.rig, build_drivers(plan.rig, plan.patient, seed, options))
    path = file = None
    if out is not None:
        header = make_header(
            plan,
            clock="virtual",
            rate_hz=plan.rig.file.rate_hz,
            seed=seed,
            strides=strides,
            injected_faults=json.dumps(list(faults)),
        )
        # Only the same session, which has the same bytes, can be written over.
        digest = hashlib.sha256(json.dumps(header).encode()).hexdigest()[:6]
        path, stream = create_recording(
            out, f"{plan.mode.name}-seed{seed}-{digest}", overwrite=True
        )
        file = FileRecorder(stream, header)
    keeper = _Keeper(plan, file)
    session, trace = Session(plan, devices, keeper), keeper.trace
    try:
        with devices.opened():
            _run(session, trace.observations, progress)
    finally:
        if file:
            file.close()
    found = find_strides(trace.observations)
    result = _result(session, trace, found, strides) | {"seed": seed}
    result["recording"] = path and str(path)
    result["recording_error"] = file and file.error
    result["picture"] = None
    if path and not result["recording_error"]:
        result["picture"] = _draw(trace, found, result, path)
    return result


def _run(session: Session, observations: Series, progress: Progress | None) -> None:
    """The simulated therapist ends the session, whatever happens."""
    controller = session.controller
    now_ns, period_ns = 0, round(1e9 / controller.plan.rig.file.rate_hz)
    while not controller.finished:
        session.step(now_ns)
        if progress and now_ns % _PROGRESS_EVERY_NS < period_ns:
            progress(observations[-1][1]["strides"], controller.state)
        now_ns += period_ns


def _result(session: Session, trace: Trace, found: list[Stride], asked: int) -> dict[str, Any]:
    end_s, last = trace.observations[-1]
    stood = any(seen["upright"] for _, seen in trace.observations)
    return {
        "mode": str(session.controller.plan.mode.name),
        "simulated": True,
        "completed": stood and last["seated"] and len(found) >= asked,
        "stood": stood,
        "seated": last["seated"],
        "strides": len(found),
        "fell": last["fell"],
        **summarise(found),
        "duration_s": end_s,
        "final_state": session.controller.state,
        "faults": session.faults,
        "warnings": session.warnings,
    }


def _draw(trace: Trace, found: list[Stride], result: dict[str, Any], recording: Path) -> str:
    from fesgait.analysis.picture import draw_session  # matplotlib is slow to import

    title = f"Simulated {result['mode']}, seed {result['seed']}: {result['strides']} strides"
    title += f" at {result['speed_m_s']:.2f} m/s" if result["speed_m_s"] else ""
    path = recording.with_suffix(".png")
    try:
        draw_session(trace, found, title + (", then a fall" if result["fell"] else ""), path)
    except OSError as error:
        raise unwritable(path, error) from None
    return str(path)
