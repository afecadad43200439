"""One tick, from samples to pulses.

This is a deterministic function of time, readings, commands and reports, with no I/O. Hardware,
simulation and replay all call `Controller.tick`.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from fesgait.controller.faults import Cause, Response
from fesgait.controller.feed import Feed
from fesgait.controller.gate import Gate, Pulses
from fesgait.controller.interlocks import Interlocks
from fesgait.controller.motor_gate import RELEASE, Drive
from fesgait.controller.orders import Forecast, pulses_for
from fesgait.controller.orthosis import Orthosis
from fesgait.controller.plan import Plan
from fesgait.controller.rig import EMERGENCY_SIGNAL
from fesgait.controller.sequencer import Move, Sequencer
from fesgait.controller.settings import setting_for, settings_for
from fesgait.controller.signals import Conditioner, DeviceReading
from fesgait.controller.supervisor import Supervisor
from fesgait.states.mode import ENDING_COMMANDS, SAFETY_COMMANDS, Mode
from fesgait.states.pattern import Levels
from fesgait.states.problems import Text, shown, suggest

Event = tuple[str, dict[str, Any]]  # a topic of the recording, and the message
CHANGES = ("set", "mode")


class Inputs(NamedTuple):
    readings: Sequence[DeviceReading] = ()
    commands: Sequence[str] = ()
    reports: Sequence[Cause] = ()  # trouble seen by the drivers, the loop or the recorder


class Outputs(NamedTuple):
    pulses: Pulses
    events: list[Event]
    cues: list[str]  # for the people in the room
    forecast: Forecast  # the same object until it changes
    drive: Drive | None = None  # if there is an orthosis


class Controller:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        calibration = plan.patient.file.calibration
        self.conditioner = Conditioner(plan.signals, calibration, plan.watched(plan.mode))
        self.supervisor = Supervisor(stimulates=bool(plan.outputs) or plan.drives_orthosis)
        self.gate = Gate(plan.outputs, plan.patient.file.lowering.overrun_s)
        self.finished = False  # told to end, and the patient is down
        self._use(Sequencer(plan, plan.mode, plan.settings))
        self.orthosis = Orthosis(plan, self.conditioner.signals) if plan.drives_orthosis else None
        self._interlocks = Interlocks(plan.patient, self.conditioner.signals, plan.outputs)
        self._emergency = self.conditioner.signals.get(EMERGENCY_SIGNAL)
        # What was set for this session, and in which mode.
        self._set = {name: (plan.mode, text) for name, text in plan.overrides.items()}
        self._adjusted = False
        self._started = self._ending = False
        self._levels: Levels | None = None
        self._demand: Pulses = ()
        self._forecast = Forecast()
        self._events: list[Event] = []
        self._cues: list[str] = []

    @property
    def state(self) -> str:
        return str(self.sequencer.machine.state.name)

    @property
    def mode(self) -> Mode:
        return self.sequencer.machine.mode

    def _use(self, sequencer: Sequencer) -> None:
        self.sequencer = sequencer
        self._feed = Feed(sequencer.machine, self.conditioner.signals, self.plan.always_watched)
        self.conditioner.watch(self.plan.watched(self.mode))

    def tick(self, now_ns: int, inputs: Inputs) -> Outputs:
        self._events, self._cues = [], []
        causes = self.conditioner.update(now_ns, inputs.readings, bool(self.gate.output))
        causes = self._feed.outvote(causes)
        causes += inputs.reports
        if self._interlocks.in_use:
            posture, supported = self.sequencer.machine.state.posture, self.mode.needs_support
            causes += self._interlocks.check(now_ns, posture, supported, self.gate.output)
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
        if self.orthosis:
            self._work_orthosis(now_ns, self.orthosis, commands)
        pulses = self._deliver(now_ns)
        while self.sequencer.moves:
            source, target, rule = self.sequencer.moves.pop(0)
            self._events.append(("/transitions", {"from": source, "to": target, "rule": rule}))
        if self._events or self._cues or self._adjusted:
            self._forecast = self.sequencer.forecast(now_ns)
        drive = self.orthosis.deliver(self.finished, self._events) if self.orthosis else None
        return Outputs(pulses, self._events, self._cues, self._forecast, drive)

    def _work_orthosis(self, now_ns: int, orthosis: Orthosis, commands: Sequence[str]) -> None:
        running = self._started and not self.supervisor.response
        causes = orthosis.step(now_ns, self.sequencer, commands, running)
        self._report(now_ns, causes)
        if self.supervisor.response:
            orthosis.halt(now_ns)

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
        passed: list[str] = []
        for command in commands:
            known, refusal = (*self.mode.commands, *SAFETY_COMMANDS), None
            known += self.orthosis.commands if self.orthosis else ()
            if (joined := "_".join(command.lower().split())) in known:
                command = joined
            verb, _, rest = command.partition(" ")
            if command not in known and verb in CHANGES:
                refusal = (
                    "give it by itself" if passed else self._change(now_ns, verb, rest.strip())
                )
            elif command not in known:
                advice = suggest(command, (*known, *CHANGES))
                refusal = f"unknown command {shown(command)}. {advice}"
            elif command == "reset":
                present = [*causes, *self.gate.causes]
                refusal = self._reset(
                    now_ns, present + (self.orthosis.gate.causes if self.orthosis else [])
                )
            elif self.orthosis and command == RELEASE:
                self.orthosis.gate.release(now_ns)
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

    def _change(self, now_ns: int, verb: str, words: str) -> str | None:
        """Set a parameter or change the mode. Returns why not, if not."""
        if not self._started or self._ending:
            return "the session is ending" if self._ending else "still waiting for the sensors"
        # Under hold, more current may be just what a giving knee needs.
        if self.supervisor.response > (Response.HOLD if verb == "set" else Response.NONE):
            return "a fault is latched; reset it first"
        try:
            change = self._set_parameter(words) if verb == "set" else self._set_mode(now_ns, words)
        except ValueError as error:
            return str(error)
        self._events.append(("/changes", change))
        return None

    def _set_parameter(self, words: str) -> dict[str, str]:
        name, _, text = words.replace("=", " ", 1).partition(" ")
        if not text.strip():
            raise ValueError("write set NAME=VALUE, as in set quadriceps_level=90%.")
        sequencer, companion = self.sequencer, self.orthosis and self.orthosis.companion
        if companion and name in companion.settings.values and name not in self.mode.parameters:
            sequencer = companion
        value = setting_for(sequencer.machine.mode, self.plan.patient, Text(name), text)
        before = sequencer.settings.values[name]
        sequencer.settings.change(name, value)
        self._set[Text(name)] = sequencer.machine.mode, text
        return {"what": name, "from": str(before), "to": str(value)}

    def _set_mode(self, now_ns: int, name: str) -> dict[str, str]:
        plan, before = self.plan, self.sequencer
        if (mode := plan.modes.get(name)) is None:
            raise ValueError(f"this session has no mode {shown(name)}. {suggest(name, plan.modes)}")
        if not before.resting(now_ns) or before.settings.ramps:
            raise ValueError(
                "the patient must be at rest, in stance or seated, with nothing ramping"
            )
        if before.upright and not (mode.needs_support and mode.hold):
            raise ValueError(f"{name} cannot hold a standing patient. Sit first.")
        for signal in map(self.conditioner.signals.__getitem__, mode.signals):
            if signal.time_ns is None or signal.failure(now_ns):
                raise ValueError(f"{name} needs the sensor {signal.name}, which is not working")
        settings = settings_for(mode, plan.patient, {})
        for parameter, (set_in, text) in self._set.items():
            if mode.parameters.get(parameter, False) == set_in.parameters.get(parameter):
                with suppress(ValueError):  # this patient's bounds may differ by mode
                    settings[parameter] = setting_for(mode, plan.patient, parameter, text)
        self._use(Sequencer(plan, mode, settings))
        self.sequencer.take_over(before, now_ns)
        if (was := before.machine.state.name) != self.state:
            self.sequencer.moves.append(Move(str(was), self.state, f"mode {name}"))
        self._cues += ["stop", f"gait {mode.gait}"]
        return {"what": "mode", "from": str(before.machine.mode.name), "to": name}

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
        self._feed.fill(now_ns)
        try:
            self._adjusted = sequencer.adjust(now_ns)
            sequencer.step(now_ns, commands and [c for c in commands if c in machine.mode.commands])
        except Exception as error:  # a bug of ours must not drop the patient
            self._report(now_ns, [Cause("controller_error", "", repr(error))])
            if sequencer.upright:
                sequencer.lock_into_stance(now_ns)
        if machine.program.failed:
            self._report(now_ns, [Cause("rule_error", "", f"in state {state}")])
        for command in commands:
            if command not in machine.mode.commands or (
                self.orthosis and command in self.orthosis.commands
            ):
                self._note(command, None)  # for the orthosis
            elif command in machine.obeyed or (machine.relatched and command != "sit"):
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
