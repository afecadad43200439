"""The sensor hub: analogue channels, switches and EMG in; cues, motor and brake out."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import Field

from fesgait.drivers.base import Actuator, DeviceError, Panel, Reading, Sensor, Setup
from fesgait.drivers.codecs import hub as codec
from fesgait.drivers.codecs.hub import (
    ANALOGUE,
    CUES,
    EMG,
    ORTHOSIS_CHANNELS,
    SERVO_CHANNELS,
    SWITCHES,
    THERAPIST_KEYS,
    Orders,
    Samples,
    Tone,
)
from fesgait.drivers.port import Line, Port, PortOptions, SerialPort

LIFETIME_MS = 150
_RENEW_NS = 20_000_000
_DRIVE_LASTS_NS = 50_000_000
_CLOCK_TOLERANCE = 0.01  # a ceramic resonator can be 0.5 % out
_KEY_STEADY_NS = 25_000_000  # so that neither a spike nor a bounce is a press
_KEY_BITS = {key: 1 << SWITCHES.index(f"therapist_{key}") for key in THERAPIST_KEYS}
_ALL_KEYS = sum(_KEY_BITS.values())


class HubOptions(PortOptions):
    baud: int = Field(500_000, gt=0)
    emg: bool = True  # false saves time and disk when no signal uses it


class DeviceClock:
    """Maps the hub's time to ours by the quickest frame, so that a delayed sample counts as old."""

    def __init__(self) -> None:
        self._last: tuple[int, int] | None = None  # device time, and ours

    def host_ns(self, now_ns: int, time_us: int) -> int:
        host_ns = now_ns
        if self._last:
            # It wraps every 71 minutes. After a restart this is huge, and so we begin anew.
            elapsed_us = (time_us - self._last[0]) % 2**32
            host_ns = min(now_ns, self._last[1] + round(elapsed_us * 1000 * (1 + _CLOCK_TOLERANCE)))
        self._last = time_us, host_ns
        return host_ns


class Board(Sensor, Actuator):
    Options = HubOptions
    options: HubOptions

    def __init__(self, options: HubOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self.port: Port
        self._decoder, self._clock = codec.Decoder(), DeviceClock()
        self._sequence: int | None = None
        self._switches: tuple[int, dict[str, float]] = -1, {}
        read = [
            (at, n)
            for at, n in enumerate(EMG)
            if options.emg and n in (EMG if setup.channels is None else setup.channels)
        ]
        self._blocks = [(at, name) for at, name in read if name in setup.emg_rates_hz]
        self._singles = [pair for pair in read if pair not in self._blocks]
        self._tone: Tone | None = None
        self._orders = Orders(0, LIFETIME_MS)
        self._sent_ns = self._driven_ns = -_DRIVE_LASTS_NS

    def open(self) -> None:
        self.port = SerialPort(self.options.port, Line(self.options.baud))

    def close(self) -> None:
        goodbye = Orders((self._orders.sequence + 1) % 2**16, lifetime_ms=0)
        with suppress(DeviceError):
            self.port.write(codec.encode(goodbye))
        self.port.close()

    def channels(self) -> Sequence[str]:
        return (*ANALOGUE, *SWITCHES, *(EMG if self.options.emg else ()))

    def read(self, now_ns: int) -> Sequence[Reading]:
        readings: list[Reading] = []
        for frame in self._decoder.feed(self.port.read()):
            if isinstance(frame, Samples) and frame.sequence != self._sequence:
                self._sequence = frame.sequence
                readings += self._unpack(self._clock.host_ns(now_ns, frame.time_us), frame)
        if now_ns - self._sent_ns >= _RENEW_NS:
            self._send(now_ns)
        return readings

    def _unpack(self, time_ns: int, frame: Samples) -> list[Reading]:
        if frame.switches != self._switches[0]:
            states = {name: float(frame.switches >> bit & 1) for bit, name in enumerate(SWITCHES)}
            self._switches = frame.switches, states
        values: dict[str, Any] = dict(zip(ANALOGUE, frame.analogue, strict=True))
        values |= self._switches[1]
        rows = len(frame.emg) // len(EMG)
        values |= {name: list(frame.emg[at :: len(EMG)]) for at, name in self._blocks if rows}
        # An EMG input that a rig reads as an ordinary signal comes a sample at a time.
        readings = [
            Reading(
                time_ns - (rows - 1 - row) * frame.emg_period_us * 1000,
                {name: frame.emg[row * len(EMG) + at] for at, name in self._singles},
            )
            for row in range(rows if self._singles else 0)
        ]
        return [*readings, Reading(time_ns, values)]

    def sound(self, now_ns: int, pitch_hz: float, clicks_hz: float) -> None:
        period_ms = round(1000 / max(clicks_hz, 0.1)) if clicks_hz else 0
        self._tone = Tone(round(pitch_hz), period_ms)

    def drive(self, now_ns: int, motor: float, brake: bool) -> None:
        if not -1 <= motor <= 1:
            raise DeviceError(f"a motor command of {motor} is outside -1 to 1")
        orders = self._orders._replace(motor_permille=round(motor * 1000), brake=brake)
        self._driven_ns = now_ns
        if orders != self._orders:
            self._orders = orders
            self._send(now_ns)

    def _send(self, now_ns: int) -> None:
        orders = self._orders._replace(sequence=(self._orders.sequence + 1) % 2**16)
        if now_ns - self._driven_ns >= _DRIVE_LASTS_NS:  # our own keep-alive must not renew it
            orders = orders._replace(motor_permille=0, brake=True)
            self._tone = self._tone and Tone()
        self._orders, self._sent_ns = orders, now_ns
        self.port.write(codec.encode(orders) + (codec.encode(self._tone) if self._tone else b""))


class Hub(Board, Panel):
    """It stays in the controller's process, so a motor command expires in the hub itself."""

    guarded = False

    def __init__(self, options: HubOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self._keys = -1, 0  # as last read, and since when
        self._steady_keys = _ALL_KEYS  # a key held from the start is no press
        self._pressed: list[str] = []

    def _unpack(self, time_ns: int, frame: Samples) -> list[Reading]:
        if (keys := frame.switches & _ALL_KEYS) != self._keys[0]:
            self._keys = keys, time_ns
        if keys != self._steady_keys and time_ns - self._keys[1] >= _KEY_STEADY_NS:
            down, self._steady_keys = keys & ~self._steady_keys, keys
            self._pressed += [key for key, bit in _KEY_BITS.items() if down & bit]
        return super()._unpack(time_ns, frame)

    def commands(self, now_ns: int) -> Sequence[str]:
        pressed, self._pressed = self._pressed, []
        return pressed

    def announce(self, now_ns: int, cue: str) -> None:
        if cue in CUES:
            count = (self._orders.cue_count + 1) % 256
            self._orders = self._orders._replace(cue=CUES.index(cue), cue_count=count)
            self._send(now_ns)


class OrthosisBoard(Board):
    """A board of its own for the orthosis."""

    wires = ORTHOSIS_CHANNELS

    def channels(self) -> Sequence[str]:
        return (*self.wires, "emergency_stop", *(EMG if self.options.emg else ()))

    def _unpack(self, time_ns: int, frame: Samples) -> list[Reading]:
        *singles, (_, values) = super()._unpack(time_ns, frame)
        own = {name: values[wire] for name, wire in self.wires.items()}
        own |= {name: values[name] for name in ("emergency_stop", *EMG) if name in values}
        return [*singles, Reading(time_ns, own)]


class ServoBoard(OrthosisBoard):
    """Its motor output is the angle for a servo amplifier, and its brake output the power relay."""

    wires = SERVO_CHANNELS
