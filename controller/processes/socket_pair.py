"""Messages between two of our processes, without ever blocking either."""

import pickle
import socket
from typing import Any

from fesgait.controller.processes.framing import Unframer, frame

_READ_BYTES = 65_536


class SocketEnd:
    """Both ends are our own processes, joined by a socket pair that nothing else can reach."""

    def __init__(self, end: socket.socket) -> None:
        self.closed = False  # by the other side
        self._socket = end
        self._unsent, self._unframer = b"", Unframer()
        end.setblocking(False)

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object) -> None:
        """Dropped if the other side is not reading: each message replaces those before it."""
        if not self._unsent:
            self._unsent = frame(pickle.dumps(message))
        try:
            self._unsent = self._unsent[self._socket.send(self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self.closed = True

    def receive(self) -> list[Any]:
        messages: list[Any] = []
        try:
            while data := self._socket.recv(_READ_BYTES):
                messages += map(pickle.loads, self._unframer.feed(data))
            self.closed = True
        except BlockingIOError:
            pass
        except OSError:
            self.closed = True
        return messages

    def close(self) -> None:
        self._socket.close()
