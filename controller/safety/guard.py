"""The guard: the last step before the stimulator, which carries on when the controller cannot.

While orders are fresh it obeys them, through a gate of its own. When one expires it takes charge,
and goes by the forecast of the last order that it obeyed: off if nobody was being held up;
otherwise it finishes the step, holds stance, sounds the alarm and ramps down. So it can continue
or end output, but never begin it. It gives charge back only once the controller has switched off.
Like the tick, this has no I/O of its own, and no clock.
"""

from collections.abc import Mapping, Sequence

from fesgait.controller.safety.envelope import Envelope, lowest, ramp_down
from fesgait.controller.safety.faults import Cause, stimulator_cause
from fesgait.controller.safety.gate import Gate, Pulses
from fesgait.controller.safety.intent import TAKEN_AS_STOP, Walk
from fesgait.controller.safety.orders import Forecast, Given, Order, Phase, Status
from fesgait.controller.setup.patient import Lowering, Muscle
from fesgait.drivers.base import Stimulator, WeakOutput
from fesgait.states.modes.limits import LANDING_S
from fesgait.states.running.pattern import Keyframe, levels_at

LONGEST_PAUSE_NS = 10**9  # of the guard itself; after a longer one, the device may have stopped
LOST_TOUCH_NS = 500_000_000  # likewise, for a guard that has died


class Guard:
    def __init__(
        self, stimulator: Stimulator, muscles: Mapping[int, Muscle], lowering: Lowering
    ) -> None:
        self.phase = Phase.OBEYING
        self.order = self._obeyed = Order(0, 0, (), Forecast())  # `order` is the latest
        self.abandoned = False  # no more orders can come
        self.stopped_ns: int | None = None  # an emergency stop that the controller has yet to obey
        self.lost: frozenset[int] = frozenset()  # channels that the device has stopped
        self.cues: list[str] = []  # for the caller to sound
        self.gate = Gate(muscles, lowering.overrun_s)
        self._stimulator, self._envelope, self._lowering = stimulator, Envelope(muscles), lowering
        self._ramp: Sequence[Keyframe] = ()
        self._stepped_ns = 0
        self._fade_at_ns = self._held_until_ns = 0  # on the session's clock
        self._levels = self._envelope.off  # as last given, while in charge
        self._walk = Walk()
        self._failed = False
        self._unheard_ns = 0  # from the last order obeyed until we took charge

    @property
    def finished(self) -> bool:
        return self.abandoned and self.phase in (Phase.OBEYING, Phase.OFF) and not self.gate.output

    def succeed(self, now_ns: int, status: Status, order: Order) -> None:
        """Take the place of a guard that has died, from the last that each process said."""
        self.lost, self._obeyed, self._stepped_ns = status.lost, order, now_ns
        if status.phase is Phase.OFF or now_ns - status.time_ns > LOST_TOUCH_NS:
            self.phase = Phase.OFF  # output that has gone must not come back
            return
        self.gate.output = (status.given or order).pulses  # or the slew would start from nothing
        if status.phase is Phase.FADING:
            self._take_charge(now_ns - order.epoch_ns)
            self._fade_at_ns = 0

    def emergency_stop(self, now_ns: int) -> None:
        self.phase, self.stopped_ns = Phase.OFF, now_ns

    def hear(self, now_ns: int, command: str) -> str | None:
        """'stop' or 'sit', while the controller is silent. Returns why it is refused, if it is."""
        if self.phase is not Phase.HOLDING:
            lowering = self.phase is Phase.FADING and command == "stop"
            return "the guard is already lowering the patient" if lowering else None
        time_ns = now_ns - self._obeyed.epoch_ns
        if self._walk.end(time_ns, command) and command == "sit":
            return TAKEN_AS_STOP
        self._plan_fade(time_ns, sitting=command == "sit")
        return None

    def step(self, now_ns: int) -> Status:
        order, elapsed_ns, self._stepped_ns = self.order, now_ns - self._stepped_ns, now_ns
        causes = [] if self.stopped_ns is None else [Cause("emergency_stop")]
        if order.is_off and order.epoch_ns + order.time_ns >= (self.stopped_ns or 0):
            # The controller has switched off. That holds however old the order is.
            self.phase, self._obeyed = Phase.OBEYING, order
            self.stopped_ns, self.lost, self._failed = None, frozenset(), False
        elif elapsed_ns > LONGEST_PAUSE_NS and not self._obeyed.is_off:
            self.phase = Phase.OFF
            self.cues.append("alarm")
        elif self.phase is Phase.OBEYING:
            if now_ns < order.expires_ns and not self.abandoned:
                self._obeyed = order
            else:
                self._take_charge(now_ns - self._obeyed.epoch_ns)
        obeying = self.phase is Phase.OBEYING
        demand = order.pulses if obeying else self._fall_back(now_ns, elapsed_ns / 1e9)
        if self.lost or self._failed:
            demand = tuple(p for p in demand if p.channel not in self.lost and not self._failed)
        pulses = self.gate.admit(now_ns, demand)
        causes += [cause for cause in self.gate.causes if cause.kind == "dose_limit"]
        try:
            self._stimulator.stimulate(now_ns, pulses)
        except Exception as error:
            causes.append(stimulator_cause(error))
            if isinstance(error, WeakOutput):
                self.lost |= error.stopped_channels
            else:
                self._failed = True
        if self._failed and not obeying:
            self.phase, pulses = Phase.OFF, ()
        given = Given(pulses, None if obeying or self.phase is Phase.OFF else self._fade_at_ns)
        differs = bool(self.lost) or not obeying
        return Status(now_ns, self.phase, tuple(causes), given if differs else None, self.lost)

    def _take_charge(self, time_ns: int) -> None:
        forecast = self._obeyed.forecast
        self.phase = Phase.HOLDING if forecast.upright else Phase.OFF
        self.cues.append("alarm")
        self._levels = self._envelope.levels(self.gate.output)
        self._envelope.tune(self._envelope.frequencies_hz(self.gate.output))
        self._unheard_ns, self._walk = time_ns - self._obeyed.time_ns, Walk(forecast.walk_until_ns)
        self._walk.break_off(time_ns)
        self._held_until_ns = time_ns + round(self._lowering.support_s * 1e9)
        if forecast.fade_at_ns is not None:
            self._held_until_ns = min(self._held_until_ns, forecast.fade_at_ns)
        self._plan_fade(time_ns, forecast.sitting)

    def _plan_fade(self, time_ns: int, sitting: bool) -> None:
        """For 'sit', it begins as soon as any step has landed."""
        forecast, self._fade_at_ns = self._obeyed.forecast, self._held_until_ns
        if sitting:
            landed_ns = 0 if forecast.rising else forecast.keyframes[-1][0] + round(LANDING_S * 1e9)
            self._fade_at_ns = min(self._fade_at_ns, max(time_ns, landed_ns))

    def _fall_back(self, now_ns: int, elapsed_s: float) -> Pulses:
        if self.phase is Phase.OFF:
            return ()
        time_ns, forecast = now_ns - self._obeyed.epoch_ns, self._obeyed.forecast
        # A controller that wakes may seat the patient sooner, but never raise a level.
        descents = [f.keyframes for f in (forecast, self.order.forecast) if f.sinking]
        if self.phase is Phase.HOLDING and (descents or time_ns >= self._fade_at_ns):
            self.phase, self._fade_at_ns = Phase.FADING, time_ns
            self._ramp = ramp_down(self._levels, time_ns, self._lowering.ramp_s)
            self.cues.append("lowering")
        if self.phase is Phase.FADING:
            ceilings = (levels_at(ramp, time_ns) for ramp in (self._ramp, *descents))
            wanted = lowest(self._levels, *ceilings)
            self._levels = self._envelope.sinking(self._levels, wanted, elapsed_s)
            self.phase = Phase.FADING if any(self._levels) else Phase.OFF
        else:
            # A swing keeps to its clock. A rise goes on from where it was left.
            time_ns -= self._unheard_ns * forecast.rising
            wanted, ends = levels_at(forecast.keyframes, time_ns), forecast.keyframes[-1][1]
            eased = self._envelope.rising(self._levels, wanted, ends, elapsed_s)
            self._levels = eased if forecast.rising else wanted
        return self._envelope.pulses(self._levels)
