"""What the emulated P24 and RehaMove 3 share.

Like the devices, they start again on one update after the keep-alive has lapsed. Where the
documents are silent, an update also starts a channel that an electrode fault had stopped.
"""

from abc import abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from typing import ClassVar

from fesgait.drivers.codecs import sciencemode4 as codec
from fesgait.drivers.codecs.sciencemode4 import Command, Level, Point, Result, Train
from fesgait.drivers.codecs.stuffing import Packet
from fesgait.drivers.emulators.device import Delivered, StimulatorEmulator

_KEEP_ALIVE_NS = 2_000_000_000
_SWITCH_NS = 40_000_000  # to turn a high voltage on or off
_LEAST_TESTED_MA = 15  # the maker's library: an electrode fault needs this much to be found
_EXECUTE = 0x80
_MID = (Level.MID, Level.MID_RUNNING)
_ALLOWED_IN: dict[int, tuple[Level, ...]] = {
    Command.LL_INIT: (Level.IDLE,),
    Command.LL_CHANNEL_CONFIG: (Level.LOW,),
    Command.LL_STOP: (Level.LOW,),
    Command.ML_INIT: (Level.IDLE,),
    Command.ML_UPDATE: _MID,
    Command.ML_STOP: _MID,
    Command.ML_GET_CURRENT_DATA: _MID,
    Command.GET_STIM_STATUS: tuple(Level),
}


class MidLevelEmulator(StimulatorEmulator):
    init_ns: ClassVar[int]

    def __init__(self, facts: Mapping[int, bytes]) -> None:
        """`facts` are the answers that never change, by the id of their request."""
        super().__init__()
        self.facts = {Command.GET_DEVICE_ID: b"\0EMULATED00", **facts}
        self.level = Level.IDLE
        self.answer_ns = 1_000_000
        self.restart_periods: int | None = None  # an update puts the next pulses this far off
        self.stop_all = False  # an electrode fault ends every train
        self._decoder = codec.Decoder()
        self._waiting: deque[Packet] = deque()  # commands that came while it was busy
        self._trains: dict[int, Train] = {}
        self._next: dict[int, tuple[int, int]] = {}  # by channel: time, and pulses given so far
        self._failed: set[int] = set()
        self._alive_until_ns = self._busy_until_ns = 0

    @abstractmethod
    def _report(self, selection: bytes) -> bytes:
        """The answer to a poll. Raises ValueError for a selection that it does not have."""

    @abstractmethod
    def _pulse_answer(self, result: int, channel: int) -> bytes: ...

    def advance(self, now_ns: int) -> None:
        while self._waiting and self._busy_until_ns <= now_ns:
            self._run_until(self._busy_until_ns)
            self._take(self._busy_until_ns, self._waiting.popleft())
        self._run_until(now_ns)

    def _run_until(self, now_ns: int) -> None:
        while self._next:
            channel = min(self._next, key=self._next.__getitem__)
            (time_ns, count), train = self._next[channel], self._trains[channel]
            if time_ns > min(now_ns, self._alive_until_ns):
                break
            self._next[channel] = time_ns + round(train.period_ms * 1e6), count + 1
            share = min(1.0, (count + 1) / (train.ramp + 1))
            if not self._deliver(time_ns, channel, train.points, share):
                del self._next[channel]
                if self.stop_all:
                    self.level, self._next = Level.MID, {}
        if self.level is Level.MID_RUNNING and now_ns >= self._alive_until_ns:
            self._end(self._alive_until_ns, Level.MID, "watchdog")

    def receive(self, now_ns: int, data: bytes) -> None:
        for packet in self._decoder.feed(data):
            if now_ns < self._busy_until_ns:
                self._waiting.append(packet)
            else:
                self._take(now_ns, packet)

    def _take(self, now_ns: int, packet: Packet) -> None:
        command, self._busy_until_ns = packet.command + 1, now_ns
        if not packet.intact:
            command, answer = Command.GENERAL_ERROR, bytes([Result.TRANSFER_ERROR])
        elif packet.command in self.facts:
            answer = self.facts[packet.command]
        elif packet.command not in _ALLOWED_IN:
            command, answer = Command.UNKNOWN_COMMAND, bytes([Result.UNKNOWN_COMMAND])
        elif self.level not in _ALLOWED_IN[packet.command]:
            answer = bytes([Result.NOT_INITIALISED])
        else:
            try:
                answer = self._obey(now_ns, Command(packet.command), packet.payload)
            except (ValueError, IndexError):
                answer = bytes([Result.BAD_VALUE])
        at_ns = max(self._busy_until_ns, now_ns + self.answer_ns)
        self.send(at_ns, codec.encode(Packet(packet.number, command, answer)))

    def _obey(self, now_ns: int, command: Command, payload: bytes) -> bytes:
        match command:
            case Command.GET_STIM_STATUS:
                return bytes([Result.OK, self.level, 6 if self.level else 1])
            case Command.ML_GET_CURRENT_DATA:
                self._alive_until_ns = now_ns + _KEEP_ALIVE_NS
                return self._report(payload)
            case Command.LL_CHANNEL_CONFIG:
                return self._single_pulse(now_ns, payload)
            case Command.ML_UPDATE:
                self._update(now_ns, codec.read_ml_update(payload))
            case Command.ML_INIT:
                self._init(payload[0])
                self._switch(now_ns, Level.MID, self.init_ns)
            case Command.LL_INIT:
                self._switch(now_ns, Level.LOW, _SWITCH_NS)
            case _:
                self._switch(now_ns, Level.IDLE, _SWITCH_NS)
        return bytes([Result.OK])

    @abstractmethod
    def _init(self, choice: int) -> None:
        """Take in the one byte of ML_INIT."""

    def _switch(self, now_ns: int, level: Level, takes_ns: int) -> None:
        self._end(now_ns, level, "stop")
        self._failed, self._busy_until_ns = set(), now_ns + takes_ns
        self.on_event(now_ns, "high voltage on" if level else "high voltage off")

    def _single_pulse(self, now_ns: int, payload: bytes) -> bytes:
        channel = 4 * (payload[0] >> 4 & 1) + (payload[0] >> 5 & 3) + 1
        execute = payload[0] & _EXECUTE  # without it, the maker's library leaves the points out
        if channel > self.channels or (execute and len(payload) != 5 + 4 * (payload[0] & 15)):
            raise ValueError("wrong channel or length")
        self._failed = set()
        fine = not execute or self._deliver(now_ns, channel, codec.read_points(payload[1:]), 1.0)
        return self._pulse_answer(Result.OK if fine else Result.ELECTRODE_FAULT, channel)

    def _update(self, now_ns: int, trains: dict[int, Train]) -> None:
        currents_ma = [abs(point.current_ma) for train in trains.values() for point in train.points]
        if codec.load_us_per_ms(trains) >= 1000 or max(currents_ma, default=0) > 130:
            raise ValueError("too much")
        if not trains:
            self._end(now_ns, Level.MID_RUNNING, "stop")
        if self.restart_periods is not None:
            for channel in self._next.keys() & trains.keys():
                wait_ns = round(self.restart_periods * trains[channel].period_ms * 1e6)
                self._next[channel] = now_ns + wait_ns, self._next[channel][1]
        self._next = {channel: self._next.get(channel, (now_ns, 0)) for channel in trains}
        self._trains, self.level = trains, Level.MID_RUNNING
        self._alive_until_ns = now_ns + _KEEP_ALIVE_NS

    def _deliver(self, time_ns: int, channel: int, points: Sequence[Point], share: float) -> bool:
        """False if it finds an electrode fault."""
        peak = max(points, key=lambda point: abs(point.current_ma))
        current_ma = abs(peak.current_ma) * share
        if channel in self.loose and current_ma >= _LEAST_TESTED_MA:
            if channel not in self._failed:
                self.on_event(time_ns, "electrode")
            self._failed.add(channel)
            return False
        if current_ma and channel not in self.loose:
            net_nc = sum(point.duration_us * point.current_ma for point in points)
            self.on_pulse(Delivered(time_ns, channel, current_ma, peak.duration_us, net_nc))
        return True

    def _end(self, now_ns: int, level: Level, why: str) -> None:
        if self.level is Level.MID_RUNNING and self._trains:
            self.on_event(now_ns, why)
        self.level, self._trains, self._next = level, {}, {}
