"""An emulated hub, and an emulated microcontroller that prints lines."""

from collections.abc import Mapping, Sequence

from fesgait.drivers.codecs import hub as codec
from fesgait.drivers.codecs.hub import ANALOGUE, CUES, EMG, SWITCHES, Orders, Samples, Sync, Tone
from fesgait.drivers.emulators.device import Emulator

FRAME_NS = 5_000_000
EMG_ROWS = 5


class HubEmulator(Emulator):
    """Sends `counts` every 5 ms. Whoever owns it keeps them up to date."""

    faults = ("mute", "deaf", "emergency-switch")

    def __init__(self) -> None:
        super().__init__()
        self.counts: dict[str, int] = dict.fromkeys((*ANALOGUE, *SWITCHES, *EMG), 0)
        self.motor_permille, self.brake = 0, True
        self.tone = Tone()
        self.emg: dict[str, Sequence[int]] = {}  # the next frame's, in place of a steady count
        self.emg_channels = len(EMG)  # how many it samples, counted from the first
        self.has_sync = True  # false is a hub of the protocol's version 1
        self.sync: bool | None = None  # the pin's level, once the host has asked for one
        self._emergency = False
        self._decoder = codec.Decoder()
        self._frame_at_ns: int | None = None
        self._sequence = 0
        self._orders: Orders | None = None
        self._expires_ns: int | None = None

    @property
    def hosted(self) -> bool:
        """A host has spoken."""
        return self._orders is not None

    def inject(self, now_ns: int, fault: str, channel: int | None = None) -> None:
        super().inject(now_ns, fault)
        self._emergency |= fault == "emergency-switch"

    def advance(self, now_ns: int) -> None:
        if self._expires_ns is not None and now_ns >= self._expires_ns:
            self._make_safe(now_ns)
            self.on_event(now_ns, "alarm")
        self._frame_at_ns = now_ns if self._frame_at_ns is None else self._frame_at_ns
        while self._frame_at_ns <= now_ns:
            self.measure()
            self.send(now_ns, codec.encode(self._samples(self._frame_at_ns, self.counts)))
            self._frame_at_ns += FRAME_NS
            self._sequence = (self._sequence + 1) % 2**16

    def measure(self) -> None:
        """Called before each frame."""

    def _make_safe(self, now_ns: int) -> None:
        self._turn(now_ns, 0, True)
        self.tone, self._expires_ns = Tone(), None
        self.sync = self.sync and False

    def _turn(self, now_ns: int, motor_permille: int, brake: bool) -> None:
        if brake != self.brake:
            self.on_event(now_ns, "brake on" if brake else "brake off")
        self.motor_permille, self.brake = motor_permille, brake

    def _samples(self, time_ns: int, counts: Mapping[str, int]) -> Samples:
        switches = sum(1 << bit for bit, name in enumerate(SWITCHES) if counts[name])
        unsampled = EMG[self.emg_channels :]
        switches |= sum(codec.UNSAMPLED_BITS[name] for name in unsampled)
        switches |= codec.SYNC_BIT * (self.sync is not None)
        analogue = [counts[name] for name in ANALOGUE]
        emg = [
            0 if n in unsampled else self.emg[n][row] if n in self.emg else counts[n]
            for row in range(EMG_ROWS)
            for n in EMG
        ]
        time_us = time_ns // 1000 % 2**32
        return Samples(self._sequence, time_us, switches | self._emergency, analogue, 1000, emg)

    def receive(self, now_ns: int, data: bytes) -> None:
        for orders in self._decoder.feed(data):
            before = self._orders
            if isinstance(orders, Tone) and self._expires_ns is not None:
                self.tone = orders
            if isinstance(orders, Sync) and self.has_sync and self._expires_ns is not None:
                if orders.high and not self.sync:
                    self.on_event(now_ns, "sync")
                self.sync = orders.high
            if not isinstance(orders, Orders) or (before and orders.sequence == before.sequence):
                continue
            self._orders = orders
            if not orders.lifetime_ms:
                self._make_safe(now_ns)
                continue
            self._turn(now_ns, orders.motor_permille, orders.brake)
            self._expires_ns = now_ns + min(orders.lifetime_ms, codec.MAX_LIFETIME_MS) * 10**6
            if 0 < orders.cue < len(CUES) and orders.cue_count != (
                before.cue_count if before else 0
            ):
                self.on_event(now_ns, CUES[orders.cue])


class TextEmulator(Emulator):
    """Prints a heel and a toe reading 100 times a second, for a foot that steps once a second."""

    def __init__(self) -> None:
        super().__init__()
        self._line_at_ns = 0

    def advance(self, now_ns: int) -> None:
        if now_ns >= self._line_at_ns:
            self._line_at_ns = now_ns - now_ns % 10**7 + 10**7
            share = now_ns / 1e9 % 1
            self.send(
                now_ns, b"%d,%d\r\n" % (40 + 700 * (share < 0.4), 35 + 800 * (0.2 < share < 0.6))
            )

    def receive(self, now_ns: int, data: bytes) -> None:
        """It does not listen."""
