"""`fesgait replay`: run a mode over a recorded file, through the same tick as a live session."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fesgait.app.common.config_files import open_patient, open_rig, patient_name, simulated_rig
from fesgait.app.common.embedded_files import RecordedFiles
from fesgait.app.common.saving import create_recording
from fesgait.app.common.signal_mapping import FileInput, open_files
from fesgait.app.common.timed_commands import Script
from fesgait.controller.laws.link import LawProcess
from fesgait.controller.recording.mcap_file import FileRecorder, make_header, output_message
from fesgait.controller.safety.faults import KINDS, Cause
from fesgait.controller.setup.cautions import calibration_notes
from fesgait.controller.setup.patient import Interlocks, Patient
from fesgait.controller.setup.plan import Plan, fit_problems, make_plan
from fesgait.controller.setup.rig import Rig
from fesgait.controller.setup.sides import for_patient
from fesgait.controller.tick.conditioning import as_numbers
from fesgait.controller.tick.controller import Inputs, Outputs
from fesgait.controller.tick.law_levels import LAW_DEVICE
from fesgait.controller.tick.outbox import Event
from fesgait.controller.tick.session import Session, given_from_json
from fesgait.drivers.codecs.marks import mark_text
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.recording import Recording, is_recording
from fesgait.drivers.readers.signals import Signals
from fesgait.states.modes.mode import Mode
from fesgait.states.text.problems import ConfigError, Problem, Text, suggest


@dataclass
class Tick:
    time_ns: int
    inputs: Inputs
    moves: list[tuple[str, str]] = field(default_factory=list)  # as recorded
    output: Any = None  # as recorded
    drives: list[Any] = field(default_factory=list)  # of the orthosis, as recorded


@dataclass(frozen=True)
class ReplayOptions:
    patient: Patient | None = None
    overrides: Mapping[Text, str] = field(default_factory=dict)
    mapping: Mapping[Text, str] = field(default_factory=dict)  # column by signal
    rate_hz: float | None = None
    commands: Sequence[str] = ()  # each NAME@SECONDS
    out: Path | None = None
    more_files: Sequence[Path] = ()  # recorded at the same time
    rig: Rig | None = None  # whose conditioning and wiring to use
    law: str | None = None  # to run afresh, in place of any whose levels were recorded


class Playback:
    """Ports that give the recorded inputs and drive nothing."""

    inputs = Inputs()

    def poll(self, now_ns: int) -> Inputs:
        return self.inputs

    def apply(self, now_ns: int, outputs: Outputs) -> None:
        """A replay stimulates nobody."""

    def observe(self, now_ns: int) -> list[Event]:
        return []


def replay(mode: Mode, path: Path, options: ReplayOptions) -> dict[str, Any]:
    ours = is_recording(path) and not options.more_files
    plan, ticks, notes = (_open_recording if ours else _open_table)(mode, path, options)
    notes += calibration_notes(plan) if options.patient else []
    script = Script(options.commands or (() if ours else _start(mode, notes)), plan)
    recording = recorder = None
    with ExitStack() as stack:
        plan, law = replace(plan, law=options.law), None
        if plan.law:
            stack.callback((law := LawProcess(plan, virtual_time=True)).close)
            ticks = map(_without_law, ticks)
        if options.out:
            recording, stream = create_recording(options.out, f"{path.stem}-{mode.name}-replay")
            recorder = FileRecorder(stream, make_header(plan, clock="replay"))
            stack.callback(recorder.close)
        session = Session(plan, ports := Playback(), recorder, law)
        result = _play(session, ports, ticks, script, notes)
    if not result["ticks"]:
        raise FileError(path, 0, "holds no samples.")
    if not ours:
        result["first_difference_s"] = None
    return result | {
        "matches_recording": result["first_difference_s"] is None if ours else None,
        "notes": list(dict.fromkeys(notes)),
        "recording": recording and str(recording),
        "recording_error": recorder and recorder.error,
    }


def _without_law(tick: Tick) -> Tick:
    readings = [reading for reading in tick.inputs.readings if reading[0] != LAW_DEVICE]
    reports = [report for report in tick.inputs.reports if report.kind != "law_failed"]
    return replace(tick, inputs=tick.inputs._replace(readings=readings, reports=reports))


def _play(
    session: Session,
    ports: Playback,
    ticks: Iterator[Tick],
    script: Script,
    notes: list[str],
) -> dict[str, Any]:
    plan = session.controller.plan
    muscles = plan.muscle_names
    transitions: list[dict[str, Any]] = []
    marks: list[dict[str, Any]] = []
    first_ns = differs_s = None
    count, time_s = 0, 0.0
    for count, tick in enumerate(ticks, 1):  # noqa: B007
        first_ns = tick.time_ns if first_ns is None else first_ns
        time_s = (tick.time_ns - first_ns) / 1e9
        script.give(time_s, session)
        ports.inputs = tick.inputs
        outputs = session.step(tick.time_ns)
        moves = [message for topic, message in outputs.events if topic == "/transitions"]
        transitions += [{"time_s": time_s, **move} for move in moves]
        done = (m["command"] for t, m in outputs.events if t == "/commands" and not m["refused"])
        marks += [{"time_s": time_s, "text": t} for t in map(mark_text, done) if t is not None]
        script.note_refusals(time_s, outputs.events)
        if differs_s is None and (
            tick.moves != [(move["from"], move["to"]) for move in moves]
            or tick.drives != [message for topic, message in outputs.events if topic == "/orthosis"]
            or tick.output != output_message(session.controller.given, muscles)
        ):
            differs_s = time_s
    notes += script.notes()
    return {
        "mode": str(plan.mode.name),
        "ticks": count,
        "duration_s": time_s,
        "transitions": transitions,
        "marks": marks,
        "final_state": session.controller.state,
        "faults": session.faults,
        "warnings": session.warnings,
        "first_difference_s": differs_s,
    }


def _start(mode: Mode, notes: list[str]) -> list[str]:
    """A table holds no commands. Someone who walks unaided is taken to be walking already."""
    if not mode.needs_support and "walk" in mode.first_commands:
        notes.append("the command walk was given at 0 s")
        return ["walk@0"]
    if mode.first_commands:
        notes.append(
            f"this mode waits for commands; give them as in --command {mode.first_commands[0]}@1"
        )
    return []


def _open_table(
    mode: Mode, path: Path, options: ReplayOptions
) -> tuple[Plan, Iterator[Tick], list[str]]:
    table = open_files([path, *options.more_files], options.mapping, options.rate_hz)
    rig = options.rig
    usual = rig if rig and rig.simulated and rig.file.patient else open_rig(simulated_rig(mode))
    patient = options.patient or open_patient(patient_name(usual, None))
    mode = for_patient(mode, patient, rig.channels if rig else None)
    source = FileInput(table, mode, {**_unsided(mode, table), **options.mapping}, rig)
    if options.patient is None and mode.muscles:
        table.notes.append(f"doses and body weight are those of patient '{patient.file.code}'")
    if patient.file.interlocks.model_fields_set:
        table.notes.append("the patient's interlocks are left out")
        none = {"interlocks": Interlocks.model_validate({})}
        patient = replace(patient, file=patient.file.model_copy(update=none))
    dosed = [m for m in mode.muscles if m in patient.muscles or m not in mode.optional_muscles]
    dosed = [muscle for muscle in dosed if rig is None or muscle in rig.channels]
    plan = make_plan(mode, patient, source.rig(dosed), options.overrides)
    return plan, (Tick(*tick) for tick in source.ticks()), table.notes


def _unsided(mode: Mode, table: Signals) -> dict[Text, str]:
    """Where a mode runs on one leg, that leg's columns need not name their side."""
    names = {name: name.removesuffix(f"_{mode.side}") for name in mode.signals}
    return {n: bare for n, bare in names.items() if not table.matching(n) and table.matching(bare)}


def _open_recording(
    mode: Mode, path: Path, options: ReplayOptions
) -> tuple[Plan, Iterator[Tick], list[str]]:
    if options.rate_hz or options.mapping:
        message = "a recording of ours has its own clock and wiring. Leave out --rate-hz and --map."
        raise FileError(path, 0, message)
    recording, notes = Recording(path), list[str]()
    files = RecordedFiles(recording)
    companion = None if mode.drives_orthosis else files.companion()
    known = {*mode.parameters, *(companion.parameters if companion else ())}
    stored = {Text(n, str(path)): v for n, v in files.overrides.items() if n in known}
    patient, rig, others = files.patient(), files.rig(), files.other_modes()
    if options.patient or options.rig:
        patient, rig = options.patient or patient, options.rig or rig
        _check_devices(for_patient(mode, patient, rig.channels), rig, files.rig(), path)
        others = [other for other in others if not any(fit_problems(other, patient, rig))]
    plan = make_plan(
        mode, patient, rig, stored | dict(options.overrides), others, companion, files.protocol()
    )
    plan = replace(plan, disarmed="disarmed" in recording.metadata)
    return plan, _recorded_ticks(recording, notes), notes


def _check_devices(mode: Mode, rig: Rig, recorded: Rig, path: Path) -> None:
    """Readings are recorded by device, so another rig must call its devices by the same names."""
    for section in (section for name, section in rig.file.signals.items() if name in mode.signals):
        if section.device not in recorded.file.devices:
            advice = suggest(section.device, recorded.file.devices)
            message = f"{path.name} was made with no device '{section.device}'. {advice}"
            raise ConfigError([Problem.at(section.device, message)])


def _recorded_ticks(recording: Recording, notes: list[str]) -> Iterator[Tick]:
    tick = None
    for topic, time_ns, message in recording.messages(
        ("/inputs", "/output", "/orthosis", "/transitions", "/gaps", "/guard")
    ):
        try:
            if topic == "/inputs":
                if tick:
                    yield tick
                inputs = _inputs(message)._replace(given=tick.inputs.given if tick else None)
                tick = Tick(time_ns, inputs, output=tick and tick.output)
            elif topic == "/gaps":
                notes.append(
                    f"{message['ticks_lost']} ticks before {time_ns / 1e9:.3f} s are missing"
                )
            elif tick and time_ns != tick.time_ns:
                continue  # the guard's own account of a time when the controller was not ticking
            elif tick and topic == "/guard":
                tick.inputs = tick.inputs._replace(given=given_from_json(message))
            elif tick and topic == "/output":
                tick.output = message
            elif tick and topic == "/orthosis":
                tick.drives.append(message)
            elif tick:
                tick.moves.append((message["from"], message["to"]))
        except (KeyError, ValueError, TypeError, AttributeError, OverflowError):
            raise FileError(recording.path, 0, f"a {topic} message is damaged.") from None
    if tick:
        yield tick
        notes += recording.flaws()


def _inputs(message: dict[str, Any]) -> Inputs:
    readings = [
        (str(device), int(time_ns), as_numbers(values))
        for device, time_ns, values in message["readings"]
    ]
    reports = [Cause(*map(str, report)) for report in message.get("reports", ())]
    if any(report.kind not in KINDS for report in reports):
        raise ValueError("unknown kind of fault")
    return Inputs(readings, [str(command) for command in message.get("commands", ())], reports)
