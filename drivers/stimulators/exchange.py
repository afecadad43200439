"""One numbered command in flight at a time, as ScienceMode2, 3 and 4 need."""

from collections import deque
from collections.abc import Callable, Collection

from fesgait.drivers.codecs.stuffing import Packet

_REPEAT_NS = 20_000_000
_LEAST_PATIENCE_NS = 30_000_000
_ANSWERS_TO_LEARN = 20


def answers(packet: Packet, asked: Packet | None) -> bool:
    return asked is not None and packet[:2] == (asked.number, asked.command + 1)


class Exchange:
    def __init__(
        self, numbers: int, send: Callable[[Packet], None], slow: Collection[int] = ()
    ) -> None:
        """`slow` commands are known to take longer than the device's usual answer."""
        self.asked: Packet | None = None
        self.asked_ns = 0
        self._numbers, self._send = numbers, send
        self._number = 0
        self._slow, self._retrying = slow, False
        self._sent_ns: dict[tuple[int, int], int] = {}  # by the number and id of the answer awaited
        self._answer_times_ns: deque[int] = deque(maxlen=10 * _ANSWERS_TO_LEARN)

    def ask(self, now_ns: int, command: int, payload: bytes = b"") -> Packet:
        """Whatever was in flight is given up."""
        self._retrying = self.asked is not None
        self._number = (self._number + 1) % self._numbers
        self.asked, self.asked_ns = Packet(self._number, command, payload), now_ns
        if command not in self._slow:
            self._sent_ns[self._number, command + 1] = now_ns
        self._send(self.asked)
        return self.asked

    def overdue(self, now_ns: int, most_ns: int, hurry_again: bool = True) -> bool:
        """A knee may be waiting, so a device that has always been quick is given up on sooner."""
        waited_ns, times_ns = now_ns - self.asked_ns, self._answer_times_ns
        if self._retrying and not hurry_again:
            return waited_ns >= most_ns
        if (
            waited_ns < _LEAST_PATIENCE_NS
            or len(times_ns) < _ANSWERS_TO_LEARN
            or self.awaits(*self._slow)
        ):
            return waited_ns >= most_ns
        return waited_ns >= min(most_ns, 3 * max(times_ns))

    def insist(self, now_ns: int) -> None:
        """Repeat a stop that is not yet confirmed. It keeps its number, so any answer counts."""
        if self.asked and now_ns - self.asked_ns >= _REPEAT_NS:
            self.asked_ns = now_ns
            self._send(self.asked)

    def awaits(self, *commands: int) -> bool:
        return self.asked is not None and self.asked.command in commands

    def answered_by(self, now_ns: int, packet: Packet) -> Packet | None:
        """The command that this packet answers, which is then no longer in flight."""
        if (sent_ns := self._sent_ns.pop(packet[:2], None)) is not None:  # a late one counts too
            self._answer_times_ns.append(now_ns - sent_ns)
        if not answers(packet, self.asked):
            return None
        asked, self.asked = self.asked, None
        return asked
