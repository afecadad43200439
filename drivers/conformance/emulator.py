"""The emulator that a driver's author writes."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import cast

from fesgait.drivers.emulators.device import Delivered, StimulatorEmulator


class Emulator(ABC):
    """A stimulator as its maker's documents describe it. It has no I/O, and no clock."""

    _on_delivery: Callable[[int, float, float, float], None] | None = None

    @abstractmethod
    def exchange(self, now_ns: int, data: bytes) -> bytes:
        """Called every millisecond with the host's bytes, often none. Returns the device's."""

    def deliver(
        self, channel: int, current_ma: float, pulse_width_us: float, net_charge_nc: float = 0.0
    ) -> None:
        """Report one pulse, given now. Current and width are those of one phase."""
        if self._on_delivery:
            numbers = float(current_ma), float(pulse_width_us), float(net_charge_nc)
            self._on_delivery(operator.index(channel), *numbers)


class Adapter(StimulatorEmulator):
    """Lets an author's emulator stand wherever one of ours can."""

    def __init__(self, emulator: Emulator) -> None:
        super().__init__()
        self._emulator, self._now_ns, self._heard = emulator, 0, b""
        emulator._on_delivery = self._report

    def receive(self, now_ns: int, data: bytes) -> None:
        self._heard += data

    def advance(self, now_ns: int) -> None:
        data, self._heard, self._now_ns = self._heard, b"", now_ns
        answer = self._emulator.exchange(now_ns, data)
        if not isinstance(answer, bytes | bytearray):
            raise TypeError(f"exchange() must return bytes, not {type(answer).__name__}")
        self.send(now_ns, bytes(answer))

    def _report(self, channel: int, current_ma: float, width_us: float, net_nc: float) -> None:
        if current_ma and width_us:
            width = cast(int, width_us)  # ours are whole, but rounding here could hide an excess
            self.on_pulse(Delivered(self._now_ns, channel, abs(current_ma), width, net_nc))
