"""What the emulators share. They have no I/O and no clock: bytes and the time are handed in."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

SLOT_NS = 1_500_000
STALL_NS = 3_000_000_000


class Delivered(NamedTuple):
    """One pulse, as an oscilloscope on the leads would show it."""

    time_ns: int
    channel: int
    current_ma: float
    width_us: int
    net_charge_nc: float = 0.0


class Emulator(ABC):
    faults: ClassVar[Sequence[str]] = ("mute", "deaf")  # those that `inject` knows

    def __init__(self) -> None:
        self.on_event: Callable[[int, str], None] = lambda time_ns, event: None
        self.mute = self.deaf = False
        self._outbox: deque[tuple[int, bytes]] = deque()

    def exchange(self, now_ns: int, data: bytes) -> bytes:
        """Run up to `now_ns`, take in the host's bytes, and give what is due to be sent."""
        self.advance(now_ns)
        if data and not self.deaf:
            self.receive(now_ns, data)
        due = b""
        while self._outbox and self._outbox[0][0] <= now_ns:
            due += self._outbox.popleft()[1]
        return b"" if self.mute else due

    def send(self, at_ns: int, data: bytes) -> None:
        self._outbox.append((at_ns, data))

    def inject(self, now_ns: int, fault: str, channel: int | None = None) -> None:
        """`mute` sends nothing more, and `deaf` hears nothing more."""
        self.mute |= fault == "mute"
        self.deaf |= fault == "deaf"

    @abstractmethod
    def advance(self, now_ns: int) -> None: ...

    @abstractmethod
    def receive(self, now_ns: int, data: bytes) -> None: ...


def one_or_all(channel: int | None) -> set[int]:
    """The channels that an injected fault is on."""
    return {channel} if channel else set(range(1, 9))


class StimulatorEmulator(Emulator):
    channels: ClassVar[int] = 8

    def __init__(self) -> None:
        super().__init__()
        self.on_pulse: Callable[[Delivered], None] = lambda pulse: None
        self.loose: set[int] = set()  # channels whose electrode is off
        self.emergency = False
        self._held, self._held_until_ns = b"", 0

    def exchange(self, now_ns: int, data: bytes) -> bytes:
        """In a `stall`, the host's bytes wait as in a USB bridge, and then all arrive at once."""
        data, self._held = self._held + data, b""
        if now_ns < self._held_until_ns:
            data, self._held = b"", data
        return super().exchange(now_ns, data)

    def inject(self, now_ns: int, fault: str, channel: int | None = None) -> None:
        super().inject(now_ns, fault)
        self.emergency |= fault == "emergency-switch"
        if fault == "electrode-off":
            self.loose |= one_or_all(channel)
        elif fault == "stall":
            self._held_until_ns = now_ns + STALL_NS


class ChannelList:
    """The timing of ScienceMode1's and ScienceMode2's lists: a 1.5 ms slot for each channel."""

    def __init__(
        self,
        channels: Sequence[int],
        slow: Sequence[int],
        factor: int,
        group_code: int,
        main_code: int,
    ) -> None:
        self.channels = channels
        self._slow, self._factor = slow, factor
        self._group_ns = group_code * 500_000 + 1_500_000
        self._main_ns = main_code * 500_000 + 1_000_000 if main_code else None  # None: one shot
        self._entries: Sequence[Sequence[int]] = ()
        self._cycle_at_ns: int | None = None
        self._cycles = 0
        self._due: deque[Delivered] = deque()

    def update(self, at_ns: int, entries: Sequence[Sequence[int]]) -> None:
        """A group, width and current for each channel. They apply from the next cycle."""
        self._entries = entries
        self._cycle_at_ns = at_ns if self._cycle_at_ns is None else self._cycle_at_ns

    def pulses_until(self, now_ns: int) -> list[Delivered]:
        while (start_ns := self._cycle_at_ns) is not None and start_ns <= now_ns:
            resting = self._slow if self._cycles % (self._factor + 1) else ()
            self._due += sorted(
                Delivered(start_ns + slot * SLOT_NS + repeat * self._group_ns, channel, ma, us)
                for slot, (channel, (group, us, ma)) in enumerate(
                    zip(self.channels, self._entries, strict=True)
                )
                for repeat in range(group + 1)
                if ma and us and channel not in resting
            )
            self._cycles += 1
            self._cycle_at_ns = self._main_ns and start_ns + self._main_ns
        pulses = []
        while self._due and self._due[0].time_ns <= now_ns:
            pulses.append(self._due.popleft())
        return pulses
