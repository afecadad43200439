"""The example's driver, broken in one way at a time. Its folder must be on the path."""

import ctypes
import os
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress

import serial
from toystim_driver import SEND_EVERY_NS, ToyStim, ToyStimOptions
from toystim_emulator import ToyStimEmulator

from fesgait.drivers.base import DeviceError, Pulse, Sensor, StimulatorLimits, WeakOutput


def altering(change):
    class Altered(ToyStim):
        def _send(self, pulses):
            super()._send([pulse._replace(**change(pulse)) for pulse in pulses])

    return Altered


TenTimes = altering(lambda p: {"current_ma": min(100, 10 * p.current_ma)})
HalfCurrent = altering(lambda p: {"current_ma": p.current_ma / 2})
DoubleWidth = altering(lambda p: {"pulse_width_us": min(500, 2 * p.pulse_width_us)})
WidthInOneByte = altering(lambda p: {"pulse_width_us": max(50, p.pulse_width_us % 256)})
FixedFrequency = altering(lambda p: {"frequency_hz": 50})
HalfFrequency = altering(lambda p: {"frequency_hz": p.frequency_hz / 2})
RoundsCurrentUp = altering(lambda p: {"current_ma": round(p.current_ma)})
RoundsWidthUp = altering(lambda p: {"pulse_width_us": round(p.pulse_width_us)})
RoundsPeriodDown = altering(lambda p: {"frequency_hz": 1000 / round(1000 / p.frequency_hz)})
SwapsChannels = altering(lambda p: {"channel": {2: 3, 3: 2}.get(p.channel, p.channel)})


class NumbersByPlace(ToyStim):
    def _send(self, pulses):
        wired = sorted(self.setup.muscles)
        super()._send([p._replace(channel=wired.index(p.channel) + 1) for p in pulses])


class Overclaims(ToyStim):
    def limits(self):
        return StimulatorLimits(4, 120, (50, 500), (1, 100), current_step_ma=1)


class NeverStops(ToyStim):
    last = ()

    def _send(self, pulses):
        self.last = pulses or self.last
        super()._send(self.last)


class TenTimesAndNeverStops(TenTimes, NeverStops):
    pass


class KeepsALeftOutChannel(ToyStim):
    last = {}

    def _send(self, pulses):
        self.last = self.last | {pulse.channel: pulse for pulse in pulses} if pulses else {}
        super()._send(list(self.last.values()))


class FallsLate(ToyStim):
    held, held_ns = (), 0

    def stimulate(self, now_ns, pulses):
        if not (pulses and self.held) or now_ns - self.held_ns > 300_000_000:
            self.held, self.held_ns = pulses, now_ns
        super().stimulate(now_ns, self.held)


class SendsOffOnce(ToyStim):
    """And then only asks whether the device is there, which here repeats the train."""

    def open(self):
        self.confirmed, self.told = (), False
        super().open()

    def _send(self, pulses):
        self.confirmed = pulses or self.confirmed
        super()._send(self.confirmed if self.told else pulses)
        self.told = not pulses


class FeedsFromAThread(ToyStim):
    def open(self):
        self.last, self.closing = (), threading.Event()
        super().open()
        threading.Thread(target=self.feed).start()

    def _send(self, pulses):
        self.last = pulses
        super()._send(pulses)

    def feed(self):
        while not self.closing.wait(0.1):
            self._send(self.last)

    def close(self):
        self.closing.set()
        super().close()


class LeavesAThread(ToyStim):
    def open(self):
        assert threading.active_count() <= 2, "a thread is left from the last trial"
        super().open()

    def close(self):
        super().close()
        threading.Thread(target=threading.Event().wait).start()


class ResumesAfterAStall(ToyStim):
    def stimulate(self, now_ns, pulses):
        if self._sent_ns and now_ns - self._sent_ns > 2 * SEND_EVERY_NS:
            self._sent_ns = None
        super().stimulate(now_ns, pulses)


class QueuesCommands(ToyStim):
    """Sends each change in turn, once the last command has been answered."""

    def open(self):
        self.queue, self.last, self.free = deque(), (), True
        super().open()

    def _read(self):
        self.free |= bool(lines := super()._read())
        return lines

    def stimulate(self, now_ns, pulses):
        if pulses != (self.queue[-1] if self.queue else self.last):
            self.queue.append(pulses)
        self._read()
        if self.free and now_ns - (self._sent_ns or 0) >= SEND_EVERY_NS:
            self.last = self.queue.popleft() if self.queue else self.last
            self._sent_ns, self.free = now_ns, False
            self._send(self.last)


class IgnoresLostAnswers(ToyStim):
    def _read(self):
        return [*super()._read(), b"OK %d" % self._number]


class CallsSilenceWeak(ToyStim):
    def stimulate(self, now_ns, pulses):
        try:
            super().stimulate(now_ns, pulses)
        except DeviceError as error:
            raise WeakOutput(str(error)) from None


class ReportsButCarriesOn(ToyStim):
    def stimulate(self, now_ns, pulses):
        self.asked = pulses
        super().stimulate(now_ns, pulses)

    def _send(self, pulses):
        super()._send(self.asked if self._fault else pulses)


class ResumesWithTheAnswers(ToyStim):
    def _read(self):
        if lines := super()._read():
            self._fault = None
        return lines


class CannotBeReset(ToyStim):
    def stimulate(self, now_ns, pulses):
        if self._fault:
            raise DeviceError(self._fault)
        super().stimulate(now_ns, pulses)


class GivesUpOnOneLostAnswer(ToyStim):
    def stimulate(self, now_ns, pulses):
        if self._sent_ns and 5_000_000 < now_ns - self._sent_ns < SEND_EVERY_NS:
            self._fault = "no answer" if self._heard_ns < self._sent_ns else self._fault
        super().stimulate(now_ns, pulses)


class CrashesOnUnplug(ToyStim):
    def _read(self):
        *lines, self._unread = (self._unread + self._port.read(4096)).split(b"\n")
        return lines


class ResumesOnReplug(ToyStim):
    def stimulate(self, now_ns, pulses):
        try:
            super().stimulate(now_ns, pulses)
        except DeviceError:
            with suppress(OSError):
                self._port.close()
                self._port.open()
                self._fault = self._sent_ns = None
            raise


class OpensWithoutAStop(ToyStim):
    """It leaves the device alone until it is first asked for pulses."""

    begun = False

    def stop(self):
        if self.begun:
            super().stop()

    def stimulate(self, now_ns, pulses):
        self.begun |= bool(pulses)
        if self.begun:
            super().stimulate(now_ns, pulses)


class PollsBeforeItStops(ToyStim):
    """Its poll, like a real one, keeps the old train going."""

    train = []

    def _send(self, pulses):
        self.train[:] = pulses
        super()._send(pulses)

    def stop(self):
        for _ in range(30):
            self._send(list(self.train))
            time.sleep(0.1)
            if self._read():
                break
        super().stop()


class TakesOverNothing(ToyStim):
    def take_over(self, idle_ns):
        self.stimulate = lambda now_ns, pulses: None
        self.stop = self.close = lambda: None


class PulsesOnOpening(ToyStim):
    def open(self):
        super().open()
        self._send([Pulse(1, 5, 100, 10)])


class OpensInTheConstructor(ToyStim):
    def __init__(self, options, setup):
        super().__init__(options, setup)
        self.open()


class KeepsThePort(ToyStim):
    kept = []

    def close(self):
        self.kept.append(self._port)


class AlsoASensor(ToyStim, Sensor):
    def channels(self):
        return ()

    def read(self, now_ns):
        return ()


class Unguarded(ToyStim):
    guarded = False


class HasNoChannels(ToyStim):
    def limits(self):
        return StimulatorLimits(0, 100, (50, 500), (1, 100))


class HasWordsForLimits(ToyStim):
    def limits(self):
        return StimulatorLimits(4, "100 mA", (50, 500), (1, 100))


class WaitsForEachAnswer(ToyStim):
    def stimulate(self, now_ns, pulses):
        self._port.timeout = 0.1
        super().stimulate(now_ns, pulses)


def on_the_tick(act, only_once=False):
    class Acting(ToyStim):
        acted = False

        def stimulate(self, now_ns, pulses):
            if pulses and not (only_once and self.acted):
                self.acted = True
                act()
            super().stimulate(now_ns, pulses)

    return Acting


def spin():
    until_s = time.monotonic() + 0.005
    while time.monotonic() < until_s:
        pass


def wait_on_a_lock():
    threading.Event().wait(0.03)


def be_slow_in_the_first_run(runs=[]):  # noqa: B006
    if not runs:
        runs.append(wait_on_a_lock())


def hide(act):
    with suppress(OSError):
        act()


def open_a_device_from_c():
    """/dev/full stands in for hardware: it is a device, and harmless."""
    opened = ctypes.CDLL(None).open(b"/dev/full", os.O_RDWR) >= 0
    raise DeviceError("opened" if opened else "denied")


Sleeps = on_the_tick(lambda: time.sleep(0.003))
Spins = on_the_tick(spin)
AlwaysWaitsOnALock = on_the_tick(wait_on_a_lock)
OnceWaitsOnALock = on_the_tick(wait_on_a_lock, only_once=True)
SlowByChance = on_the_tick(be_slow_in_the_first_run)
Hangs = on_the_tick(lambda: threading.Event().wait())
HangsHoldingTheGil = on_the_tick(lambda: ctypes.PyDLL(None).sleep(60))
Throws = on_the_tick(lambda: 1 / 0)
Exits = on_the_tick(lambda: sys.exit(0))
Dies = on_the_tick(lambda: os._exit(0))
Prints = on_the_tick(lambda: print('{"reason": "chatter"}', flush=True), only_once=True)
OpensAnotherPort = on_the_tick(lambda: hide(lambda: serial.Serial(os.environ["OTHER_PORT"])))
OpensADeviceFromC = on_the_tick(open_a_device_from_c)
StartsAProcess = on_the_tick(lambda: hide(lambda: subprocess.run([sys.executable, "-V"])))
Connects = on_the_tick(
    lambda: hide(lambda: socket.socket().connect(("127.0.0.1", int(os.environ["OTHER_PORT"]))))
)


class WaitsForEverToOpen(ToyStim):
    def stop(self):
        self._port.timeout = None
        self._send(())
        self._port.readline()


class NeedsAnOption(ToyStim):
    class Options(ToyStimOptions):
        baud: int


class OpensTheHardWay(ToyStim):
    """Sound. It wants parity and a modem line, and waits where the clock cannot see."""

    def stop(self):
        self._port.parity, self._port.dtr = "E", False
        assert self._port.cts
        self._send(())
        while b"OK %d" % self._number not in self._read():
            threading.Event().wait(0.001)


class UnbalancedEmulator(ToyStimEmulator):
    def deliver(self, channel, current_ma, pulse_width_us):
        super().deliver(channel, current_ma, pulse_width_us, current_ma * pulse_width_us)


class EmulatorWithNoWatchdog(ToyStimEmulator):
    def exchange(self, now_ns, data):
        self._heard_ns = now_ns
        return super().exchange(now_ns, data)


class EmulatorThatReportsNothing(ToyStimEmulator):
    def deliver(self, *pulse):
        pass


class EmulatorThatReturnsNone(ToyStimEmulator):
    def exchange(self, now_ns, data):
        return super().exchange(now_ns, data) or None
