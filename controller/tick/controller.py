"""One tick, from samples to pulses.

This is a deterministic function of time, readings, commands and reports, with no I/O. Hardware,
simulation and replay all call `Controller.tick`.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from fesgait.controller.safety.arbiter import Arbiter
from fesgait.controller.safety.envelope import Envelope
from fesgait.controller.safety.faults import Cause, Response
from fesgait.controller.safety.gate import Gate, Pulses
from fesgait.controller.safety.intent import Reaction
from fesgait.controller.safety.latch import FaultLatch
from fesgait.controller.safety.motor_gate import Drive
from fesgait.controller.safety.orders import Forecast, Given
from fesgait.controller.safety.permit import Leave
from fesgait.controller.safety.spelling import EMERGENCY_STOP
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import EMERGENCY_SIGNAL
from fesgait.controller.tick.active_mode import ActiveMode
from fesgait.controller.tick.commands import Commands, Moment
from fesgait.controller.tick.conditioning import Conditioner, DeviceReading
from fesgait.controller.tick.interlocks import Interlocks
from fesgait.controller.tick.law_levels import LAW_DEVICE, checked_levels
from fesgait.controller.tick.orthosis import Orthosis
from fesgait.controller.tick.outbox import Event, Outbox
from fesgait.controller.tick.sequencer import NO_REACTION, UNRESTRICTED, Sequencer
from fesgait.controller.tick.servo import Servo
from fesgait.states.modes.mode import ENDING_COMMANDS, Mode
from fesgait.states.modes.schema import Posture

_OFF = Response.OFF  # Python 3.11 is slow to look up a member of an enum


class Inputs(NamedTuple):
    readings: Sequence[DeviceReading] = ()
    commands: Sequence[str] = ()
    reports: Sequence[Cause] = ()  # trouble seen by the drivers, the loop or the recorder
    given: Given | None = None  # from the guard, if it is not giving what was ordered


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
        self._envelope = Envelope(plan.outputs)
        self.arbiter = Arbiter(self._envelope, plan.patient.file.lowering)
        self._outbox = Outbox()
        companion = self.orthosis.companion if self.orthosis else None
        self._active = ActiveMode(plan, self.conditioner, companion)
        self.commands = Commands(
            self._active, self.arbiter, self.latch, self.orthosis, self._outbox, plan.disarmed
        )
        self.started = False  # every sensor has been heard
        self.ending = False  # told to end
        self.finished = False  # and the patient is down
        self.given: Pulses = ()  # to the device: our pulses, or the guard's
        self._interlocks = Interlocks(plan.patient, signals, plan.outputs)
        self._emergency = signals.get(EMERGENCY_SIGNAL)
        self._law_muscles, self._tunes = plan.law_muscles, any(m.tunes for m in plan.modes.values())
        self._levels, self._tuning = self._envelope.off, (self._envelope.off, False)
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

    @property
    def upright(self) -> bool:
        """True while stimulation is what keeps the person from falling."""
        return self.arbiter.upright

    @property
    def awaits_arming(self) -> bool:
        """The mode can start from a sensor, but nobody has allowed that since it last ended."""
        barred = self.arbiter.intent.leave is Leave.NONE and not self.latch.response
        return barred and self._active.acts and self.mode.starts_unasked

    def tick(self, now_ns: int, inputs: Inputs) -> Outputs:
        outbox, arbiter = self._outbox, self.arbiter
        outbox.empty()
        before = arbiter.upright, arbiter.sinking, not arbiter.ramp, arbiter.fade_at_ns
        commands = self.commands.spell(inputs.commands) if inputs.commands else []
        if inputs.given:
            arbiter.follow(inputs.given)
        causes = self._examine(now_ns, inputs, EMERGENCY_STOP in commands)
        self.ending |= "quit" in commands
        if causes:
            self._report(now_ns, causes)
        if self.ending and arbiter.upright:
            self._report(now_ns, [Cause("shutdown")])
        if not self.started and self.conditioner.ready:
            self.started = True
            self.sequencer.start(now_ns)
        if commands:
            present = causes + self.gate.causes + (self.motor.gate.causes if self.motor else [])
            moment = Moment(now_ns, self.started, self.ending, present)
            commands = self.commands.screen(commands, moment)
        adjusted = self.started and self._advance(now_ns, commands)
        if self.motor:
            self._work(now_ns, self.motor, commands)
        pulses = self._deliver(now_ns)
        if self._active.sequencer.moves:
            self._tell_moves()
        after = arbiter.upright, arbiter.sinking, not arbiter.ramp, arbiter.fade_at_ns
        # In a rise, or a dip that the guard would hold, the forecast goes by the present levels.
        moving = self._forecast.rising or (arbiter.sinking and not self._forecast.sinking)
        if outbox.events or adjusted or after != before or moving:
            course = partial(self.sequencer.course, now_ns, arbiter.sinking)
            self._forecast = arbiter.forecast(now_ns, self.sequencer.propose(), course)
        drive = self.motor.deliver(self.finished, outbox.events) if self.motor else None
        self.given = inputs.given.pulses if inputs.given else pulses
        return tuple.__new__(Outputs, (pulses, outbox.events, outbox.cues, self._forecast, drive))

    def _examine(self, now_ns: int, inputs: Inputs, stopped: bool) -> list[Cause]:
        """All that is wrong at this moment."""
        causes = self.conditioner.update(now_ns, inputs.readings, bool(self.gate.output))
        if causes or inputs.reports:
            causes = self.conditioner.explain(now_ns, causes, inputs.reports)
        causes = self._active.inputs.outvote(causes)
        if causes and self._emergency and self._emergency.failure(now_ns):
            causes.append(Cause("stop_lost", "", "its wire gives no signal"))
        causes += inputs.reports
        if self._law_muscles:
            causes += self._hear_law(inputs)
        if self._interlocks.in_use:
            posture = Posture.TRANSFER if self.arbiter.sinking else self._active.state.posture
            supported = self.mode.needs_support
            causes += self._interlocks.check(now_ns, posture, supported, self.gate.output)
        if stopped or (self._emergency and self._emergency.value):
            causes.insert(0, Cause("emergency_stop"))
        return causes

    def _hear_law(self, inputs: Inputs) -> list[Cause]:
        """Once it has failed, the mode's own levels hold until it gives new ones."""
        law = self._active.law
        for device, _, answer in inputs.readings:
            if device == LAW_DEVICE:
                law.clear()
                try:
                    law |= checked_levels(answer, self._law_muscles)
                except ValueError as error:
                    return [Cause("law_failed", "", str(error))]
        if any(cause.kind == "law_failed" for cause in inputs.reports):
            law.clear()
        return []

    def _report(self, now_ns: int, causes: Sequence[Cause]) -> None:
        for cause in causes:
            if fault := self.latch.report(now_ns, cause, self.arbiter.upright):
                self._outbox.events.append(("/faults", fault.as_json()))
                if fault.response > Response.WARN:
                    self._outbox.cues.append("alarm")
                    self._respond(now_ns)

    def _respond(self, now_ns: int) -> None:
        """To the latch's present response. Nothing that was asked for earlier may resume."""
        sequencer, mode, response = self.sequencer, self.mode, self.latch.response
        self.arbiter.respond(now_ns, response)
        self._restrict()
        sequencer.machine.clear_latches()
        sequencer.close_loop(response is Response.OFF, now_ns)  # upright, full support
        if response is Response.OFF:
            sequencer.go_to(now_ns, mode.initial, "fault: off")
            sequencer.start_from(self.arbiter.levels, now_ns)
        elif self._active.state.posture is Posture.STANDING and not sequencer.can_swing():
            self._hold(now_ns)

    def _hold(self, now_ns: int) -> None:
        if self.upright and not self.arbiter.sinking:
            self.sequencer.go_to(now_ns, str(self.mode.hold), "fault: hold")

    def _restrict(self) -> None:
        arbiter, latch, active = self.arbiter, self.latch, self._active
        permit = arbiter.permit(latch.failed_signals, latch.weak) if active.acts else UNRESTRICTED
        active.sequencer.restrict(None if latch.response is _OFF else permit)

    def _advance(self, now_ns: int, commands: Sequence[str]) -> bool:
        """Let the mode step, as far as the arbiter permits. True if a parameter is changing."""
        sequencer, arbiter, mode = self._active.sequencer, self.arbiter, self._active.mode
        state, adjusted, reaction = sequencer.machine.state, False, NO_REACTION
        own = commands and [command for command in commands if command in mode.commands]
        leave = arbiter.intent.leave
        told = arbiter.offer(now_ns, own, mode, state, sequencer.is_free(now_ns))
        self._restrict()
        self._active.inputs.fill(now_ns)
        try:
            if adjusted := sequencer.adjust(now_ns, arbiter.upright, arbiter.levels):
                arbiter.note_stance(state, sequencer.pattern.ends)  # a new level is no descent
            reaction = sequencer.step(now_ns, told)
        except Exception as error:  # a bug of ours must not drop the patient
            self._report(now_ns, [Cause("controller_error", "", repr(error))])
            self._hold(now_ns)
        if commands or told:
            answers = arbiter.settle(mode, told, reaction)
            for command, refusal in answers + [(c, None) for c in commands if c not in own]:
                self.commands.answer(command, refusal)
            refused = [command for command, refusal in answers if refusal]
            if reaction.relatched and refused == told and mode.starting_commands.issuperset(told):
                sequencer.machine.take_back()
            self._follow_up(now_ns, told, reaction, leave)
        if sequencer.machine.program.failed:
            self._report(now_ns, [Cause("rule_error", "", f"in state {state.name}")])
        if target := arbiter.steer(now_ns, mode, sequencer.propose()):
            why = "command(sit)" if arbiter.descends else "overruled"
            sequencer.go_to(now_ns, target, "fault: hold" if self.latch.response else why)
            sequencer.machine.clear_latches()
            arbiter.note_stance(sequencer.machine.state, sequencer.pattern.ends)
        return adjusted

    def _follow_up(
        self, now_ns: int, told: Sequence[str], reaction: Reaction, before: Leave
    ) -> None:
        """What the commands mean beyond a transition. `before` is the leave until they came."""
        sequencer, stops = self.sequencer, [c for c in told if c in ENDING_COMMANDS]
        if self.arbiter.intent.leave > Leave.HOLD:
            sequencer.close_loop(True, now_ns)
        ignored = not all(map(reaction.heeds, stops))
        if self._active.acts and stops and (ignored or not self.upright):
            sequencer.machine.clear_latches()  # nothing that was asked for before it may resume
            if ignored and not self.upright and before is Leave.ALL:
                sequencer.go_to(now_ns, self.mode.initial, "overruled")

    def _work(self, now_ns: int, motor: Orthosis | Servo, commands: Sequence[str]) -> None:
        beside = self.plan.companion is not None  # it has its own commands, and its own leave
        asked = beside or self.arbiter.intent.leave is not Leave.NONE
        running = self.started and asked and not self.latch.response
        self._report(now_ns, motor.step(now_ns, self.sequencer, commands, running, self.upright))
        if self.latch.response:
            motor.halt(now_ns)

    def _deliver(self, now_ns: int) -> Pulses:
        arbiter, latch, active = self.arbiter, self.latch, self._active
        was_upright, was_lowering = arbiter.upright, arbiter.lowers
        if self.started:
            proposal = active.sequencer.propose(now_ns)
            levels = arbiter.admit(now_ns, active.mode, proposal)
            if active.varies and active.sequencer.machine.program.failed:
                self._report(now_ns, [Cause("rule_error", "", f"in state {proposal.state.name}")])
            if arbiter.ramp and not arbiter.upright and levels != proposal.levels:
                self.sequencer.start_from(levels, now_ns)  # or a start would leap back up
        if arbiter.causes:
            causes, arbiter.causes = arbiter.causes, []
            self._report(now_ns, causes)
        if arbiter.lowers and not was_lowering:
            self._outbox.cues.append("lowering")
        if latch.response and latch.response is not Response.OFF and not arbiter.upright:
            latch.switch_off()
            self._respond(now_ns)
        elif was_lowering and not arbiter.upright:
            self.sequencer.go_to(now_ns, self.mode.initial, "overruled")
        if was_upright and not arbiter.upright:
            self.sequencer.close_loop(True, now_ns)
            self.sequencer.machine.clear_latches()  # what was asked for while up is over
        self.finished = self.ending and not arbiter.upright
        if self._tunes:
            self._tune()
        if arbiter.levels != self._levels:
            self._levels, self._demand = arbiter.levels, self._envelope.pulses(arbiter.levels)
        pulses = self.gate.admit(now_ns, self._demand)
        if self.gate.causes:
            self._report(now_ns, self.gate.causes)
        if self.gate.steady is None:
            arbiter.held_back(pulses)
        active.sequencer.note_given(arbiter.levels)
        return self.gate.shut() if latch.response is _OFF or self.finished else pulses

    def _tune(self) -> None:
        tuning = self.sequencer.frequencies_hz, self.arbiter.winds_down
        if tuning != self._tuning:
            self._envelope.tune(tuning[0], may_rise=not tuning[1])
            self._tuning, self._levels = tuning, ()  # so that the pulses are made afresh

    def _tell_moves(self) -> None:
        moves, self.sequencer.moves = self.sequencer.moves, []
        for source, target, rule in moves:
            message = {"from": source, "to": target, "rule": rule}
            if (state := self.mode.states.get(target)) and state.prompt:
                message["prompt"] = state.prompt
                self._outbox.cues.append(f"prompt {state.prompt}")
            self._outbox.events.append(("/transitions", message))
