"""What the steps of a calibration can do: ask, sample a sensor, ramp a muscle.

Each is a generator that yields once a tick, so the session never waits for a person.
"""

import math
import sys
from collections.abc import Generator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

from fesgait.app.calibration.operators import Abandoned, Operator, Question
from fesgait.app.calibration.plan import ramp_command
from fesgait.app.live.daemon import Guide
from fesgait.controller.safety.spelling import EMERGENCY_STOP, spelt
from fesgait.controller.tick.session import Session
from fesgait.drivers.base import Driver, DriverOptions, Setup
from fesgait.states.text.problems import Text

if TYPE_CHECKING:
    from fesgait.sim.driver import SimDriver

T = TypeVar("T")
Step = Generator[None, None, T]

_SETTLE_S, _EMG_SETTLE_S, _SAMPLE_S = 0.2, 1.0, 1.0
_QUIET_S = 0.5
_REACTION_S = 0.3  # the current this long before the key is the one that was seen
_TWITCH, _FULL = 0.01, 0.99  # of a simulated muscle


class Skipped(Exception):
    """The therapist passes over this sensor or muscle."""


class Finished(Exception):
    """The therapist passes over all the rest."""


def ask(operator: Operator, question: Question) -> Step[str]:
    operator.put(question)
    while (answer := operator.answer(question)) is None:
        yield
    if (word := answer.lower()) in ("quit", "q") or spelt(answer) == EMERGENCY_STOP:
        raise Abandoned
    if word in ("skip", "s", "done"):
        raise Finished if word == "done" else Skipped
    return answer


class Desk(Guide):
    def __init__(self, operator: Operator, ramp_ma_s: float, step_ma: float) -> None:
        super().__init__(DriverOptions(), Setup())
        self.operator = operator
        self.steps: Step[None] | None = None  # to be taken, one each tick
        self.abandoned = True  # until the steps have all been taken
        self._ramp_ma_s, self._step_ma = ramp_ma_s, step_ma or 1.0
        self._now_s, self._commands = 0.0, list[str]()
        self._body: SimDriver | None = None

    def attach(self, session: Session, drivers: Mapping[str, Driver]) -> None:
        self._session = session
        if module := sys.modules.get("fesgait.sim.driver"):  # MuJoCo is slow to import
            self._body = next(
                (d for d in drivers.values() if isinstance(d, module.SimDriver)), None
            )

    def commands(self, now_ns: int) -> Sequence[str]:
        self._now_s = now_ns / 1e9
        if self.steps is None:
            return ["quit"]
        steps, self.steps = self.steps, None  # any exception ends the session
        try:
            next(steps)
            self.steps = steps
        except StopIteration:
            self.abandoned = False
        except Abandoned:
            self._commands.append("quit")
        given, self._commands = self._commands, []
        return given

    def _wait(self, seconds: float) -> Step[None]:
        end_s = self._now_s + seconds
        while self._now_s < end_s:
            yield

    def sample(self, name: str, known: float) -> Step[list[float]]:
        """A second of raw readings. On the simulator, the `known` value is applied for you."""
        controller = self._session.controller
        signal, section = controller.conditioner.signals[name], controller.plan.signals[Text(name)]
        if self._body:
            (self._body.electrodes if section.emg else self._body.sensors).on_jig = {
                str(section.channel): known
            }
        yield from self._wait(_EMG_SETTLE_S if section.emg else _SETTLE_S)
        readings: dict[int | None, float] = {signal.time_ns: math.nan}
        for _ in self._wait(_SAMPLE_S):
            readings.setdefault(signal.time_ns, signal.value)
            yield
        return list(readings.values())[1:]

    def ramp(self, muscle: str, to_maximum: bool) -> Step[tuple[float, bool] | None]:
        """The current, and whether a key stopped it rather than the limit. None if it broke off."""
        controller, state = self._session.controller, ramp_command(muscle)
        if controller.latch.response:
            self._commands.append("reset")
            yield
        self._commands.append(state)
        yield
        current_ma, pressed = 0.0, False
        with self.operator.any_key():
            while controller.state == state and not pressed:
                current_ma = max((pulse.current_ma for pulse in controller.gate.output), default=0)
                words, reached = self._looks(muscle, to_maximum)
                self.operator.show_ramp(round(current_ma), words)
                if pressed := self.operator.stops(self._now_s, reached):
                    self._commands.append("stop")
                yield
            quiet_from_s = self._now_s  # the rest of a typed word must not answer what comes next
            while self._now_s < quiet_from_s + _QUIET_S:
                quiet_from_s = self._now_s if self.operator.still_types() else quiet_from_s
                yield
        self.operator.show_ramp(None, "")
        if controller.latch.response:
            self.operator.say(f"  {next(iter(controller.latch.latched.values())).message}")
            return None
        limit_ma = max(m.maximum_ma for m in controller.plan.outputs.values() if m.name == muscle)
        if not pressed and current_ma < limit_ma - self._step_ma:
            self.operator.say("  The ramp was stopped from elsewhere.")
            return None
        seen_ma = max(0.0, current_ma - pressed * _REACTION_S * self._ramp_ma_s)
        return seen_ma // self._step_ma * self._step_ma, pressed

    def _looks(self, name: str, to_maximum: bool) -> tuple[str, bool]:
        """What a therapist would see of a simulated muscle, and whether that is the goal."""
        if not (self._body and (muscle := self._body.world.muscles.get(name))):
            return "", False
        share = muscle.recruited
        words = "at rest" if share < _TWITCH else "contracting" if share < _FULL else "no stronger"
        return f"simulated: {words}", share >= (_FULL if to_maximum else _TWITCH)
