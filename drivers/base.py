"""The interfaces that a driver implements. One class may take several of the roles.

Every method that takes `now_ns` runs on the tick and must return at once. Time is in nanoseconds
from the start of the session, on a real or a virtual clock: a driver must not read its own.
"""

import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict


class DeviceError(Exception):
    """A device failed. The message says what happened and what to do."""


class WeakOutput(DeviceError):
    """A stimulator is giving less than was asked, but is still running.

    `stopped_channels` give nothing, and stay off until no pulses are asked for at all.
    """

    def __init__(self, *words: object, stopped_channels: Collection[int] = ()) -> None:
        super().__init__(*words)
        self.stopped_channels: frozenset[int] = frozenset(stopped_channels)


def machine_ns() -> int:
    """The guard's clock. Unlike the monotonic one, it counts the time spent suspended."""
    return time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def describe_error(error: Exception) -> str:
    """Anything but a DeviceError is a driver's own bug, so its author is told where."""
    if isinstance(error, DeviceError):
        return str(error)
    words = f"{type(error).__name__}: {error}" if isinstance(error, OSError) else repr(error)
    for frame, line in list(traceback.walk_tb(error.__traceback__))[-1:]:
        words += f" at {PurePath(frame.f_code.co_filename).name}:{line}"
    return words


class Reading(NamedTuple):
    """Values sampled together, by channel name.

    Raw EMG may come as a list of samples, oldest first, the last of them at `time_ns`.
    """

    time_ns: int
    values: Mapping[str, Any]


class Pulse(NamedTuple):
    """A train of charge-balanced biphasic pulses. Current and width are those of one phase."""

    channel: int
    current_ma: float
    pulse_width_us: float
    frequency_hz: float


@dataclass(frozen=True)
class StimulatorLimits:
    channels: int
    current_ma: float
    pulse_width_us: tuple[float, float]
    frequency_hz: tuple[float, float]
    current_step_ma: float = 0.0  # doses are rounded down to a multiple of this
    one_frequency: bool = False  # all channels must share it

    def __post_init__(self) -> None:
        for span in (self.pulse_width_us, self.frequency_hz):
            if not isinstance(span, Collection) or len(span) != 2:
                raise DeviceError("its limits need (least, most) for pulse width and frequency.")

    def objection(
        self, current_ma: float, pulse_width_us: float, frequency_hz: float
    ) -> str | None:
        """Why the device cannot give this dose, if it cannot."""
        for value, (low, high), unit in (
            (current_ma, (0, self.current_ma), "mA"),
            (pulse_width_us, self.pulse_width_us, "us"),
            (frequency_hz, self.frequency_hz, "Hz"),
        ):
            if not low <= value <= high:
                return f"cannot give {value:g} {unit}. Choose {low:g} to {high:g} {unit}."
        return None


@dataclass(frozen=True)
class Setup:
    """What a driver may know of the session."""

    muscles: Mapping[int, str] = field(default_factory=dict)  # by stimulator channel
    body_mass_kg: float = 70.0
    seed: int = 0
    body_height_m: float = 1.75
    gait: str = "swing-through"  # what the patient has been asked to do
    channels: Collection[str] | None = None  # those of this device that are read; None is all
    simulated_body: Mapping[str, Any] = field(default_factory=dict)  # from the patient file
    emg_rates_hz: Mapping[str, float] = field(default_factory=dict)  # of channels read as raw EMG


class DriverOptions(BaseModel):
    """The `options` of a device in a rig. Subclass it to add some."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Driver:
    """Making one must touch no hardware: `fesgait check` does so. `open` is the place for that."""

    Options: ClassVar[type[DriverOptions]] = DriverOptions

    def __init__(self, options: Any, setup: Setup) -> None:
        self.options, self.setup = options, setup

    def open(self) -> None:
        """Connect, before the first tick. May block. Raise DeviceError on failure."""

    def close(self) -> None:
        """Disconnect, after the last tick."""


class Sensor(Driver, ABC):
    @abstractmethod
    def channels(self) -> Sequence[str]:
        """The names that readings can hold."""

    @abstractmethod
    def read(self, now_ns: int) -> Sequence[Reading]:
        """The readings that arrived since the last call, oldest first. Never repeat an old one."""


class Stimulator(Driver, ABC):
    """Runs in the guard's process, where `now_ns` is `machine_ns`."""

    guarded: ClassVar[bool] = True  # false only where no current flows, as in the simulator
    found_running: bool = False  # set by `open`, if it had to stop a train that another host left

    def take_over(self, idle_ns: int) -> None:
        """Carry on from a host that has died, and has sent nothing for at least `idle_ns`."""
        self.open()

    @abstractmethod
    def limits(self) -> StimulatorLimits: ...

    @abstractmethod
    def stimulate(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        """Called on every tick. Channels not listed are off. Raise DeviceError on a fault."""

    @abstractmethod
    def stop(self) -> None:
        """End the session's output, and return only once that has been sent."""


class Panel(Driver, ABC):
    """Where people give commands and hear what is going on."""

    @abstractmethod
    def commands(self, now_ns: int) -> Sequence[str]:
        """The commands given since the last call."""

    def announce(self, now_ns: int, cue: str) -> None:
        """An accepted command, "alarm", "lowering", "gait NAME" or "prompt WORDS"."""


class Actuator(Driver, ABC):
    """Runs in a guard's process, unless it has any other role than this and Sensor."""

    guarded: ClassVar[bool] = True

    def sound(self, now_ns: int, pitch_hz: float, clicks_hz: float) -> None:
        """The wearer's tone: steady with no `clicks_hz`, and silent with no `pitch_hz`."""

    @abstractmethod
    def drive(self, now_ns: int, motor: float, brake: bool) -> None:
        """`motor` is from -1 to 1, closing. Unless renewed, it stops and the brake goes on."""


class Observer(Driver, ABC):
    """A source of measurements that are recorded but never shown to the controller."""

    @abstractmethod
    def observe(self, now_ns: int) -> Sequence[dict[str, Any]]:
        """New observations, as plain JSON data."""
