"""What a rule makes of commands: which it names, waits for, remembers or can be made true by."""

from collections.abc import Collection, Mapping

from fesgait.states.rules.syntax import Expression
from fesgait.states.rules.typecheck import Rule

_KEEPING = ("time_since", "falls", "phase", "value_at", "integral")


class CommandUse:
    def __init__(self, definitions: Mapping[str, Rule]) -> None:
        self._definitions = definitions

    def named(self, part: Expression) -> set[str]:
        if defined := self._defined(part):
            return {*defined.commands}
        return _command(part) or set().union(*map(self.named, part.operands))

    def kept(self, part: Expression) -> set[str]:
        """Beyond their tick, other than in a latch. A definition answers for itself."""
        if part.kind == "call" and part.name in _KEEPING:
            return self.named(part)
        return set().union(*map(self.kept, part.operands))

    def waits(self, part: Expression, commands: Collection[str]) -> bool:
        """Whether it is sure to be false until one of these has been given."""
        if defined := self._defined(part):
            return self.waits(defined.expression, commands)
        if part.kind in ("and", "or"):
            answers = (self.waits(operand, commands) for operand in part.operands)
            return any(answers) if part.kind == "and" else all(answers)
        if own := _command(part):
            return not own.isdisjoint(commands)
        return any(self.waits(operand, commands) for operand in _followed(part))

    def asking(self, part: Expression) -> set[str]:
        """Those that can help to make it true."""
        if defined := self._defined(part):
            return self.asking(defined.expression)
        onward = part.operands if part.kind in ("and", "or") else _followed(part)
        return _command(part) or set().union(*map(self.asking, onward))

    def _defined(self, part: Expression) -> Rule | None:
        return self._definitions.get(part.name) if part.kind == "name" else None


def _command(part: Expression) -> set[str]:
    return {part.operands[0].name} if part.kind == "call" and part.name == "command" else set()


def _followed(part: Expression) -> tuple[Expression, ...]:
    """The operand that must have been true for this to be, if it has one."""
    recent = part.kind in ("<", "<=") and part.operands[0].name == "time_since"
    follows = part.kind == "for" or part.name in ("latch", "rises", "time_since")
    return part.operands[:1] if recent or follows else ()
