"""What the serial stimulators share: connecting, the deadline for answers, faults and stopping.

A driver never queues a command. On each call it compares what is wanted now with what the device
has confirmed, so that nothing old can be sent late.

A new connection, whether the first or one after a replug, begins with a stop, and then the device
is identified. A fault holds until no pulses are asked for and the device has confirmed as much.
"""

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import ClassVar

from fesgait.drivers.base import DeviceError, Pulse, Setup, Stimulator, WeakOutput, machine_ns
from fesgait.drivers.port import Line, Port, PortOptions, SerialPort

ANSWER_NS = 105_000_000  # the RehaStim 2 promises 100 ms; the others promise nothing
POLL_NS = 30_000_000
_HOST_PAUSE_NS = 50_000_000
_CONNECT_S, _STOP_S = 3.0, 0.4


class Refusal(Exception):
    """The device has stopped, or will not do as asked."""


class WrongDevice(Refusal):
    """Something else is on the port. Nothing more is sent to it."""


class SerialStimulator(Stimulator):
    Options = PortOptions
    options: PortOptions
    line: ClassVar[Line]
    longest_pause_ns: ClassVar[int]  # after a longer one, the output may have ended
    silence_ns: ClassVar[int] = 265_000_000  # two lost commands, and still a stop within 300 ms
    advice: ClassVar[str]  # for a device that does not answer

    def __init__(self, options: PortOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self.port: Port
        self.heard_ns = 0
        self.connected = False
        self.adopting = False  # carry on with whatever the device is already doing
        self.idle_ns = 0  # since the last host can have sent anything
        self.weakness = ""
        self.lost: dict[int, str] = {}  # channels that are kept off, and why
        self._called_ns: int | None = None
        self._fault: str | None = None
        self._active = self._greeted = self._wrong_device = False
        self._cached: tuple[Sequence[Pulse], Sequence[Pulse]] = (), ()
        self.forget()

    @abstractmethod
    def forget(self) -> None:
        """Know nothing of the device, as before the first byte."""

    @abstractmethod
    def receive(self, now_ns: int, data: bytes) -> None:
        """Take in the device's bytes. Set `heard_ns` for each good answer. May raise Refusal."""

    @abstractmethod
    def advance(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        """Send whatever brings the device nearer to these pulses."""

    @abstractmethod
    def halt(self, now_ns: int) -> None:
        """Send a stop at once, whatever is in flight."""

    def greet(self, now_ns: int) -> None:
        """The first words on a new connection. They hold a stop, which waits for no answer."""
        self.halt(now_ns)

    def pause(self, now_ns: int) -> None:
        """End the pulses at once. More may soon be wanted."""
        self.halt(now_ns)

    @property
    @abstractmethod
    def stopped(self) -> bool:
        """The device has confirmed that it gives no pulses."""

    @property
    def shut_down(self) -> bool:
        """It is stopped, and is not being kept ready either."""
        return self.stopped

    def attach(self, port: Port, adopting: bool = False, idle_ns: int = 0) -> None:
        self._start_over()
        self.port, self.adopting, self.idle_ns = port, adopting, idle_ns
        self._greeted = adopting

    def open(self) -> None:
        self.attach(SerialPort(self.options.port, self.line))
        self._wait(lambda: self._wrong_device or (self.connected and self.stopped), _CONNECT_S)
        if self._wrong_device or not (self.connected and self.stopped):
            self.port.close()
            raise DeviceError(self._fault or f"no answer on {self.options.port}. {self.advice}")
        self._fault = self._called_ns = None

    def take_over(self, idle_ns: int) -> None:
        self.attach(SerialPort(self.options.port, self.line), True, idle_ns)

    def stimulate(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        if self._called_ns is None:
            self.heard_ns = self._called_ns = now_ns
        pause_ns, self._called_ns = now_ns - self._called_ns, now_ns
        if pause_ns > _HOST_PAUSE_NS:
            self.heard_ns += pause_ns  # our own absence is not the device's silence
        answering = self.connected and now_ns - self.heard_ns < self.silence_ns
        if not pulses and answering and self.shut_down:
            self._fault, self.weakness, self.lost = None, "", {}
        try:
            if self._active and pause_ns > self.longest_pause_ns:
                raise Refusal(f"the host stalled for {pause_ns / 1e9:.1f} s, so it will not resume")
            self._converse(now_ns, pulses)
        except WrongDevice as error:
            self._fault = f"{error}. Check the port, and the choice of driver"
            self._wrong_device, self.connected, self._active = True, False, False
        except DeviceError as error:  # the port has gone, and may come back with anything on it
            self._fail(now_ns, error)
            self._start_over()
        except (Refusal, ValueError) as error:
            self._fail(now_ns, error)
        if self._fault:
            raise DeviceError(self._fault)
        if self.weakness or self.lost:
            words = [f"channel {channel}: {why}" for channel, why in sorted(self.lost.items())]
            raise WeakOutput(
                "; ".join(filter(None, [*words, self.weakness])), stopped_channels=self.lost
            )

    def _converse(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        data = self.port.read()
        if self._wrong_device:
            return
        if not self._greeted:
            self._greeted = True
            self.greet(now_ns)
        self.receive(now_ns, data)
        if now_ns - self.heard_ns >= self.silence_ns and self.connected and not self._fault:
            self.port.discard_unsent()
            raise Refusal("it has stopped answering")
        wanted = () if self._fault else self._rounded(pulses)
        if self.lost:
            wanted = [pulse for pulse in wanted if pulse.channel not in self.lost]
        self._active, was_active = bool(wanted), self._active
        if was_active and not wanted:
            self.pause(now_ns)
        self.advance(now_ns, wanted)
        if not self.connected and pulses and now_ns - self.heard_ns >= self.silence_ns:
            raise Refusal("it does not answer")

    def _fail(self, now_ns: int, error: Exception) -> None:
        if not self._fault:
            self._fault, self._active = str(error), False
            with suppress(DeviceError):
                self.halt(now_ns)

    def _start_over(self) -> None:
        self.connected = self.adopting = self._greeted = self._wrong_device = False
        self.forget()

    def stop(self) -> None:
        if self._active or not self.shut_down:
            self._active = False
            if not self._wrong_device:
                self.halt(machine_ns())
            if not self._wait(lambda: self.shut_down, _STOP_S):
                raise DeviceError("the stimulator did not confirm the stop. Switch it off.")

    def close(self) -> None:
        self.port.close()

    def _rounded(self, pulses: Sequence[Pulse]) -> Sequence[Pulse]:
        if pulses != self._cached[0]:
            self._cached = tuple(pulses), [p for p in map(self._round_down, pulses) if p.current_ma]
        return self._cached[1]

    def _round_down(self, pulse: Pulse) -> Pulse:
        limits = self.limits()
        if pulse.channel not in self.setup.muscles or limits.objection(*pulse[1:]):
            raise Refusal(f"it cannot give {pulse}")
        current_ma = math.floor(pulse.current_ma / limits.current_step_ma) * limits.current_step_ma
        return Pulse(
            pulse.channel, current_ma, math.floor(pulse.pulse_width_us), pulse.frequency_hz
        )

    def _wait(self, done: Callable[[], bool], patience_s: float) -> bool:
        deadline_s = time.monotonic() + patience_s
        while not done() and time.monotonic() < deadline_s:
            with suppress(DeviceError):
                self.stimulate(machine_ns(), ())
            time.sleep(0.001)
        return done()
