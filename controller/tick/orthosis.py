"""The orthosis within a tick: from a mode's motor and tone, through the gate, to a drive."""

from collections.abc import Mapping, Sequence
from typing import Any

from fesgait.controller.safety.faults import Cause
from fesgait.controller.safety.motor_gate import Drive, MotorGate, Splint
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import ORTHOSIS_SIGNALS, RELEASE
from fesgait.controller.tick.rule_inputs import RuleInputs
from fesgait.controller.tick.sequencer import UNRESTRICTED, Sequencer
from fesgait.controller.tick.signals import Signal
from fesgait.states.modes.mode import STANDARD_COMMANDS

_MOST_PITCH_HZ, _MOST_CLICKS_HZ = 8000, 100
_WARNING = 2500.0, 4.0  # the tone for a grip that will soon open by itself


class Orthosis:
    def __init__(self, plan: Plan, signals: Mapping[str, Signal]) -> None:
        limits, wiring = plan.patient.file.orthosis, plan.rig.file.orthosis
        assert limits and wiring
        self.gate = MotorGate(limits, wiring.force_n)
        self.drive, self.state = Drive(), ""
        self.companion: Sequencer | None = None  # if the main mode does not work the orthosis
        self.commands: tuple[str, ...] = ()
        if mode := plan.companion:
            self.companion = Sequencer(plan, mode, plan.companion_settings())
            self._inputs = RuleInputs(self.companion.machine, signals)
            # 'stop' and 'sit' are for the legs, and must not let go of a crutch.
            self.commands = tuple(c for c in mode.commands if c not in STANDARD_COMMANDS)
        self._sensors = [
            (signals[name], float(signals[name].unit.scale / unit.scale))
            for name, unit in ORTHOSIS_SIGNALS.items()
        ]
        self._release = signals.get(RELEASE)
        self._was_released = self._asked = False  # `_asked`: by a person, since the last fault
        self._recorded: tuple[Drive, str] | None = None

    def step(
        self, now_ns: int, main: Sequencer, commands: Sequence[str], running: bool, upright: bool
    ) -> list[Cause]:
        """`running`: the sensors are up, and no fault is latched."""
        released = bool(self._release and self._release.value)
        if released and not self._was_released:
            self.gate.release(now_ns)
        self._was_released = released
        machine, causes = (self.companion or main).machine, []
        if self.companion and running:
            self._inputs.fill(now_ns)
            self.companion.pattern.step(now_ns)  # it has no muscles, but a change waits for it
            self.companion.adjust(now_ns, upright=False, given=None)
            own = [command for command in commands if command in self.commands]
            self._asked |= bool(own)
            self.companion.restrict(UNRESTRICTED if self._asked else None)
            self.companion.step(now_ns, own)
            self.companion.moves.clear()
        program, self.state = machine.program, str(machine.state.name)
        demand, tone = None, (0.0, 0.0)
        if running and self.state != machine.mode.initial:
            motor, tone = program.motor.get(self.state), program.tone(now_ns)
            demand = motor(now_ns) if motor else None
        if running and program.failed:
            causes.append(Cause("rule_error", "", f"in state {self.state}"))
        force_n, travel_mm, fully_open = (signal.value * scale for signal, scale in self._sensors)
        # A limit switch that has failed must not keep a release from working.
        fully_open = fully_open and not self._sensors[2][0].failure(now_ns)
        allowed = self.gate.admit(
            now_ns, demand, Splint(force_n, travel_mm, bool(fully_open)), upright
        )
        if self.gate.releasing and machine.state.name != machine.mode.initial:
            (self.companion or main).rest(now_ns, RELEASE)  # or it would close again at once
        if any(cause.kind == "lock_time_low" for cause in self.gate.causes):
            tone = _WARNING
        self.drive = Drive(
            int(1000 * allowed) / 1000 if allowed else 0.0,
            allowed is None,
            round(min(tone[0], _MOST_PITCH_HZ)) if tone[0] > 0 else 0,
            round(min(tone[1], _MOST_CLICKS_HZ), 1) if tone[1] > 0 else 0,
        )
        return causes + self.gate.causes

    def arm(self) -> None:
        self._asked = True

    def release(self, now_ns: int) -> None:
        self.gate.release(now_ns)

    def halt(self, now_ns: int) -> None:
        """A fault is latched. After its reset, the mode waits for a command again."""
        self._asked = False
        if not self.gate.releasing:
            self.drive = Drive()
        if self.companion:
            self.companion.rest(now_ns, "fault")

    def deliver(self, finished: bool, events: list[tuple[str, dict[str, Any]]]) -> Drive:
        drive = Drive() if finished else self.drive
        if (drive, self.state) != self._recorded:
            self._recorded = drive, self.state
            events.append(("/orthosis", {"state": self.state, **drive._asdict()}))
        return drive
