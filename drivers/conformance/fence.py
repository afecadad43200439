"""Keep a driver under test from reaching anything but its emulator.

An audit hook refuses, and names, what Python code tries. A C library goes round that, so Linux is
also asked to deny this process the devices under /dev. Both guard against mistakes, such as a
driver that ignores its port and searches for its device. Neither is a sandbox for hostile code.
"""

import ctypes
import os
import stat
import struct
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_HARMLESS = ("/dev/null", "/dev/zero", "/dev/random", "/dev/urandom")
_NETWORK = ("socket.connect", "socket.sendto", "socket.sendmsg", "socket.getaddrinfo")
_PROCESSES = ("subprocess.Popen", "os.fork", "os.exec", "os.posix_spawn", "os.system")
# From linux/landlock.h and linux/prctl.h.
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_READ_AND_WRITE_FILES, _PATH_BENEATH, _SET_NO_NEW_PRIVS = 0b110, 1, 38


class Fence:
    def __init__(self) -> None:
        """It stands until the process ends. Make it before any thread, which it would miss."""
        self.port: str | None = None  # the one device that may be opened
        self.allows_processes = True  # an import may start one to look for a library
        self.refused: str | None = None  # the first attempt, even if the driver hid the error
        if sys.platform == "linux":
            _deny_devices()
        sys.addaudithook(self._audit)

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            path = os.path.realpath(os.fsdecode(arguments[0]))
            if path != self.port and path not in _HARMLESS and _is_device(path):
                self._refuse(f"open {path}")
        elif event in _NETWORK:
            self._refuse("use a socket")
        elif event in _PROCESSES and not self.allows_processes:
            self._refuse("start a process")

    def _refuse(self, attempt: str) -> None:
        self.refused = self.refused or attempt
        raise PermissionError(f"a driver under test may not {attempt}")


def _is_device(path: str) -> bool:
    try:
        mode = Path(path).stat().st_mode
    except OSError:  # the attempt counts, even with nothing plugged in today
        return path.startswith("/dev/") and not path.startswith("/dev/shm/")
    return stat.S_ISCHR(mode) or stat.S_ISBLK(mode)


def _deny_devices() -> None:
    """Landlock can only allow, so everything else is listed. Linux has had it since 5.13."""
    libc = ctypes.CDLL(None)
    ruleset = libc.syscall(_CREATE_RULESET, struct.pack("=Q", _READ_AND_WRITE_FILES), 8, 0)
    if ruleset < 0:
        return
    elsewhere = [str(p) for p in Path("/").iterdir() if not p.resolve().is_relative_to("/dev")]
    for path in (*elsewhere, *_HARMLESS, "/dev/ptmx", "/dev/pts", "/dev/shm"):
        with suppress(OSError):
            beneath = os.open(path, os.O_PATH)
            rule = struct.pack("=Qi", _READ_AND_WRITE_FILES, beneath)
            libc.syscall(_ADD_RULE, ruleset, _PATH_BENEATH, rule, 0)
            os.close(beneath)
    libc.prctl(_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    libc.syscall(_RESTRICT_SELF, ruleset, 0)
    os.close(ruleset)
