"""One tick, from samples to pulses.

This is a deterministic function of time, readings, commands and reports, with no I/O. Hardware,
simulation and replay all call `Controller.tick`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fesgait.controller.safety.faults import Cause, Response
from fesgait.controller.safety.gate import Gate, Pulses
from fesgait.controller.safety.latch import FaultLatch
from fesgait.controller.safety.motor_gate import Drive
from fesgait.controller.safety.orders import Forecast, pulses_for
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import EMERGENCY_SIGNAL
from fesgait.controller.tick.active_mode import ActiveMode
from fesgait.controller.tick.commands import Commands, Moment
from fesgait.controller.tick.conditioning import Conditioner, DeviceReading
from fesgait.controller.tick.interlocks import Interlocks
from fesgait.controller.tick.orthosis import Orthosis
from fesgait.controller.tick.outbox import Event, Outbox
from fesgait.controller.tick.sequencer import Sequencer
from fesgait.controller.tick.servo import Servo
from fesgait.states.modes.mode import Mode
from fesgait.states.running.pattern import Levels


class Inputs(NamedTuple):
    readings: Sequence[DeviceReading] = ()
    commands: Sequence[str] = ()
    reports: Sequence[Cause] = ()  # trouble seen by the drivers, the loop or the recorder


class Outputs(NamedTuple):
    pulses: Pulses
    events: list[Event]
    cues: list[str]  # for the people in the room
    forecast: Forecast  # the same object until it changes
    drive: Drive | None = None  # if there is an orthosis or a servo


class Controller:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        calibration = plan.patient.file.calibration
        self.conditioner = Conditioner(plan.signals, calibration, plan.watched(plan.mode))
        signals = self.conditioner.signals
        self.orthosis = Orthosis(plan, signals) if plan.drives_orthosis else None
        self.servo = Servo(plan, signals) if plan.protocol else None
        self.motor = self.orthosis or self.servo
        self.latch = FaultLatch(stimulates=bool(plan.outputs or self.motor))
        self.gate = Gate(plan.outputs, plan.patient.file.lowering.overrun_s)
        self._outbox = Outbox()
        companion = self.orthosis.companion if self.orthosis else None
        self._active = ActiveMode(plan, self.conditioner, companion)
        self.commands = Commands(
            self._active, self.latch, self.orthosis, self._outbox, plan.disarmed
        )
        self.started = False  # every sensor has been heard
        self.ending = False  # told to end
        self.finished = False  # and the patient is down
        self._interlocks = Interlocks(plan.patient, signals, plan.outputs)
        self._emergency = signals.get(EMERGENCY_SIGNAL)
        self._adjusted = False
        self._levels: Levels | None = None
        self._demand: Pulses = ()
        self._forecast = Forecast()

    @property
    def state(self) -> str:
        return str(self.sequencer.machine.state.name)

    @property
    def mode(self) -> Mode:
        return self._active.mode

    @property
    def sequencer(self) -> Sequencer:
        return self._active.sequencer

    def tick(self, now_ns: int, inputs: Inputs) -> Outputs:
        self._outbox.empty()
        sequencer = self.sequencer
        causes = self.conditioner.update(now_ns, inputs.readings, bool(self.gate.output))
        causes = self._active.inputs.outvote(causes)
        causes += inputs.reports
        if self._interlocks.in_use:
            posture, supported = sequencer.machine.state.posture, self.mode.needs_support
            causes += self._interlocks.check(now_ns, posture, supported, self.gate.output)
        if (self._emergency and self._emergency.value) or "emergency_stop" in inputs.commands:
            causes.insert(0, Cause("emergency_stop"))
        self.ending |= "quit" in inputs.commands
        if causes:
            self._report(now_ns, causes)
        if self.ending and sequencer.upright:
            self._report(now_ns, [Cause("shutdown")])
        if not self.started and self.conditioner.ready:
            self.started = True
            sequencer.start(now_ns)
        commands = self._screen(now_ns, inputs.commands, causes) if inputs.commands else ()
        if self.started:
            self._advance(now_ns, commands)
        if self.motor:
            self._work(now_ns, self.motor, commands)
        pulses = self._deliver(now_ns)
        if self.sequencer.moves:
            self._tell_moves()
        if self._outbox.events or self._outbox.cues or self._adjusted:
            self._forecast = self.sequencer.forecast(now_ns)
        drive = self.motor.deliver(self.finished, self._outbox.events) if self.motor else None
        return Outputs(pulses, self._outbox.events, self._outbox.cues, self._forecast, drive)

    def _screen(self, now_ns: int, commands: Sequence[str], causes: list[Cause]) -> list[str]:
        present = causes + self.gate.causes + (self.motor.gate.causes if self.motor else [])
        return self.commands.screen(commands, Moment(now_ns, self.started, self.ending, present))

    def _report(self, now_ns: int, causes: Sequence[Cause]) -> None:
        for cause in causes:
            if fault := self.latch.report(now_ns, cause, self.sequencer.upright):
                self._outbox.events.append(("/faults", fault.as_json()))
                if fault.response > Response.WARN:
                    self._outbox.cues.append("alarm")
                    self.sequencer.respond(now_ns, self.latch)

    def _advance(self, now_ns: int, commands: Sequence[str]) -> None:
        sequencer, machine = self.sequencer, self.sequencer.machine
        state = machine.state.name
        self._active.inputs.fill(now_ns)
        try:
            self._adjusted = sequencer.adjust(now_ns)
            sequencer.step(now_ns, commands and [c for c in commands if c in machine.mode.commands])
        except Exception as error:  # a bug of ours must not drop the patient
            self._report(now_ns, [Cause("controller_error", "", repr(error))])
            if sequencer.upright:
                sequencer.lock_into_stance(now_ns)
        if machine.program.failed:
            self._report(now_ns, [Cause("rule_error", "", f"in state {state}")])
        if commands:
            self.commands.answer(commands, machine, state)

    def _work(self, now_ns: int, motor: Orthosis | Servo, commands: Sequence[str]) -> None:
        running = self.started and not self.latch.response
        self._report(now_ns, motor.step(now_ns, self.sequencer, commands, running))
        if self.latch.response:
            motor.halt(now_ns)

    def _deliver(self, now_ns: int) -> Pulses:
        sequencer, latch = self.sequencer, self.latch
        if latch.response and latch.response is not Response.OFF:
            was_fading = sequencer.fading
            if sequencer.lower(now_ns) or not sequencer.upright:
                latch.switch_off()
                self.sequencer.respond(now_ns, self.latch)
            elif sequencer.fading and not was_fading:
                self._outbox.cues.append("lowering")
        self.finished = self.ending and not sequencer.upright
        if self.started and (levels := sequencer.pattern.step(now_ns)) is not self._levels:
            self._levels = levels
            self._demand = pulses_for(self.plan.outputs, levels)
        pulses = self.gate.admit(now_ns, self._demand)
        if self.gate.causes:
            self._report(now_ns, self.gate.causes)
        return self.gate.shut() if latch.response is Response.OFF or self.finished else pulses

    def _tell_moves(self) -> None:
        moves, self.sequencer.moves = self.sequencer.moves, []
        for source, target, rule in moves:
            message = {"from": source, "to": target, "rule": rule}
            if (state := self.mode.states.get(target)) and state.prompt:
                message["prompt"] = state.prompt
                self._outbox.cues.append(f"prompt {state.prompt}")
            self._outbox.events.append(("/transitions", message))
