"""Listen to a serial port that another of our processes has opened and set up."""

import os
from contextlib import suppress

from fesgait.drivers.base import DeviceError
from fesgait.drivers.port import find_port

_READ_BYTES = 4096


class SharedPort:
    """Whatever it reads, the owner does not get. It takes no lock, and writes nothing."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._descriptor: int | None = None

    def stand_by(self) -> None:
        """Keep it open, so that the owner's death does not drop DTR and restart an Arduino."""
        if self._descriptor is not None and not os.isatty(self._descriptor):
            self.close()  # unplugged; holding on would give it another name when it comes back
        if self._descriptor is None:
            with suppress(OSError, DeviceError):
                flags = os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK
                self._descriptor = os.open(find_port(self._name), flags)

    def read(self) -> bytes:
        with suppress(OSError):
            if self._descriptor is not None:
                return os.read(self._descriptor, _READ_BYTES)
        return b""

    def write(self, data: bytes) -> None:
        """The hub must go on missing its orders, for that is what sounds its alarm."""

    def discard_unsent(self) -> None:
        """Nothing is ever sent."""

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
