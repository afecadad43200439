"""Commands typed on standard input, one a line."""

import os
import re
import select
import termios
from collections.abc import Sequence
from contextlib import suppress

from fesgait.drivers.base import DriverOptions, Panel, Setup

_POLL_NS = 10_000_000
_MAX_LINE_BYTES = 256
_CONTROL_KEYS = re.compile(rb"\x1b\[[0-9;]*[A-Za-z~]|[\x00-\x08\x0e-\x1f]")
_INPUT_FLAGS = 0  # in the list of a terminal's settings


class Keyboard(Panel):
    """A '!' is passed on at once, whatever else was half typed: it is the emergency stop."""

    def __init__(self, descriptor: int = 0) -> None:
        super().__init__(DriverOptions(), Setup())
        self._descriptor, self._ended = descriptor, False
        self._partial = b""
        self._next_ns = 0
        self._could_pause = False

    def open(self) -> None:
        self._could_pause = self._let_pause(False)  # Ctrl-S would silence the log and its bell

    def close(self) -> None:
        if self._could_pause:
            self._let_pause(True)

    def commands(self, now_ns: int) -> Sequence[str]:
        if self._ended or now_ns < self._next_ns:
            return ()
        self._next_ns = now_ns + _POLL_NS
        try:
            if not select.select([self._descriptor], [], [], 0)[0]:
                return ()
            data = os.read(self._descriptor, _MAX_LINE_BYTES)
        except OSError:  # closed, or the terminal belongs to another job for now
            data = b""
        # On a terminal, Ctrl-D reads like the end, but there is more to come.
        self._ended = not (data or os.isatty(self._descriptor))
        if self._ended or (b"!" in data and not data.endswith(b"\n")):
            data += b"\n"
        *lines, partial = (self._partial + data).split(b"\n")
        self._partial = partial[:_MAX_LINE_BYTES]  # the end of a long mark must not be a command
        # A stray control key, such as Ctrl-S, must not spoil the command that follows it.
        texts = (_CONTROL_KEYS.sub(b"", line).decode(errors="replace").strip() for line in lines)
        return list(filter(None, texts))

    def _let_pause(self, allowed: bool) -> bool:
        """Returns whether it was allowed before. Another job's terminal is left alone."""
        with suppress(OSError, termios.error):
            if os.tcgetpgrp(self._descriptor) == os.getpgrp():
                settings = termios.tcgetattr(self._descriptor)
                before = settings[_INPUT_FLAGS]
                settings[_INPUT_FLAGS] = before & ~termios.IXON | termios.IXON * allowed
                termios.tcsetattr(self._descriptor, termios.TCSANOW, settings)
                return bool(before & termios.IXON)
        return False
