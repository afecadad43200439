"""The process that writes the recording and the log, so that neither shares the tick's GIL.

It reads entries from standard input until that closes, and so finishes the file properly even
when the controller is killed.
"""

import marshal
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from fesgait.controller.processes.framing import Unframer
from fesgait.controller.recording.log import log_event, make_logger
from fesgait.controller.recording.mcap_file import FileRecorder
from fesgait.controller.recording.status_line import StatusLine
from fesgait.controller.recording.writer_link import READY

_READ_BYTES = 65_536
_NICENESS = 5  # so that it gives way to the tick


def _received() -> Iterator[Any]:
    unframer = Unframer()
    while data := os.read(0, _READ_BYTES):
        yield from map(marshal.loads, unframer.feed(data))


def _reply(data: bytes) -> None:
    with suppress(OSError):
        os.write(1, data)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTTOU):
        signal.signal(number, signal.SIG_IGN)
    os.nice(_NICENESS)
    entries = _received()
    if (opening := next(entries, None)) is None:
        return
    header, json_logs = opening
    log = make_logger(json_logs)
    recorder = FileRecorder(os.fdopen(int(sys.argv[1]), "wb"), header, sync=True)
    told = recorder.error
    _reply(told.encode() if told else READY)
    status = StatusLine(header) if json_logs is False and sys.stderr.isatty() else None
    for entry in entries:
        if (error := recorder.record(entry)) and not told:
            _reply((told := error).encode())
        for topic, message in entry[-1] if json_logs is not None else ():
            with suppress(OSError):  # a closed terminal must not end the recording
                log_event(log, entry[0], topic, message)
        if status:
            with suppress(OSError):
                status.follow(entry)
    recorder.close()
    if recorder.error and not told:
        _reply(recorder.error.encode())


if __name__ == "__main__":
    main()
