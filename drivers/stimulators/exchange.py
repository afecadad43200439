"""One numbered command in flight at a time, as ScienceMode2 and ScienceMode4 need."""

from collections.abc import Callable

from fesgait.drivers.codecs.stuffing import Packet

_REPEAT_NS = 20_000_000


class Exchange:
    def __init__(self, numbers: int, send: Callable[[Packet], None]) -> None:
        self.asked: Packet | None = None
        self.asked_ns = 0
        self._numbers, self._send = numbers, send
        self._number = 0

    def ask(self, now_ns: int, command: int, payload: bytes = b"") -> None:
        """Whatever was in flight is given up."""
        self._number = (self._number + 1) % self._numbers
        self.asked, self.asked_ns = Packet(self._number, command, payload), now_ns
        self._send(self.asked)

    def insist(self, now_ns: int) -> None:
        """Repeat a stop that is not yet confirmed. It keeps its number, so any answer counts."""
        if self.asked and now_ns - self.asked_ns >= _REPEAT_NS:
            self.asked_ns = now_ns
            self._send(self.asked)

    def awaits(self, *commands: int) -> bool:
        return self.asked is not None and self.asked.command in commands

    def answered_by(self, packet: Packet) -> Packet | None:
        """The command that this packet answers, which is then no longer in flight."""
        asked = self.asked
        if asked is None or packet[:2] != (asked.number, asked.command + 1):
            return None
        self.asked = None
        return asked
