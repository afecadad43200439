"""What the controller and the guard say to each other."""

from collections.abc import Sequence
from enum import StrEnum
from math import inf
from typing import NamedTuple

from fesgait.controller.safety.faults import Cause
from fesgait.controller.safety.gate import Pulses
from fesgait.states.running.pattern import Keyframe

SEATED_EXPIRY_NS = 65_000_000  # so that the last pulse comes within 100 ms
UPRIGHT_EXPIRY_NS = 80_000_000  # on the simulator, quadriceps 100 ms late cause no falls


class Forecast(NamedTuple):
    """What to do if the controller falls silent. Times are the session's."""

    upright: bool = False
    sinking: bool = False  # the output is already on its way down
    keyframes: Sequence[Keyframe] = ()  # through the present step or transfer; the last one holds
    fade_at_ns: int | None = None  # if the patient is already being lowered
    rising: bool = False  # the knees have not yet come fully on
    walk_until_ns: float = -inf  # before this, the first 'sit' means stop
    sitting: bool = False  # 'sit' was accepted, and is waiting for a landing


class Order(NamedTuple):
    time_ns: int  # of the session; the order expires a fixed time after this
    epoch_ns: int  # the machine's clock, which both processes go by, at the session's start
    pulses: Pulses
    forecast: Forecast

    @property
    def is_off(self) -> bool:
        return not (self.pulses or self.forecast.upright)

    @property
    def expires_ns(self) -> int:
        life_ns = UPRIGHT_EXPIRY_NS if self.forecast.upright else SEATED_EXPIRY_NS
        return self.epoch_ns + self.time_ns + life_ns


class Phase(StrEnum):
    OBEYING = "obeying"
    HOLDING = "holding"
    FADING = "fading"
    OFF = "off"


class Given(NamedTuple):
    """What the device is really given, when that is not what the controller ordered."""

    pulses: Pulses
    fade_at_ns: int | None  # on the session's clock, if the guard is lowering the patient


class Status(NamedTuple):
    time_ns: int  # on the machine's clock
    phase: Phase
    causes: tuple[Cause, ...]
    given: Given | None = None
    lost: frozenset[int] = frozenset()  # channels that the device has stopped
