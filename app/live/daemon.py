"""`fesgait run`: a session in real time."""

import os
import socket
from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, nullcontext
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from fesgait.app.common.real_rigs import keep_off_hardware, why_real
from fesgait.app.common.saving import create_recording
from fesgait.app.live.session_link import runtime_folder
from fesgait.controller.guard import stimulator_guard
from fesgait.controller.guard.launch import GuardProcess
from fesgait.controller.guard.link import GuardLink
from fesgait.controller.guard.motor_guard import GuardedActuator, needs_guard
from fesgait.controller.guard.stimulator_guard import Brief
from fesgait.controller.guard.wired_stop import StopWire
from fesgait.controller.laws.link import LawProcess
from fesgait.controller.processes.priority import ADVICE, LOOP_PRIORITY, relax, steady
from fesgait.controller.recording.log import make_logger
from fesgait.controller.recording.mcap_file import make_header, start_facts
from fesgait.controller.recording.publisher import Publisher
from fesgait.controller.recording.writer_link import BackgroundRecorder
from fesgait.controller.runtime.control_socket import Remote
from fesgait.controller.runtime.devices import Devices, build_drivers
from fesgait.controller.runtime.loop import RealtimeLoop, quit_on_signals
from fesgait.controller.setup.cautions import plan_cautions
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import EMERGENCY_SIGNAL
from fesgait.controller.tick.session import Recorder, Session
from fesgait.drivers.base import DeviceError, Driver, Panel, Sensor, Stimulator
from fesgait.drivers.keyboard import Keyboard
from fesgait.states.text.problems import Text


class Guide(Panel):
    """A panel that leads a session, and so must see it."""

    @abstractmethod
    def attach(self, session: Session, drivers: Mapping[str, Driver]) -> None: ...


def run_daemon(
    plan: Plan,
    rate_hz: float,
    seconds: float | None,
    out: Path,
    json_logs: bool,
    command: str | None = None,
    guide: Guide | None = None,
    realtime: bool = True,
) -> dict[str, Any]:
    """`command` starts a session that runs by itself. A `guide` replaces keyboard and log."""
    # No name in a rig can have a capital letter, so this one is free.
    remote = Remote(runtime_folder() / f"{os.getpid()}.session")
    drivers = build_drivers(plan) | {"Keyboard": guide or Keyboard(), "Remote": remote}
    keep_off_hardware(plan)
    guard, from_guard, section = None, None, plan.rig.file.stimulator
    if (
        section
        and isinstance(stimulator := drivers[section.device], Stimulator)
        and stimulator.guarded
    ):
        from_guard, to_recorder = socket.socketpair()
        start = partial(_start_guard, stimulator, plan, dict(drivers), json_logs, to_recorder)
        guard = GuardLink(stimulator, plan, start)
    if (wired := plan.rig.file.orthosis or plan.rig.file.servo) and needs_guard(
        actuator := drivers[wired.device]
    ):
        drivers[wired.device] = GuardedActuator(actuator)
    devices, log = Devices(plan.rig, drivers, guard), make_logger(json_logs)
    for caution in (
        () if command or guide else plan_cautions(plan)
    ):  # those two make their own files
        log.warning(caution.message, file=caution.file, line=caution.line)
    with ExitStack() as stack:
        law = LawProcess(plan, virtual_time=False) if plan.law else None
        if law:
            stack.callback(law.close)
        publish = plan.rig.file.publish
        publisher = stack.enter_context(closing(Publisher(publish.lsl, plan))) if publish else None
        stack.enter_context(devices.opened())
        opened = datetime.now(UTC)
        header = make_header(plan, clock="real", rate_hz=rate_hz, **start_facts(opened))
        stem = f"{plan.patient.file.code}-{plan.mode.name}-{opened:%Y%m%dT%H%M%SZ}"
        path, stream = create_recording(out, stem)
        with from_guard or nullcontext():
            account = from_guard.fileno() if from_guard else None
            recorder = BackgroundRecorder(stream, header, None if guide else json_logs, account)
        with closing(recorder):
            session = Session(plan, devices, remote, law)
            facts = {"recording": str(path.resolve()), "simulated": plan.rig.simulated}
            facts["real"] = bool(why_real(plan.rig))
            facts["patient_file"] = os.path.realpath(plan.patient.source.file)
            if guard:
                guard.hears_emergency_stop = session.hears_emergency_stop
            loop = RealtimeLoop(session, rate_hz, seconds)
            loop.on_start = [recorder.start]
            listener: Recorder = publisher or recorder
            if publisher:
                publisher.attach(recorder, session.report)
                loop.on_start.append(publisher.start)
            remote.attach(session, listener, facts, _simulator_control(plan, drivers))
            if command:  # nobody is there to reset a session that runs by itself
                session.command(command)
                loop.quit_on_fault = True
            quit_on_signals(session)
            granted = steady(LOOP_PRIORITY if realtime else None)
            if guide:
                guide.attach(session, drivers)
            else:
                choices = {} if command else _choices(plan)
                log.info("running", rate_hz=rate_hz, recording=str(path), **choices)
                for words in (
                    words for key, words in ADVICE.items() if realtime and not granted[key]
                ):
                    log.info(words)
            try:
                loop.run()
            except Exception as error:
                devices.announce(0, "alarm")
                recorder.outlives_us = bool(guard) and session.controller.upright
                raise DeviceError(f"the loop failed: {error!r}") from error
            finally:
                devices.stop()  # before the recorder is waited for
                relax()
    for words in devices.unclosed:
        log.warning(words)
    return {
        "mode": str(plan.mode.name),
        "rate_hz": rate_hz,
        "ticks": loop.ticks,
        "missed_ticks": loop.missed_ticks,
        "period_error_p99_us": loop.period_error.percentile_us(99),
        "tick_p99_us": loop.tick_time.percentile_us(99),
        "realtime": granted,
        "final_state": session.controller.state,
        "fell": session.observed.get("fell") is True,
        "faults": session.faults,
        "warnings": session.warnings,
        "recording": str(path),
        "recording_error": recorder.error,
    }


def _start_guard(
    stimulator: Stimulator,
    plan: Plan,
    drivers: Mapping[str, Driver],
    json_logs: bool,
    recorder: socket.socket,
) -> GuardProcess:
    wire, section = None, plan.signals.get(Text(EMERGENCY_SIGNAL))
    if section and isinstance(sensor := drivers[section.device], Sensor):
        wire = StopWire(type(sensor), sensor.options, sensor.setup, section)
    path, lowering = runtime_folder() / f"{os.getpid()}.guard", plan.patient.file.lowering
    with recorder:
        brief = Brief(plan.outputs, lowering, json_logs, path, recorder.fileno(), wire)
        return GuardProcess(stimulator_guard.__name__, stimulator, brief, [recorder.fileno()])


def _simulator_control(plan: Plan, drivers: Mapping[str, Driver]) -> Callable[[str], None] | None:
    controls = (getattr(driver, "control", None) for driver in drivers.values())
    return next(filter(None, controls), None) if plan.rig.simulated else None


def _choices(plan: Plan) -> dict[str, str]:
    beside = plan.companion.commands if plan.companion else ()
    commands = [*["arm"] * plan.disarmed, *dict.fromkeys([*plan.mode.commands, *beside])]
    commands += [
        *["release"] * plan.drives_orthosis,
        "set NAME=VALUE",
        "mode NAME",
        "mark TEXT",
        "reset",
        "quit",
    ]
    muscles = dict.fromkeys(name.rpartition("_")[0] for name in plan.muscle_names.values())
    return {
        "type": ", ".join([*commands, "! (emergency stop)"]),
        "muscles": ", ".join(muscles),
        "modes": ", ".join(plan.modes),
    }
