"""The tick's end of the recorder: hand entries to the writer's process, and never wait for it."""

import marshal
import os
import select
import subprocess
import sys
import time
from contextlib import suppress
from typing import IO, Any

from fesgait.controller.processes.framing import frame
from fesgait.controller.recording.mcap_file import Header
from fesgait.controller.tick.session import Entry
from fesgait.drivers.base import DeviceError

MAX_BACKLOG_BYTES = 8 * 1024 * 1024
READY = b"ready\n"
_SEND_EVERY_NS = 10_000_000
_PATIENCE_S = 20.0
_WRITER = "fesgait.controller.recording.writer_process"


def _is_plain(event: object) -> bool:
    try:
        return bool(marshal.dumps(event))  # type: ignore[arg-type]
    except ValueError:
        return False


class BackgroundRecorder:
    """When the backlog is full, entries are dropped, and the recording marks the gap."""

    def __init__(
        self, stream: IO[bytes], header: Header, json_logs: bool | None, guard: int | None = None
    ) -> None:
        """With `json_logs` None, nothing is logged. `guard` is the descriptor of its account."""
        self.error: str | None = None
        self.entries_lost = 0
        self.outlives_us = False  # to record the rest of what the guard gives
        self._lost_in_a_row = 0
        self._send_at_ns = 0
        self._backlog = bytearray()
        shared = [stream.fileno(), *([] if guard is None else [guard])]
        with stream:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", _WRITER, *map(str, shared)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                pass_fds=shared,
                process_group=0,  # Ctrl-C is for the controller, which ends the writer in turn
            )
        assert self.process.stdin and self.process.stdout
        self._pipe, self._replies = self.process.stdin.fileno(), self.process.stdout.fileno()
        os.set_blocking(self._pipe, False)
        self._queue((dict(header), json_logs))
        self._drain()
        ready = select.select([self._replies], [], [], _PATIENCE_S)[0]
        if not ready or (reply := os.read(self._replies, 1024)) != READY:
            self.close()
            why = reply.decode().strip() if ready else "no answer"
            raise DeviceError(f"the recorder did not start ({why}). Check the disk and --out.")
        os.set_blocking(self._replies, False)

    def start(self, epoch_ns: int) -> None:
        """`epoch_ns` is the session's time zero, by `machine_ns`."""
        self._queue(epoch_ns)

    def record(self, entry: Entry) -> str | None:
        if len(self._backlog) > MAX_BACKLOG_BYTES:
            self._lost_in_a_row += 1
            self.entries_lost += 1
        else:
            if self._lost_in_a_row:
                entry[-1].append(("/gaps", {"ticks_lost": self._lost_in_a_row}))
                self._lost_in_a_row = 0
            try:
                self._queue(entry)
            except ValueError:  # an event holds something other than plain data
                self._queue((*entry[:-1], list(filter(_is_plain, entry[-1]))))
        if entry[0] < self._send_at_ns:
            return None
        self._send_at_ns = entry[0] + _SEND_EVERY_NS
        self._send()
        self._listen()
        return self.error or ("the disk is too slow" if self._lost_in_a_row else None)

    def close(self) -> None:
        assert self.process.stdin and self.process.stdout
        self._drain()
        self.process.stdin.close()
        if self.outlives_us:
            return
        try:
            self.process.wait(_PATIENCE_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._listen()
        self.process.stdout.close()
        if self.process.returncode or self.entries_lost:
            self.error = self.error or "the recorder fell behind or was ended"

    def _queue(self, item: Any) -> None:
        self._backlog += frame(marshal.dumps(item))

    def _send(self) -> None:
        try:
            del self._backlog[: os.write(self._pipe, self._backlog)]
        except BlockingIOError:
            pass
        except OSError:
            self._backlog.clear()
            self.error = self.error or "the recorder's process has ended"

    def _listen(self) -> None:
        with suppress(BlockingIOError):
            if reply := os.read(self._replies, 1024):
                self.error = reply.decode(errors="replace").strip()

    def _drain(self) -> None:
        deadline_s = time.monotonic() + _PATIENCE_S
        while self._backlog and time.monotonic() < deadline_s:
            select.select([], [self._pipe], [], 0.1)
            self._send()
