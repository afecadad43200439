"""The simulator as a Gymnasium environment. docs/control-laws.md is the guide."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fesgait.app.api import ConfigError, File, Simulation

try:
    import gymnasium
except ImportError:
    raise ImportError("this needs Gymnasium. In fesgait's folder: pip install '.[gym]'") from None

__all__ = ["Environment"]

Array = NDArray[np.float32]
_FALL_COST = 10.0
_UNBOUNDED = 1e6  # a space needs finite bounds, and no sensor comes near this


class Environment(gymnasium.Env[Array, Array]):
    """An action is a level for each of `muscles`, and an observation a value for each of `signals`.

    The simulated therapist leads each episode, so give `strides` or `seconds`, and any other
    argument of `Simulation` but its seed.
    """

    def __init__(
        self,
        mode: File,
        *,
        period_s: float = 0.05,
        reward: Callable[[Simulation], float] | None = None,
        **options: Any,
    ) -> None:
        if not (options.get("strides") or options.get("seconds")) or not period_s > 0:
            raise ConfigError.about("Environment", "give strides or seconds, and a period above 0.")
        self._mode, self._options = mode, options
        self._period_s, self._reward = period_s, reward
        self.simulation = Simulation(mode, **options)
        self.muscles, self.signals = self.simulation.law_muscles, list(self.simulation.signals)
        if not self.muscles:
            advice = "Mark one, as in quadriceps: {level: 100 %, law: true}."
            raise ConfigError.about(str(mode), f"it hands over no muscle. {advice}")
        self.action_space = gymnasium.spaces.Box(0.0, 1.0, (len(self.muscles),))
        self.observation_space = gymnasium.spaces.Box(-_UNBOUNDED, _UNBOUNDED, (len(self.signals),))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Runs on until the mode first hands over a muscle."""
        super().reset(seed=seed)
        drawn = int(self.np_random.integers(2**31))
        self.simulation = simulation = Simulation(self._mode, seed=drawn, **self._options)
        while not (simulation.hands_over or simulation.finished):
            simulation.step()
        return self._observe(), self._facts()

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        simulation, levels = self.simulation, np.clip(np.asarray(action, float), 0.0, 1.0)
        simulation.step(self._period_s, dict(zip(self.muscles, levels.tolist(), strict=True)))
        if self._reward:
            reward = self._reward(simulation)
        else:
            given = simulation.levels
            effort = float(np.mean([given[muscle] for muscle in self.muscles]))
            reward = -_FALL_COST if simulation.fell else (1 - effort) * self._period_s
        ended = simulation.fell or simulation.finished
        return self._observe(), float(reward), ended, False, self._facts()

    def _observe(self) -> Array:
        values = np.fromiter(self.simulation.signals.values(), np.float32)
        return np.clip(values, -_UNBOUNDED, _UNBOUNDED)

    def _facts(self) -> dict[str, Any]:
        return {"time_s": self.simulation.time_s, "state": self.simulation.state}
