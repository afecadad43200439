"""What every gait that the person knows has in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from fesgait.sim.people.arms import ArmControl
from fesgait.sim.people.senses import Senses

ON_THE_FLOOR_M = 0.005
AIM_ERROR_M = 0.015
PLANTED_N = 20.0
REST_AHEAD_M = 0.57  # of the tips, from the feet
_STILL_M_S = 0.1


class Gait(ABC):
    """Each begins and ends at rest, with the feet together and the crutches ahead."""

    def __init__(self, step_s: float) -> None:
        self.pressed: int | None = None  # the side whose hand switch is down
        self.pressed_for_s = 0.0
        self.tilt_m = 0.0  # the left hip's rise
        self.shaken = False  # a stride went wrong: no more until asked again
        self._step_s = step_s
        self._in_phase_s = self._still_s = 0.0

    @property
    @abstractmethod
    def settling(self) -> bool: ...

    @property
    def at_rest(self) -> bool:
        return self.settling and self._in_phase_s > 0.35 and self._still_s > 0.2

    @abstractmethod
    def give_up(self) -> None:
        """Think better of a stride, if it is not too late."""

    def step(self, senses: Senses, arms: Sequence[ArmControl], go: bool) -> None:
        self._in_phase_s += self._step_s
        self._still_s = self._still_s + self._step_s if abs(senses.speed_m_s) < _STILL_M_S else 0.0
        self._act(senses, arms, go and not self.shaken)
        self.pressed_for_s = 0.0 if self.pressed is None else self.pressed_for_s + self._step_s

    @abstractmethod
    def _act(self, senses: Senses, arms: Sequence[ArmControl], go: bool) -> None: ...
