"""Signal conditioning: calibrate, check, filter and differentiate each reading, and age it.

A bad sample is dropped and the last good value stays, so one spike neither fires a rule nor trips
a fault. A signal fails when it has had no good sample for its `max_age`.
"""

from collections.abc import Collection, Mapping, Sequence

from fesgait.controller.faults import Cause
from fesgait.controller.patient import Calibration
from fesgait.controller.rig import SignalSection
from fesgait.states.memory import Lowpass
from fesgait.states.problems import Text
from fesgait.states.units import SWITCH

STARTUP_NS = 2 * 10**9  # for the first sample of each signal
_UNBOUNDED = 1e12

DeviceReading = tuple[str, int, Mapping[str, float]]  # device, time_ns, values by channel


class Signal:
    def __init__(self, name: str, section: SignalSection, calibration: Calibration | None) -> None:
        self.name, self.unit = str(name), section.unit
        self.value: float = 0.0  # in the rig's unit
        self.time_ns: int | None = None  # of the last good sample
        self.rejected: Cause | None = None  # why the latest sample was dropped
        self._section = section
        self._zero, self._gain = (calibration or section).zero, (calibration or section).gain
        scale = float(section.unit.scale)
        self._low = section.min.base() / scale if section.min else -_UNBOUNDED
        self._high = section.max.base() / scale if section.max else _UNBOUNDED
        self._switch = section.unit is SWITCH
        self._shaped = bool(self._switch or section.lowpass_hz or section.derivative)
        self._max_age_ns = round(section.max_age_s * 1e9)
        self._stuck_ns = round(section.stuck_s * 1e9) if section.stuck_s else None
        self._raw: float | None = None
        self._changed_ns = 0
        self._lowpass = Lowpass()
        self._level = 0.0  # before differentiation

    def take(self, time_ns: int, raw: float) -> None:
        value = (raw - self._zero) * self._gain
        if not self._low <= value <= self._high:  # NaN fails this too
            kind = "sensor_range" if value == value else "sensor_invalid"
            self.rejected = Cause(kind, self.name, f"read {value:g}")
            return
        before_ns = self.time_ns
        if before_ns is not None and time_ns < before_ns:
            return
        if raw != self._raw and not self._switch:
            self._raw, self._changed_ns = raw, time_ns
        self.time_ns, self.rejected = time_ns, None
        self.value = self._shape(before_ns, time_ns, value) if self._shaped else value

    def failure(self, now_ns: int) -> Cause | None:
        if self.time_ns is None:
            if now_ns > STARTUP_NS:
                return self.rejected or Cause("sensor_stale", self.name, "no sample yet")
        elif now_ns - self.time_ns > self._max_age_ns:
            return self.rejected or Cause("sensor_stale", self.name)
        elif self._stuck_ns and self.time_ns - self._changed_ns >= self._stuck_ns:
            if not self._switch:
                return Cause("sensor_stuck", self.name, f"reads {self._raw:g}")
            if self.value and self._raw:
                return Cause("sensor_stuck", self.name, "held down")
        return None

    def _shape(self, before_ns: int | None, time_ns: int, value: float) -> float:
        section = self._section
        if section.lowpass_hz:
            value = self._lowpass.step(time_ns, value, section.lowpass_hz)
        if self._switch:
            if (pressed := (value > 0.5) != section.invert) != self._raw:
                self._raw, self._changed_ns = pressed, time_ns
            steady = before_ns is None or (time_ns - self._changed_ns) / 1e9 >= section.debounce_s
            return pressed if steady else self.value
        if not section.derivative:
            return value
        if time_ns == before_ns:
            return self.value
        change, self._level = value - self._level, value
        return 0.0 if before_ns is None else change * 1e9 / (time_ns - before_ns)


class Conditioner:
    def __init__(
        self,
        sections: Mapping[Text, SignalSection],
        calibration: Mapping[Text, Calibration],
        watched: Collection[str],
    ) -> None:
        """Only `watched` signals can fail. The others are there to be recorded."""
        self.signals = {str(n): Signal(n, s, calibration.get(n)) for n, s in sections.items()}
        self.watch(watched)
        self._wires: dict[str, list[tuple[str, Signal]]] = {}
        for name, section in sections.items():
            wire = str(section.channel or name), self.signals[name]
            self._wires.setdefault(section.device, []).append(wire)

    def watch(self, names: Collection[str]) -> None:
        self._watched = [signal for name, signal in self.signals.items() if name in names]

    @property
    def ready(self) -> bool:
        return all(signal.time_ns is not None for signal in self._watched)

    def update(self, now_ns: int, readings: Sequence[DeviceReading]) -> list[Cause]:
        """Take in new readings. Returns what is wrong at this moment."""
        for device, time_ns, values in readings:
            time_ns = min(time_ns, now_ns)  # or a sample from the future would never age
            for channel, signal in self._wires.get(device, ()):
                if channel in values:
                    signal.take(time_ns, values[channel])
        causes = []
        for signal in self._watched:
            if failure := signal.failure(now_ns):
                causes.append(failure)
            elif signal.rejected:
                causes.append(signal.rejected._replace(kind="sensor_glitch"))
        return causes
