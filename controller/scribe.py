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

import structlog

from fesgait.controller.background import LENGTH_BYTES, READY
from fesgait.controller.recorder import FileRecorder
from fesgait.controller.status import StatusLine

_NICENESS = 5  # so that it gives way to the tick


def make_logger(as_json: bool) -> Any:
    renderer: Any = structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), sort_keys=False)
    return structlog.wrap_logger(
        structlog.PrintLogger(sys.stderr),
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso" if as_json else "%H:%M:%S", utc=as_json),
            structlog.processors.JSONRenderer() if as_json else renderer,
        ],
    )


def log_event(log: Any, time_ns: int, topic: str, message: dict[str, Any]) -> None:
    fields = {"time_s": round(time_ns / 1e9, 3)} | message
    if topic == "/transitions":
        log.info("transition", **fields)
    elif topic == "/commands" and fields["refused"]:
        log.warning("command refused", **fields)
    elif topic == "/commands":
        log.info("command", time_s=fields["time_s"], command=fields["command"])
    elif topic == "/servo" and fields["phase"] == "move":
        log.info("stretch", **fields)
    elif topic == "/changes":
        log.info("changed", **fields)
    elif topic == "/faults" and fields["response"] == "warn":
        log.warning(fields.pop("message"), **fields)
    elif topic == "/faults":
        log.error(fields.pop("message"), **fields)
        if sys.stderr.isatty():
            print("\a", end="", file=sys.stderr, flush=True)


def _received() -> Iterator[Any]:
    read = sys.stdin.buffer.read
    while len(prefix := read(LENGTH_BYTES)) == LENGTH_BYTES:
        if len(data := read(size := int.from_bytes(prefix))) == size:
            yield marshal.loads(data)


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
