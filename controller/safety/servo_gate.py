"""The gate of the servo. No command reaches it by any other path. Its safe state is no power."""

import math
from typing import NamedTuple

from fesgait.controller.safety.faults import Cause
from fesgait.controller.setup.patient import ServoLimits
from fesgait.controller.setup.servo_protocol import MOST_SPEED_DEG_S
from fesgait.signals.filters import Held

_STEPS = 1000  # of a command, from the middle to either end
_PAST_DEG, _STEADY_S = 1.0, 0.003  # so that neither an overshoot nor one bad sample trips it
_BEHIND_DEG, _BEHIND_S = 8.0, 0.1
_LONGEST_TICK_S = 0.01


class Joint(NamedTuple):
    angle_deg: float
    torque_nm: float
    discomfort: float


class ServoGate:
    def __init__(self, limits: ServoLimits, span_deg: float) -> None:
        self.causes: list[Cause] = []  # those found by the last call of `admit`
        self._limits, self._step_deg = limits, span_deg / _STEPS
        self._least = max(-_STEPS, math.ceil(limits.min_deg / self._step_deg))
        self._most = min(_STEPS, math.floor(limits.max_deg / self._step_deg))
        self._strained, self._outside, self._behind = Held(), Held(), Held()
        self._last: tuple[int, float] | None = None  # when, and the angle, while the motor is on

    def admit(self, now_ns: int, angle_deg: float | None, joint: Joint) -> float | None:
        """The command, from -1 to 1 of the servo's span, or None to cut the motor."""
        self.causes = self._examine(now_ns, angle_deg, joint)
        if angle_deg is None or self.causes:
            self._last = None
            return None
        then_ns, before_deg = self._last or (now_ns, joint.angle_deg)
        most_deg = MOST_SPEED_DEG_S * min(_LONGEST_TICK_S, (now_ns - then_ns) / 1e9)
        angle_deg = max(before_deg - most_deg, min(angle_deg, before_deg + most_deg))
        self._last = now_ns, angle_deg
        return max(self._least, min(round(angle_deg / self._step_deg), self._most)) / _STEPS

    def _examine(self, now_ns: int, angle_deg: float | None, joint: Joint) -> list[Cause]:
        limits, causes = self._limits, [Cause("discomfort")] * bool(joint.discomfort)
        if self._strained.step(now_ns, abs(joint.torque_nm) > limits.torque_nm, _STEADY_S):
            causes.append(Cause("servo_torque", "", f"{joint.torque_nm:.1f} Nm"))
        # A foot may hang outside the range, but the motor must not be switched on there.
        past_deg = max(limits.min_deg - joint.angle_deg, joint.angle_deg - limits.max_deg)
        outside = angle_deg is not None and past_deg > (_PAST_DEG if self._last else 0)
        if self._outside.step(now_ns, outside, _STEADY_S if self._last else 0):
            causes.append(Cause("servo_range", "", f"{joint.angle_deg:.1f} deg"))
        behind = self._last is not None and abs(self._last[1] - joint.angle_deg) > _BEHIND_DEG
        if self._behind.step(now_ns, behind, _BEHIND_S) or angle_deg != angle_deg:
            causes.append(Cause("servo_fault", "", "it does not follow"))
        return causes
