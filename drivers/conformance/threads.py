"""Tell whether the driver has threads of its own, and whether real time matters to them."""

import os
import platform
import threading
from pathlib import Path

_TASKS = Path("/proc/self/task")  # which also lists the threads of C libraries
_FUTEX = {"x86_64": b"202", "aarch64": b"98"}.get(platform.machine())  # the system call's number


class DriverThreads:
    def __init__(self) -> None:
        """Any thread that starts after this is the driver's."""
        self._linux = _TASKS.is_dir()
        self._ours = set(_TASKS.iterdir()) if self._linux else set()
        self._usual = self._count()
        self._calls: list[int] = []  # for each thread, the open file that tells its system call

    @property
    def exist(self) -> bool:
        return self._count() > self._usual

    @property
    def awake(self) -> bool:
        """False only if each waits on a lock or a queue with no time-out. If in doubt, true."""
        if (count := self._count() - self._usual) <= 0:
            return False
        try:
            if len(self._calls) != count:
                self._forget()
                for task in set(_TASKS.iterdir()) - self._ours:
                    self._calls.append(os.open(task / "syscall", os.O_RDONLY))
            calls = [os.pread(descriptor, 200, 0).split() for descriptor in self._calls]
        except OSError:  # a thread has ended, or this is not Linux
            self._forget()
            return True
        # The call's number comes first, and a futex's time-out is its fourth argument.
        return not all(call[:1] == [_FUTEX] and call[4:5] == [b"0x0"] for call in calls)

    def _count(self) -> int:
        return _TASKS.stat().st_nlink if self._linux else threading.active_count()

    def _forget(self) -> None:
        while self._calls:
            os.close(self._calls.pop())
