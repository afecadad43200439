"""A pseudo-terminal between a driver and an emulator, and the ways in which it can fail."""

import fcntl
import os
import struct
import termios
import tty
from contextlib import suppress
from pathlib import Path
from select import select  # the real one, taken before the clock replaces it
from typing import Any

from fesgait.drivers.conformance.fence import Fence
from fesgait.drivers.emulators.device import StimulatorEmulator

_READ_BYTES = 65536


class Cable:
    def __init__(self, device: StimulatorEmulator, port: Path, fence: Fence) -> None:
        """`port` becomes a link to the terminal, so that its name outlasts a replug."""
        self.loses_answers = False
        self.answers_to_lose = self.commands_to_lose = 0
        self.holds_commands = False  # as a USB bridge does, where no flush can reach them
        self._device, self._port, self._fence = device, port, fence
        self._ends: tuple[int, int] | None = None  # the device's, and the host's
        self._commands = b""

    def plug_in(self) -> None:
        self._ends = device_end, host_end = os.openpty()
        tty.setraw(host_end)
        os.set_blocking(device_end, False)
        self._fence.port = os.ttyname(host_end)
        self._port.symlink_to(self._fence.port)

    def unplug(self) -> None:
        for end in self._ends or ():
            os.close(end)
        self._ends, self._commands = None, b""
        self._port.unlink(missing_ok=True)

    def carry(self, now_ns: int) -> None:
        """The device runs whether or not it is plugged in."""
        answer = self._device.exchange(now_ns, self._take_commands())
        if answer and self.answers_to_lose:
            self.answers_to_lose -= 1
        elif answer and self._ends and not self.loses_answers:
            with suppress(BlockingIOError):  # nobody is reading
                os.write(self._ends[0], answer)
            select([self._ends[1]], [], [], 0)  # makes Linux hand the bytes over now, not soon

    def _take_commands(self) -> bytes:
        sent = b""
        with suppress(BlockingIOError):
            while self._ends and (part := os.read(self._ends[0], _READ_BYTES)):
                sent += part
        if sent and self.commands_to_lose:
            self.commands_to_lose -= 1
        else:
            self._commands += sent
        if self.holds_commands:
            return b""
        commands, self._commands = self._commands, b""
        return commands


def imitate_serial_ports() -> None:
    """A pseudo-terminal refuses parity and has no modem lines. A driver need not know that."""
    set_attributes, ioctl = termios.tcsetattr, fcntl.ioctl

    def set_without_parity(descriptor: Any, when: int, attributes: list[Any]) -> None:
        control = attributes[2] & ~(termios.PARENB | termios.CSIZE) | termios.CS8
        set_attributes(descriptor, when, [*attributes[:2], control, *attributes[3:]])

    def ioctl_with_modem_lines(descriptor: Any, request: int, *more: Any) -> Any:
        if request in (termios.TIOCMGET, termios.TIOCMSET, termios.TIOCMBIS, termios.TIOCMBIC):
            ioctl(descriptor, termios.FIONREAD, bytes(4))  # so that it still fails once unplugged
            return struct.pack("I", termios.TIOCM_CTS | termios.TIOCM_DSR)
        return ioctl(descriptor, request, *more)

    vars(termios)["tcsetattr"], vars(fcntl)["ioctl"] = set_without_parity, ioctl_with_modem_lines
