"""Wake an asyncio loop at a given moment, more finely than its own millisecond timers can."""

import asyncio
import ctypes
import os
import sys
import time
from collections.abc import Callable
from typing import Protocol

_CLOCK_MONOTONIC, _TFD_TIMER_ABSTIME = 1, 1


class Timer(Protocol):
    early_ns: int  # how long before a deadline to ask for, leaving the rest to a spin

    def wake_at(self, monotonic_ns: int) -> None: ...
    def close(self) -> None: ...


def make_timer(callback: Callable[[], None]) -> Timer:
    return LinuxTimer(callback) if sys.platform == "linux" else PortableTimer(callback)


class LinuxTimer:
    """A timerfd, through ctypes because `os` has none before Python 3.13."""

    early_ns = 150_000

    def __init__(self, callback: Callable[[], None]) -> None:
        libc = ctypes.CDLL(None, use_errno=True)
        self._descriptor = libc.timerfd_create(_CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self._descriptor < 0:
            raise OSError(ctypes.get_errno(), "timerfd_create failed")
        self._settime = libc.timerfd_settime
        self._setting = (ctypes.c_long * 4)()  # an itimerspec: the interval, then the moment
        asyncio.get_running_loop().add_reader(self._descriptor, callback)

    def wake_at(self, monotonic_ns: int) -> None:
        # Setting the timer also clears its expiry, so it never has to be read.
        self._setting[2], self._setting[3] = divmod(monotonic_ns, 10**9)
        self._settime(self._descriptor, _TFD_TIMER_ABSTIME, self._setting, None)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._descriptor)
        os.close(self._descriptor)


class PortableTimer:
    early_ns = 1_500_000

    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._handle: asyncio.Handle | None = None

    def wake_at(self, monotonic_ns: int) -> None:
        delay_s = max(0, monotonic_ns - time.monotonic_ns()) / 1e9
        self._handle = asyncio.get_running_loop().call_later(delay_s, self._callback)

    def close(self) -> None:
        if self._handle:
            self._handle.cancel()
