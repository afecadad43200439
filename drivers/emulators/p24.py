"""An emulated P24. Like the device, it starts again on one update after its keep-alive lapses."""

from collections.abc import Sequence

from fesgait.drivers.codecs import sciencemode4 as codec
from fesgait.drivers.codecs.sciencemode4 import Command, Level, Point, Result, Train
from fesgait.drivers.codecs.stuffing import Packet
from fesgait.drivers.emulators.device import Delivered, StimulatorEmulator

_KEEP_ALIVE_NS = 2_000_000_000
_SLOW_ANSWER_NS: dict[int, int] = {
    Command.ML_INIT: 80_000_000,
    Command.LL_INIT: 40_000_000,
    Command.LL_STOP: 40_000_000,
}
_MID = (Level.MID, Level.MID_RUNNING)
_ALLOWED_IN: dict[int, tuple[Level, ...]] = {
    Command.LL_INIT: (Level.IDLE,),
    Command.LL_CHANNEL_CONFIG: (Level.LOW,),
    Command.LL_STOP: (Level.LOW,),
    Command.ML_INIT: (Level.IDLE,),
    Command.ML_UPDATE: _MID,
    Command.ML_STOP: _MID,
    Command.ML_GET_CURRENT_DATA: _MID,
    **dict.fromkeys(
        (Command.GET_DEVICE_ID, Command.GET_STIM_STATUS, Command.GET_EXTENDED_VERSION), tuple(Level)
    ),
}


class P24Emulator(StimulatorEmulator):
    faults = ("mute", "deaf", "electrode-off")

    def __init__(self) -> None:
        super().__init__()
        self.level = Level.IDLE
        self.answer_ns = 1_000_000
        self.restart_periods: int | None = (
            None  # if set, an update restarts each period after so many
        )
        self.weak: set[int] = set()  # channels whose current is too low
        self._decoder = codec.Decoder()
        self._trains: dict[int, Train] = {}
        self._next: dict[int, tuple[int, int]] = {}  # by channel: time, and pulses given so far
        self._failed: set[int] = set()
        self._stop_all = False
        self._alive_until_ns = 0

    def advance(self, now_ns: int) -> None:
        while self._next:
            channel = min(self._next, key=self._next.__getitem__)
            (time_ns, count), train = self._next[channel], self._trains[channel]
            if time_ns > min(now_ns, self._alive_until_ns):
                break
            self._next[channel] = time_ns + round(train.period_ms * 1e6), count + 1
            share = min(1.0, (count + 1) / (train.ramp + 1))
            if not (self._stop_all and self._failed):
                self._deliver(time_ns, channel, train.points, share)
        if self.level is Level.MID_RUNNING and now_ns >= self._alive_until_ns:
            self._end(self._alive_until_ns, Level.MID, "watchdog")

    def receive(self, now_ns: int, data: bytes) -> None:
        for packet in self._decoder.feed(data):
            command, answer = packet.command + 1, bytes([Result.OK])
            if not packet.intact:
                command, answer = Command.GENERAL_ERROR, bytes([Result.TRANSFER_ERROR])
            elif packet.command not in _ALLOWED_IN:
                command, answer = Command.UNKNOWN_COMMAND, bytes([Result.UNKNOWN_COMMAND])
            elif self.level not in _ALLOWED_IN[packet.command]:
                answer = bytes([Result.NOT_INITIALISED])
            else:
                try:
                    answer = self._obey(now_ns, Command(packet.command), packet.payload) or answer
                except (ValueError, IndexError):
                    answer = bytes([Result.BAD_VALUE])
            at_ns = now_ns + _SLOW_ANSWER_NS.get(packet.command, self.answer_ns)
            self.send(at_ns, codec.encode(Packet(packet.number, command, answer)))

    def _obey(self, now_ns: int, command: Command, payload: bytes) -> bytes | None:
        """The answer, if there is more to it than OK."""
        match command:
            case Command.GET_DEVICE_ID:
                return b"\0EMULATED00"
            case Command.GET_EXTENDED_VERSION:
                return bytes([Result.OK, 0, 0, 0, 4, 0, 0, 0, 0, 0, 0, 1, 0])
            case Command.GET_STIM_STATUS:
                return bytes([Result.OK, self.level, 6 if self.level else 1])
            case Command.ML_GET_CURRENT_DATA:
                self._alive_until_ns = now_ns + _KEEP_ALIVE_NS
                states = [
                    int(channel in self._failed) or 3 * (channel in self.weak)
                    for channel in range(1, 9)
                ]
                return codec.current_data(list(self._next), states)
            case Command.LL_CHANNEL_CONFIG:
                connector, lead = payload[0] >> 4 & 1, payload[0] >> 5 & 3
                if len(payload) != 5 + 4 * (payload[0] & 15):
                    raise ValueError("wrong length")
                channel, self._failed = 4 * connector + lead + 1, set()
                self._deliver(now_ns, channel, codec.read_points(payload[1:]), 1.0)
                return bytes([Result.ELECTRODE_FAULT * len(self._failed), connector << 4 | lead, 0])
            case Command.ML_UPDATE:
                self._update(now_ns, codec.read_ml_update(payload))
            case Command.ML_INIT | Command.LL_INIT:
                self._stop_all, self._failed = payload[0] == 1, set()
                self.level = Level.MID if command is Command.ML_INIT else Level.LOW
            case _:
                self._end(now_ns, Level.IDLE, "stop")
        return None

    def _update(self, now_ns: int, trains: dict[int, Train]) -> None:
        currents_ma = [abs(point.current_ma) for train in trains.values() for point in train.points]
        if codec.load_us_per_ms(trains) >= 1000 or max(currents_ma, default=0) > 130:
            raise ValueError("too much")
        if self.restart_periods is not None:
            for channel in self._next.keys() & trains.keys():
                wait_ns = round(self.restart_periods * trains[channel].period_ms * 1e6)
                self._next[channel] = now_ns + wait_ns, self._next[channel][1]
        self._next = {channel: self._next.get(channel, (now_ns, 0)) for channel in trains}
        self._trains, self.level = trains, Level.MID_RUNNING
        self._alive_until_ns = now_ns + _KEEP_ALIVE_NS

    def _deliver(self, time_ns: int, channel: int, points: Sequence[Point], share: float) -> None:
        if channel in self.loose:
            if channel not in self._failed:
                self.on_event(time_ns, "electrode")
            self._failed.add(channel)
            return
        peak = max(points, key=lambda point: abs(point.current_ma))
        net_nc = sum(point.duration_us * point.current_ma for point in points)
        self.on_pulse(
            Delivered(time_ns, channel, abs(peak.current_ma) * share, peak.duration_us, net_nc)
        )

    def _end(self, now_ns: int, level: Level, why: str) -> None:
        if self.level is Level.MID_RUNNING:
            self.on_event(now_ns, why)
        self.level, self._next = level, {}
