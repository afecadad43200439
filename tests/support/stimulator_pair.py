"""A stimulator's driver joined to its emulator, in virtual time."""

from itertools import pairwise

from fesgait.app.live.emulate import EMULATORS
from fesgait.drivers.base import DeviceError, Pulse, Setup
from fesgait.drivers.port import PortOptions
from fesgait.drivers.registry import load_driver
from tests.support.tick_bench import MS
from tests.support.virtual_bench import Wire

BURST = (Pulse(2, 21.9, 300.7, 25), Pulse(4, 40, 200, 25))  # not neighbours, on purpose


class Pair:
    def __init__(self, name, device=None):
        """With a `device`, the driver meets that one, and has not yet said anything."""
        self.name, self.device = name, device or EMULATORS[name]()
        self.wire, self.now_ns = Wire(self.device), 0
        self.pulses, self.events, self.voltage, self.written = [], [], [], []
        self.errors, self.raised = [], []  # the time and words of each error, and the error itself
        self.device.on_pulse = self.pulses.append
        self.device.on_event = self._note
        write = self.wire.write
        self.wire.write = lambda data: (write(data), self.written.append((self.now_ns, data)))
        self.new_driver()
        if not device:
            self.run(0.6, ())
            assert (self.driver.connected, self.errors) == (True, [])

    def _note(self, time_ns, event):
        (self.voltage if "voltage" in event else self.events).append((time_ns, event))

    def new_driver(self, adopting=False):
        """Channels 2 and 4 are wired, and one on the second connector where there is one."""
        muscles = {2: "a", 4: "b", 1 if self.name == "rehamove3" else 7: "c"}
        self.driver = load_driver(self.name)(PortOptions(port=""), Setup(muscles))
        self.driver.attach(self.wire, adopting)

    def run(self, seconds, pulses=BURST):
        """With `pulses` None, the host is away."""
        for _ in range(round(seconds * 1000)):
            try:
                if pulses is not None:
                    self.driver.stimulate(self.now_ns, pulses)
            except DeviceError as error:
                self.errors.append((self.now_ns, str(error)))
                self.raised.append(error)
            self.wire.pump(self.now_ns)
            self.now_ns += MS
        return self.now_ns

    def since(self, time_ns, channel=2):
        return [
            pulse for pulse in self.pulses if pulse.time_ns > time_ns and pulse.channel == channel
        ]

    def gaps_ms(self):
        return {round((b.time_ns - a.time_ns) / MS) for a, b in pairwise(self.since(0))}
