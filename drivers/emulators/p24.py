"""An emulated P24."""

from fesgait.drivers.codecs import sciencemode4 as codec
from fesgait.drivers.codecs.sciencemode4 import ChannelState, Command, Result
from fesgait.drivers.emulators.device import one_or_all
from fesgait.drivers.emulators.mid_level import MidLevelEmulator

_VERSIONS = bytes([Result.OK, 0, 0, 0, codec.PROTOCOL_MAJOR, 0, 0, 0, 0, 0, 0, 1, 0])


class P24Emulator(MidLevelEmulator):
    faults = ("mute", "deaf", "stall", "electrode-off", "low-current", "pulse-timeout")
    init_ns = 80_000_000  # two modules, one after the other

    def __init__(self) -> None:
        super().__init__({Command.GET_EXTENDED_VERSION: _VERSIONS})
        self.weak: set[int] = set()  # channels whose current is too low
        self.untimed: set[int] = set()

    def inject(self, now_ns: int, fault: str, channel: int | None = None) -> None:
        super().inject(now_ns, fault, channel)
        if fault == "low-current":
            self.weak |= one_or_all(channel)
        elif fault == "pulse-timeout":
            self.untimed |= one_or_all(channel)

    def _init(self, choice: int) -> None:
        self.stop_all = bool(choice & 1)

    def _report(self, selection: bytes) -> bytes:
        if selection != codec.CURRENT_DATA_SELECTION:
            raise ValueError("the manual lists no other selection")
        states = (
            dict.fromkeys(self.untimed, ChannelState.PULSE_NOT_TIMED)
            | dict.fromkeys(self.weak, ChannelState.CURRENT_TOO_LOW)
            | dict.fromkeys(self._failed, ChannelState.ELECTRODE_FAULT)
        )
        result = Result.OK
        if self.weak & self._next.keys():
            result = Result.CURRENT_TOO_LOW
        elif self.untimed & self._next.keys():
            result = Result.PULSE_NOT_TIMED
        return codec.current_data(list(self._next), [states.get(c, 0) for c in range(1, 9)], result)

    def _pulse_answer(self, result: int, channel: int) -> bytes:
        connector, lead = divmod(channel - 1, 4)
        return bytes([result, connector << 4 | lead, 0])
