"""Choose what to calibrate, run the steps, and save what they find."""

import os
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeVar

from fesgait import configs
from fesgait.app.calibration.actions import Desk, Finished, Skipped, Step, ask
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
from fesgait.app.common.saving import create_recording, replace_file, unwritable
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
from fesgait.states.modes.muscles import sided
from fesgait.states.text.problems import ConfigError, Text, shown, suggest
from fesgait.states.text.units import FORCE, PLAIN, SWITCH, UNITS
from fesgait.states.text.yaml_editing import edit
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
) -> dict[str, Any]:
    """`piped`: the console asks the questions."""
    rig = config_files.open_rig(rig_name)
    check_drivers(rig, None)
    if auto and not rig.simulated:
        raise ConfigError.about("--auto", "only a simulated rig can have a simulated therapist.")
    body, wires, muscles = _choose(rig, only)
    path, source, new = _open(config_files.patient_name(rig, patient_name), rig, out)
    operator, found = SimulatedTherapist() if auto else Piped() if piped else Terminal(), Found()
    result: dict[str, Any] = {
        "faults": [],
        "warnings": [],
        "recording": None,
        "recording_error": None,
    }
    finished = True
    try:
        if body or new:
            _wait_for(_measure_body(operator, read_patient(source), new, found))
        entries = _wait_for(_describe_electrodes(operator, read_patient(source), muscles))
    except (Abandoned, KeyboardInterrupt):
        finished = False
    if finished and (wires or entries):
        others = {"other_muscles": rig.file.other_muscles} if rig.file.other_muscles else {}
        found |= {} if read_patient(source).file.other_muscles else others
        patient = read_patient(edit(source, found | ({"muscles": entries} if entries else {})))
        plan = calibration_plan(patient, rig, [w[0] for w in wires], list(entries), ramp_ma_s)
        limits = stimulator_limits(rig)
        desk = Desk(operator, ramp_ma_s, limits.current_step_ma if limits else 0)
        steps = [
            (fit_emg if section.emg else fit_sensor)(desk, names, section, found)
            for names in wires
            for section in [rig.file.signals[Text(names[0])]]
        ]
        steps += [_seat(operator)] * bool(entries)
        steps += [fit_muscle(desk, name, entry, found) for name, entry in entries.items()]
        operator.say("" if piped else _KEYS)
        with closing(every_step := in_turn(steps)):  # so that the terminal is always put back
            desk.steps = every_step
            session = _rehearse(plan, desk, out) if auto else _lead(plan, desk, out)
        result, finished = {key: session[key] for key in result}, not desk.abandoned
        # A fault that was cleared and got past is no failure of the calibration.
        if finished:
            result |= {"faults": [], "warnings": result["warnings"] + result["faults"]}
    # Doses found on a simulated muscle must never reach a person.
    marked = found and found | ({"practice": "true"} if rig.simulated else {})
    saved = _save(path, source, marked, finished)
    return {
        "finished": finished,
        "simulated": rig.simulated,
        "found": found,
        **saved,
        **result,
    }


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
    for name, signal in signals.items():
        wire = signal.device, signal.channel or name, signal.unit.name
        wires.setdefault(wire, []).append(str(name))
        if "sensors" in wanted and (
            signal.emg or signal.unit.dimension in (FORCE, UNITS["deg"].dimension)
        ):
            wanted.add(name)
    muscles = [str(name) for name in rig.channels if wanted & {name, "muscles"}]
    return "body" in wanted, [names for names in wires.values() if wanted & set(names)], muscles


def _open(name: str, rig: Rig, out: Path) -> tuple[Path, Source, bool]:
    """Where to write, the present text, and whether the patient is new."""
    path = Path(name)
    new = name not in configs.shipped("patient") and not os.path.lexists(name)
    if new and path.suffix.lower() in (".yaml", ".yml"):
        source = Source(name, _NEW.format(f'"{path.stem}"' if path.stem.isprintable() else '""'))
    else:
        new, source = False, read_source(path := config_files.find(name, ["patient"]))
    practice = read_patient(source).file.practice
    # A person's file must never be left with the doses of a simulated muscle.
    if config_files.is_shipped(path) or (rig.simulated and not practice):
        path = out / f"{path.stem.removesuffix('-rehearsal')}{'-rehearsal' * rig.simulated}.yaml"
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
    height = yield from ask_figure(operator, "Height", "m", (0.8, 2.3), height_m, "1.75")
    if new or mass != f"{mass_kg:.4g} kg":
        found["mass"] = mass
    if new or height != f"{height_m:.4g} m":
        found["height"] = height


def _describe_electrodes(
    operator: Operator, patient: Patient, muscles: Sequence[str]
) -> Step[dict[str, dict[str, Any]]]:
    """An entry for each muscle: its own, that of both sides, or a new one."""
    written, entries = dict(parse(patient.source).get(Text("muscles")) or {}), {}
    for name in muscles:
        both = name.rpartition("_")[0]
        if name not in written and both not in written:
            operator.say(f"The file has no dose for the {both}.")
            area = yield from ask_figure(
                operator, "  Smaller electrode's area", "cm2", (0.5, 200), None, "45"
            )
            width = yield from ask_figure(operator, "  Pulse width", "us", (20, 500), 300)
            rate = yield from ask_figure(operator, "  Frequency", "Hz", (1, 100), 25)
            written[both] = {"threshold": "0 mA", "maximum": "2 mA", "pulse_width": width}
            written[both] |= {"frequency": rate, "electrode_area": area}
        entries[name] = written.get(name) or written[both]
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


def _save(path: Path, source: Source, found: Found, finished: bool) -> dict[str, str | None]:
    if not found:
        return {"patient_file": None, "previous": None}
    if Path(source.file) == path and path.exists():
        with suppress(ConfigError):  # take in any edit made meanwhile
            source = read_patient(read_source(path)).source
    patient = read_patient(edit(source, found))
    path = path if finished else path.with_suffix(f".unfinished{path.suffix}")
    previous = replace_file(path, patient.source.text)
    return {"patient_file": str(path), "previous": str(previous) if previous else None}
