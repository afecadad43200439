"""The assessments on a simulated joint, in virtual time."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from fesgait.app.common.saving import simulation_path
from fesgait.app.common.timed_commands import Script
from fesgait.controller.recording.mcap_file import FileRecorder, make_header
from fesgait.controller.runtime.devices import Devices, build_drivers
from fesgait.controller.setup.plan import Plan
from fesgait.controller.tick.session import Session

_START_S, _AFTER_S, _LONGEST_S = 1.0, 0.5, 3600


def acquire(plan: Plan, seed: int, out: Path, commands: Sequence[str] = ()) -> dict[str, Any]:
    """Start the mode, and record until it is back in its first state."""
    plan = replace(plan, disarmed=False)
    script = Script(
        [*(f"{name}@{_START_S}" for name in plan.mode.first_commands[:1]), *commands], plan
    )
    rate_hz = plan.rig.file.rate_hz
    header = make_header(plan, clock="virtual", rate_hz=rate_hz, seed=seed, sim=list(commands))
    devices, path = Devices(plan.rig, build_drivers(plan, seed)), simulation_path(out, header)
    with closing(FileRecorder(path.open("wb"), header)) as recorder:
        session, tick, busy_s = Session(plan, devices, recorder), 0, _START_S
        while not session.controller.finished:
            now_s, tick = tick / rate_hz, tick + 1
            busy_s = now_s if session.controller.state != plan.mode.initial else busy_s
            if (now_s > busy_s + _AFTER_S and not script.waiting) or now_s > _LONGEST_S:
                session.command("quit")
            script.give(now_s, session)
            script.note_refusals(now_s, session.step(round(now_s * 1e9)).events)
    return {
        "mode": str(plan.mode.name),
        "simulated": True,
        "seed": seed,
        "duration_s": now_s,
        "final_state": session.controller.state,
        "faults": session.faults,
        "warnings": session.warnings,
        "notes": script.notes(),
        "recording": str(path),
        "recording_error": recorder.error,
    }
