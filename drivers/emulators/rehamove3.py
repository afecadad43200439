"""An emulated RehaMove 3. It refuses the bits of an update that only the P24 has."""

from fesgait.drivers.codecs import sciencemode3 as codec
from fesgait.drivers.codecs.sciencemode4 import Command, Result, Train
from fesgait.drivers.emulators.mid_level import MidLevelEmulator

_VERSIONS = bytes([Result.OK, 0, 0, 0, codec.PROTOCOL_MAJOR, 2, 4])
_BATTERY = bytes([Result.OK, 80]) + (4000).to_bytes(2)  # % and mV


class RehaMove3Emulator(MidLevelEmulator):
    faults = ("mute", "deaf", "stall", "electrode-off")
    channels = len(codec.CHANNELS)
    init_ns = 40_000_000  # not documented: this is the low level's

    def __init__(self) -> None:
        super().__init__({Command.GET_VERSION: _VERSIONS, Command.GET_BATTERY: _BATTERY})

    def _init(self, choice: int) -> None:
        if choice:
            raise ValueError("the byte is reserved")

    def _update(self, now_ns: int, trains: dict[int, Train]) -> None:
        if any(channel > self.channels or train.fine for channel, train in trains.items()):
            raise ValueError("a reserved bit is set")
        super()._update(now_ns, trains)

    def _report(self, selection: bytes) -> bytes:
        if selection != codec.CURRENT_DATA_SELECTION:
            raise ValueError("it has no other selection")
        return codec.current_data(bool(self._next), self._failed)

    def _pulse_answer(self, result: int, channel: int) -> bytes:
        return bytes([result, channel - 1 if result else 0])
