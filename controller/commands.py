"""What becomes of each command within a tick: acted on, passed to the mode, or refused and why."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from fesgait.controller.faults import Cause, Response
from fesgait.controller.motor_gate import RELEASE
from fesgait.controller.sequencer import Move, Sequencer
from fesgait.controller.settings import setting_for, settings_for
from fesgait.states.mode import ENDING_COMMANDS, SAFETY_COMMANDS
from fesgait.states.problems import Text, shown, suggest

if TYPE_CHECKING:
    from fesgait.controller.core import Controller

CHANGES = ("set", "mode")
ARM = "arm"
_LATCHED = "a fault is latched; reset it first"


class Commands:
    def __init__(self, controller: "Controller") -> None:
        self._controller, plan = controller, controller.plan
        self.armed = not plan.disarmed
        self._own = SAFETY_COMMANDS + (ARM,) * plan.disarmed
        self._own += (RELEASE,) * bool(controller.orthosis)
        self._beside = controller.orthosis.commands if controller.orthosis else ()
        # What was set for this session, and in which mode.
        self._set = {name: (plan.mode, text) for name, text in plan.overrides.items()}

    @property
    def known(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self._controller.mode.commands, *self._beside, *self._own)))

    def screen(self, now_ns: int, commands: Sequence[str], causes: list[Cause]) -> list[str]:
        """Act on those that are ours. Returns the others that the mode may see."""
        passed: list[str] = []
        for command in commands:
            known = self.known
            if (joined := "_".join(command.lower().split())) in known:
                command = joined
            verb, _, rest = command.partition(" ")
            if command not in known and verb in CHANGES:
                refusal = (
                    "give it by itself" if passed else self._change(now_ns, verb, rest.strip())
                )
            elif command not in known:
                near = "stop" if command.lower() == "hold" else command  # as the console calls it
                refusal = f"unknown command {shown(command)}. {suggest(near, known + CHANGES)}"
            elif command in self._own:
                refusal = self._act(now_ns, command, causes)
            elif not (refusal := self._obstacle(starts=command not in ENDING_COMMANDS)):
                passed.append(command)
                continue
            self._note(command, refusal)
        return passed

    def answer(self, commands: Sequence[str], state: str) -> None:
        """Once the mode, which was in `state`, has seen them."""
        machine = self._controller.sequencer.machine
        for command in commands:
            if command in (*machine.obeyed, *self._beside) or (
                machine.relatched and command != "sit"
            ):
                self._note(command, None)
            elif machine.relatched:
                self._note(command, f"taken as stop, in state {state}; give it again to sit")
                self._controller.cues.append("stop")
            else:
                self._note(command, f"it does nothing now, in state {state}")

    def _note(self, command: str, refusal: str | None) -> None:
        self._controller.events.append(("/commands", {"command": command, "refused": refusal}))
        if refusal is None:
            self._controller.cues.append(command)

    def _obstacle(
        self, starts: bool, bearable: Response = Response.NONE, arming: bool = False
    ) -> str | None:
        controller = self._controller
        if not controller.started:
            return "still waiting for the sensors"
        if starts and controller.ending:
            return "the session is ending"
        if starts and controller.supervisor.response > bearable:
            return _LATCHED
        return "arm the session first" if starts and not (self.armed or arming) else None

    def _act(self, now_ns: int, command: str, causes: list[Cause]) -> str | None:
        """The tick itself has seen to `emergency_stop` and `quit`."""
        controller = self._controller
        if command == "reset":
            return self._reset(now_ns, causes)
        if command == ARM:
            refusal = self._obstacle(starts=True, arming=True)
            self.armed |= not refusal
            return refusal
        if command == RELEASE and controller.orthosis:
            controller.orthosis.gate.release(now_ns)
        return None

    def _reset(self, now_ns: int, causes: list[Cause]) -> str | None:
        controller = self._controller
        if not controller.supervisor.response:
            return "no fault is latched"
        state = controller.sequencer.machine.state
        if controller.sequencer.upright and (state.posture.swings or state.committed):
            return "the step must finish first"
        present = causes + controller.gate.causes
        if refusal := controller.supervisor.reset(
            present + (controller.motor.gate.causes if controller.motor else [])
        ):
            return refusal
        controller.respond(now_ns)
        return None

    def _change(self, now_ns: int, verb: str, words: str) -> str | None:
        # Under hold, more current may be just what a giving knee needs.
        bearable = Response.HOLD if verb == "set" else Response.NONE
        if refusal := self._obstacle(True, bearable, arming=verb == "set"):
            return refusal
        try:
            change = self._set_parameter(words) if verb == "set" else self._set_mode(now_ns, words)
        except ValueError as error:
            return str(error)
        self._controller.events.append(("/changes", change))
        return None

    def _set_parameter(self, words: str) -> dict[str, str]:
        name, _, text = words.replace("=", " ", 1).partition(" ")
        if not text.strip():
            raise ValueError("write set NAME=VALUE, as in set quadriceps_level=90%.")
        controller = self._controller
        sequencer, companion = (
            controller.sequencer,
            controller.orthosis and controller.orthosis.companion,
        )
        if (
            companion
            and name in companion.settings.values
            and name not in sequencer.settings.values
        ):
            sequencer = companion
        value = setting_for(sequencer.machine.mode, controller.plan.patient, Text(name), text)
        before = sequencer.settings.values[name]
        sequencer.settings.change(name, value)
        self._set[Text(name)] = sequencer.machine.mode, text
        return {"what": name, "from": str(before), "to": str(value)}

    def _set_mode(self, now_ns: int, name: str) -> dict[str, str]:
        controller = self._controller
        plan, before = controller.plan, controller.sequencer
        if (mode := plan.modes.get(name)) is None:
            raise ValueError(f"this session has no mode {shown(name)}. {suggest(name, plan.modes)}")
        if not before.resting(now_ns) or before.settings.ramps:
            raise ValueError(
                "the patient must be at rest, in stance or seated, with nothing ramping"
            )
        if before.upright and not (mode.needs_support and mode.hold):
            raise ValueError(f"{name} cannot hold a standing patient. Sit first.")
        for signal in map(controller.conditioner.signals.__getitem__, mode.signals):
            if signal.time_ns is None or signal.failure(now_ns):
                raise ValueError(f"{name} needs the sensor {signal.name}, which is not working")
        settings = settings_for(mode, plan.patient, {})
        for parameter, (set_in, text) in self._set.items():
            if mode.parameters.get(parameter, False) == set_in.parameters.get(parameter):
                with suppress(ValueError):  # this patient's bounds may differ by mode
                    settings[parameter] = setting_for(mode, plan.patient, parameter, text)
        controller.use(after := Sequencer(plan, mode, settings))
        after.take_over(before, now_ns)
        if (was := before.machine.state.name) != controller.state:
            after.moves.append(Move(str(was), controller.state, f"mode {name}"))
        controller.cues += ["stop", f"gait {mode.gait}"]
        return {"what": "mode", "from": str(before.machine.mode.name), "to": name}
