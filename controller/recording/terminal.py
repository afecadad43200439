"""The log and the status line, from a thread of their own: a terminal can block for ever."""

import queue
import sys
import threading
from contextlib import suppress

from fesgait.controller.recording.log import log_event, make_logger
from fesgait.controller.recording.mcap_file import Header
from fesgait.controller.recording.status_line import StatusLine
from fesgait.controller.tick.session import Entry

_MOST_WAITING = 50_000  # entries; what does not fit is still in the recording
_PATIENCE_S = 2.0


class Terminal:
    def __init__(self, header: Header, as_json: bool) -> None:
        self._log = make_logger(as_json)
        self._status = StatusLine(header) if not as_json and sys.stderr.isatty() else None
        self._waiting: queue.Queue[Entry | None] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._thread.start()

    def tell(self, entry: Entry) -> None:
        if entry[6] or self._status:
            with suppress(queue.Full):
                self._waiting.put_nowait((entry[0], None, None, None, None, entry[5], entry[6]))

    def close(self) -> None:
        with suppress(queue.Full):
            self._waiting.put_nowait(None)
        self._thread.join(_PATIENCE_S)

    def _show(self) -> None:
        while entry := self._waiting.get():
            with suppress(OSError):  # the terminal has been closed
                for topic, message in entry[6]:
                    log_event(self._log, entry[0], topic, message)
                if self._status:
                    self._status.follow(entry)
