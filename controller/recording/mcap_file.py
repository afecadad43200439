"""Write a session to an MCAP file. docs/recordings.md describes the format."""

import json
import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import PurePath
from typing import IO, Any, TypedDict

from mcap.data_stream import RecordBuilder
from mcap.records import Metadata
from mcap.writer import IndexType, Writer
from pydantic_core import to_json

from fesgait.controller.setup.plan import Plan
from fesgait.controller.tick.session import Entry
from fesgait.drivers.readers.recording import FORMAT_VERSION, METADATA_NAME, TOPICS

_FLUSH_EVERY_NS = 500_000_000


class Header(TypedDict):
    """Plain data, so that it can be sent to the process that writes."""

    metadata: dict[str, str]
    files: list[tuple[str, str]]  # name and text
    initial: str  # the first state
    signals: list[str]
    muscles: dict[int, str]  # by channel


def make_header(plan: Plan, **facts: object) -> Header:
    files = [
        *(
            (f"modes/{n}.yaml", s.text)
            for n, s in zip(plan.mode.lineage, plan.mode.sources, strict=True)
        ),
        (f"patients/{plan.patient.file.code}.yaml", plan.patient.source.text),
        (f"rigs/{plan.rig.file.name}.yaml", plan.rig.source.text),
    ]
    for name, mode in plan.modes.items():
        if mode is not plan.mode:
            pairs = zip(mode.lineage, mode.sources, strict=True)
            files += [(f"other-modes/{name}/{n}.yaml", source.text) for n, source in pairs]
    if plan.companion:
        pairs = zip(plan.companion.lineage, plan.companion.sources, strict=True)
        files += [(f"companion/{name}.yaml", source.text) for name, source in pairs]
    if protocol := plan.protocol:
        files.append((f"protocols/{protocol.file.name}.yaml", protocol.source.text))
        facts |= {"protocol": protocol.file.name, "order": protocol.seed}
    facts |= {"disarmed": "yes"} if plan.disarmed else {}
    facts |= {"law": PurePath(plan.law).name} if plan.law else {}
    emg = {n: (s.device, s.channel or n, s.emg.rate_hz) for n, s in plan.signals.items() if s.emg}
    units = {n: s.unit.name + "/s" * s.derivative for n, s in plan.signals.items()}
    metadata = {
        "format_version": FORMAT_VERSION,
        "mode": plan.mode.name,
        "patient": plan.patient.file.code,
        "rig": plan.rig.file.name,
        "overrides": json.dumps(plan.overrides),
        "units": json.dumps(units),
        **({"emg": json.dumps(emg)} if emg else {}),
        **facts,
    }
    return Header(
        metadata={key: str(value) for key, value in metadata.items()},
        files=files,
        initial=str(plan.mode.initial),
        signals=[str(name) for name in units],
        muscles=plan.muscle_names,
    )


def start_facts(started: datetime, exact: bool = False) -> dict[str, str]:
    """Always of one length, so that the exact ones can be written over the header's first guess."""
    return {
        "started": started.astimezone(UTC).isoformat(timespec="microseconds"),
        "time_zero": "started" if exact else "unknown",
    }


def output_message(pulses: Any, muscles: dict[int, str]) -> dict[str, Any]:
    keys = ("channel", "current_ma", "pulse_width_us", "frequency_hz")
    return {muscles[pulse[0]]: dict(zip(keys, pulse, strict=True)) for pulse in pulses}


class FileRecorder:
    """Writes as it is called, so it is for virtual time or for a process of its own.

    Each half second is closed as a chunk, so a file that is cut short loses no more than that.
    After a failed write the file is left as it is, and the session goes on.
    """

    def __init__(self, stream: IO[bytes], header: Header, sync: bool = False) -> None:
        self.error: str | None = None
        self._stream, self._header, self._sync = stream, header, sync
        self._flush_at_ns = _FLUSH_EVERY_NS
        # An index of the chunks would be kept in memory, and grow for as long as the session.
        self._writer = writer = Writer(
            stream, index_types=IndexType.ATTACHMENT | IndexType.METADATA
        )
        # mcap collects that index even when told not to write it, and has no way to drop it.
        self._unused_index: list[object] = getattr(writer, "_Writer__chunk_indices", [])
        self._channels: dict[str, int] = {}
        try:
            writer.start(library="fesgait")
            self._metadata_at = stream.tell()
            writer.add_metadata(METADATA_NAME, header["metadata"])
            for name, text in header["files"]:
                writer.add_attachment(0, 0, name, "application/yaml", text.encode())
            for topic in TOPICS:
                properties = {
                    n: {"type": "number"} for n in header["signals"] if topic == "/signals"
                }
                schema = json.dumps({"type": "object", "properties": properties}).encode()
                schema_id = writer.register_schema(f"fesgait.{topic[1:]}", "jsonschema", schema)
                self._channels[topic] = writer.register_channel(topic, "json", schema_id)
            writer.flush()
        except OSError as error:
            self.error = error.strerror

    def set_time_zero(self, started: datetime) -> None:
        """The header is written, to try the disk, before anyone knows when the first tick comes."""
        guessed = self._header["metadata"]
        if self.error is None and "time_zero" in guessed:
            metadata = Metadata(METADATA_NAME, guessed | start_facts(started, exact=True))
            metadata.write(record := RecordBuilder())
            try:
                self._stream.flush()
                os.pwrite(self._stream.fileno(), record.end(), self._metadata_at)
            except OSError as error:
                self.error = error.strerror

    def record(self, entry: Entry) -> str | None:
        if self.error is None:
            try:
                self._write(*entry)
            except OSError as error:
                self.error = error.strerror
        return self.error

    def record_between_ticks(self, time_ns: int, pulses: Any, events: Any) -> None:
        """What the guard gave while the controller was not running."""
        if self.error is None:
            try:
                self._write_outputs(time_ns, pulses, events)
            except OSError as error:
                self.error = error.strerror

    def close(self) -> None:
        try:
            if self.error is None:
                self._writer.finish()
                self._stream.flush()
        except OSError as error:
            self.error = error.strerror
        with suppress(OSError):
            self._stream.close()

    def _write(
        self,
        time_ns: int,
        readings: Any,
        commands: Any,
        reports: Any,
        signals: Any,
        pulses: Any,
        events: Any,
    ) -> None:
        inputs = {"readings": readings}
        if commands or reports:
            inputs |= {"commands": commands, "reports": reports}
        self._add("/inputs", time_ns, inputs)
        if signals is not None:
            self._add("/signals", time_ns, dict(zip(self._header["signals"], signals, strict=True)))
        self._write_outputs(time_ns, pulses, events)

    def _write_outputs(self, time_ns: int, pulses: Any, events: Any) -> None:
        if pulses is not None:
            self._add("/output", time_ns, output_message(pulses, self._header["muscles"]))
        for topic, message in events:
            self._add(topic, time_ns, message)
        if time_ns >= self._flush_at_ns:
            self._flush_at_ns = time_ns + _FLUSH_EVERY_NS
            self._writer.flush()
            self._unused_index.clear()
            if self._sync:
                os.fsync(self._stream.fileno())

    def _add(self, topic: str, time_ns: int, message: Any) -> None:
        # JSON has no NaN or infinity, so those are written as text.
        data = to_json(message, inf_nan_mode="strings", fallback=repr)
        self._writer.add_message(self._channels[topic], time_ns, data, time_ns)
