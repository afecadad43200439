"""Serial ports that never block, that one program at a time can hold, and that survive a replug."""

import errno
import os
import re
import termios
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Protocol

import serial
from serial.tools import list_ports

from fesgait.drivers.base import DeviceError, DriverOptions

_READ_BYTES = 4096
_DRAIN_S = 0.2
_SEEK_EVERY_S, _SEEKER_ENDS_S = 0.25, 1.0
_ADVICE = {
    errno.ENOENT: "Plug it in, and see 'fesgait ports'.",
    errno.EACCES: "Join the group that owns it (often dialout).",
    errno.EAGAIN: "Another program holds it, perhaps a guard that is still lowering a patient.",
}


class Port(Protocol):
    def read(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def discard_unsent(self) -> None: ...
    def close(self) -> None: ...


class PortOptions(DriverOptions):
    port: str  # a path, usb:VID:PID, usb:VID:PID:SERIAL or serial:SERIAL


@dataclass(frozen=True)
class Line:
    baud: int
    parity: str = "N"
    stop_bits: int = 1
    rts_cts: bool = False


def describe_ports() -> list[dict[str, Any]]:
    return [
        {
            "port": port.device,
            "usb": f"usb:{port.vid:04x}:{port.pid:04x}" if port.vid is not None else None,
            "serial": f"serial:{port.serial_number}" if port.serial_number else None,
            "description": port.description,
        }
        for port in sorted(list_ports.comports(), key=lambda port: port.device)
    ]


def find_port(name: str) -> str:
    """Two devices that fit one name are an error: the wrong one could be a stimulator."""
    if not name.lower().startswith(("usb:", "serial:")):
        return name
    if match := re.fullmatch(r"(usb:[0-9a-f]{4}:[0-9a-f]{4})(?::(.+))?", name, re.IGNORECASE):
        wanted = {"usb": match[1].lower()} | ({"serial": f"serial:{match[2]}"} if match[2] else {})
    elif name.lower().startswith("usb:"):
        raise DeviceError(f"{name!r} should read like usb:0403:6001. See 'fesgait ports'.")
    else:
        wanted = {"serial": f"serial:{name.partition(':')[2]}"}
    found = [str(port["port"]) for port in describe_ports() if wanted.items() <= port.items()]
    if not found:
        raise DeviceError(f"no port matches {name!r}. {_ADVICE[errno.ENOENT]}")
    if len(found) > 1:
        raise DeviceError(f"{name!r} matches {' and '.join(found)}. Name one by its serial number.")
    return found[0]


def is_pseudo(path: str) -> bool:
    return Path(path).resolve().is_relative_to("/dev/pts")


def _open(path: str, line: Line) -> serial.Serial:
    try:
        opened = serial.Serial(
            path,
            line.baud,
            # A pseudo-terminal has no parity, and Linux can refuse a request for it.
            parity="N" if is_pseudo(path) else line.parity,
            stopbits=line.stop_bits,
            rtscts=line.rts_cts,
            timeout=0,
            exclusive=True,
        )
    except (OSError, termios.error, ValueError) as error:
        advice = _ADVICE.get(getattr(error, "errno", None) or 0, f"Is it a serial port? ({error})")
        raise DeviceError(f"cannot open {path}. {advice}") from None
    with suppress(ValueError, NotImplementedError):  # only USB bridges have it
        opened.set_low_latency_mode(True)  # or an FTDI adds 16 ms
    return opened


def _identity(path: str) -> tuple[str | None, ...]:
    """What can be told of a device without speaking to it."""
    if is_pseudo(path):
        return ("emulated",)
    real = os.path.realpath(path)
    return next(((p["usb"], p["serial"]) for p in describe_ports() if p["port"] == real), ())


class SerialPort:
    """pyserial sets the port up. Its own write can spin on a full buffer, so ours does the I/O.

    Once unplugged, every call raises until the same device is back under the port's name. Looking
    for it can block, so a thread does that. The thread never writes, and so feeds no watchdog.
    """

    def __init__(self, name: str, line: Line) -> None:
        self._name, self._line = name, line
        path = find_port(name)
        self._serial: serial.Serial | None = _open(path, line)
        self._identity = _identity(path)
        # A pseudo-terminal's number goes to whichever program next asks for one.
        self._can_return = not Path(name).is_relative_to("/dev/pts")
        self._gone: SimpleQueue[serial.Serial | None] = SimpleQueue()  # None ends the thread
        self._back: deque[serial.Serial] = deque()
        self._closing = threading.Event()
        self._seeker = threading.Thread(target=self._seek, name=f"replug {name}", daemon=True)
        self._seeker.start()

    def fileno(self) -> int:
        if self._serial is None:
            raise self._unplugged()
        return self._serial.fileno()

    def read(self) -> bytes:
        if self._back:
            # This call still raises, so that no reader can miss the break.
            error, self._serial = self._unplugged(), self._back.pop()
            raise error
        descriptor = self.fileno()
        try:
            data = os.read(descriptor, _READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            raise self._unplugged() from None
        if not (data or os.isatty(descriptor)):  # a port that has gone reads as empty too
            raise self._unplugged()
        return data

    def write(self, data: bytes) -> None:
        """What cannot go now is dropped. The protocols recover; a late command would do harm."""
        try:
            os.write(self.fileno(), data)
        except BlockingIOError:
            pass
        except OSError:
            raise self._unplugged() from None

    def discard_unsent(self) -> None:
        """Bytes that have reached a USB bridge are beyond recall."""
        try:
            termios.tcflush(self.fileno(), termios.TCOFLUSH)
        except termios.error:  # which is not an OSError
            raise self._unplugged() from None

    def close(self) -> None:
        """Waits for the last bytes to leave, but not for ever: flow control may be holding them."""
        self._closing.set()
        self._gone.put(None)
        self._seeker.join(_SEEKER_ENDS_S)
        held, self._serial = self._back.pop() if self._back else self._serial, None
        if held is None:
            return
        with suppress(OSError, termios.error):
            deadline_s = time.monotonic() + _DRAIN_S
            while held.out_waiting and time.monotonic() < deadline_s:
                time.sleep(0.001)
            if held.out_waiting:
                held.reset_output_buffer()
        held.close()

    def _unplugged(self) -> DeviceError:
        if self._serial is not None:
            self._gone.put(self._serial)
            self._serial = None
        advice = "Plug the same device in again" if self._can_return else "Start a new session"
        return DeviceError(f"{self._name} is unplugged. {advice}")

    def _seek(self) -> None:
        while (gone := self._gone.get()) is not None:
            with suppress(OSError):
                gone.close()  # while it is held, Linux gives the device another path
            while self._can_return and not self._closing.wait(_SEEK_EVERY_S):
                with suppress(DeviceError, OSError):
                    path = find_port(self._name)
                    # Paths can swap, and a hub's bytes or a practice dose must reach no stimulator.
                    if Path(path).exists() and _identity(path) == self._identity:
                        self._back.append(_open(path, self._line))
                        break
