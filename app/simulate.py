"""`fesgait sim`: a closed-loop session against the simulated body, in virtual time."""

import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fesgait.app.outputs import create_recording
from fesgait.app.summary import RemoteSummary, Summary
from fesgait.controller.devices import Devices, build_drivers
from fesgait.controller.plan import Plan
from fesgait.controller.recorder import Header, make_header
from fesgait.controller.session import Session
from fesgait.states.mode import Mode
from fesgait.states.problems import ConfigError, Problem

Progress = Callable[[int, str], None]  # strides so far, and the state
_PROGRESS_EVERY_NS = 250_000_000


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
    fault_times_s = _check(plan.mode, faults)
    rate_hz, options = plan.rig.file.rate_hz, {"strides": strides, "faults": list(faults)}
    header = make_header(plan, clock="virtual", rate_hz=rate_hz, seed=seed, sim=json.dumps(options))
    summary = Summary(header) if out is None else RemoteSummary(header, _reserve(out, header))
    by_device = {str(name): options for name in plan.rig.file.devices}
    devices = Devices(plan.rig, build_drivers(plan.rig, plan.patient, seed, by_device))
    session = Session(plan, devices, summary)
    now_ns, period_ns = 0, round(1e9 / rate_hz)
    with devices.opened():
        while not session.controller.finished:  # the simulated therapist sees to that
            session.step(now_ns)
            if progress and now_ns % _PROGRESS_EVERY_NS < period_ns:
                progress(session.observed.get("strides", 0), session.controller.state)
            now_ns += period_ns
    seen = summary.finish()
    return {
        "mode": str(plan.mode.name),
        "simulated": True,
        "seed": seed,
        "completed": seen["stood"] and seen["seated"] and seen["strides"] >= strides,
        **seen,
        "final_state": session.controller.state,
        "faults": session.faults,
        "warnings": session.warnings,
        "notes": [
            f"the session ended before {f}"
            for f, at_s in fault_times_s.items()
            if at_s * 1e9 >= now_ns
        ],
    }


def _check(mode: Mode, faults: Sequence[str]) -> dict[str, float]:
    """Returns the time of each fault."""
    if not mode.needs_support:
        message = "the simulated person cannot stand unaided. Try this mode with 'fesgait replay'."
        raise ConfigError([Problem.at(mode.name, message)])
    if not faults:
        return {}
    from fesgait.sim.mishaps import parse_mishap  # brings MuJoCo, so not before it is needed

    try:
        return {spec: parse_mishap(spec).time_ns / 1e9 for spec in faults}
    except ValueError as error:
        raise ConfigError.about("--fault", str(error)) from None


def _reserve(folder: Path, header: Header) -> Path:
    """Named for its inputs, so that only a run of the very same session writes over it."""
    facts, digest = header["metadata"], hashlib.sha256(json.dumps(header).encode()).hexdigest()
    stem = f"{facts['mode']}-seed{facts['seed']}-{digest[:6]}"
    path, stream = create_recording(folder, stem, overwrite=True)
    stream.close()
    return path
