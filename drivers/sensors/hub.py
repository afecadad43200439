"""The sensor hub: analogue channels, switches and EMG in; cues, motor and brake out."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import Field

from fesgait.drivers.base import Actuator, DeviceError, Panel, Reading, Setup
from fesgait.drivers.codecs import hub as codec
from fesgait.drivers.codecs.hub import (
    ANALOGUE,
    CUES,
    EMG,
    ORTHOSIS_CHANNELS,
    SERVO_CHANNELS,
    SWITCHES,
    SYNC_BIT,
    THERAPIST_KEYS,
    UNSAMPLED_BITS,
    Orders,
    Samples,
    Sync,
    Tone,
)
from fesgait.drivers.port import Line, Port, PortOptions, SerialPort
from fesgait.drivers.roles import ParsingSensor, SyncOutput, quoted

LIFETIME_MS = 150
_RENEW_NS = 20_000_000
_DRIVE_LASTS_NS = 50_000_000
_LEFTOVERS_NS = 20_000_000  # frames from before a reset may still come out of the USB bridge
_ABSENCE_NS, _BACKLOG_NS = 10**9, 200_000_000  # of the host; and to read what waited meanwhile
_CLOCK_TOLERANCE = 0.01  # a ceramic resonator can be 0.5 % out
_KEY_STEADY_NS = 25_000_000  # so that neither a spike nor a bounce is a press
_SYNC_ANSWER_NS = 10**9
_MOST_UNFRAMED_BYTES = 2 * codec.MAX_FRAME_BYTES  # any more must have held a whole frame
_KEY_BITS = {key: 1 << SWITCHES.index(f"therapist_{key}") for key in THERAPIST_KEYS}
_ALL_KEYS = sum(_KEY_BITS.values())


class HubOptions(PortOptions):
    baud: int = Field(500_000, gt=0)
    emg: bool = True  # false saves time and disk when no signal uses it


class DeviceClock:
    """Maps the hub's time to ours by the quickest frame, so that a delayed sample counts as old."""

    def __init__(self) -> None:
        self._last: tuple[int, int] | None = None  # device time, and ours
        self._called_ns = 0
        self._anew_at_ns: int | None = None

    def host_ns(self, now_ns: int, time_us: int) -> int:
        host_ns = now_ns
        if now_ns - self._called_ns > _ABSENCE_NS:
            self._anew_at_ns = now_ns + _BACKLOG_NS
        elif self._anew_at_ns is not None and now_ns >= self._anew_at_ns:
            # The hub may have slept with the computer, and its samples would look old for hours.
            self._last = self._anew_at_ns = None
        self._called_ns = now_ns
        if self._last:
            # It wraps every 71 minutes. After a restart this is huge, and so we begin anew.
            elapsed_us = (time_us - self._last[0]) % 2**32
            host_ns = min(now_ns, self._last[1] + round(elapsed_us * 1000 * (1 + _CLOCK_TOLERANCE)))
        self._last = time_us, host_ns
        return host_ns


class Startup:
    """Whether the sketch is running yet.

    Opening the port resets an Arduino, and a Mega stays in its bootloader for as long as bytes keep
    arriving. So nothing may be sent until frames are seen to be coming.
    """

    def __init__(self) -> None:
        self.done = False
        self._first_ns: int | None = None

    def heard(self, now_ns: int) -> None:
        if self._first_ns is None:
            self._first_ns = now_ns
        self.done = now_ns - self._first_ns >= _LEFTOVERS_NS


class Board(ParsingSensor, Actuator):
    Options = HubOptions
    options: HubOptions

    def __init__(self, options: HubOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self.port: Port
        self._decoder, self._clock = codec.Decoder(), DeviceClock()
        self._sequence: int | None = None
        self._switches: tuple[int, dict[str, float]] = -1, {}
        self._startup = Startup()
        self._choose_emg(switches=0)
        self._unframed = b""
        self._tone: Tone | None = None
        self._sync: Sync | None = None
        self._orders = Orders(0, LIFETIME_MS)
        self._sent_ns = self._driven_ns = -_DRIVE_LASTS_NS

    def open(self) -> None:
        self.port = SerialPort(self.options.port, Line(self.options.baud))
        self._startup = Startup()

    def close(self) -> None:
        goodbye = Orders((self._orders.sequence + 1) % 2**16, lifetime_ms=0)
        with suppress(DeviceError):
            self._write(codec.encode(goodbye))
        self.port.close()

    def channels(self) -> Sequence[str]:
        return (*ANALOGUE, *SWITCHES, *(EMG if self.options.emg else ()))

    def read(self, now_ns: int) -> Sequence[Reading]:
        readings: list[Reading] = []
        try:
            data = self.port.read()
        except DeviceError:
            self._forget()
            raise
        frames = self._decoder.feed(data)
        self._unframed = b"" if frames else self._unframed + data
        if len(self._unframed) > _MOST_UNFRAMED_BYTES:
            why = "it is no frame of the hub's, so the sketch or the baud may be wrong"
            self.dropped[""], self._unframed = f"{quoted(self._unframed[:32])}: {why}", b""
        for frame in frames:
            if isinstance(frame, Samples) and frame.sequence != self._sequence:
                self._sequence = frame.sequence
                self._startup.heard(now_ns)
                readings += self._unpack(self._clock.host_ns(now_ns, frame.time_us), frame)
        if now_ns - self._sent_ns >= _RENEW_NS:
            self._send(now_ns)
        if self._missing:
            raise DeviceError(
                f"the rig reads {' and '.join(self._missing)}, which this board does not sample. "
                "Use another EMG input, or raise HUB_EMG_CHANNELS in the board's sketch"
            )
        return readings

    def _forget(self) -> None:
        """A board that is plugged in again boots again, and must not sound an old cue."""
        self._startup, self._orders = Startup(), Orders(self._orders.sequence, LIFETIME_MS)

    def _choose_emg(self, switches: int) -> None:
        """Sort the EMG inputs that are read by how they are passed on, if the board has them."""
        named = self.setup.channels
        wanted = [n for n in EMG if self.options.emg and (named is None or n in named)]
        sampled = [n for n in wanted if not switches & UNSAMPLED_BITS[n]]
        self._missing = [n for n in wanted if n not in sampled and named is not None]
        self._blocks = [(EMG.index(n), n) for n in sampled if n in self.setup.emg_rates_hz]
        self._singles = [(EMG.index(n), n) for n in sampled if n not in self.setup.emg_rates_hz]

    def _unpack(self, time_ns: int, frame: Samples) -> list[Reading]:
        if frame.switches != self._switches[0]:
            states = {name: float(frame.switches >> bit & 1) for bit, name in enumerate(SWITCHES)}
            self._switches = frame.switches, states
            self._choose_emg(frame.switches)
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
        self._write(b"".join(codec.encode(m) for m in (orders, self._tone, self._sync) if m))

    def _write(self, data: bytes) -> None:
        if self._startup.done:
            self.port.write(data)


class Hub(Board, Panel, SyncOutput):
    """It stays in the controller's process, so a motor command expires in the hub itself."""

    guarded = False

    def __init__(self, options: HubOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self._keys = -1, 0  # as last read, and since when
        self._steady_keys = _ALL_KEYS  # a key held from the start is no press
        self._pressed: list[str] = []
        self._sync_asked_ns: int | None = None

    def _forget(self) -> None:
        super()._forget()
        self._keys, self._steady_keys = (-1, 0), _ALL_KEYS
        self._sync = self._sync_asked_ns = None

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

    def set_sync(self, now_ns: int, high: bool) -> bool:
        if not self._startup.done:
            return False
        if self._sync_asked_ns is None:
            self._sync_asked_ns = now_ns
        has_pin = bool(self._switches[0] & SYNC_BIT)
        if (sync := Sync(high and has_pin)) != self._sync:
            self._sync = sync
            self._send(now_ns)
        if not has_pin and now_ns - self._sync_asked_ns > _SYNC_ANSWER_NS:
            raise DeviceError("this hub has no sync pin. Upload the present sketch to it")
        return has_pin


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
