"""Hand each reading to the signals on its wire, raw EMG through its chain, and say what fails."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from fesgait.controller.safety.faults import Cause
from fesgait.controller.setup.patient import Calibration
from fesgait.controller.setup.rig import EmgSection, SignalSection
from fesgait.controller.tick.signals import Signal, make_signal
from fesgait.signals.emg import Emg
from fesgait.states.text.problems import Text
from fesgait.states.text.units import SWITCH

_COUNT_NS, _RATE_TOLERANCE = 2 * 10**9, 0.25
_EMG_TROUBLES = {
    "flat": ("sensor_loose", "no signal"),
    "loose": ("sensor_loose", "mostly mains hum"),
    "saturated": ("sensor_saturated", ""),
}

DeviceReading = tuple[str, int, Mapping[str, Any]]  # device, time_ns, values by channel


class _Electrode:
    """One wire of raw EMG, and the signals that are made from it."""

    def __init__(self, section: EmgSection) -> None:
        self.signals: list[Signal] = []
        self.emg, self._rate_hz = Emg(section.settings()), section.rate_hz
        self._counted: tuple[int, int] | None = None  # since when, and the samples before that
        self._wrong_rate = ""

    def take(self, time_ns: int, block: Any) -> None:
        emg = self.emg
        emg.feed(block if type(block) is list else (block,))
        if self._counted is None or time_ns - self._counted[0] >= _COUNT_NS:
            self._check_rate(time_ns)
        for signal in self.signals:
            if self._wrong_rate:
                signal.reject(Cause("sensor_invalid", signal.name, self._wrong_rate))
            elif emg.trouble:
                kind, words = _EMG_TROUBLES[emg.trouble]
                signal.reject(Cause(kind, signal.name, words))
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
        self.signals = {str(n): make_signal(n, s, calibration.get(n)) for n, s in sections.items()}
        self.watch(watched)
        self._wires: dict[str, list[tuple[str, Callable[[int, Any], None]]]] = {}
        self._sources: dict[str, tuple[str, str]] = {}  # by signal: the targets of its drops
        self._dropped: dict[str, tuple[int, str]] = {}  # by target: when last, and what
        electrodes: dict[tuple[str, str, EmgSection], _Electrode] = {}
        self._electrodes, self._stimulating = electrodes.values(), False
        for name, section in sections.items():
            signal, channel = self.signals[name], str(section.channel or name)
            wires = self._wires.setdefault(str(section.device), [])
            self._sources[name] = f"{section.device}.{channel}", str(section.device)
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

    def explain(self, now_ns: int, causes: list[Cause], reports: Sequence[Cause]) -> list[Cause]:
        """A signal is not silent if input has been dropped since its last sample."""
        self._dropped |= {
            r.target: (now_ns, r.detail) for r in reports if r.kind == "input_dropped"
        }
        return [self._unreadable(c) if c.kind == "sensor_stale" else c for c in causes]

    def _unreadable(self, stale: Cause) -> Cause:
        heard_ns = self.signals[stale.target].time_ns
        for dropped in filter(None, map(self._dropped.get, self._sources[stale.target])):
            if heard_ns is None or dropped[0] > heard_ns:
                return Cause("sensor_unreadable", stale.target, dropped[1])
        return stale

    def update(
        self, now_ns: int, readings: Sequence[DeviceReading], stimulating: bool = False
    ) -> list[Cause]:
        """Take in new readings. Returns what is wrong at this moment."""
        if stimulating is not self._stimulating:
            self._stimulating = stimulating
            for electrode in self._electrodes:
                electrode.emg.stimulating = stimulating
        for device, time_ns, values in readings:
            if time_ns > now_ns:  # or a sample from the future would never age
                time_ns = now_ns
            for channel, take in self._wires.get(device, ()):
                if channel in values:
                    take(time_ns, values[channel])
        causes = []
        for signal in self._watched:
            if now_ns < signal.sound_until_ns:
                continue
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
