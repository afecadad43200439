"""The made-up device of README.md. It shares no code with the driver, and so none of its bugs."""

import binascii

from fesgait.drivers.conformance import Emulator

WATCHDOG_NS = 500_000_000


class ToyStimEmulator(Emulator):
    def __init__(self) -> None:
        self._unread = b""
        self._heard_ns = 0
        self._trains: dict[int, tuple[int, int, int]] = {}  # by channel: mA, us, and period in ms
        self._pulsed_ns: dict[int, int] = {}

    def exchange(self, now_ns: int, data: bytes) -> bytes:
        *lines, self._unread = (self._unread + data).split(b"\n")
        answers = b"".join(self._obey(now_ns, line) for line in lines)
        if now_ns - self._heard_ns > WATCHDOG_NS:
            self._trains = {}
        for channel, (current_ma, width_us, period_ms) in self._trains.items():
            last_ns = self._pulsed_ns.get(channel)
            if last_ns is None or now_ns - last_ns >= period_ms * 1_000_000:
                self._pulsed_ns[channel] = now_ns
                self.deliver(channel, current_ma, width_us)
        return answers

    def _obey(self, now_ns: int, line: bytes) -> bytes:
        command, _, checksum = line.partition(b"*")
        if not command or checksum != b"%04x" % binascii.crc_hqx(command, 0):
            return b""
        number, *words = command.split()
        self._heard_ns, self._trains = now_ns, {}
        for word in words:
            channel, current_ma, width_us, period_ms = map(int, word.split(b":"))
            if not (
                1 <= channel <= 4
                and 1 <= current_ma <= 100
                and 50 <= width_us <= 500
                and 10 <= period_ms <= 1000
            ):
                self._trains = {}
                return b"REFUSED %s\n" % number
            self._trains[channel] = current_ma, width_us, period_ms
        return b"OK %s\n" % number
