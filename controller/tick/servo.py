"""The servo within a tick: it plays the protocol while the mode is out of its first state."""

from collections.abc import Generator, Mapping, Sequence
from typing import Any

from fesgait.controller.safety.faults import Cause
from fesgait.controller.safety.motor_gate import Drive
from fesgait.controller.safety.servo_gate import Joint, ServoGate
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import SERVO_SIGNALS
from fesgait.controller.tick.sequencer import Sequencer
from fesgait.controller.tick.signals import Signal

APPROACH_DEG_S = 1.0
_AFTER_S = 0.5  # still, while the reflex dies away
_LONGEST_TICK_S = 0.01  # after a late tick the move goes on from where it was
Angles = Generator[float, None, None]


class Servo:
    def __init__(self, plan: Plan, signals: Mapping[str, Signal]) -> None:
        limits, wiring, protocol = plan.patient.file.servo, plan.rig.file.servo, plan.protocol
        assert limits and wiring and protocol
        self.gate = ServoGate(limits, wiring.span_deg)
        self.drive = Drive()
        self.progress: dict[str, Any] = {"phase": "off", "trial": 0, "move": "", "shape": ""}
        self._file, self._trials = protocol.file, protocol.trials()
        self._sensors = [
            (signals[name], float(signals[name].unit.scale / unit.scale))
            for name, unit in SERVO_SIGNALS.items()
        ]
        self._angles: Angles | None = None
        self._recorded: object = None
        self._last_ns, self._tick_s, self._done = 0, 0.0, 0

    def step(
        self, now_ns: int, main: Sequencer, commands: Sequence[str], running: bool, upright: bool
    ) -> list[Cause]:
        """`running`: the sensors are up, and no fault is latched."""
        self._tick_s, self._last_ns = min(_LONGEST_TICK_S, (now_ns - self._last_ns) / 1e9), now_ns
        joint, angle_deg = Joint(*(signal.value * scale for signal, scale in self._sensors)), None
        if running and main.machine.state.name != main.machine.mode.initial:
            self._angles = self._angles or self._play(joint.angle_deg)
            if (angle_deg := next(self._angles, None)) is None:
                main.rest(now_ns, "protocol done")
        command = self.gate.admit(now_ns, angle_deg, joint)
        if command is None:
            self.halt(now_ns)
        else:
            self.drive = Drive(command, False)
        return self.gate.causes

    def halt(self, now_ns: int) -> None:
        """The next start begins with the slow approach, and goes on from the unfinished trial."""
        self.drive, self._angles = Drive(), None
        self._enter("off")

    def deliver(self, finished: bool, events: list[tuple[str, dict[str, Any]]]) -> Drive:
        if self.progress is not self._recorded:
            self._recorded = self.progress
            events.append(("/servo", self.progress | {"trials": len(self._trials)}))
        return Drive() if finished else self.drive

    def _enter(self, phase: str, **more: object) -> None:
        if phase != self.progress["phase"] or more:
            self.progress = self.progress | {"phase": phase, **more}

    def _play(self, angle_deg: float) -> Angles:
        start_deg = self._file.start_deg
        self._done %= len(self._trials)
        yield from self._approach(angle_deg)
        for move, path in self._trials[self._done :]:
            self._enter("rest", trial=self._done + 1, move=move.label, shape=move.shape)
            yield from (start_deg for _ in self._times(self._file.rest_s))
            self._enter("move")
            yield from (start_deg + path.offset_deg(time_s) for time_s in self._times(path.seconds))
            self._enter("after")
            end_deg = start_deg + path.offset_deg(path.seconds)
            yield from (end_deg for _ in self._times(_AFTER_S))
            self._done += 1
            yield from self._approach(end_deg)

    def _approach(self, from_deg: float) -> Angles:
        self._enter("approach")
        way_deg = self._file.start_deg - from_deg
        seconds = abs(way_deg) / APPROACH_DEG_S
        yield from_deg
        yield from (from_deg + way_deg * time_s / seconds for time_s in self._times(seconds))

    def _times(self, seconds: float) -> Generator[float, None, None]:
        time_s = 0.0
        while (time_s := time_s + self._tick_s) < seconds:
            yield time_s
