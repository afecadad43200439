"""One tick, from samples to pulses.

This is a deterministic function of time, readings, commands and reports, with no I/O. Hardware,
simulation and replay all call `Controller.tick`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from fesgait.controller.faults import Cause, Response
from fesgait.controller.gate import Gate, Pulses
from fesgait.controller.orders import Forecast, pulses_for
from fesgait.controller.plan import Plan
from fesgait.controller.rig import EMERGENCY_SIGNAL
from fesgait.controller.sequencer import Sequencer
from fesgait.controller.signals import Conditioner, DeviceReading
from fesgait.controller.supervisor import Supervisor
from fesgait.states.mode import ENDING_COMMANDS, SAFETY_COMMANDS
from fesgait.states.pattern import Levels
from fesgait.states.problems import shown, suggest

Event = tuple[str, dict[str, Any]]  # a topic of the recording, and the message


class Inputs(NamedTuple):
    readings: Sequence[DeviceReading] = ()
    commands: Sequence[str] = ()
    reports: Sequence[Cause] = ()  # trouble seen by the drivers, the loop or the recorder


class Outputs(NamedTuple):
    pulses: Pulses
    events: list[Event]
    cues: list[str]  # for the people in the room
    forecast: Forecast  # the same object until it changes


class Controller:
    def __init__(self, plan: Plan) -> None:
        mode, lowering = plan.mode, plan.patient.file.lowering
        self.plan = plan
        self.conditioner = Conditioner(
            plan.rig.file.signals, plan.patient.file.calibration, {*mode.signals, EMERGENCY_SIGNAL}
        )
        self.sequencer = Sequencer(plan)
        self.supervisor = Supervisor(stimulates=bool(plan.outputs))
        self.gate = Gate(plan.outputs, lowering.overrun_s)
        self.finished = False  # told to end, and the patient is down
        signals, machine = self.conditioner.signals, self.sequencer.machine
        self._feeds = [
            (signals[name], machine.slots[name], float(plan.rig.file.signals[name].unit.scale))
            for name in mode.signals
        ]
        self._ages = [(signals[name], slot) for name, slot in machine.program.ages.items()]
        self._emergency = signals.get(EMERGENCY_SIGNAL)
        self._started = self._ending = False
        self._levels: Levels | None = None
        self._demand: Pulses = ()
        self._forecast = Forecast()
        self._events: list[Event] = []
        self._cues: list[str] = []

    @property
    def state(self) -> str:
        return str(self.sequencer.machine.state.name)

    def tick(self, now_ns: int, inputs: Inputs) -> Outputs:
        self._events, self._cues = [], []
        causes = self.conditioner.update(now_ns, inputs.readings)
        causes += inputs.reports
        if (self._emergency and self._emergency.value) or "emergency_stop" in inputs.commands:
            causes.insert(0, Cause("emergency_stop"))
        self._ending |= "quit" in inputs.commands
        self._report(now_ns, causes)
        if self._ending and self.sequencer.upright:
            self._report(now_ns, [Cause("shutdown")])
        if not self._started and self.conditioner.ready:
            self._started = True
            self.sequencer.start(now_ns)
        commands = self._screen(now_ns, inputs.commands, causes) if inputs.commands else ()
        if self._started:
            self._advance(now_ns, commands)
        pulses = self._deliver(now_ns)
        while self.sequencer.moves:
            source, target, rule = self.sequencer.moves.pop(0)
            self._events.append(("/transitions", {"from": source, "to": target, "rule": rule}))
        if self._events or self._cues:
            self._forecast = self.sequencer.forecast(now_ns)
        return Outputs(pulses, self._events, self._cues, self._forecast)

    def _report(self, now_ns: int, causes: Sequence[Cause]) -> None:
        for cause in causes:
            if fault := self.supervisor.report(now_ns, cause, self.sequencer.upright):
                self._events.append(("/faults", fault.as_json()))
                if fault.response > Response.WARN:
                    self._cues.append("alarm")
                    self._respond(now_ns)

    def _respond(self, now_ns: int) -> None:
        failed = {name for kind, name in self.supervisor.latched if kind.startswith("sensor_")}
        self.sequencer.respond(now_ns, self.supervisor.response, failed)

    def _screen(self, now_ns: int, commands: Sequence[str], causes: list[Cause]) -> list[str]:
        """Act on the safety commands. Returns the others that the mode may see."""
        known, passed = (*self.plan.mode.commands, *SAFETY_COMMANDS), []
        for command in commands:
            refusal = None
            if command not in known:
                refusal = f"unknown command {shown(command)}. {suggest(command, known)}"
            elif command == "reset":
                refusal = self._reset(now_ns, [*causes, *self.gate.causes])
            elif command in SAFETY_COMMANDS:
                pass
            elif not self._started:
                refusal = "still waiting for the sensors"
            elif self._ending and command not in ENDING_COMMANDS:
                refusal = "the session is ending"
            elif self.supervisor.response and command not in ENDING_COMMANDS:
                refusal = "a fault is latched; reset it first"
            else:
                passed.append(command)
                continue
            self._note(command, refusal)
        return passed

    def _reset(self, now_ns: int, causes: Sequence[Cause]) -> str | None:
        if not self.supervisor.response:
            return "no fault is latched"
        state = self.sequencer.machine.state
        if self.sequencer.upright and (state.posture.swings or state.committed):
            return "the step must finish first"
        if refusal := self.supervisor.reset(causes):
            return refusal
        self._respond(now_ns)
        return None

    def _note(self, command: str, refusal: str | None) -> None:
        self._events.append(("/commands", {"command": command, "refused": refusal}))
        if refusal is None:
            self._cues.append(command)

    def _advance(self, now_ns: int, commands: Sequence[str]) -> None:
        sequencer, machine, state = self.sequencer, self.sequencer.machine, self.state
        values = machine.values
        for signal, slot, scale in self._feeds:
            values[slot] = signal.value * scale
        for signal, slot in self._ages:
            values[slot] = (now_ns - (signal.time_ns or 0)) / 1e9
        try:
            sequencer.step(now_ns, commands)
        except Exception as error:  # a bug of ours must not drop the patient
            self._report(now_ns, [Cause("controller_error", "", repr(error))])
            if sequencer.upright:
                sequencer.lock_into_stance(now_ns)
        if machine.program.failed:
            self._report(now_ns, [Cause("rule_error", "", f"in state {state}")])
        for command in commands:
            if command in machine.obeyed or (machine.relatched and command != "sit"):
                self._note(command, None)
            elif machine.relatched:
                self._note(command, f"taken as stop, in state {state}; give it again to sit")
                self._cues.append("stop")
            else:
                self._note(command, f"it does nothing now, in state {state}")

    def _deliver(self, now_ns: int) -> Pulses:
        sequencer, supervisor = self.sequencer, self.supervisor
        if supervisor.response in (Response.HOLD, Response.LOWER):
            was_fading = sequencer.fading
            if sequencer.lower(now_ns) or not sequencer.upright:
                supervisor.switch_off()
                self._respond(now_ns)
            elif sequencer.fading and not was_fading:
                self._cues.append("lowering")
        self.finished = self._ending and not sequencer.upright
        if self._started and (levels := sequencer.pattern.step(now_ns)) is not self._levels:
            self._levels = levels
            self._demand = pulses_for(self.plan.outputs, levels)
        pulses = self.gate.admit(now_ns, self._demand)
        self._report(now_ns, self.gate.causes)
        return self.gate.shut() if supervisor.response is Response.OFF or self.finished else pulses
