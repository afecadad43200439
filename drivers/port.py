"""Serial ports that never block, and that one program at a time can hold."""

import errno
import os
import re
import termios
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import serial
from serial.tools import list_ports

from fesgait.drivers.base import DeviceError, DriverOptions

_READ_BYTES = 4096
_DRAIN_S = 0.2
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


def is_hardware(name: str) -> bool:
    """A device, and not an emulator's pseudo-terminal."""
    return Path(path := find_port(name)).is_char_device() and not is_pseudo(path)


def is_pseudo(path: str) -> bool:
    return Path(path).resolve().is_relative_to("/dev/pts")


class SerialPort:
    """pyserial sets the port up. Its own write can spin on a full buffer, so ours does the I/O."""

    def __init__(self, name: str, line: Line) -> None:
        self._path = find_port(name)
        # A pseudo-terminal has no parity, and Linux can refuse a request for it.
        pseudo = is_pseudo(self._path)
        try:
            self._serial = serial.Serial(
                self._path,
                line.baud,
                parity="N" if pseudo else line.parity,
                stopbits=line.stop_bits,
                rtscts=line.rts_cts,
                timeout=0,
                exclusive=True,
            )
        except (OSError, termios.error, ValueError) as error:
            advice = _ADVICE.get(
                getattr(error, "errno", None) or 0, f"Is it a serial port? ({error})"
            )
            raise DeviceError(f"cannot open {self._path}. {advice}") from None
        with suppress(ValueError, NotImplementedError):  # only USB bridges have it
            self._serial.set_low_latency_mode(True)  # or an FTDI adds 16 ms
        self._descriptor = self._serial.fileno()

    def read(self) -> bytes:
        try:
            data = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            raise self._unplugged() from None
        if not (data or os.isatty(self._descriptor)):  # a port that has gone reads as empty too
            raise self._unplugged()
        return data

    def write(self, data: bytes) -> None:
        """What cannot go now is dropped. The protocols recover; a late command would do harm."""
        try:
            os.write(self._descriptor, data)
        except BlockingIOError:
            pass
        except OSError:
            raise self._unplugged() from None

    def discard_unsent(self) -> None:
        try:
            termios.tcflush(self._descriptor, termios.TCOFLUSH)
        except termios.error:  # which is not an OSError
            raise self._unplugged() from None

    def close(self) -> None:
        """Waits for the last bytes to leave, but not for ever: flow control may be holding them."""
        with suppress(OSError, termios.error):
            deadline_s = time.monotonic() + _DRAIN_S
            while self._serial.out_waiting and time.monotonic() < deadline_s:
                time.sleep(0.001)
            if self._serial.out_waiting:
                self._serial.reset_output_buffer()
        self._serial.close()

    def _unplugged(self) -> DeviceError:
        return DeviceError(f"{self._path} is unplugged. Plug it in, and start again")
