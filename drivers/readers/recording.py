"""Read one of our MCAP recordings, front to back, as far as it is whole."""

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from mcap.data_stream import RecordBuilder
from mcap.records import Attachment, Channel, Chunk, Footer, Message, Metadata
from mcap.stream_reader import StreamReader, breakup_chunk

from fesgait.drivers.readers.errors import FileError, open_binary

FORMAT_VERSION = 1
METADATA_NAME = "fesgait"
TOPICS = (
    "/inputs",
    "/signals",
    "/output",
    "/orthosis",
    "/servo",
    "/transitions",
    "/commands",
    "/changes",
    "/faults",
    "/observations",
    "/gaps",
    "/guard",
    "/sync",
)
MAX_RECORD_BYTES = 64 * 1024 * 1024
_MAGIC = b"\x89MCAP"


def is_recording(path: Path) -> bool:
    with open_binary(path) as stream:
        return stream.read(len(_MAGIC)) == _MAGIC


class Recording:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.metadata: dict[str, str] = {}
        self.files: list[tuple[str, str]] = []  # name and text
        self.complete = False  # known once `messages` has run to its end
        self._read_ns, self._broken_off = 0, False
        self._damaged_files: set[str] = set()
        for record in self._records():
            if isinstance(record, Metadata) and record.name == METADATA_NAME:
                self.metadata = record.metadata
            elif isinstance(record, Attachment):
                self.files.append((record.name, record.data.decode(errors="replace")))
            elif isinstance(record, Message):
                break
        version = self.metadata.get("format_version")
        if version is None:
            raise FileError(path, 0, "not a fesgait recording, or cut short within its header.")
        if version != str(FORMAT_VERSION):
            message = f"format version {version[:20]!r} is not known to this fesgait. Upgrade."
            raise FileError(path, 0, message)

    @property
    def started(self) -> datetime:
        """A session in virtual time has no date but its file's."""
        with suppress(KeyError, ValueError, OverflowError):
            return datetime.fromisoformat(self.metadata["started"]).astimezone(UTC)
        return datetime.fromtimestamp(self.path.stat().st_mtime, UTC)

    def flaws(self) -> list[str]:
        """In words, once `messages` has run to its end."""
        found = [f"the recording's copy of {name} is damaged" for name in self._damaged_files]
        if self._broken_off:
            found.append(
                f"the recording is damaged at {self._read_ns / 1e9:.1f} s, and the rest is left "
                "out. Use another copy, or save what is whole with `mcap recover`"
            )
        elif not self.complete:
            found.append(f"the recording is cut short at {self._read_ns / 1e9:.1f} s")
        return sorted(found)

    def messages(self, topics: Collection[str] = TOPICS) -> Iterator[tuple[str, int, Any]]:
        """Topic, time in nanoseconds and content, in the order written."""
        wanted: dict[int, str] = {}
        for record in self._records():
            if isinstance(record, Message):
                if topic := wanted.get(record.channel_id):
                    try:
                        yield topic, record.log_time, json.loads(record.data.decode())
                    except (ValueError, RecursionError):
                        raise FileError(self.path, 0, f"a {topic} message is damaged.") from None
            elif isinstance(record, Channel) and record.topic in topics:
                wanted[record.id] = record.topic
            elif isinstance(record, Footer):
                self.complete = True

    def _records(self) -> Iterator[Any]:
        with open_binary(self.path) as stream:
            reader = StreamReader(stream, emit_chunks=True, record_size_limit=MAX_RECORD_BYTES)
            try:
                for record in reader.records:
                    if isinstance(record, Attachment) and not _is_intact(record, stream):
                        self._damaged_files.add(record.name)
                    if not isinstance(record, Chunk):
                        yield record
                    elif record.uncompressed_size > MAX_RECORD_BYTES:
                        raise ValueError("too large")
                    else:
                        yield from breakup_chunk(record, validate_crc=True)
                        self._read_ns = record.message_end_time
            except Exception:  # mcap, struct and zstandard each have their own for a cut file
                # A file that was finished ends as it begins.
                stream.seek(max(0, stream.seek(0, os.SEEK_END) - len(_MAGIC) - 3))
                self._broken_off = stream.read().startswith(_MAGIC)


def _is_intact(attachment: Attachment, stream: IO[bytes]) -> bool:
    """mcap has just skipped its CRC. Zero means that there is none."""
    stream.seek(-4, os.SEEK_CUR)
    attachment.write(again := RecordBuilder())
    return stream.read(4) in (bytes(4), again.end()[-4:])


@contextmanager
def reading(recording: Recording) -> Iterator[None]:
    """Within this, a message that is not as we write it becomes an error for the user."""
    try:
        yield
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        raise FileError(recording.path, 0, f"a message is damaged ({error!r:.80}).") from None
