"""Step a session in real time. Late ticks are skipped and counted, never run back to back."""

import asyncio
import gc
import signal
import time
from bisect import bisect_left
from collections.abc import Callable
from itertools import accumulate

import uvloop

from fesgait.controller.faults import Cause
from fesgait.controller.session import Session
from fesgait.controller.timer import Timer, make_timer

LATE_NS = 30_000_000
STALL_NS = 250_000_000
_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_SUSPENDING_SIGNALS = (signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU)


class Histogram:
    """Microseconds, in constant memory. Anything past 50 ms counts as 50 ms."""

    def __init__(self) -> None:
        self._counts = [0] * 50_001

    def add(self, duration_ns: int) -> None:
        self._counts[min(duration_ns // 1000, 50_000)] += 1

    def percentile_us(self, percent: float) -> int:
        totals = list(accumulate(self._counts))
        return bisect_left(totals, totals[-1] * percent / 100)


class RealtimeLoop:
    """Ends only when the session does: a signal or the time limit asks the controller to quit."""

    def __init__(
        self,
        session: Session,
        rate_hz: float,
        seconds: float | None,
        timer_for: Callable[[Callable[[], None]], Timer] = make_timer,
    ) -> None:
        self.ticks = self.missed_ticks = 0
        self.period_error, self.tick_time = Histogram(), Histogram()
        self._session, self._timer_for = session, timer_for
        self._period_ns = round(1e9 / rate_hz)
        self._quit_at_ns = None if seconds is None else round(seconds * 1e9)
        self._start_ns = self._due_ns = self._last_ns = 0

    def run(self, on_start: Callable[[], None] = lambda: None) -> None:
        """`on_start` is called once signals are being handled, before the first tick."""
        gc.collect()
        gc.freeze()  # so that a collection during a tick has little to look through
        handlers = {number: signal.getsignal(number) for number in _ENDING_SIGNALS}
        # Ctrl-Z would freeze the controller with the stimulator running.
        handlers |= {
            number: signal.signal(number, signal.SIG_IGN) for number in _SUSPENDING_SIGNALS
        }
        try:
            uvloop.run(self._run(on_start))
        finally:
            gc.unfreeze()
            for number, handler in handlers.items():
                signal.signal(number, handler)

    async def _run(self, on_start: Callable[[], None]) -> None:
        loop = asyncio.get_running_loop()
        self._done: asyncio.Future[None] = loop.create_future()
        for number in _ENDING_SIGNALS:
            loop.add_signal_handler(number, self._session.command, "quit")
        on_start()
        self._timer = self._timer_for(self._wake)
        self._start_ns = self._due_ns = time.monotonic_ns() + self._period_ns
        self._timer.wake_at(self._due_ns - self._timer.early_ns)
        try:
            await self._done
        finally:
            self._timer.close()

    def _wake(self) -> None:
        if self._done.done():
            return
        try:
            self._tick()
        except BaseException as error:  # asyncio would log it and wait for ever
            self._done.set_exception(error)

    def _tick(self) -> None:
        session, period_ns = self._session, self._period_ns
        while (began_ns := time.monotonic_ns()) < self._due_ns:
            pass
        if self.ticks:
            gap_ns = began_ns - self._last_ns
            self.period_error.add(abs(gap_ns - period_ns))
            if gap_ns - period_ns > LATE_NS:
                kind = "stalled" if gap_ns > STALL_NS else "late_tick"
                session.report(Cause(kind, "", f"{gap_ns // 10**6} ms between ticks"))
        else:
            self._start_ns = self._due_ns = began_ns
        self._last_ns, now_ns = began_ns, began_ns - self._start_ns
        if self._quit_at_ns is not None and now_ns + period_ns >= self._quit_at_ns:
            self._quit_at_ns = None
            session.command("quit")
        session.step(now_ns)
        self.ticks += 1
        ended_ns = time.monotonic_ns()
        self.tick_time.add(ended_ns - began_ns)
        if session.controller.finished:
            self._done.set_result(None)
            return
        missed = (ended_ns - self._due_ns) // period_ns
        self.missed_ticks += missed
        self._due_ns += (missed + 1) * period_ns
        self._timer.wake_at(self._due_ns - self._timer.early_ns)
