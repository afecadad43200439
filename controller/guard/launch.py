"""Start a guard's process and hand it a driver: both ends of that."""

import select
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from fesgait.controller.processes.priority import GUARD_PRIORITY, steady
from fesgait.controller.processes.socket_pair import SocketEnd
from fesgait.drivers.base import DeviceError, Driver, describe_error

_READY = "ready"
_START_S, _END_S, _NEWS_S = 30.0, 5.0, 0.03


class GuardProcess:
    def __init__(
        self, module: str, driver: Driver, brief: Any = None, shared: Sequence[int] = ()
    ) -> None:
        """`module` gets its own copy of the driver, its `brief` and the `shared` descriptors."""
        near, far = socket.socketpair()
        with far:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(far.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[far.fileno(), *shared],
                start_new_session=True,  # what ends the controller's terminal or group spares it
            )
        self._line = line = SocketEnd(near)
        line.send((type(driver), driver.options, driver.setup, brief))
        replies = line.receive() if select.select([line], [], [], _START_S)[0] else []
        if replies[:1] != [_READY]:
            self.kill()
            raise DeviceError(replies[0] if replies else "the guard did not start.")
        self._early = replies[1:]  # what it said straight after, which came in the same read

    @property
    def dead(self) -> bool:
        return self._line.closed

    def send(self, order: Any) -> None:
        self._line.send(order)

    def receive(self) -> list[Any]:
        early, self._early = self._early, []
        return early + self._line.receive()

    def receive_newer(self, than_ns: int) -> list[Any]:
        """Wait a moment for a message whose `time_ns` is later than this."""
        messages, deadline_s = self.receive(), time.monotonic() + _NEWS_S
        while not (messages and messages[-1].time_ns > than_ns) and not self.dead:
            if not select.select([self._line], [], [], max(0, deadline_s - time.monotonic()))[0]:
                break
            messages += self.receive()
        return messages

    def kill(self) -> None:
        self.process.kill()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_END_S)  # its lock on the port goes with it
        self._line.close()

    def release(self, wait: bool) -> None:
        self._line.close()
        with suppress(subprocess.TimeoutExpired):
            if not wait or self.process.wait(_END_S) == 0:
                return
        self.kill()
        raise DeviceError("the guard did not stop its device.")


def adopt_driver(
    prepare: Callable[[SocketEnd, Any], Any] = lambda line, brief: brief,
) -> tuple[SocketEnd, Any, Any] | None:
    """In the guard: the line to the controller, the opened driver, and the prepared brief.

    `prepare` runs before the driver opens, so a process that it forks does not hold the port.
    """
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGTTOU"):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    line = SocketEnd(socket.socket(fileno=int(sys.argv[1])))
    try:
        while not (opening := line.receive()):
            if line.closed:
                return None
            select.select([line], [], [])
        kind, options, setup, brief = opening[0]
        brief = prepare(line, brief)
        driver = kind(options, setup)
        driver.open()
    except Exception as error:
        line.send(describe_error(error))
        return None
    steady(GUARD_PRIORITY)
    line.send(_READY)
    return line, driver, brief
