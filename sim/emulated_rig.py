"""The simulator behind an emulated stimulator and an emulated hub."""

from collections import deque

from fesgait.drivers.base import Pulse
from fesgait.drivers.codecs.hub import ANALOGUE, THERAPIST_KEYS
from fesgait.drivers.emulators.device import Delivered
from fesgait.drivers.emulators.sensors import HubEmulator
from fesgait.sim.driver import SimDriver
from fesgait.sim.sensors.worn import STEPS

_USUAL_INTERVAL_NS = 40_000_000
_LONGEST_INTERVAL_NS = 70_000_000  # after a longer one, a new train has begun
_SLACK_NS = 4_000_000
_KEY_NS = 150_000_000
_MOST_COUNTS = 2**15 - 1
HUB_CHANNELS = (*ANALOGUE, "hand_switch_left", "hand_switch_right", "emergency_stop")


class Wiring:
    """The body knows only the pulses that reach it. Each acts until the next is due."""

    def __init__(self, body: SimDriver, hub: HubEmulator) -> None:
        self.body, self._hub = body, hub
        self._trains: dict[int, tuple[Delivered, int]] = {}  # the last pulse, and its interval
        self._keys: deque[str] = deque()
        self._key_free_ns = 0

    def pulse(self, pulse: Delivered) -> None:
        before, interval_ns = self._trains.get(pulse.channel, (None, _USUAL_INTERVAL_NS))
        if before and 0 < pulse.time_ns - before.time_ns <= _LONGEST_INTERVAL_NS:
            interval_ns = pulse.time_ns - before.time_ns
        if pulse.channel in self.body.setup.muscles:
            self._trains[pulse.channel] = pulse, interval_ns

    def step(self, now_ns: int) -> None:
        body, counts = self.body, self._hub.counts
        trains = [
            Pulse(channel, last.current_ma, last.width_us, 1e9 / interval_ns)
            for channel, (last, interval_ns) in self._trains.items()
            if now_ns < last.time_ns + interval_ns + _SLACK_NS
        ]
        body.stimulate(now_ns, trains)
        for _, values in body.read(now_ns)[-1:]:
            for name in ANALOGUE:
                count = round(values[name] / STEPS[name])
                counts[name] = count if abs(count) < _MOST_COUNTS else _MOST_COUNTS
            counts["hand_switch_left"] = values["hand_switch_left"] > 0.5
            counts["hand_switch_right"] = values["hand_switch_right"] > 0.5
            counts["emergency_stop"] = values["emergency_stop"] > 0.5

    def press_keys(self, now_ns: int) -> None:
        """The therapist gives commands on the hub's keys, one at a time."""
        counts = self._hub.counts
        self._keys += self.body.commands(now_ns)
        if self._keys and now_ns >= self._key_free_ns:
            if self._keys[0] in THERAPIST_KEYS:
                counts[f"therapist_{self._keys[0]}"] = 1
            else:
                self._hub.inject(now_ns, "emergency-switch")
            self._keys.popleft()
            self._key_free_ns = now_ns + 2 * _KEY_NS
        elif self._key_free_ns - _KEY_NS <= now_ns < self._key_free_ns:
            counts.update((f"therapist_{key}", 0) for key in THERAPIST_KEYS)
