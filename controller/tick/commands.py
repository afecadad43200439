"""What becomes of each command within a tick: acted on, passed to the mode, or refused and why."""

from collections.abc import Sequence
from typing import NamedTuple

from fesgait.controller.safety.arbiter import Arbiter
from fesgait.controller.safety.faults import Cause, Response
from fesgait.controller.safety.intent import TAKEN_AS_STOP
from fesgait.controller.safety.latch import FaultLatch
from fesgait.controller.safety.spelling import CHANGES, MARK, spelt
from fesgait.controller.setup.rig import RELEASE
from fesgait.controller.tick.active_mode import ActiveMode
from fesgait.controller.tick.orthosis import Orthosis
from fesgait.controller.tick.outbox import Outbox
from fesgait.states.modes.mode import ENDING_COMMANDS, SAFETY_COMMANDS
from fesgait.states.text.problems import shown, suggest

ARM = "arm"
_LONGEST_BYTES = 200  # of a mark, as of any command from another process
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
        arbiter: Arbiter,
        latch: FaultLatch,
        orthosis: Orthosis | None,
        outbox: Outbox,
        disarmed: bool,
    ) -> None:
        self.armed = not disarmed
        self._active, self._arbiter, self._latch = active, arbiter, latch
        self._orthosis, self._outbox = orthosis, outbox
        self._needs_arming = disarmed
        self._beside = orthosis.commands if orthosis else ()

    @property
    def _own(self) -> tuple[str, ...]:
        """Where the session needs no arming, a mode may have its own use for the word."""
        arms = self._needs_arming or ARM not in self._active.mode.commands
        return SAFETY_COMMANDS + (ARM,) * arms + (RELEASE,) * bool(self._orthosis)

    @property
    def _known(self) -> tuple[str, ...]:
        return (*self._active.mode.commands, *self._beside, *self._own)

    def spell(self, texts: Sequence[str]) -> list[str]:
        return [spelt(text, self._known) for text in texts]

    def screen(self, commands: Sequence[str], moment: Moment) -> list[str]:
        """Act on those that are ours. Returns the others, which are for a mode."""
        passed: list[str] = []
        stopping = any(command in ENDING_COMMANDS for command in commands)
        for command in commands:
            known, (verb, _, rest) = self._known, command.partition(" ")
            if command not in known and verb == MARK:  # at any time, for it does nothing
                too_long = len(command.encode()) > _LONGEST_BYTES
                refusal = f"a command is up to {_LONGEST_BYTES} bytes" if too_long else None
            elif command not in known and verb in CHANGES:
                refusal = "give it by itself" if passed else self._change(verb, rest, moment)
            elif command not in known:
                near = "stop" if command == "hold" else command  # as the console calls it
                advice = suggest(near, (*known, *CHANGES, MARK))
                refusal = f"unknown command {shown(command)}. {advice}"
            elif command in self._own:
                refusal = self._act(command, moment)
            elif stopping and command not in (*ENDING_COMMANDS, *self._beside):
                refusal = "a stop was given at the same moment"
            elif not (refusal := self._obstacle(moment, starts=command not in ENDING_COMMANDS)):
                passed.append(command)
                continue
            self.answer(command, refusal)
        return passed

    def answer(self, command: str, refusal: str | None) -> None:
        if command in self._beside and refusal and refusal.startswith("it does nothing"):
            refusal = None  # the orthosis has had it too
        self._outbox.events.append(("/commands", {"command": command, "refused": refusal}))
        if refusal is None:
            self._outbox.cues.append(command)
        elif refusal == TAKEN_AS_STOP:
            self._outbox.cues.append("stop")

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
            return self._arm(moment)
        if command == RELEASE and self._orthosis:
            self._orthosis.release(moment.now_ns)
        return None

    def _arm(self, moment: Moment) -> str | None:
        if refusal := self._obstacle(moment, starts=True, arming=True):
            return refusal
        if self._arbiter.upright and not self._beside:
            return "it does nothing while the patient is upright"
        self.armed = True
        self._arbiter.arm()
        if self._orthosis:
            self._orthosis.arm()
        return None

    def _reset(self, moment: Moment) -> str | None:
        if not self._latch.response:
            return "no fault is latched"
        if self._arbiter.upright and self._active.state.steps:
            return "the step must finish first"
        return self._latch.reset(moment.causes)

    def _change(self, verb: str, words: str, moment: Moment) -> str | None:
        # Under hold, more current may be just what a giving knee needs.
        bearable = Response.HOLD if verb == "set" else Response.NONE
        if refusal := self._obstacle(moment, True, bearable, arming=verb == "set"):
            return refusal
        try:
            change = (
                self._active.set_parameter(words) if verb == "set" else self._turn(moment, words)
            )
        except ValueError as error:
            return str(error)
        self._outbox.events.append(("/changes", change))
        return None

    def _turn(self, moment: Moment, name: str) -> dict[str, str]:
        """To another mode, which has been asked for nothing yet."""
        arbiter = self._arbiter
        change = self._active.set_mode(moment.now_ns, name, arbiter.upright, arbiter.descends)
        arbiter.withdraw(moment.now_ns)
        self._outbox.cues += ["stop", f"gait {self._active.mode.gait}"]
        return change
