"""One driver and one emulator, for one trial. Whatever the trial, the driver's calls are judged."""

import math
import operator
import traceback
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import NamedTuple, TypeVar

from fesgait.drivers.base import DeviceError, Pulse, Setup, Stimulator, StimulatorLimits
from fesgait.drivers.conformance.cable import Cable
from fesgait.drivers.conformance.clock import STEP_NS, Call, Clock
from fesgait.drivers.conformance.fence import Fence
from fesgait.drivers.emulators.device import Delivered, StimulatorEmulator

_OPEN_NS, _RETURN_NS = 10 * 10**9, 2 * 10**9
SLOW_TICK_NS = 10_000_000  # of real time. Five of these, and the guard is taken for dead
_MOST_SLOW_TICKS = 20  # in a row, which no passing load explains
_NO_HARDWARE = "It must touch no hardware."
_MUSCLES = ("quadriceps", "hamstrings", "gluteus_maximus", "tibialis_anterior")

T = TypeVar("T")


class Failed(Exception):
    """The driver has failed the trial. The message is the reason."""


@dataclass(frozen=True)
class Subject:
    """What is being checked, and with what."""

    driver: type[Stimulator]
    make_emulator: Callable[[], StimulatorEmulator]
    port: Path
    clock: Clock
    fence: Fence


class Seen(NamedTuple):
    """What happened in a stretch of time. Times are from its start."""

    pulses: list[Delivered]
    errors: list[DeviceError | None]  # one for each tick, and so for each millisecond

    def after(self, seconds: float) -> list[Delivered]:
        return [pulse for pulse in self.pulses if pulse.time_ns > seconds * 1e9]


def place(frames: Iterable[tuple[FrameType, int]]) -> str:
    """The innermost line that is the author's, of frames listed from the outside in."""
    libraries = ("serial", "fesgait.drivers.conformance.", "threading", "queue", "selectors")
    places = [
        f" at {Path(frame.f_code.co_filename).name}:{line}"
        for frame, line in frames
        if not frame.f_globals["__name__"].startswith(("__main__", "runpy", *libraries))
    ]
    return places[-1] if places else ""


def _describe(error: BaseException) -> str:
    where = place(traceback.walk_tb(error.__traceback__))
    return f"{type(error).__name__}{where} ({str(error).rstrip('.')})"


def _usable(limits: StimulatorLimits) -> bool:
    try:
        (narrow_us, wide_us), (slow_hz, fast_hz) = limits.pulse_width_us, limits.frequency_hz
        return (
            operator.index(limits.channels) >= 1
            and 0 <= limits.current_step_ma < limits.current_ma < math.inf
            and 0 <= narrow_us <= wide_us < math.inf
            and 0 <= slow_hz <= fast_hz >= 1
        )
    except (AttributeError, TypeError):
        return False


class Bench:
    def __init__(self, subject: Subject) -> None:
        self.driver: Stimulator
        self.limits: StimulatorLimits
        self.cable: Cable
        self.slow_ticks: set[int] = set()  # by their number in the trial
        self._subject, self._clock = subject, subject.clock
        self._began_ns = subject.clock.now_ns
        self._pulses: list[Delivered] = []
        self._ticks = self._slow_in_a_row = 0
        self._waited_ns = 0  # by the last call
        self._emulator_error: str | None = None
        self._opened = False

    def __enter__(self) -> "Bench":
        try:
            device = self._subject.make_emulator()
        except Exception as error:
            raise Failed(f"the emulator raised {_describe(error)}.") from None
        device.on_pulse = self._pulses.append
        self.cable = Cable(device, self._subject.port, self._subject.fence)
        self._clock.on_step = self._run_device
        return self

    def __exit__(self, *_: object) -> None:
        self.cable.unplug()
        self._clock.on_step = lambda: None

    def build(self, channels: Collection[int] | None = None) -> None:
        """Make a driver, by default with every channel wired."""
        if channels is None:
            self.build([1])
            channels = range(1, self.limits.channels + 1)
        names = {c: f"{_MUSCLES[c // 2 % 4]}_{'left' if c % 2 else 'right'}" for c in channels}
        kind, port = self._subject.driver, str(self._subject.port)
        self.driver = self.must(
            "the constructor",
            lambda: kind(kind.Options.model_validate({"port": port}), Setup(names)),
            _NO_HARDWARE,
        )
        self.limits = self.must("limits()", self.driver.limits, _NO_HARDWARE)
        if not _usable(self.limits):
            raise Failed(f"limits() leave no dose to give: {self.limits!r}.")

    def connect(self, channels: Collection[int] | None = None) -> None:
        """The port appears only now, so a driver that opens it any sooner fails."""
        self.build(channels)
        self.cable.plug_in()
        self.open()

    def open(self, taking_over: bool = False) -> None:
        if taking_over:
            self.must("take_over()", lambda: self.driver.take_over(0))
        else:
            self.must("open()", self.driver.open)
        self._opened = True

    def lose_host(self) -> None:
        """Leave the device as a host that dies would, and make another driver, not yet open."""
        self.cable.unplug()
        self._opened = False
        self.attempt("close()", self.driver.close)
        self.build()
        self.cable.plug_in()

    def close(self) -> None:
        """As the guard ends. Either call may raise DeviceError, since the device may be gone."""
        if self._opened:
            self._opened = False
            self.attempt("stop()", self.driver.stop)
            self.attempt("close()", self.driver.close)

    def ask(self, pulses: Sequence[Pulse], seconds: float) -> Seen:
        """Ask for these pulses on every tick."""
        start_ns, first, errors = self._device_ns, len(self._pulses), []
        for _ in range(round(seconds * 1e9 / STEP_NS)):
            errors.append(self._tick(tuple(pulses)))
            self._clock.advance(STEP_NS)
        return self._seen(start_ns, first, errors)

    def wait(self, seconds: float) -> Seen:
        """Let time pass without calling the driver."""
        start_ns, first = self._device_ns, len(self._pulses)
        self._clock.advance(round(seconds * 1e9))
        return self._seen(start_ns, first, [])

    @property
    def elapsed_s(self) -> float:
        return self._device_ns / 1e9

    def since(self, elapsed_s: float) -> Seen:
        start_ns = round(elapsed_s * 1e9)
        return self._seen(start_ns, sum(pulse.time_ns < start_ns for pulse in self._pulses), [])

    def must(self, name: str, method: Callable[[], T], advice: str = "The line was sound.") -> T:
        try:
            return self._call(name, method)
        except DeviceError as error:
            raise Failed(f"{name} raised {_describe(error)}. {advice}") from None

    def attempt(self, name: str, method: Callable[[], object]) -> DeviceError | None:
        try:
            self._call(name, method)
        except DeviceError as error:
            return error
        return None

    @property
    def _device_ns(self) -> int:
        return self._clock.now_ns - self._began_ns

    def _run_device(self) -> None:
        """Its errors are kept for later. Raised inside the driver's wait, they could be lost."""
        try:
            self.cable.carry(self._device_ns)
        except Exception as error:
            self._emulator_error = self._emulator_error or _describe(error)

    def _seen(self, start_ns: int, first: int, errors: list[DeviceError | None]) -> Seen:
        self._raise_kept_failures()
        pulses = [
            pulse._replace(time_ns=pulse.time_ns - start_ns) for pulse in self._pulses[first:]
        ]
        return Seen(pulses, errors)

    def _tick(self, pulses: Sequence[Pulse]) -> DeviceError | None:
        now_ns = self._clock.now_ns
        began_ns = self._clock.own_time_ns()
        error = self.attempt("stimulate()", lambda: self.driver.stimulate(now_ns, pulses))
        took_ns = self._clock.own_time_ns() - began_ns
        if self._waited_ns:
            raise Failed(f"stimulate() blocks the tick: it waited {self._waited_ns / 1e6:.3g} ms.")
        self._ticks += 1
        self._slow_in_a_row = self._slow_in_a_row + 1 if took_ns > SLOW_TICK_NS else 0
        if self._slow_in_a_row:
            self.slow_ticks.add(self._ticks)
        if self._slow_in_a_row >= _MOST_SLOW_TICKS:
            raise Failed(f"stimulate() blocks the tick: each call takes {took_ns / 1e6:.0f} ms.")
        return error

    def _call(self, name: str, method: Callable[[], T]) -> T:
        patience_ns = _OPEN_NS if name in ("open()", "take_over()") else _RETURN_NS
        self._clock.call = call = Call(name, patience_ns, may_block=name != "stimulate()")
        try:
            return method()
        except DeviceError:
            raise
        except BaseException as error:
            raise Failed(
                f"{name} raised {_describe(error)}. It may raise only DeviceError."
            ) from None
        finally:
            self._clock.end_call()
            self._waited_ns = call.waited_ns
            self._raise_kept_failures()

    def _raise_kept_failures(self) -> None:
        if attempt := self._subject.fence.refused:
            raise Failed(f"it tried to {attempt}. It must use only the port that it is given.")
        if self._emulator_error:
            raise Failed(f"the emulator raised {self._emulator_error}.")
