"""Commands to give at set times, from `--command COMMAND@SECONDS`."""

import re
from collections.abc import Sequence

from fesgait.controller.safety.spelling import CHANGES, MARK, spelt
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import RELEASE
from fesgait.controller.tick.commands import ARM
from fesgait.controller.tick.outbox import Event
from fesgait.controller.tick.session import Session
from fesgait.states.modes.mode import SAFETY_COMMANDS
from fesgait.states.text.problems import ConfigError, shown, suggest

_MOST_NOTES = 100


class Script:
    def __init__(self, texts: Sequence[str], plan: Plan) -> None:
        self.waiting = sorted((_timed(text, plan) for text in texts), key=lambda pair: pair[0])
        self._refusals: list[str] = []

    def give(self, time_s: float, session: Session) -> None:
        while self.waiting and self.waiting[0][0] <= time_s:
            session.command(self.waiting.pop(0)[1])

    def note_refusals(self, time_s: float, events: Sequence[Event]) -> None:
        for topic, message in events:
            if topic == "/commands" and message["refused"] and len(self._refusals) < _MOST_NOTES:
                command, why = message["command"], message["refused"]
                self._refusals.append(f"{command} at {time_s:.2f} s was refused: {why}")

    def notes(self) -> list[str]:
        late = [f"{name} at {at_s:g} s comes after the last sample" for at_s, name in self.waiting]
        return self._refusals + late


def _timed(text: str, plan: Plan) -> tuple[float, str]:
    known = (
        *(c for mode in plan.modes.values() for c in mode.commands),
        *(plan.companion.commands if plan.companion else ()),
        *[RELEASE] * plan.drives_orthosis,
        *SAFETY_COMMANDS,
        *CHANGES,
        ARM,
        MARK,
    )
    if not (match := re.fullmatch(r"(.{1,250})@([0-9]{1,9}(?:\.[0-9]*)?)", text)):
        message = f"{shown(text)} should read NAME@SECONDS, such as stand@1.5."
    elif (verb := spelt(match[1], known).partition(" ")[0]) not in known:
        message = f"unknown command {shown(verb)}. {suggest(verb, known)}"
    else:
        return float(match[2]), match[1]
    raise ConfigError.about("--command", message)
