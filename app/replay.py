"""`fesgait replay`: run a mode over a recorded file, through the same tick as a live session."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fesgait.app.columns import TableInput
from fesgait.app.files import open_patient
from fesgait.app.outputs import create_recording
from fesgait.controller.core import Event, Inputs, Outputs
from fesgait.controller.faults import KINDS, Cause
from fesgait.controller.patient import Patient, read_patient
from fesgait.controller.plan import Plan, make_plan
from fesgait.controller.recorder import FileRecorder, make_header, output_message
from fesgait.controller.rig import read_rig
from fesgait.controller.session import Session
from fesgait.drivers.files import FileError
from fesgait.drivers.recording import Recording, is_recording
from fesgait.drivers.table import Table
from fesgait.states.mode import SAFETY_COMMANDS, Mode
from fesgait.states.problems import ConfigError, Text, shown, suggest
from fesgait.states.yamlfile import Source

_DEFAULT_PATIENT = "simulated"


@dataclass
class Tick:
    time_ns: int
    inputs: Inputs
    moves: list[tuple[str, str]] = field(default_factory=list)  # as recorded
    output: Any = None  # as recorded


@dataclass(frozen=True)
class ReplayOptions:
    patient: Patient | None = None
    overrides: Mapping[Text, str] = field(default_factory=dict)
    mapping: Mapping[Text, str] = field(default_factory=dict)  # column by signal
    rate_hz: float | None = None
    commands: Sequence[str] = ()  # each NAME@SECONDS
    out: Path | None = None


class _Playback:
    """Ports that give the recorded inputs and drive nothing."""

    inputs = Inputs()

    def poll(self, now_ns: int) -> Inputs:
        return self.inputs

    def apply(self, now_ns: int, outputs: Outputs) -> None:
        """A replay stimulates nobody."""

    def observe(self, now_ns: int) -> list[Event]:
        return []


def replay(mode: Mode, path: Path, options: ReplayOptions) -> dict[str, Any]:
    ours = is_recording(path)
    plan, ticks, notes = (_open_recording if ours else _open_table)(mode, path, options)
    script = sorted((_timed_command(text, mode) for text in options.commands), key=lambda c: c[0])
    recording = recorder = None
    with ExitStack() as stack:
        if options.out:
            recording, stream = create_recording(options.out, f"{path.stem}-{mode.name}-replay")
            recorder = FileRecorder(stream, make_header(plan, clock="replay"))
            stack.callback(recorder.close)
        result = _play(Session(plan, ports := _Playback(), recorder), ports, ticks, script, notes)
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


def _play(
    session: Session,
    ports: _Playback,
    ticks: Iterator[Tick],
    script: list[tuple[float, str]],
    notes: list[str],
) -> dict[str, Any]:
    plan = session.controller.plan
    muscles = plan.muscle_names
    transitions: list[dict[str, Any]] = []
    first_ns = differs_s = None
    count, time_s = 0, 0.0
    for count, tick in enumerate(ticks, 1):  # noqa: B007
        first_ns = tick.time_ns if first_ns is None else first_ns
        time_s = (tick.time_ns - first_ns) / 1e9
        while script and script[0][0] <= time_s:
            session.command(script.pop(0)[1])
        ports.inputs = tick.inputs
        outputs = session.step(tick.time_ns)
        moves = [message for topic, message in outputs.events if topic == "/transitions"]
        transitions += [{"time_s": time_s, **move} for move in moves]
        notes += [
            f"{message['command']} at {time_s:.2f} s was refused: {message['refused']}"
            for topic, message in outputs.events
            if topic == "/commands" and message["refused"]
        ]
        if differs_s is None and (
            tick.moves != [(move["from"], move["to"]) for move in moves]
            or tick.output != output_message(outputs.pulses, muscles)
        ):
            differs_s = time_s
    notes += [f"{command} at {at_s:g} s comes after the last sample" for at_s, command in script]
    return {
        "mode": str(plan.mode.name),
        "ticks": count,
        "duration_s": time_s,
        "transitions": transitions,
        "final_state": session.controller.state,
        "faults": session.faults,
        "warnings": session.warnings,
        "first_difference_s": differs_s,
    }


def _timed_command(text: str, mode: Mode) -> tuple[float, str]:
    known = (*mode.commands, *SAFETY_COMMANDS)
    if not (match := re.fullmatch(r"(\w+)@([0-9]{1,9}(?:\.[0-9]*)?)", text)):
        message = f"{shown(text)} should read NAME@SECONDS, such as stand@1.5."
    elif match[1] not in known:
        message = f"unknown command {shown(match[1])}. {suggest(match[1], known)}"
    else:
        return float(match[2]), match[1]
    raise ConfigError.about("--command", message)


def _open_table(
    mode: Mode, path: Path, options: ReplayOptions
) -> tuple[Plan, Iterator[Tick], list[str]]:
    table = Table(path)
    source = TableInput(table, mode, options.mapping, options.rate_hz)
    if options.patient is None and mode.muscles:
        table.notes.append(f"doses and body weight are those of patient '{_DEFAULT_PATIENT}'")
    if not options.commands and any(
        t.when and t.when.commands for t in mode.states[mode.initial].transitions
    ):
        table.notes.append("this mode waits for commands; give them as in --command stand@1")
    patient = options.patient or open_patient(_DEFAULT_PATIENT)
    plan = make_plan(mode, patient, source.rig(), options.overrides)
    return plan, (Tick(*tick) for tick in source.ticks()), table.notes


def _open_recording(
    mode: Mode, path: Path, options: ReplayOptions
) -> tuple[Plan, Iterator[Tick], list[str]]:
    if options.rate_hz or options.mapping:
        message = "a recording of ours has its own clock and wiring. Leave out --rate-hz and --map."
        raise FileError(path, 0, message)
    recording, notes = Recording(path), list[str]()
    sources = {
        name.partition("/")[0]: Source(f"{path}:{name}", text) for name, text in recording.files
    }
    try:
        patient, rig = (
            options.patient or read_patient(sources["patients"]),
            read_rig(sources["rigs"]),
        )
        stored = dict(json.loads(recording.metadata["overrides"]))
    except (KeyError, ValueError, TypeError):
        raise FileError(path, 0, "its header is cut short or damaged.") from None
    overrides = {Text(n, str(path)): str(v) for n, v in stored.items() if n in mode.parameters}
    plan = make_plan(mode, patient, rig, overrides | dict(options.overrides))
    return plan, _recorded_ticks(recording, notes), notes


def _recorded_ticks(recording: Recording, notes: list[str]) -> Iterator[Tick]:
    tick = None
    for topic, time_ns, message in recording.messages(
        ("/inputs", "/output", "/transitions", "/gaps")
    ):
        try:
            if topic == "/inputs":
                if tick:
                    yield tick
                tick = Tick(time_ns, _inputs(message), output=tick and tick.output)
            elif topic == "/gaps":
                notes.append(
                    f"{message['ticks_lost']} ticks before {time_ns / 1e9:.3f} s are missing"
                )
            elif tick and topic == "/output":
                tick.output = message
            elif tick:
                tick.moves.append((message["from"], message["to"]))
        except (KeyError, ValueError, TypeError, AttributeError, OverflowError):
            raise FileError(recording.path, 0, f"a {topic} message is damaged.") from None
    if tick:
        yield tick
    if tick and not recording.complete:
        notes.append(f"the recording is cut short or damaged after {tick.time_ns / 1e9:.2f} s")


def _inputs(message: dict[str, Any]) -> Inputs:
    readings = [
        (str(device), int(time_ns), {channel: float(value) for channel, value in values.items()})
        for device, time_ns, values in message["readings"]
    ]
    reports = [Cause(*map(str, report)) for report in message.get("reports", ())]
    if any(report.kind not in KINDS for report in reports):
        raise ValueError("unknown kind of fault")
    return Inputs(readings, [str(command) for command in message.get("commands", ())], reports)
