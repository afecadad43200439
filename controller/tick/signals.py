"""One signal: calibrate, check and shape each sample, and age the last good one.

A bad sample is dropped and the last good value stays, so one spike neither fires a rule nor trips
a fault. A signal fails when it has had no good sample for its `max_age`.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

from fesgait.controller.safety.faults import Cause
from fesgait.controller.setup.patient import Calibration
from fesgait.controller.setup.rig import SignalSection
from fesgait.signals.filters import Lowpass
from fesgait.states.text.units import SWITCH

_NONE_YET = "no sample yet; a slow device needs start_within in the rig"
_UNBOUNDED = 1e12


class Signal(ABC):
    """What every signal has: a calibration, a range and an age."""

    def __init__(self, name: str, section: SignalSection, calibration: Calibration | None) -> None:
        self.name, self.unit = str(name), section.unit
        self.value: float = 0.0  # in the rig's unit
        self.time_ns: int | None = None  # of the last good sample
        self.rejected: Cause | None = None  # why the latest sample was dropped
        self._zero, self._gain = (calibration or section).zero, (calibration or section).gain
        scale = float(section.unit.scale)
        self._low = section.min.base() / scale if section.min else -_UNBOUNDED
        self._high = section.max.base() / scale if section.max else _UNBOUNDED
        self._max_age_ns = round(section.max_age_s * 1e9)
        self._start_ns = round(section.start_s * 1e9)  # for the first sample
        self._stuck_ns = round(section.stuck_s * 1e9) if section.stuck_s else None
        self._changed_ns = 0
        self.sound_until_ns = -1  # `failure` need not be asked before this

    def take(self, time_ns: int, raw: Any) -> None:
        if type(raw) is list:
            raw = raw[-1] if raw else math.nan
        value = (raw - self._zero) * self._gain
        if not self._low <= value <= self._high:  # NaN fails this too
            kind = "sensor_range" if value == value else "sensor_invalid"
            self.reject(Cause(kind, self.name, f"read {value:g}"))
        elif self.time_ns is None or time_ns >= self.time_ns:
            self.value = self._shape(time_ns, raw, value)
            self.time_ns, self.rejected = time_ns, None

    def reject(self, cause: Cause) -> None:
        self.rejected, self.sound_until_ns = cause, -1

    def failure(self, now_ns: int) -> Cause | None:
        if self.time_ns is None:
            if now_ns > self._start_ns:
                return self.rejected or Cause("sensor_stale", self.name, _NONE_YET)
        elif now_ns - self.time_ns > self._max_age_ns:
            return self.rejected or Cause("sensor_stale", self.name)
        elif self._stuck_ns and self.time_ns - self._changed_ns >= self._stuck_ns:
            return self._stuck()
        elif not self.rejected:  # later samples can only put off either kind of failure
            self.sound_until_ns = self.time_ns + self._max_age_ns
            if self._stuck_ns:
                self.sound_until_ns = min(self.sound_until_ns, self._changed_ns + self._stuck_ns)
        return None

    @abstractmethod
    def _shape(self, time_ns: int, raw: float, value: float) -> float:
        """The value after this good sample. `self.time_ns` is still that of the one before."""

    @abstractmethod
    def _stuck(self) -> Cause | None:
        """The fault, if it is one, of having read the same for too long."""


class Analogue(Signal):
    """A number, which may be filtered and then differentiated."""

    def __init__(self, name: str, section: SignalSection, calibration: Calibration | None) -> None:
        super().__init__(name, section, calibration)
        self._lowpass, self._lowpass_hz = Lowpass(), section.lowpass_hz
        self._derivative = section.derivative
        self._raw: float | None = None
        self._level = 0.0  # before differentiation

    def _shape(self, time_ns: int, raw: float, value: float) -> float:
        if raw != self._raw:
            self._raw, self._changed_ns = raw, time_ns
        if self._lowpass_hz:
            value = self._lowpass.step(time_ns, value, self._lowpass_hz)
        if not self._derivative:
            return value
        if time_ns == self.time_ns:
            return self.value
        change, self._level = value - self._level, value
        return 0.0 if self.time_ns is None else change * 1e9 / (time_ns - self.time_ns)

    def _stuck(self) -> Cause | None:
        return Cause("sensor_stuck", self.name, f"reads {self._raw:g}")


class Unfiltered(Analogue):
    """The commonest kind, with a short way for a good sample that comes in its turn."""

    def take(self, time_ns: int, raw: Any) -> None:
        if type(raw) is float and self.time_ns is not None and time_ns >= self.time_ns:
            value = (raw - self._zero) * self._gain
            if self._low <= value <= self._high:
                if raw != self._raw:
                    self._raw, self._changed_ns = raw, time_ns
                self.value, self.time_ns, self.rejected = value, time_ns, None
                return
        super().take(time_ns, raw)


class Switch(Signal):
    """Pressed or not, once it has stopped bouncing."""

    def __init__(self, name: str, section: SignalSection, calibration: Calibration | None) -> None:
        super().__init__(name, section, calibration)
        if section.emg:  # a burst needs no scale
            self._zero, self._gain = 0.0, 1.0
        self._invert, self._debounce_s = section.invert, section.debounce_s
        self._pressed: bool | None = None

    def _shape(self, time_ns: int, raw: float, value: float) -> float:
        if (pressed := (value > 0.5) != self._invert) != self._pressed:
            self._pressed, self._changed_ns = pressed, time_ns
        steady = self.time_ns is None or (time_ns - self._changed_ns) / 1e9 >= self._debounce_s
        return pressed if steady else self.value

    def _stuck(self) -> Cause | None:
        held = self.value and self._pressed
        return Cause("sensor_stuck", self.name, "held down") if held else None


def make_signal(name: str, section: SignalSection, calibration: Calibration | None) -> Signal:
    analogue = Analogue if section.lowpass_hz or section.derivative else Unfiltered
    return (Switch if section.unit is SWITCH else analogue)(name, section, calibration)
