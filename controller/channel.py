"""Messages between the controller's process and the guard's, without ever blocking either."""

import pickle
import socket
from typing import Any

_LENGTH_BYTES = 4
_READ_BYTES = 65_536


class Channel:
    """Both ends are our own processes, joined by a socket pair that nothing else can reach."""

    def __init__(self, end: socket.socket) -> None:
        self.closed = False  # by the other side
        self._socket = end
        self._unsent = self._unread = b""
        end.setblocking(False)

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object) -> None:
        """Dropped if the other side is not reading: each message replaces those before it."""
        if not self._unsent:
            data = pickle.dumps(message)
            self._unsent = len(data).to_bytes(_LENGTH_BYTES) + data
        try:
            self._unsent = self._unsent[self._socket.send(self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self.closed = True

    def receive(self) -> list[Any]:
        try:
            while data := self._socket.recv(_READ_BYTES):
                self._unread += data
            self.closed = True
        except BlockingIOError:
            pass
        except OSError:
            self.closed = True
        messages, at, data = [], 0, self._unread
        while (end := at + _LENGTH_BYTES + int.from_bytes(data[at : at + _LENGTH_BYTES])) <= len(
            data
        ):
            messages.append(pickle.loads(data[at + _LENGTH_BYTES : end]))
            at = end
        self._unread = data[at:]
        return messages

    def close(self) -> None:
        self._socket.close()
