"""The optional interlocks of a patient file, which hold in every mode."""

import math
from collections.abc import Mapping

from fesgait.controller.safety.faults import Cause
from fesgait.controller.safety.gate import Pulses
from fesgait.controller.setup.interlock_limits import Limit, limits_of
from fesgait.controller.setup.patient import Fatigue, Muscle, Patient
from fesgait.controller.tick.signals import Signal
from fesgait.signals.filters import Held
from fesgait.states.modes.schema import Posture

_FATIGUE_EVERY_NS = 100_000_000
_RESTED_SHARE = 0.8  # of the limit; below it, a muscle can be warned of again


def _applies(limit: Limit, posture: Posture | None) -> bool:
    if limit.kind == "knee_buckling":
        return posture is not None and limit.signal.removeprefix("knee_") in posture.loaded_sides
    # A harness may be used to help in a transfer.
    return limit.kind == "heart_rate" or posture not in (Posture.SEATED, Posture.TRANSFER)


class Interlocks:
    def __init__(
        self, patient: Patient, signals: Mapping[str, Signal], muscles: Mapping[int, Muscle]
    ) -> None:
        self._limits = [
            (limit, signal, float(signal.unit.scale / limit.unit.scale), Held())
            for limit in limits_of(patient)
            for signal in [signals[limit.signal]]
        ]
        fatigue = patient.file.interlocks.fatigue
        self._fatigue = fatigue and _FatigueEstimate(fatigue, muscles)
        self.in_use = bool(self._limits or fatigue)

    def check(self, now_ns: int, posture: Posture, supported: bool, pulses: Pulses) -> list[Cause]:
        """`supported`: stimulation, not the patient, holds the knees."""
        causes = self._fatigue.step(now_ns, pulses) if self._fatigue else []
        for limit, signal, scale, timer in self._limits:
            value = signal.value * scale
            bearing = posture if supported or limit.kind != "knee_buckling" else None
            if timer.step(now_ns, value > limit.above and _applies(limit, bearing), limit.for_s):
                causes.append(Cause(limit.kind, limit.signal, f"{value:.0f} {limit.unit.name}"))
        return causes


class _FatigueEstimate:
    """No sensor measures fatigue, so this counts each muscle's work, and forgets it in rest."""

    def __init__(self, section: Fatigue, muscles: Mapping[int, Muscle]) -> None:
        self._section, self._muscles = section, muscles
        self._worked_s = dict.fromkeys(muscles, 0.0)
        self._warned: set[int] = set()
        self._last_ns = 0

    def step(self, now_ns: int, pulses: Pulses) -> list[Cause]:
        if now_ns - self._last_ns < _FATIGUE_EVERY_NS:
            return []
        elapsed_s, self._last_ns = (now_ns - self._last_ns) / 1e9, now_ns
        levels = {p.channel: self._muscles[p.channel].level(*p[1:3]) for p in pulses}
        causes = []
        for channel, worked_s in self._worked_s.items():
            level = levels.get(channel, 0.0)
            kept = math.exp(-(1 - level) * elapsed_s / self._section.recovery_s)
            self._worked_s[channel] = worked_s = worked_s * kept + level * elapsed_s
            if worked_s < _RESTED_SHARE * self._section.after_s:
                self._warned.discard(channel)
            elif worked_s >= self._section.after_s and channel not in self._warned:
                self._warned.add(channel)
                causes.append(Cause("fatigue", self._muscles[channel].name))
        return causes
