"""A sync output on the RTS line of a serial port."""

import fcntl
import struct
import termios
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue

from fesgait.drivers.base import DeviceError, Setup
from fesgait.drivers.port import Line, PortOptions, SerialPort
from fesgait.drivers.roles import SyncOutput

_RTS = struct.pack("I", termios.TIOCM_RTS)
_CHECK_S, _ENDS_S = 0.25, 1.0


class RtsOptions(PortOptions):
    invert: bool = False  # true asserts RTS between the pulses, and not during them


class RtsOutput(SyncOutput):
    """On a USB bridge, setting the line waits for the device. So a thread does it."""

    Options = RtsOptions
    options: RtsOptions

    def __init__(self, options: RtsOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self._high, self._trouble = False, ""
        self._levels: SimpleQueue[bool | None] = SimpleQueue()  # None ends the thread

    def open(self) -> None:
        self._port = SerialPort(self.options.port, Line(9600))
        try:
            self._set(False)
        except DeviceError:
            self._port.close()
            raise
        self._thread = threading.Thread(target=self._follow, name="rts", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._levels.put(False)
        self._levels.put(None)
        self._thread.join(_ENDS_S)
        self._port.close()

    def set_sync(self, now_ns: int, high: bool) -> bool:
        if self._trouble:
            raise DeviceError(self._trouble)
        if high != self._high:
            self._high = high
            self._levels.put(high)
        return True

    def _set(self, high: bool) -> None:
        request = termios.TIOCMBIS if high != self.options.invert else termios.TIOCMBIC
        try:
            fcntl.ioctl(self._port.fileno(), request, _RTS)
        except OSError as error:
            message = f"cannot set RTS on {self.options.port} ({error.strerror})"
            raise DeviceError(f"{message}. Use a port that has that line") from None

    def _follow(self) -> None:
        high: bool | None = False
        while True:
            with suppress(Empty):
                high = self._levels.get(timeout=_CHECK_S)
            if high is None:
                return
            try:
                self._port.read()  # which notices that it has been unplugged, or is back
                self._set(high)
                self._trouble = ""
            except DeviceError as error:
                self._trouble = str(error)
