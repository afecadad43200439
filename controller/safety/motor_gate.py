"""The gate of the orthosis. No command reaches its motor by any other path.

The safe state is motor off and brake on, which keeps hold of whatever is held. Only a release, or
a grip that has lasted too long, opens the hand against the mode.
"""

from typing import NamedTuple

from fesgait.controller.safety.faults import Cause
from fesgait.controller.setup.patient import OrthosisLimits
from fesgait.signals.filters import Held

_RELEASE_MOTOR, _RELEASE_NS = -0.6, 2 * 10**9
_PRESSING_N = 2.0
_OVER_SHARE, _OVER_S = 1.15, 0.1  # meeting a hard object gives a briefer peak
_BREAK_NS = 10**9  # without pressure, before the lock time starts again
_WARN_AT_SHARE = 0.8


class Drive(NamedTuple):
    motor: float = 0.0  # from -1, opening, to 1, closing
    brake: bool = True
    pitch_hz: float = 0.0
    clicks_hz: float = 0.0


class Splint(NamedTuple):
    force_n: float
    travel_mm: float
    fully_open: bool


class MotorGate:
    def __init__(self, limits: OrthosisLimits, full_force_n: float) -> None:
        self.causes: list[Cause] = []  # those found by the last call of `admit`
        self.releasing = False
        self._limits, self._most = limits, min(1.0, limits.force_n / full_force_n)
        self._too_strong = Held()
        self._pressed: tuple[int, int] | None = None  # since when, and when last
        self._release_until_ns = -1
        self._overdue = False

    def release(self, now_ns: int) -> None:
        """Open the hand, whatever the mode or a fault says."""
        self._release_until_ns = now_ns + _RELEASE_NS

    def admit(
        self, now_ns: int, demand: float | None, splint: Splint, upright: bool
    ) -> float | None:
        """What the motor may do; None is the brake. An upright patient may be gripping a crutch."""
        self.causes = []
        if self._held_too_long(now_ns, splint.force_n) and not (upright or self._overdue):
            self._overdue = True  # once, or a sensor stuck high would run the motor for ever
            self.release(now_ns)
        excess = splint.force_n > _OVER_SHARE * self._limits.force_n + _PRESSING_N
        if self._too_strong.step(now_ns, excess, _OVER_S):
            self.causes.append(Cause("grip_force", "", f"{splint.force_n:.0f} N"))
        if demand != demand:
            self.causes.append(Cause("rule_error", "", "the motor was given no number"))
        self.releasing = now_ns < self._release_until_ns
        if self.releasing:
            demand = _RELEASE_MOTOR
        elif demand is None or any(cause.kind != "lock_time_low" for cause in self.causes):
            return None
        if splint.fully_open if demand < 0 else splint.travel_mm >= self._limits.travel_mm:
            return None
        return max(-1.0, min(demand, self._most))

    def _held_too_long(self, now_ns: int, force_n: float) -> bool:
        if force_n > _PRESSING_N:
            self._pressed = self._pressed[0] if self._pressed else now_ns, now_ns
        elif self._pressed and now_ns - self._pressed[1] >= _BREAK_NS:
            self._pressed, self._overdue = None, False
        share = (
            (self._pressed[1] - self._pressed[0]) / 1e9 / self._limits.lock_s
            if self._pressed
            else 0
        )
        if share >= _WARN_AT_SHARE:
            self.causes.append(Cause("lock_time" if share >= 1 else "lock_time_low"))
        return share >= 1
