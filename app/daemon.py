"""`fesgait run`: a session in real time."""

from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fesgait.app.outputs import create_recording
from fesgait.controller.background import BackgroundRecorder
from fesgait.controller.devices import Devices, build_drivers
from fesgait.controller.guard_link import GuardLink, GuardProcess
from fesgait.controller.loop import RealtimeLoop, quit_on_signals
from fesgait.controller.plan import Plan
from fesgait.controller.recorder import make_header
from fesgait.controller.rig import EMERGENCY_SIGNAL
from fesgait.controller.scribe import make_logger
from fesgait.controller.session import Session
from fesgait.drivers.base import DeviceError, Stimulator
from fesgait.drivers.keyboard import Keyboard


def run_daemon(
    plan: Plan,
    rate_hz: float,
    seconds: float | None,
    out: Path,
    json_logs: bool,
    command: str | None = None,
) -> dict[str, Any]:
    # No name in a rig can have a capital letter, so this one is free.
    drivers = build_drivers(plan.rig, plan.patient) | {"Keyboard": Keyboard()}
    guard, section = None, plan.rig.file.stimulator
    if (
        section
        and isinstance(stimulator := drivers[section.device], Stimulator)
        and stimulator.guarded
    ):
        guard = GuardLink(stimulator, plan, lambda: GuardProcess(stimulator, plan, json_logs))
    devices, log = Devices(plan.rig, drivers, guard), make_logger(json_logs)
    started = datetime.now(UTC)
    header = make_header(plan, clock="real", rate_hz=rate_hz, started=started.isoformat())
    stem = f"{plan.patient.file.code}-{plan.mode.name}-{started:%Y%m%dT%H%M%SZ}"
    with devices.opened():
        path, stream = create_recording(out, stem)
        with closing(BackgroundRecorder(stream, header, json_logs)) as recorder:
            session = Session(plan, devices, recorder)
            loop = RealtimeLoop(session, rate_hz, seconds)
            if command:  # nobody is there to reset a session that runs by itself
                session.command(command)
                loop.quit_on_fault = True
            if plan.mode.hold and EMERGENCY_SIGNAL not in plan.rig.file.signals:
                log.warning("this rig has no emergency_stop signal")
            keys = ", ".join([*plan.mode.commands, "reset", "quit", "! (emergency stop)"])
            quit_on_signals(session)
            log.info("running", rate_hz=rate_hz, recording=str(path), type=keys)
            try:
                loop.run()
            except Exception as error:
                devices.announce(0, "alarm")
                raise DeviceError(f"the loop failed: {error!r}") from error
            finally:
                devices.stop()  # before the recorder is waited for
    return {
        "mode": str(plan.mode.name),
        "rate_hz": rate_hz,
        "ticks": loop.ticks,
        "missed_ticks": loop.missed_ticks,
        "period_error_p99_us": loop.period_error.percentile_us(99),
        "tick_p99_us": loop.tick_time.percentile_us(99),
        "final_state": session.controller.state,
        "fell": session.observed.get("fell") is True,
        "faults": session.faults,
        "warnings": session.warnings,
        "recording": str(path),
        "recording_error": recorder.error,
    }
