"""What becomes of each command within a tick: acted on, passed to the mode, or refused and why."""

from collections.abc import Sequence
from typing import NamedTuple

from fesgait.controller.safety.faults import Cause, Response
from fesgait.controller.safety.latch import FaultLatch
from fesgait.controller.setup.rig import RELEASE
from fesgait.controller.tick.active_mode import ActiveMode
from fesgait.controller.tick.orthosis import Orthosis
from fesgait.controller.tick.outbox import Outbox
from fesgait.states.modes.mode import ENDING_COMMANDS, SAFETY_COMMANDS
from fesgait.states.running.machine import Machine
from fesgait.states.text.problems import shown, suggest

CHANGES = ("set", "mode")
ARM = "arm"
_LATCHED = "a fault is latched; reset it first"


class Moment(NamedTuple):
    """How the session stands in the tick that a command arrives in."""

    now_ns: int
    started: bool  # every sensor has been heard
    ending: bool
    causes: list[Cause]  # all that is wrong now


class Commands:
    def __init__(
        self,
        active: ActiveMode,
        latch: FaultLatch,
        orthosis: Orthosis | None,
        outbox: Outbox,
        disarmed: bool,
    ) -> None:
        self.armed = not disarmed
        self._active, self._latch, self._orthosis, self._outbox = active, latch, orthosis, outbox
        self._own = SAFETY_COMMANDS + (ARM,) * disarmed + (RELEASE,) * bool(orthosis)
        self._beside = orthosis.commands if orthosis else ()

    def screen(self, commands: Sequence[str], moment: Moment) -> list[str]:
        """Act on those that are ours. Returns the others that the mode may see."""
        passed: list[str] = []
        for command in commands:
            known = (*self._active.mode.commands, *self._beside, *self._own)
            if (joined := "_".join(command.lower().split())) in known:
                command = joined
            verb, _, rest = command.partition(" ")
            if command not in known and verb in CHANGES:
                refusal = (
                    "give it by itself" if passed else self._change(verb, rest.strip(), moment)
                )
            elif command not in known:
                near = "stop" if command.lower() == "hold" else command  # as the console calls it
                refusal = f"unknown command {shown(command)}. {suggest(near, known + CHANGES)}"
            elif command in self._own:
                refusal = self._act(command, moment)
            elif not (refusal := self._obstacle(moment, starts=command not in ENDING_COMMANDS)):
                passed.append(command)
                continue
            self._note(command, refusal)
        return passed

    def answer(self, commands: Sequence[str], machine: Machine, state: str) -> None:
        """Once the machine, which was in `state`, has seen them."""
        for command in commands:
            if command in (*machine.obeyed, *self._beside) or (
                machine.relatched and command != "sit"
            ):
                self._note(command, None)
            elif machine.relatched:
                self._note(command, f"taken as stop, in state {state}; give it again to sit")
                self._outbox.cues.append("stop")
            else:
                self._note(command, f"it does nothing now, in state {state}")

    def _note(self, command: str, refusal: str | None) -> None:
        self._outbox.events.append(("/commands", {"command": command, "refused": refusal}))
        if refusal is None:
            self._outbox.cues.append(command)

    def _obstacle(
        self, moment: Moment, starts: bool, bearable: Response = Response.NONE, arming: bool = False
    ) -> str | None:
        if not moment.started:
            return "still waiting for the sensors"
        if starts and moment.ending:
            return "the session is ending"
        if starts and self._latch.response > bearable:
            return _LATCHED
        return "arm the session first" if starts and not (self.armed or arming) else None

    def _act(self, command: str, moment: Moment) -> str | None:
        """The tick itself has seen to `emergency_stop` and `quit`."""
        if command == "reset":
            return self._reset(moment)
        if command == ARM:
            refusal = self._obstacle(moment, starts=True, arming=True)
            self.armed |= not refusal
            return refusal
        if command == RELEASE and self._orthosis:
            self._orthosis.release(moment.now_ns)
        return None

    def _reset(self, moment: Moment) -> str | None:
        sequencer = self._active.sequencer
        if not self._latch.response:
            return "no fault is latched"
        if sequencer.stepping:
            return "the step must finish first"
        if refusal := self._latch.reset(moment.causes):
            return refusal
        sequencer.respond(moment.now_ns, self._latch)
        return None

    def _change(self, verb: str, words: str, moment: Moment) -> str | None:
        # Under hold, more current may be just what a giving knee needs.
        bearable = Response.HOLD if verb == "set" else Response.NONE
        if refusal := self._obstacle(moment, True, bearable, arming=verb == "set"):
            return refusal
        try:
            if verb == "set":
                change = self._active.set_parameter(words)
            else:
                change = self._active.set_mode(moment.now_ns, words)
                self._outbox.cues += ["stop", f"gait {self._active.mode.gait}"]
        except ValueError as error:
            return str(error)
        self._outbox.events.append(("/changes", change))
        return None
