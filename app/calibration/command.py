"""Choose what to calibrate, run the steps, and save what they find."""

import os
import signal
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeVar

from fesgait import configs
from fesgait.app.calibration.actions import Desk, Finished, Skipped, Step, ask
from fesgait.app.calibration.findings import Findings, edited
from fesgait.app.calibration.operators import (
    Abandoned,
    Operator,
    Piped,
    Question,
    SimulatedTherapist,
    Terminal,
)
from fesgait.app.calibration.plan import calibration_plan
from fesgait.app.calibration.steps import (
    Found,
    ask_figure,
    fit_emg,
    fit_muscle,
    fit_sensor,
    in_turn,
)
from fesgait.app.common import config_files
from fesgait.app.common.real_rigs import barred, why_real
from fesgait.app.common.saving import create_recording, unwritable
from fesgait.app.live.daemon import run_daemon
from fesgait.controller.recording.mcap_file import FileRecorder, make_header
from fesgait.controller.runtime.devices import (
    Devices,
    build_drivers,
    check_drivers,
    stimulator_limits,
)
from fesgait.controller.setup.patient import Patient, read_patient
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import Rig
from fesgait.controller.tick.session import Session
from fesgait.drivers.base import DeviceError
from fesgait.states.modes.muscles import sided
from fesgait.states.text.problems import ConfigError, Text, refuse, shown, suggest
from fesgait.states.text.units import FORCE, PLAIN, SWITCH, UNITS
from fesgait.states.text.yaml_reading import Source, parse, read_source

T = TypeVar("T")
_NEW = "version: 1\ncode: {}\nmass: 70 kg\nheight: 1.75 m\n"
_KEYS = "Type skip to pass over an item, done to save what you have, or quit."


def calibrate(
    rig_name: str,
    patient_name: str | None,
    only: Sequence[str],
    ramp_ma_s: float,
    auto: bool,
    out: Path,
    piped: bool = False,
) -> tuple[dict[str, Any], ConfigError | DeviceError | None]:
    """The result, and any error that came once something was found. `piped`: the console asks."""
    rig = config_files.open_rig(rig_name)
    check_drivers(rig, None)
    if auto and not rig.simulated:
        raise ConfigError.about("--auto", "only a simulated rig can have a simulated therapist.")
    body, wires, muscles = _choose(rig, only)
    devices = [rig.file.signals[Text(names[0])].device for names in wires]
    devices += [rig.file.stimulator.device] if rig.file.stimulator and muscles else []
    emulated = not all(why_real(rig, device) for device in devices)
    path, source, new = _open(config_files.patient_name(rig, patient_name), rig, emulated, out)
    if (wires or muscles) and config_files.is_shipped(Path(source.file)):
        refuse(barred(read_patient(source), rig, rig.channels, ()))  # it is nobody's file
    operator = SimulatedTherapist() if auto else Piped() if piped else Terminal()
    findings, limits = Findings(path, source, rig), stimulator_limits(rig)
    found, desk = findings.found, Desk(operator, ramp_ma_s, limits.current_step_ma if limits else 0)
    result: dict[str, Any] = {
        "faults": [],
        "warnings": [],
        "recording": None,
        "recording_error": None,
    }
    error: ConfigError | DeviceError | None = None
    _on_ending_signals(signal.default_int_handler)  # until a session takes them
    try:
        if body or new:
            _wait_for(_measure_body(operator, read_patient(source), new, found))
            findings.keep_spare()
        entries = _wait_for(_describe_electrodes(operator, read_patient(source), muscles, rig))
        if wires or entries:
            others = {"other_muscles": rig.file.other_muscles} if rig.file.other_muscles else {}
            found |= {} if read_patient(source).file.other_muscles else others
            patient = read_patient(
                edited(source, found | ({"muscles": entries} if entries else {}))
            )
            plan = calibration_plan(patient, rig, [w[0] for w in wires], list(entries), ramp_ma_s)
            steps = _steps(desk, rig, wires, entries, found)
            operator.say("" if piped else _KEYS)
            # Closed, so that the terminal is always put back.
            with closing(every_step := in_turn(steps, findings.keep_spare)):
                desk.steps = every_step
                session = _rehearse(plan, desk, out) if auto else _lead(plan, desk, out)
            result = {key: session[key] for key in result}
        else:
            desk.abandoned = False
    except (Abandoned, KeyboardInterrupt):
        pass
    except (ConfigError, DeviceError) as caught:
        if not found:
            raise
        error = caught
    _on_ending_signals(signal.SIG_IGN)  # a second Ctrl-C must not cut the saving short
    # A fault that was cleared and got past is no failure of the calibration.
    if not desk.abandoned:
        result |= {"faults": [], "warnings": result["warnings"] + result["faults"]}
    saved = findings.save(finished=not desk.abandoned)
    return {"simulated": rig.simulated, "found": found, **saved, **result}, error


def _on_ending_signals(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, handler)


def _steps(
    desk: Desk, rig: Rig, wires: list[list[str]], entries: dict[str, dict[str, Any]], found: Found
) -> list[Step[None]]:
    steps = [
        (fit_emg if section.emg else fit_sensor)(desk, names, section, found)
        for names in wires
        for section in [rig.file.signals[Text(names[0])]]
    ]
    steps += [_seat(desk.operator)] * bool(entries)
    return steps + [fit_muscle(desk, name, entry, found) for name, entry in entries.items()]


def _choose(rig: Rig, only: Sequence[str]) -> tuple[bool, list[list[str]], list[str]]:
    """Whether to ask about the body, the signals by wire, and the muscles."""
    signals = {
        n: s
        for n, s in rig.file.signals.items()
        if s.unit is not SWITCH and not (s.emg and s.unit.dimension != PLAIN)
    }
    known = ["body", "sensors", "muscles", *signals, *rig.channels]
    wanted: set[str] = set()
    for name in only or known[:3]:
        if not (names := {name, *sided(name)} & set(known)):
            raise ConfigError.about(
                "--only", f"nothing is called {shown(name)}. {suggest(name, known)}"
            )
        wanted |= names
    wires: dict[tuple[str, str, str], list[str]] = {}
    for name, section in signals.items():
        wire = section.device, section.channel or name, section.unit.name
        wires.setdefault(wire, []).append(str(name))
        if "sensors" in wanted and (
            section.emg or section.unit.dimension in (FORCE, UNITS["deg"].dimension)
        ):
            wanted.add(name)
    muscles = [str(name) for name in rig.channels if wanted & {name, "muscles"}]
    return "body" in wanted, [names for names in wires.values() if wanted & set(names)], muscles


def _open(name: str, rig: Rig, emulated: bool, out: Path) -> tuple[Path, Source, bool]:
    """Where to write, the present text, and whether the patient is new."""
    path = Path(name)
    new = name not in configs.shipped("patient") and not os.path.lexists(name)
    if new and path.suffix.lower() in (".yaml", ".yml"):
        source = Source(name, _NEW.format(f'"{path.stem}"' if path.stem.isprintable() else '""'))
    else:
        new, source = False, read_source(path := config_files.find(name, ["patient"]))
    patient = read_patient(source)
    origins = [*patient.dose_origins.values(), *patient.calibration_origins.values()]
    fitted = any(origin and not origin.simulated for origin in origins)
    # A person's file must never be left with the doses of a simulated muscle.
    rehearsal = not patient.file.practice and (rig.simulated or (emulated and fitted))
    if config_files.is_shipped(path) or rehearsal:
        path = out / f"{path.stem.removesuffix('-rehearsal')}{'-rehearsal' * rehearsal}.yaml"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(path.parent, os.W_OK):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        raise unwritable(path.parent, error) from None
    return path, source, new


def _wait_for(step: Step[T]) -> T:
    while True:
        try:
            next(step)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
        time.sleep(0.01)


def _measure_body(operator: Operator, patient: Patient, new: bool, found: Found) -> Step[None]:
    mass_kg, height_m = (None, None) if new else (patient.file.mass_kg, patient.file.height_m)
    mass = yield from ask_figure(
        operator, "Body weight, with orthoses,", "kg", (10, 250), mass_kg, "70"
    )
    if new or mass != f"{mass_kg:.4g} kg":
        found["mass"] = mass
    height = yield from ask_figure(operator, "Height", "m", (0.8, 2.3), height_m, "1.75")
    if new or height != f"{height_m:.4g} m":
        found["height"] = height


def _describe_electrodes(
    operator: Operator, patient: Patient, muscles: Sequence[str], rig: Rig
) -> Step[dict[str, dict[str, Any]]]:
    """An entry for each muscle: its own, that of both sides, or a new one."""
    written, entries = dict(parse(patient.source).get(Text("muscles")) or {}), {}
    asked: dict[str, dict[str, str]] = {}
    for name in muscles:
        both, origin = name.rpartition("_")[0], patient.dose_origins.get(Text(name))
        entry = written.get(name) or written.get(both) or {}
        # A simulated electrode's area must not set the ceiling of a ramp on a person's skin.
        if not entry or (origin and origin.simulated and why_real(rig)):
            if both not in asked:
                operator.say(f"The file has no dose for the {both}{' of a person' * bool(entry)}.")
                area = yield from ask_figure(
                    operator, "  Smaller electrode's area", "cm2", (0.5, 200), None, "45"
                )
                width = yield from ask_figure(operator, "  Pulse width", "us", (20, 500), 300)
                rate = yield from ask_figure(operator, "  Frequency", "Hz", (1, 100), 25)
                asked[both] = {"threshold": "0 mA", "maximum": "2 mA", "pulse_width": width}
                asked[both] |= {"frequency": rate, "electrode_area": area}
            entry = entry | asked[both]
        entries[name] = {key: value for key, value in entry.items() if key != "origin"}
    return entries


def _seat(operator: Operator) -> Step[None]:
    words = "\nEach ramp ends at once, so the patient must be seated or lying. Enter when they are:"
    try:
        yield from ask(operator, Question(words))
    except Skipped:
        raise Finished from None


def _lead(plan: Plan, desk: Desk, out: Path) -> dict[str, Any]:
    return run_daemon(plan, plan.rig.file.rate_hz, None, out, json_logs=False, guide=desk)


def _rehearse(plan: Plan, desk: Desk, out: Path) -> dict[str, Any]:
    """In virtual time."""
    drivers = build_drivers(plan) | {"Desk": desk}
    path, stream = create_recording(out, f"{plan.patient.file.code}-calibration")
    with closing(FileRecorder(stream, make_header(plan, clock="virtual"))) as recorder:
        session, now_ns = Session(plan, Devices(plan.rig, drivers), recorder), 0
        desk.attach(session, drivers)
        with suppress(KeyboardInterrupt):
            while not session.controller.finished:
                session.step(now_ns)
                now_ns += round(1e9 / plan.rig.file.rate_hz)
    outcome = {"faults": session.faults, "warnings": session.warnings}
    return outcome | {"recording": str(path), "recording_error": recorder.error}
