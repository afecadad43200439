"""A simulated Mega 2560 as a driver's port, and a bench that runs the two in simulated time."""

import subprocess
from collections import defaultdict
from itertools import pairwise

from fesgait.drivers.base import Setup
from fesgait.drivers.codecs import hub as codec
from fesgait.drivers.sensors.hub import Hub, HubOptions
from tests.firmware.documented import documented_pins
from tests.firmware.toolchain import chip_pins

MS = 10**6


class Mega:
    """Talks to mega.c. Wires are found by their names in docs/hub.md, as a builder would."""

    def __init__(self, simulator, *images):
        self._process = subprocess.Popen(
            [simulator, *images], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self._pins, self._grounded, self._unread = documented_pins(), defaultdict(int), bytearray()
        self._conversions, self._edges = defaultdict(list), defaultdict(list)
        self.now_ns, self.sent, self.frame_ends_ns, self.written_ns = 0, bytearray(), [], []

    def end(self):
        self._process.communicate()

    def _tell(self, *words):
        print(*words, file=self._process.stdin)

    def _channel(self, name):
        return int(self._pins[name].removeprefix("A"))

    def _pin(self, name):
        return chip_pins()[int(self._pins[name])]

    def apply(self, name, count, step=0):
        self._tell("input", self._channel(name), count, step)

    def ground(self, name, closed=True):
        port, bit = divmod(self._pin(name), 8)
        self._grounded[port] = self._grounded[port] & ~(1 << bit) | closed << bit
        self._tell("ground", port, self._grounded[port])

    def run(self, us):
        self._tell("run", us)
        self._process.stdin.flush()
        self.now_ns += us * 1000
        while (line := self._process.stdout.readline()) != "done\n":
            assert line, "the simulated chip crashed"
            kind, *numbers = line.split()
            time_ns, which, value = map(int, numbers)
            if kind == "byte":
                self._unread.append(which)
                self.sent.append(which)
                self.frame_ends_ns += [time_ns] * (which == 0)
            elif kind == "edge":
                self._edges[which].append((time_ns, value))
            else:
                self._conversions[which].append((time_ns, value))

    def read(self):
        data, self._unread = bytes(self._unread), bytearray()
        return data

    def write(self, data):
        self.written_ns.append(self.now_ns)
        self._tell("send", data.hex())

    def close(self):
        """The board has its own power, and runs on."""

    def frames(self):
        return codec.Decoder().feed(bytes(self.sent))

    def conversions(self, name):
        """When the converter started on this input, and what it read."""
        return self._conversions[self._channel(name)]

    def edges(self, name):
        return self._edges[self._pin(name)]

    def level(self, name):
        return edges[-1][1] if (edges := self.edges(name)) else 0

    def wave(self, name, last_ms):
        """An output's frequency in Hz and its share of time high, over its whole periods."""
        edges = [edge for edge in self.edges(name) if edge[0] >= self.now_ns - last_ms * MS]
        rises_ns = [time_ns for time_ns, level in edges if level]
        if len(rises_ns) < 2:
            return 0, self.level(name)
        high_ns = sum(b - a for (a, level), (b, _) in pairwise(edges) if level and a < rises_ns[-1])
        span_ns = rises_ns[-1] - rises_ns[0]
        return (len(rises_ns) - 1) * 1e9 / span_ns, high_ns / span_ns


class Bench:
    """The real driver on the simulated board, whose emergency stop is wired and at rest."""

    def __init__(self, mega, setup=None):
        self.mega, self.hub = mega, Hub(HubOptions(port=""), setup or Setup())
        self.hub.port = mega
        self.readings, self.commands = [], []
        mega.ground("emergency_stop")

    def run(self, ms, motor=None, pitch_hz=0, clicks_hz=0):
        for _ in range(ms):
            self.mega.run(1000)
            now_ns = self.mega.now_ns
            self.readings += self.hub.read(now_ns)
            self.commands += self.hub.commands(now_ns)
            if motor is not None:
                self.hub.sound(now_ns, pitch_hz, clicks_hz)
                self.hub.drive(now_ns, motor, brake=False)

    def latest(self):
        return {name: value for _, values in self.readings for name, value in values.items()}
