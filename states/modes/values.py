"""Read the rules, levels and times of a mode file, and collect what is wrong with them."""

from collections.abc import Iterator
from contextlib import contextmanager

from fesgait.states.modes.mode import Amount
from fesgait.states.rules.syntax import RuleError, parse_rule
from fesgait.states.rules.typecheck import CONDITION, Rule, Scope, Type
from fesgait.states.text.problems import Problem, Text, shown
from fesgait.states.text.units import PLAIN, TIME, Dimension, describe


class ValueReader:
    """Each method gives None for a text that is missing, or that it has reported."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.problems: list[Problem] = []

    def rule(self, text: Text | None, wanted: Type) -> Rule | None:
        if text is not None:
            with self.reporting(text):
                if (rule := self.scope.check(text)).type == wanted:
                    return rule
                if wanted == CONDITION:
                    raise RuleError("this gives a number. Compare it with < or >.")
                raise RuleError(f"this must be {describe(wanted)}.")
        return None

    def level(self, text: Text) -> Amount | None:
        level = self.amount(text, PLAIN)
        if level and level.most > 1:
            self.report(
                text,
                f"{shown(text)} can reach {level.most * 100:g} %, past the patient's maximum. "
                "Keep levels, and their bounds, within 100 %.",
            )
        return level

    def amount(
        self, text: Text | None, dimension: Dimension = TIME, bare: bool = False
    ) -> Amount | None:
        if text is not None:
            with self.reporting(text):
                expression = parse_rule(text)
                low, high = self.scope.bounds(expression, dimension)
                if high.unit.name == "raw" and high.number and not bare:
                    raise RuleError("a level is a share of the patient's range. Write it in %.")
                return Amount(text, expression, low.base(), high.base())
        return None

    @contextmanager
    def reporting(self, text: Text) -> Iterator[None]:
        try:
            yield
        except RuleError as error:
            self.report(text, f"in {shown(text)}: {error}")

    def report(self, where: Text, message: str) -> None:
        self.problems.append(Problem.at(where, message))
