"""A process that speaks to a network for the tick, so that nothing there can hold the tick up.

The two exchange marshalled messages over a pair of sockets. Once the process has said that it is
ready, neither waits for the other: a message that finds no room is dropped.
"""

import marshal
import socket
import subprocess
import sys
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from fesgait.drivers.base import DeviceError, Reading, machine_ns
from fesgait.drivers.roles import ParsingSensor

READY = "ready"
_MOST_BYTES = 65_536
_MESSAGES_A_TICK, _SAMPLES_A_TICK = 16, 64


class End:
    """One end of the line."""

    def __init__(self, line: socket.socket) -> None:
        self.socket = line

    def send(self, message: Any) -> bool:
        try:
            return bool(self.socket.send(marshal.dumps(message)))
        except OSError:
            return False

    def receive(self) -> Any:
        """None if nothing has come. Raises EOFError once the other end has gone."""
        try:
            return marshal.loads(self.socket.recv(_MOST_BYTES))
        except (BlockingIOError, TimeoutError):
            return None
        except OSError:
            raise EOFError from None


class Relay(End):
    """The tick's end. It starts `module`, and raises DeviceError with whatever keeps that back."""

    def __init__(self, module: str, brief: Any, patience_s: float) -> None:
        near, far = socket.socketpair(type=socket.SOCK_SEQPACKET)
        super().__init__(near)
        with far:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", module],
                stdin=far.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # a library's own log would break into ours
                process_group=0,  # Ctrl-C is for the controller
            )
        near.settimeout(patience_s)
        self.send(brief)
        try:
            news = self.receive() or "no answer"
        except EOFError:
            news = "its process has ended"
        if news != READY:
            self.close()
            raise DeviceError(news)
        near.setblocking(False)

    def close(self, patience_s: float = 0.0) -> None:
        self.socket.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience_s)
        self.process.kill()
        self.process.wait()


def join_tick() -> tuple[End, Any]:
    """In the relay's process: its end of the line, and the brief that it was started with."""
    line = End(socket.socket(fileno=0))
    brief = line.receive()
    line.socket.setblocking(False)
    return line, brief


class Feed:
    """A sensor's side of the line, in the relay's process.

    Seconds can pass between opening and the first tick. Until then only the newest of each source
    is kept, or the session would begin with a queue of stale samples.
    """

    def __init__(self, line: End) -> None:
        self._line = line
        self._held: dict[str, Any] | None = {}

    def listen(self) -> None:
        """Call often, or when the line is readable. Raises EOFError once the tick has gone."""
        if self._line.receive() and self._held is not None:
            for message in self._held.values():
                self._line.send(message)
            self._held = None

    def give(self, source: str, readings: list[tuple[int, Any]], samples: int = 1) -> None:
        """Each reading is its time by `machine_ns`, and its values. `samples` is what they hold."""
        self._pass(source, (readings if self._held is None else readings[-1:], samples, {}))

    def drop(self, channel: str, why: str) -> None:
        self._pass(channel, ([], 1, {channel: why}))

    def _pass(self, source: str, message: Any) -> None:
        if self._held is None:
            self._line.send(message)
        else:
            self._held[source] = message


class RelayedSensor(ParsingSensor):
    """Reads what a `Feed` sends. A sample's age counts the time that it has waited on the line."""

    @abstractmethod
    def _start(self) -> Relay: ...

    def open(self) -> None:
        self.relay = self._start()
        self._epoch_ns: int | None = None

    def close(self) -> None:
        self.relay.close()

    def read(self, now_ns: int) -> Sequence[Reading]:
        epoch_ns = machine_ns() - now_ns
        if self._epoch_ns is None:
            self.relay.send(READY)
        else:  # the least ever seen, so that a tick's own delay is not taken for age
            epoch_ns = min(epoch_ns, self._epoch_ns)
        self._epoch_ns, readings, samples = epoch_ns, list[Reading](), 0
        for _ in range(_MESSAGES_A_TICK):
            try:
                message = self.relay.receive() if samples < _SAMPLES_A_TICK else None
            except EOFError:
                raise DeviceError("the process that reads it has ended. Start again") from None
            if message is None:
                break
            sensed, count, dropped = message
            readings += [Reading(min(now_ns, at_ns - epoch_ns), values) for at_ns, values in sensed]
            samples += count
            self.dropped |= dropped
        return readings
