"""Virtual time for a driver that believes in the real one.

The process's clocks, `sleep` and `select` are replaced. When the driver waits in one of them, time
moves on a millisecond at a time and the emulator runs, so waiting costs nothing and is measured
exactly. Two things are beyond that, and fall back on real time:

- A driver may wait in some other way, as on a lock or in C. A watcher thread notices, and lets
  time pass for it. The same thread ends a call that never returns.
- A driver's own threads go by real time. While any is awake, virtual time is never the faster.
"""

import math
import os
import select
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from types import FrameType
from typing import Any, NoReturn

from fesgait.drivers.conformance.threads import DriverThreads

STEP_NS = 1_000_000
_UPTIME_NS = 1000 * 10**9  # a real clock does not start at 0, so neither does this one
_FREE_READINGS = 2000  # in one call. More are a busy wait, so each then takes time
_READING_NS = 100_000
# The watcher counts its own looks. A paused machine makes none, and so looks like no hang.
_LOOK_S = 0.005
_LOOKS_TO_HELP = 4
_LOOKS_TO_HANG = 400

_real_sleep, _real_select, _real_ns = time.sleep, select.select, time.perf_counter_ns


@dataclass
class Call:
    """A call into the driver, while it lasts."""

    name: str
    patience_ns: int
    may_block: bool
    waited_ns: int = 0
    readings: int = 0


class Clock:
    def __init__(self, on_hang: Callable[[str, FrameType], NoReturn]) -> None:
        """Takes over the process's time. Make it before importing whatever is to be misled."""
        self.now_ns = _UPTIME_NS
        self.call: Call | None = None
        self.on_step: Callable[[], None] = lambda: None
        self.threads: DriverThreads  # once `watch` has been called
        self._on_hang = on_hang
        self._main = threading.get_ident()
        self._lock = threading.RLock()
        self._stepper: int | None = None  # the thread that is running the emulator
        self._schedule: int | None = None
        with suppress(OSError):
            self._schedule = os.open("/proc/thread-self/schedstat", os.O_RDONLY)
        self._replace_time()

    def watch(self, on_look: Callable[[], None]) -> None:
        """Call this before the first trial."""
        threading.Thread(target=self._watch, args=[on_look], daemon=True).start()
        self.threads = DriverThreads()

    def end_call(self) -> None:
        with self._lock:  # the watcher may still be passing time for it
            self.call = None

    def own_time_ns(self) -> int:
        """Real time, less what the main thread has spent waiting for its turn on a processor."""
        queued_ns = 0 if self._schedule is None else int(os.pread(self._schedule, 99, 0).split()[1])
        return _real_ns() - queued_ns

    def advance(self, duration_ns: int) -> None:
        while duration_ns > 0:
            with self._lock:
                part_ns = min(duration_ns, STEP_NS - self.now_ns % STEP_NS)
                self.now_ns += part_ns
                if self.now_ns % STEP_NS == 0:
                    self._step()
            duration_ns -= part_ns

    def _step(self) -> None:
        self._stepper = threading.get_ident()
        self.on_step()
        if self.threads.awake:
            _real_sleep(STEP_NS / 1e9)
        self._stepper = None

    def _replace_time(self) -> None:
        def replace(name: str, offset_ns: int = 0) -> None:
            setattr(time, f"{name}_ns", lambda *_: self._read_ns() + offset_ns)
            setattr(time, name, lambda *_: (self._read_ns() + offset_ns) / 1e9)

        replace("time", time.time_ns() - self.now_ns)
        for name in ("monotonic", "perf_counter", "clock_gettime"):
            replace(name)
        vars(time)["sleep"], vars(select)["select"] = self._sleep, self._select

    def _own_call(self) -> Call | None:
        """The call in progress, if it is the one asking and not a thread or the emulator."""
        return self.call if threading.get_ident() == self._main != self._stepper else None

    def _read_ns(self) -> int:
        if call := self._own_call():
            call.readings += 1
            if call.readings > _FREE_READINGS:
                self._wait(call, _READING_NS)
        return self.now_ns

    def _sleep(self, seconds: float) -> None:
        if (call := self._own_call()) and seconds >= 0:
            self._wait(call, math.ceil(seconds * 1e9))
        else:
            _real_sleep(seconds)

    def _select(self, reads: Any, writes: Any, errors: Any, timeout: float | None = None) -> Any:
        if not (call := self._own_call()):
            return _real_select(reads, writes, errors, timeout)
        left_ns = sys.maxsize if timeout is None else math.ceil(timeout * 1e9)
        while not any(ready := _real_select(reads, writes, errors, 0)) and left_ns > 0:
            self._wait(call, min(left_ns, STEP_NS))
            left_ns -= STEP_NS
        return ready

    def _wait(self, call: Call, duration_ns: int) -> None:
        call.waited_ns += duration_ns
        if call.waited_ns > call.patience_ns:
            self._hang(f"{call.name} did not return within {call.patience_ns / 1e9:g} s")
        self.advance(duration_ns)

    def _watch(self, on_look: Callable[[], None]) -> None:
        seen_call, seen_ns, looks = self.call, self.now_ns, 0
        while True:
            _real_sleep(_LOOK_S)
            on_look()
            call = self.call
            looks = looks + 1 if call is seen_call and self.now_ns == seen_ns else 0
            emulating = self._stepper is not None
            if call and call.may_block and not emulating:
                with self._lock:
                    if looks >= _LOOKS_TO_HELP and self.call is call:
                        self._wait(call, round(_LOOK_S * 1e9))
            elif looks >= _LOOKS_TO_HANG and (call or emulating):
                self._hang(f"{call.name if call and not emulating else 'the emulator'} hangs")
            seen_call, seen_ns = call, self.now_ns

    def _hang(self, words: str) -> NoReturn:
        self._on_hang(words, sys._current_frames()[self._main])
