"""The process that writes the recording and the log, so that neither shares the tick's GIL.

It reads ticks from standard input, and the guard's account from a socket, until both have closed.
So it finishes the file properly, with all that was given, even when the controller is killed.
"""

import marshal
import os
import select
import signal
import socket
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from fesgait.controller.processes.framing import Unframer
from fesgait.controller.processes.socket_pair import SocketEnd
from fesgait.controller.recording.guard_account import GuardAccount, Row
from fesgait.controller.recording.mcap_file import FileRecorder
from fesgait.controller.recording.terminal import Terminal
from fesgait.controller.recording.writer_link import READY
from fesgait.drivers.clocks import lead_ns

_READ_BYTES = 65_536
_NICENESS = 5  # so that it gives way to the tick


def _received(guard: SocketEnd | None, rows: deque[Row]) -> Iterator[Any]:
    """The controller's messages. Meanwhile the guard's are added to `rows`."""
    unframer = Unframer()
    while True:
        lines = [0, guard.fileno()] if guard and not guard.closed else [0]
        ready = select.select(lines, [], [])[0]
        if guard and ready != [0]:
            rows += guard.receive()
        if 0 in ready:
            if not (data := os.read(0, _READ_BYTES)):
                return
            yield from map(marshal.loads, unframer.feed(data))


def _reply(data: bytes) -> None:
    with suppress(OSError):
        os.write(1, data)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTTOU):
        signal.signal(number, signal.SIG_IGN)
    os.nice(_NICENESS)
    file, *more = map(int, sys.argv[1:])
    guard, rows = SocketEnd(socket.socket(fileno=more[0])) if more else None, deque[Row]()
    entries = _received(guard, rows)
    if (opening := next(entries, None)) is None:
        return
    header, json_logs = opening
    recorder = FileRecorder(os.fdopen(file, "wb"), header, sync=True)
    account, told = GuardAccount(recorder, rows), recorder.error
    terminal = None if json_logs is None else Terminal(header, json_logs)
    _reply(told.encode() if told else READY)
    for entry in entries:
        if isinstance(entry, int):  # time zero, by the machine's clock
            recorder.set_time_zero(datetime.fromtimestamp((entry + lead_ns(time.time)) / 1e9, UTC))
            continue
        if (error := account.record(entry)) and not told:
            _reply((told := error).encode())
        if terminal:
            terminal.tell(entry)
    account.record_the_rest()
    while guard and not guard.closed:
        select.select([guard], [], [])
        rows += guard.receive()
        account.record_the_rest()
    recorder.close()
    if recorder.error and not told:
        _reply(recorder.error.encode())
    if terminal:
        terminal.close()


if __name__ == "__main__":
    main()
    os._exit(0)  # a blocked terminal would hold up the flush of an ordinary exit
