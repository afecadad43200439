"""Signal conditioning: calibrate, check, filter and differentiate each reading, and age it.

A bad sample is dropped and the last good value stays, so one spike neither fires a rule nor trips
a fault. A signal fails when it has had no good sample for its `max_age`.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from fesgait.controller.faults import Cause
from fesgait.controller.patient import Calibration
from fesgait.controller.rig import EmgSection, SignalSection
from fesgait.states.emg import Emg
from fesgait.states.memory import Lowpass
from fesgait.states.problems import Text
from fesgait.states.units import SWITCH

STARTUP_NS = 2 * 10**9  # for the first sample of each signal
_UNBOUNDED = 1e12
_COUNT_NS, _RATE_TOLERANCE = 2 * 10**9, 0.25
_EMG_TROUBLES = {
    "flat": ("sensor_loose", "no signal"),
    "loose": ("sensor_loose", "mostly mains hum"),
    "saturated": ("sensor_saturated", ""),
}

DeviceReading = tuple[str, int, Mapping[str, Any]]  # device, time_ns, values by channel


class Signal:
    def __init__(self, name: str, section: SignalSection, calibration: Calibration | None) -> None:
        self.name, self.unit = str(name), section.unit
        self.value: float = 0.0  # in the rig's unit
        self.time_ns: int | None = None  # of the last good sample
        self.rejected: Cause | None = None  # why the latest sample was dropped
        self._section = section
        self._zero, self._gain = (calibration or section).zero, (calibration or section).gain
        if section.emg and section.unit is SWITCH:  # a burst needs no scale
            self._zero, self._gain = 0.0, 1.0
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

    def take(self, time_ns: int, raw: Any) -> None:
        if type(raw) is list:
            raw = raw[-1] if raw else math.nan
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


class _Electrode:
    """One wire of raw EMG, and the signals that are made from it."""

    def __init__(self, section: EmgSection) -> None:
        self.signals: list[Signal] = []
        self.emg, self._rate_hz = Emg(section.settings()), section.rate_hz
        self._counted: tuple[int, int] | None = None  # since when, and the samples before that
        self._wrong_rate = ""

    def take(self, time_ns: int, block: Any) -> None:
        emg = self.emg
        emg.feed(block if isinstance(block, list) else (block,))
        if self._counted is None or time_ns - self._counted[0] >= _COUNT_NS:
            self._check_rate(time_ns)
        for signal in self.signals:
            if self._wrong_rate:
                signal.rejected = Cause("sensor_invalid", signal.name, self._wrong_rate)
            elif emg.trouble:
                kind, words = _EMG_TROUBLES[emg.trouble]
                signal.rejected = Cause(kind, signal.name, words)
            else:
                signal.take(time_ns, emg.bursts.active if signal.unit is SWITCH else emg.envelope)

    def _check_rate(self, time_ns: int) -> None:
        """At another rate, every filter would be tuned wrongly."""
        if self._counted:
            rate_hz = (self.emg.samples - self._counted[1]) * 1e9 / (time_ns - self._counted[0])
            wrong = abs(rate_hz / self._rate_hz - 1) > _RATE_TOLERANCE
            self._wrong_rate = f"{rate_hz:.0f} samples a second, not {self._rate_hz:g}" * wrong
        self._counted = time_ns, self.emg.samples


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
        self._wires: dict[str, list[tuple[str, Callable[[int, Any], None]]]] = {}
        electrodes: dict[tuple[str, str, EmgSection], _Electrode] = {}
        self._electrodes = electrodes.values()
        for name, section in sections.items():
            signal, channel = self.signals[name], str(section.channel or name)
            wires = self._wires.setdefault(str(section.device), [])
            if section.emg is None:
                wires.append((channel, signal.take))
                continue
            if (key := (section.device, channel, section.emg)) not in electrodes:
                electrodes[key] = _Electrode(section.emg)
                wires.append((channel, electrodes[key].take))
            electrodes[key].signals.append(signal)

    def watch(self, names: Collection[str]) -> None:
        self._watched = [signal for name, signal in self.signals.items() if name in names]

    @property
    def ready(self) -> bool:
        return all(signal.time_ns is not None for signal in self._watched)

    def update(
        self, now_ns: int, readings: Sequence[DeviceReading], stimulating: bool = False
    ) -> list[Cause]:
        """Take in new readings. Returns what is wrong at this moment."""
        for electrode in self._electrodes:
            electrode.emg.stimulating = stimulating
        for device, time_ns, values in readings:
            time_ns = min(time_ns, now_ns)  # or a sample from the future would never age
            for channel, take in self._wires.get(device, ()):
                if channel in values:
                    take(time_ns, values[channel])
        causes = []
        for signal in self._watched:
            if failure := signal.failure(now_ns):
                causes.append(failure)
            elif signal.rejected:
                causes.append(signal.rejected._replace(kind="sensor_glitch"))
        return causes


def as_numbers(values: Mapping[Any, Any]) -> dict[str, Any]:
    """A reading as plain data, whatever kinds of number it came in."""
    try:
        return dict(zip(map(str, values), map(float, values.values()), strict=True))
    except TypeError:
        return {
            str(name): list(map(float, value))
            if isinstance(value, Iterable) and not isinstance(value, str)
            else float(value)
            for name, value in values.items()
        }
