"""What the controller and the guard say to each other."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

from fesgait.controller.safety.faults import Cause
from fesgait.controller.safety.gate import Pulses
from fesgait.controller.setup.patient import Muscle
from fesgait.drivers.base import Pulse
from fesgait.states.running.pattern import Keyframe, Levels

SEATED_EXPIRY_NS = 65_000_000  # so that the last pulse comes within 100 ms
UPRIGHT_EXPIRY_NS = 80_000_000  # on the simulator, quadriceps 100 ms late cause no falls


class Forecast(NamedTuple):
    """What to do if the controller falls silent. Times are the session's."""

    upright: bool = False
    sinking: bool = False  # the output is already on its way down
    keyframes: Sequence[Keyframe] = ()  # through the present step or transfer; the last one holds
    fade_at_ns: int | None = None  # if the patient is already being lowered


class Order(NamedTuple):
    time_ns: int  # of the session; the order expires a fixed time after this
    epoch_ns: int  # the guard's clock at the start of the session
    pulses: Pulses
    forecast: Forecast

    @property
    def expires_ns(self) -> int:
        life_ns = UPRIGHT_EXPIRY_NS if self.forecast.upright else SEATED_EXPIRY_NS
        return self.epoch_ns + self.time_ns + life_ns


class Phase(StrEnum):
    OBEYING = "obeying"
    HOLDING = "holding"
    FADING = "fading"
    OFF = "off"


class Status(NamedTuple):
    time_ns: int  # on the guard's clock
    phase: Phase
    causes: tuple[Cause, ...]


def levels_at(keyframes: Sequence[Keyframe], time_ns: int) -> Levels:
    before_ns, before = keyframes[0]
    for at_ns, levels in keyframes:
        if at_ns > time_ns:
            share = max(0, time_ns - before_ns) / max(1, at_ns - before_ns)
            return tuple(a + (b - a) * share for a, b in zip(before, levels, strict=True))
        before_ns, before = at_ns, levels
    return before


def pulses_for(muscles: Mapping[int, Muscle], levels: Levels) -> Pulses:
    return tuple(
        Pulse(channel, muscle.current_ma(level), muscle.pulse_width_us, muscle.frequency_hz)
        for (channel, muscle), level in zip(muscles.items(), levels, strict=True)
        if level != 0
    )
