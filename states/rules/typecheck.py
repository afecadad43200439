"""Check the names, types and units in a rule."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

from fesgait.states.rules.parameters import ParameterSection
from fesgait.states.rules.syntax import COMPARISONS, KEYWORDS, Expression, RuleError, parse_rule
from fesgait.states.text.problems import shown, suggest
from fesgait.states.text.units import (
    ANGLE,
    FREQUENCY,
    PLAIN,
    RAW,
    SWITCH,
    TIME,
    Dimension,
    Quantity,
    Unit,
    combine,
    describe,
)

Type = Dimension | Literal["condition"]
CONDITION: Literal["condition"] = "condition"
Vote = tuple[frozenset[str], ...]  # the signals of each voter
MAX_WINDOW_S = 60.0  # a window keeps its samples

FUNCTIONS = {
    "abs": "abs(x)",
    "min": "min(x, y, ...)",
    "max": "max(x, y, ...)",
    "clip": "clip(x, low, high)",
    "sqrt": "sqrt(x)",
    "atan2": "atan2(y, x)",
    "most": "most(a, b, c, ...)",
    "rises": "rises(condition)",
    "falls": "falls(condition)",
    "latch": "latch(set, clear)",
    "time_since": "time_since(condition)",
    "phase": "phase(event)",
    "command": "command(name)",
    "entered": "entered(state)",
    "age": "age(signal)",
    "rate": "rate(x, window)",
    "lowpass": "lowpass(x, frequency)",
    "highpass": "highpass(x, frequency)",
    "integral": "integral(x, reset)",
    "value_at": "value_at(x, condition)",
    "highest": "highest(x, window)",
    "lowest": "lowest(x, window)",
}
RESERVED = (*KEYWORDS, "time_in_state")


@dataclass(frozen=True)
class Rule:
    """A checked expression, and what it reads, directly or through definitions."""

    text: str
    expression: Expression
    type: Type
    signals: frozenset[str]
    commands: frozenset[str]
    fallible: bool  # it reads a sensor, divides or takes a root, so a fault can disable it
    needs: frozenset[str]  # the signals that it reads other than through a vote
    votes: frozenset[Vote]


@dataclass
class Scope:
    """The names that a rule may use."""

    signals: Mapping[str, Unit]
    parameters: Mapping[str, ParameterSection]
    states: Collection[str]
    commands: Collection[str]
    definitions: dict[str, Rule] = field(default_factory=dict)

    def check(self, text: str) -> Rule:
        expression, checker = parse_rule(text), _Checker(self)
        result = checker.type_of(expression)
        reads = frozenset(checker.signals), frozenset(checker.commands)
        voting = frozenset(checker.needs), frozenset(checker.votes)
        return Rule(" ".join(text.split()), expression, result, *reads, checker.fallible, *voting)

    def bounds(self, expression: Expression, wanted: Dimension) -> tuple[Quantity, Quantity]:
        """The least and most that a number or a parameter can be."""
        if expression.quantity is not None:
            low = high = expression.quantity
        elif expression.kind != "name":
            raise RuleError(
                f"'{expression}' must be a number that is not negative, or a parameter."
            )
        elif parameter := self.parameters.get(expression.name):
            low, high = parameter.min or parameter.value, parameter.max or parameter.value
        else:
            name = expression.name
            raise RuleError(f"unknown parameter {shown(name)}. {suggest(name, self.parameters)}")
        if low.unit.dimension != wanted:
            raise RuleError(f"'{expression}' must be {describe(wanted)}.")
        if low.number < 0:
            raise RuleError(f"'{expression}' could be negative. Raise its lower bound.")
        return low, high


def _literal(expression: Expression) -> Quantity | None:
    """Its value, if it is a number with or without a minus sign."""
    if expression.kind == "-" and len(expression.operands) == 1:
        size = expression.operands[0].quantity
        return size and Quantity(-size.number, size.unit)
    return expression.quantity


class _Checker:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.signals: set[str] = set()
        self.needs: set[str] = set()
        self.votes: set[Vote] = set()
        self.commands: set[str] = set()
        self.fallible = False

    def type_of(self, expression: Expression) -> Type:
        kind, operands = expression.kind, expression.operands
        if expression.quantity is not None:
            return expression.quantity.unit.dimension
        if kind == "name":
            return self._name(expression.name)
        if kind == "call":
            return self._call(expression.name, operands)
        if kind in ("*", "/"):
            left, right = map(self._number, operands)
            if kind == "/" and operands[1].quantity and not operands[1].quantity.number:
                raise RuleError("this divides by zero.")
            self.fallible |= kind == "/"
            return combine(left, right, 1 if kind == "*" else -1)
        if kind in ("+", "-"):
            return self._alike(operands)
        if kind in COMPARISONS:
            self._alike(operands)
            if len(operands) == 3:
                self._scope.bounds(operands[2], self._number(operands[2]))
        elif kind == "for":
            self._conditions(operands[:1])
            self._scope.bounds(operands[1], TIME)
        else:
            self._conditions(operands)
        return CONDITION

    def _name(self, name: str) -> Type:
        scope = self._scope
        if name == "time_in_state":
            return TIME
        if name in scope.parameters:
            return scope.parameters[name].value.unit.dimension
        if name in scope.signals:
            self.signals.add(name)
            self.needs.add(name)
            self.fallible = True
            return CONDITION if scope.signals[name] is SWITCH else scope.signals[name].dimension
        if name in scope.definitions:
            rule = scope.definitions[name]
            self.signals |= rule.signals
            self.needs |= rule.needs
            self.votes |= rule.votes
            self.commands |= rule.commands
            self.fallible |= rule.fallible
            return rule.type
        if name in scope.commands:
            raise RuleError(f"'{name}' is a command. Write command({name}).")
        known = [*scope.signals, *scope.parameters, *scope.definitions, "time_in_state"]
        raise RuleError(
            f"unknown signal or name {shown(name)}. {suggest(name, known)} "
            "List signals under 'signals', and put a definition above its first use."
        )

    def _call(self, function: str, arguments: tuple[Expression, ...]) -> Type:
        if function not in FUNCTIONS:
            raise RuleError(f"unknown function {shown(function)}. {suggest(function, FUNCTIONS)}")
        usage = FUNCTIONS[function]
        least = usage.count(",") + ("..." not in usage)
        if len(arguments) < least or (len(arguments) > least and "..." not in usage):
            raise RuleError(f"wrong number of arguments. Write {usage}.")
        if function == "most":
            return self._vote(arguments)
        if function in ("abs", "min", "max", "atan2"):
            dimension = self._alike(arguments)
            return ANGLE if function == "atan2" else dimension
        if function == "clip":
            return self._clip(arguments)
        if function == "sqrt":
            return self._root(arguments[0])
        if function in ("integral", "value_at"):
            self._conditions(arguments[1:])
            return combine(self._number(arguments[0]), TIME, int(function == "integral"))
        if function in ("rises", "falls", "latch", "time_since", "phase"):
            self._conditions(arguments)
            return TIME if function == "time_since" else PLAIN if function == "phase" else CONDITION
        if function == "command":
            self.commands.add(self._one_of(arguments[0], self._scope.commands, "command"))
            return CONDITION
        if function == "entered":
            self._one_of(arguments[0], self._scope.states, "state")
            return CONDITION
        if function == "age":
            self._one_of(arguments[0], self._scope.signals, "signal")
            return TIME
        windowed = function not in ("lowpass", "highpass")
        low, high = self._scope.bounds(arguments[1], TIME if windowed else FREQUENCY)
        if not low.number:
            raise RuleError(f"'{arguments[1]}' must be above zero in {usage}.")
        if windowed and high.base() > MAX_WINDOW_S:
            raise RuleError(f"a window of {high} is above the limit of {MAX_WINDOW_S:g} s.")
        dimension = self._number(arguments[0])
        return combine(dimension, TIME, -1) if function == "rate" else dimension

    def _clip(self, arguments: tuple[Expression, ...]) -> Dimension:
        dimension, (low, high) = self._alike(arguments), map(_literal, arguments[1:])
        comparable = low and high and low.unit.of_body_weight == high.unit.of_body_weight
        if low and high and comparable and low.base() > high.base():
            raise RuleError(f"{low} is above {high}. Write {FUNCTIONS['clip']}.")
        return dimension

    def _root(self, square: Expression) -> Dimension:
        dimension = self._number(square)
        if any(power % 2 for power in dimension):
            raise RuleError(
                f"'{square}' is {describe(dimension)}, which has no square root. "
                "Take the root of a product such as x * x, or of a ratio."
            )
        self.fallible = True
        return tuple(power // 2 for power in dimension)

    def _vote(self, voters: tuple[Expression, ...]) -> Type:
        needs, signals, vote = self.needs, self.signals, []
        for voter in voters:
            self.needs, self.signals = set(), set()
            self._conditions((voter,))
            vote.append(frozenset(self.signals))
        self.needs, self.signals = needs, signals.union(*vote)
        self.votes.add(tuple(vote))
        return CONDITION

    def _one_of(self, argument: Expression, known: Collection[str], what: str) -> str:
        if argument.kind != "name" or argument.name not in known:
            name = str(argument)
            raise RuleError(f"unknown {what} {shown(name)}. {suggest(name, known)}")
        return argument.name

    def _number(self, expression: Expression) -> Dimension:
        found = self.type_of(expression)
        if found == CONDITION:
            raise RuleError(f"'{expression}' is true or false, not a number. Use it on its own.")
        return found

    def _conditions(self, expressions: tuple[Expression, ...]) -> None:
        for expression in expressions:
            if self.type_of(expression) != CONDITION:
                raise RuleError(f"'{expression}' is a number. Compare it with < or >.")

    def _alike(self, expressions: tuple[Expression, ...]) -> Dimension:
        # A bare 0 means the same in every unit.
        sized = [e for e in expressions if e.quantity != Quantity(0 * RAW.scale, RAW)]
        first, *others = sized or expressions
        dimension = self._number(first)
        for other in others:
            if (found := self._number(other)) != dimension:
                raise RuleError(
                    f"wrong unit: '{first}' is {describe(dimension)}, "
                    f"but '{other}' is {describe(found)}. Give both the same kind of unit."
                )
        return dimension
