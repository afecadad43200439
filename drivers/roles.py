"""Roles that only shipped drivers take. Unlike those of `base.py`, they are private."""

from abc import ABC, abstractmethod
from typing import Any

from fesgait.drivers.base import Driver, Sensor, Setup

_QUOTED_BYTES = 120


def quoted(data: bytes) -> str:
    """The beginning of some input, in a form that is safe for a terminal or a log."""
    text = data[:_QUOTED_BYTES].decode(errors="replace")
    return repr(text) + "..." * (len(data) > _QUOTED_BYTES)


class ParsingSensor(Sensor, ABC):
    """A sensor whose input may arrive and yet not be understood."""

    has_any_channel = False  # true if its channels are known only once it is open

    def __init__(self, options: Any, setup: Setup) -> None:
        super().__init__(options, setup)
        # What was last dropped and why, by channel, or under "" if it is for them all.
        # Whoever reports it empties it.
        self.dropped: dict[str, str] = {}


class SyncOutput(Driver, ABC):
    """A wire that other equipment records, so that its clock can be matched with ours."""

    @abstractmethod
    def set_sync(self, now_ns: int, high: bool) -> bool:
        """Called on every tick. False until the wire can follow; DeviceError if it never will."""
