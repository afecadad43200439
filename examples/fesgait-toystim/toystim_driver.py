"""An example stimulator driver, for the made-up device that README.md describes.

Every command states all the output, and says what is wanted at the moment it is sent. So nothing is
ever queued, and a lost command is made good by the next.
"""

import binascii
import math
import time
from collections.abc import Sequence

import serial

from fesgait.drivers.base import DeviceError, DriverOptions, Pulse, Stimulator, StimulatorLimits

SEND_EVERY_NS = 20_000_000  # which also feeds the device's watchdog
SILENCE_NS = 250_000_000  # under the watchdog's 500 ms, so that we never restart a stopped train
STOP_TRIES = 10


class ToyStimOptions(DriverOptions):
    port: str


class ToyStim(Stimulator):
    Options = ToyStimOptions
    options: ToyStimOptions

    def limits(self) -> StimulatorLimits:
        return StimulatorLimits(4, 100, (50, 500), (1, 100), current_step_ma=1)

    def open(self) -> None:
        self._unread, self._number = b"", 0
        self._sent_ns: int | None = None
        self._heard_ns = 0
        self._running = False
        self._fault: str | None = None
        try:
            # With both time-outs at 0, neither reading nor writing waits.
            self._port = serial.Serial(
                self.options.port, 115_200, timeout=0, write_timeout=0, exclusive=True
            )
        except OSError as error:
            raise DeviceError(f"cannot open {self.options.port}: {error}") from None
        try:
            self.stop()  # a host that died may have left it running
        except DeviceError:
            self.close()
            raise DeviceError(f"no answer on {self.options.port}. Switch the ToyStim on.") from None

    def stimulate(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        if self._sent_ns is None:
            self._sent_ns, self._heard_ns = now_ns - SEND_EVERY_NS, now_ns
        if self._running and now_ns - self._sent_ns > SILENCE_NS:
            self._fault = "the host stalled, so the output may have ended. Reset to go on."
        answers = self._read()
        if any(answer.startswith(b"REFUSED") for answer in answers):
            self._fault = "the ToyStim refused a dose, and has stopped."
        elif any(answer.startswith(b"OK") for answer in answers):
            self._heard_ns = now_ns
            if not pulses:  # it is off, it answers, and nobody expects a current
                self._fault = None
        elif now_ns - self._heard_ns > SILENCE_NS:
            self._fault = self._fault or "the ToyStim does not answer. Check its cable."
        wanted = () if self._fault else pulses
        if now_ns - self._sent_ns >= SEND_EVERY_NS or bool(wanted) != self._running:
            self._sent_ns, self._running = now_ns, bool(wanted)
            self._send(wanted)
        if self._fault:
            raise DeviceError(self._fault)

    def stop(self) -> None:
        self._running = False
        for _ in range(STOP_TRIES):
            self._send(())
            time.sleep(SEND_EVERY_NS / 1e9)
            if b"OK %d" % self._number in self._read():
                return
        raise DeviceError("the ToyStim did not confirm the stop. Switch it off.")

    def close(self) -> None:
        self._port.close()

    def _send(self, pulses: Sequence[Pulse]) -> None:
        # Current and width are rounded down, and the period up.
        trains = [
            f"{p.channel}:{int(p.current_ma)}:{int(p.pulse_width_us)}:"
            f"{math.ceil(1000 / p.frequency_hz)} "
            for p in pulses
            if p.current_ma >= 1
        ]
        self._number = (self._number + 1) % 1000
        line = f"{self._number} {''.join(trains)}".encode()
        try:
            self._port.write(b"%s*%04x\n" % (line, binascii.crc_hqx(line, 0)))
        except OSError:
            raise self._unplugged() from None

    def _read(self) -> list[bytes]:
        try:
            *lines, self._unread = (self._unread + self._port.read(4096)).split(b"\n")
        except OSError:  # which pyserial's own errors are
            raise self._unplugged() from None
        return lines

    def _unplugged(self) -> DeviceError:
        return DeviceError(f"{self.options.port} is unplugged. Plug it in, and start again.")
