"""An emulator on a pseudo-terminal."""

import os
import pty
import tty
from contextlib import suppress

from fesgait.drivers.emulators.device import Emulator


class Terminal:
    def __init__(self, emulator: Emulator) -> None:
        self.emulator = emulator
        # The far end is kept open, so that hosts can come and go.
        self._near, self._far = pty.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)

    def fileno(self) -> int:
        return self._near

    def pump(self, now_ns: int) -> None:
        heard = b""
        with suppress(BlockingIOError):
            heard = os.read(self._near, 4096)
        if reply := self.emulator.exchange(now_ns, heard):
            with suppress(BlockingIOError):  # nobody is listening
                os.write(self._near, reply)

    def unplug(self) -> None:
        os.close(self._near)
        os.close(self._far)
