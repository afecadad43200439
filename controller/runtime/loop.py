"""Step a session in real time. Late ticks are skipped and counted, never run back to back.

The session goes by the same clock as the guard, so a suspended computer is a stall to both.
"""

import asyncio
import gc
import signal
import time
from array import array
from bisect import bisect_left
from collections.abc import Callable
from itertools import accumulate

import uvloop

from fesgait.controller.runtime.timer import Timer, make_timer
from fesgait.controller.safety.faults import Cause
from fesgait.controller.tick.session import Session
from fesgait.drivers.base import machine_ns

LATE_NS = 30_000_000
STALL_NS = 250_000_000
_COLLECT_EVERY_NS = 10**9
_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_SUSPENDING_SIGNALS = (signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU)


def quit_on_signals(session: Session) -> None:
    """For the rest of the process, so that a signal cannot cut the last stop short either."""
    for number in _ENDING_SIGNALS:
        signal.signal(number, lambda *_: session.command("quit"))
    for number in _SUSPENDING_SIGNALS:  # Ctrl-Z would freeze the controller
        signal.signal(number, signal.SIG_IGN)


def lateness(gap_ns: int, period_ns: int) -> Cause | None:
    if gap_ns - period_ns <= LATE_NS:
        return None
    kind = "stalled" if gap_ns > STALL_NS else "late_tick"
    return Cause(kind, "", f"{gap_ns // 10**6} ms between ticks")


class Histogram:
    """Microseconds, in constant memory. Anything past 50 ms counts as 50 ms."""

    def __init__(self) -> None:
        self._counts = array("Q", bytes(8 * 50_001))  # which the collector need not search

    def add(self, duration_ns: int) -> None:
        self._counts[min(duration_ns // 1000, 50_000)] += 1

    def percentile_us(self, percent: float) -> int:
        totals = list(accumulate(self._counts))
        return bisect_left(totals, totals[-1] * percent / 100)


class RealtimeLoop:
    """Ends only when the session does: the time limit asks the controller to quit."""

    def __init__(
        self,
        session: Session,
        rate_hz: float,
        seconds: float | None,
        timer_for: Callable[[Callable[[], None]], Timer] = make_timer,
    ) -> None:
        self.ticks = self.missed_ticks = 0
        self.period_error, self.tick_time = Histogram(), Histogram()
        self.quit_on_fault = False
        self.on_start: list[Callable[[int], None]] = []  # each is told time zero, by machine_ns
        self._session, self._timer_for = session, timer_for
        self._period_ns = round(1e9 / rate_hz)
        self._quit_at_ns = None if seconds is None else round(seconds * 1e9)
        self._start_ns = self._due_ns = self._last_ns = self._collect_at_ns = 0

    def run(self) -> None:
        gc.disable()  # it runs between ticks instead
        try:
            uvloop.run(self._run())
        finally:
            gc.enable()

    async def _run(self) -> None:
        self._done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._timer = self._timer_for(self._wake)
        self._start_ns = self._due_ns = machine_ns() + self._period_ns
        self._sleep()
        try:
            await self._done
        finally:
            self._timer.close()

    def _sleep(self) -> None:
        # The timer's clock stands still while the machine is suspended, so we pass it a span.
        wait_ns = self._due_ns - self._timer.early_ns - machine_ns()
        self._timer.wake_at(time.monotonic_ns() + wait_ns)

    def _wake(self) -> None:
        if self._done.done():
            return
        try:
            self._tick()
        except BaseException as error:  # asyncio would log it and wait for ever
            self._done.set_exception(error)

    def _tick(self) -> None:
        session, period_ns = self._session, self._period_ns
        while (began_ns := machine_ns()) < self._due_ns:
            pass
        if self.ticks:
            gap_ns = began_ns - self._last_ns
            self.period_error.add(abs(gap_ns - period_ns))
            if cause := lateness(gap_ns, period_ns):
                session.report(cause)
        else:
            self._start_ns = self._due_ns = began_ns
            for tell in self.on_start:
                tell(began_ns)
        self._last_ns, now_ns = began_ns, began_ns - self._start_ns
        if self.quit_on_fault and session.faults:
            session.command("quit")
        elif self._quit_at_ns is not None and now_ns + period_ns >= self._quit_at_ns:
            self._quit_at_ns = None
            session.command("quit")
        session.step(now_ns)
        self.ticks += 1
        ended_ns = machine_ns()
        self.tick_time.add(ended_ns - began_ns)
        if session.controller.finished:
            self._done.set_result(None)
            return
        if now_ns >= self._collect_at_ns:
            self._collect_at_ns = now_ns + _COLLECT_EVERY_NS
            gc.collect()
        missed = (ended_ns - self._due_ns) // period_ns
        self.missed_ticks += missed
        self._due_ns += (missed + 1) * period_ns
        self._sleep()
