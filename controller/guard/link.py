"""The controller's end of the guard: send orders, watch it, and take its place if it dies."""

import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Protocol

from fesgait.controller.guard.stimulator_guard import STATUS_EVERY_NS, causes_of
from fesgait.controller.safety.faults import Cause, stimulator_cause
from fesgait.controller.safety.guard import LOST_TOUCH_NS, Guard
from fesgait.controller.safety.orders import Forecast, Given, Order, Phase, Status
from fesgait.controller.setup.plan import Plan
from fesgait.controller.tick.controller import Outputs
from fesgait.drivers.base import DeviceError, Stimulator, machine_ns

SILENCE_NS = 50_000_000  # a guard that is quiet for this long is frozen
_RENEW_NS = 4_000_000
_OWN_PAUSE_NS = 20_000_000


class Remote(Protocol):
    """A guard that runs elsewhere."""

    @property
    def dead(self) -> bool: ...
    def send(self, order: Order) -> None: ...
    def receive(self) -> list[Status]: ...
    def receive_newer(self, than_ns: int) -> list[Status]: ...
    def kill(self) -> None: ...
    def release(self, wait: bool) -> None: ...


class GuardLink:
    def __init__(
        self,
        stimulator: Stimulator,
        plan: Plan,
        start: Callable[[], Remote],
        clock_ns: Callable[[], int] = machine_ns,
    ) -> None:
        """`stimulator` stays unopened unless the guard dies."""
        self._stimulator, self._plan = stimulator, plan
        self._start, self._clock_ns = start, clock_ns
        self._remote: Remote | None = None
        self._local: Guard | None = None
        self._sent = Order(-_RENEW_NS, sys.maxsize, (), Forecast())
        self._status = Status(0, Phase.OBEYING, ())
        self._heard_ns = self._called_ns = 0
        self._loss: list[Cause] = []
        self._unread: list[Status] = []  # of the local guard
        self.given: Given | None = None
        # Asked with the session's time, if the loop has ended and we must lower the patient.
        self.hears_emergency_stop: Callable[[int], bool] = lambda now_ns: False

    def open(self) -> None:
        self._remote = self._start()

    def poll(self, now_ns: int) -> list[Cause]:
        """What the guard has to report. It also brings `given` up to date."""
        statuses, self._unread = self._unread, []
        if remote := self._remote:
            away_ns, self._called_ns = now_ns - self._called_ns, now_ns
            statuses = remote.receive()
            if statuses and away_ns > LOST_TOUCH_NS:
                # The line has been full, so its newest status may be seconds old.
                statuses += remote.receive_newer(self._clock_ns() - _OWN_PAUSE_NS)
            if statuses:
                self._heard_ns, self._status = now_ns, statuses[-1]
            elif away_ns > _OWN_PAUSE_NS:
                # The whole machine may have paused. But slow ticks must not excuse it for ever.
                self._heard_ns += away_ns - _OWN_PAUSE_NS
            if remote.dead or now_ns - self._heard_ns > SILENCE_NS:
                self._take_over(remote)
        if remote and not self._remote:
            self.given = None
        elif statuses:
            self.given = statuses[-1].given
        causes = [cause for status in statuses for cause in causes_of(status)]
        if self._remote and not statuses:  # the last one still stands, so a reset is refused
            causes = causes_of(self._status)
        return list(dict.fromkeys(self._loss + causes))

    def apply(self, now_ns: int, outputs: Outputs) -> None:
        sent = self._sent
        # The least delay ever seen, so that an order held up on its way out counts as old.
        epoch_ns = min(sent.epoch_ns, self._clock_ns() - now_ns)
        order = Order(now_ns, epoch_ns, outputs.pulses, outputs.forecast)
        if self._remote and (order[2:] != sent[2:] or now_ns - sent.time_ns >= _RENEW_NS):
            self._remote.send(order)
            self._sent = order
        if self._local:
            clock_ns = self._clock_ns()
            self._local.order = order._replace(time_ns=clock_ns - epoch_ns)
            self._unread.append(self._local.step(clock_ns))

    def close(self) -> None:
        """However the loop ended, the last posture decides: an upright patient is still lowered."""
        remote, local = self._remote, self._local
        self._remote = self._local = None
        if remote:
            try:
                remote.release(wait=not self._sent.forecast.upright)
            except DeviceError:
                self._stop_ourselves()
        if local:
            local.abandoned = True
            while not local.finished:
                now_ns = self._clock_ns()
                with suppress(Exception):  # whatever ended the loop must not end the lowering
                    if self.hears_emergency_stop(now_ns - self._sent.epoch_ns):
                        local.emergency_stop(now_ns)
                local.step(now_ns)
                time.sleep(0.001)
            try:
                self._stimulator.stop()
            finally:
                self._stimulator.close()

    def _stop_ourselves(self) -> None:
        try:
            self._stimulator.open()
            with closing(self._stimulator):
                self._stimulator.stop()
        except Exception as error:
            message = "the stimulator did not confirm the stop, and may be running. Switch it off."
            raise DeviceError(message) from error

    def _take_over(self, remote: Remote) -> None:
        self._remote, self._loss = None, [Cause("guard_lost")]
        remote.kill()
        unheard_ns = self._clock_ns() - self._status.time_ns
        try:
            self._stimulator.take_over(max(0, unheard_ns - STATUS_EVERY_NS))
        except Exception as error:
            self._loss.append(stimulator_cause(error))
            return
        self._local = Guard(self._stimulator, self._plan.outputs, self._plan.patient.file.lowering)
        self._local.succeed(self._clock_ns(), self._status, self._sent)
