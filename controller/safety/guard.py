"""The guard: the last step before the stimulator, which carries on when the controller cannot.

It passes orders through a gate of its own. When an order expires, it takes charge: off if the
patient is seated; otherwise it finishes the step, holds stance, sounds the alarm and ramps down.
It never gives charge back while there is output, so a controller that wakes cannot take up a step.
Like the tick, this has no I/O of its own, and no clock.
"""

from collections.abc import Mapping

from fesgait.controller.safety.faults import stimulator_cause
from fesgait.controller.safety.gate import Gate, Pulses
from fesgait.controller.safety.orders import Forecast, Order, Phase, Status, levels_at, pulses_for
from fesgait.controller.setup.patient import Lowering, Muscle
from fesgait.drivers.base import Stimulator, WeakOutput


class Guard:
    def __init__(
        self, stimulator: Stimulator, muscles: Mapping[int, Muscle], lowering: Lowering
    ) -> None:
        self.phase = Phase.OBEYING
        self.order = Order(0, 0, (), Forecast())  # the latest
        self.abandoned = False  # no more orders can come
        self.cues: list[str] = []  # for the caller to sound
        self.gate = Gate(muscles, lowering.overrun_s)
        self._stimulator, self._muscles, self._lowering = stimulator, muscles, lowering
        self._last_obeyed = self.order
        self._sinking: Forecast | None = None
        self._fade_at_ns = 0
        self._failed = False

    @property
    def finished(self) -> bool:
        return self.abandoned and self.phase in (Phase.OBEYING, Phase.OFF) and not self.gate.output

    def step(self, now_ns: int) -> Status:
        order = self.order
        fresh = now_ns < order.expires_ns and not self.abandoned
        if not (order.pulses or order.forecast.upright):
            # The controller has switched off. That holds however old the order is.
            self.phase, self._failed = Phase.OBEYING, False
        elif self.phase is Phase.OBEYING and not fresh:
            self._take_charge(now_ns)
        demand = order.pulses if self.phase is Phase.OBEYING else self._fall_back(now_ns)
        pulses = self.gate.admit(now_ns, () if self._failed else demand)
        causes = [cause for cause in self.gate.causes if cause.kind == "dose_limit"]
        try:
            self._stimulator.stimulate(now_ns, pulses)
        except Exception as error:
            causes.append(stimulator_cause(error))
            self._failed |= not isinstance(error, WeakOutput)
        if self._failed and self.phase is not Phase.OBEYING:
            self.phase = Phase.OFF
        return Status(now_ns, self.phase, tuple(causes))

    def _take_charge(self, now_ns: int) -> None:
        self._last_obeyed = order = self.order
        self.phase = Phase.HOLDING if order.forecast.upright else Phase.OFF
        self.cues.append("alarm")
        self._sinking = None
        self._fade_at_ns = now_ns + round(self._lowering.support_s * 1e9)
        if order.forecast.fade_at_ns is not None:
            self._fade_at_ns = min(self._fade_at_ns, order.epoch_ns + order.forecast.fade_at_ns)

    def _fall_back(self, now_ns: int) -> Pulses:
        if self.phase is Phase.OFF:
            return ()
        _, epoch_ns, _, forecast = self._last_obeyed
        faded = (now_ns - self._fade_at_ns) / 1e9 / self._lowering.ramp_s
        share = min(1.0, max(0.0, 1 - faded))
        levels = levels_at(forecast.keyframes, now_ns - epoch_ns)
        if not forecast.sinking or any(forecast.keyframes[-1][1]):  # or it ends by itself
            levels = tuple(level * share for level in levels)
        # A controller that has woken may seat the patient sooner, but never raise a level.
        if self._sinking is None and self.order.forecast.sinking:
            self._sinking = self.order.forecast
        if self._sinking:
            levels = tuple(map(min, levels, levels_at(self._sinking.keyframes, now_ns - epoch_ns)))
        if self.phase is Phase.HOLDING and (faded >= 0 or self._sinking):
            self.phase = Phase.FADING
            self.cues.append("lowering")
        if self.phase is Phase.FADING and not any(levels):
            self.phase = Phase.OFF
        return pulses_for(self._muscles, levels)
