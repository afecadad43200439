"""Messages on a stream of bytes: each is its length, in four bytes, and then itself."""

_LENGTH_BYTES = 4


def frame(message: bytes) -> bytes:
    return len(message).to_bytes(_LENGTH_BYTES) + message


class Unframer:
    """Takes the stream in pieces of any size."""

    def __init__(self) -> None:
        self._unread = b""

    def feed(self, piece: bytes) -> list[bytes]:
        """The messages that this piece completes."""
        messages, at, data = list[bytes](), 0, self._unread + piece
        while True:
            start = at + _LENGTH_BYTES
            end = start + int.from_bytes(data[at:start])
            if end > len(data):
                self._unread = data[at:]
                return messages
            messages.append(data[start:end])
            at = end
