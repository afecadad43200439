"""Parse the text of a rule into a tree.

From loosest to tightest: for, or, and, not, comparison, + and -, * and /, unary minus.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from fesgait.states.text.problems import shown, suggest
from fesgait.states.text.units import NUMBER, UNITS, Quantity, parse_quantity, respell

MAX_TOKENS = 400
MAX_NESTING = 20
KEYWORDS = ("and", "or", "not", "for", "hysteresis")
COMPARISONS = ("<", "<=", ">", ">=")

_UNIT = "|".join(re.escape(name) for name in sorted(UNITS, key=len, reverse=True))
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER}(?:\s*(?:{_UNIT})(?!\w))?)|(?P<word>[A-Za-z_]\w*)|<=|>=|[=!&|]+|\S",
    re.ASCII,
)
_ADVICE = {
    "=": "Measured values are never exactly equal: compare with < or >, or name a switch alone.",
    "!": "Write 'not'.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
}


class RuleError(ValueError):
    """A rule that cannot be used. The message is for the user."""


@dataclass(frozen=True)
class Expression:
    """`kind` is 'number', 'name', 'call' or an operator. Equal trees compare equal."""

    kind: str
    operands: tuple["Expression", ...] = ()
    name: str = ""
    quantity: Quantity | None = None

    def __str__(self) -> str:
        if self.kind in ("number", "name"):
            return self.name or str(self.quantity)
        if self.kind == "call":
            return f"{self.name}({', '.join(map(str, self.operands))})"
        parts = [
            str(e) if e.kind in ("number", "name", "call") else f"({e})" for e in self.operands
        ]
        if len(parts) == 1:
            return f"{self.kind} {parts[0]}"
        if self.kind in COMPARISONS and len(parts) == 3:
            return f"{parts[0]} {self.kind} {parts[1]} hysteresis {parts[2]}"
        return f" {self.kind} ".join(parts)


def parse_rule(text: str) -> Expression:
    parser = _Parser(respell(text).replace("≥", ">=").replace("≤", "<="))
    rule = parser.rule()
    parser.expect("")
    return rule


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens: list[tuple[str | None, str]] = []
        for match in _TOKEN.finditer(text):
            self._tokens.append((match.lastgroup, match[0]))
            if len(self._tokens) > MAX_TOKENS:
                raise RuleError(f"longer than {MAX_TOKENS} words. Name its parts under 'define'.")
        self._tokens.append((None, ""))
        self._at = 0
        self._nesting = 0

    def rule(self) -> Expression:
        rule = self._joined("or", lambda: self._joined("and", self._negation))
        if self._accept("for"):
            rule = Expression("for", (rule, self._atom()))
            if self._tokens[self._at][1] in ("and", "or", "for"):
                raise RuleError(
                    "'for' covers all that stands before it. Write (a for 20 ms) and b."
                )
        return rule

    def expect(self, wanted: str) -> None:
        if self._accept(wanted) is None:
            raise self._unexpected(f"'{wanted}'" if wanted else "an operator or the end")

    def _joined(self, word: str, part: Callable[[], Expression]) -> Expression:
        parts = [part()]
        while self._accept(word):
            parts.append(part())
        return Expression(word, tuple(parts)) if len(parts) > 1 else parts[0]

    def _negation(self) -> Expression:
        if self._accept("not"):
            return Expression("not", (self._nested(self._negation),))
        left = self._sum()
        if not (operator := self._accept(*COMPARISONS)):
            return left
        operands = [left, self._sum()]
        if self._accept("hysteresis"):
            operands.append(self._sum())
        if self._accept(*COMPARISONS):
            raise RuleError("comparisons cannot be chained. Write a < b and b < c.")
        return Expression(operator, tuple(operands))

    def _sum(self) -> Expression:
        return self._chain("+-", lambda: self._chain("*/", self._atom))

    def _chain(self, operators: str, part: Callable[[], Expression]) -> Expression:
        left, nesting = part(), self._nesting
        while operator := self._accept(*operators):
            left = Expression(operator, (left, self._nested(part)))
            self._nesting += 1  # each operator makes the tree a level deeper
        self._nesting = nesting
        return left

    def _atom(self) -> Expression:
        group, text = self._tokens[self._at]
        if self._accept("-"):
            return Expression("-", (self._nested(self._atom),))
        if self._accept("("):
            inner = self._nested(self.rule)
            self.expect(")")
            return inner
        if group is None or text in KEYWORDS:
            raise self._unexpected("a name, a number or '('")
        self._at += 1
        if group == "number":
            try:
                return Expression("number", quantity=parse_quantity(text))
            except ValueError as error:
                raise RuleError(str(error)) from None
        if not self._accept("("):
            return Expression("name", name=text)
        arguments = [self._nested(self.rule)]
        while self._accept(","):
            arguments.append(self._nested(self.rule))
        self.expect(")")
        return Expression("call", tuple(arguments), name=text)

    def _nested(self, part: Callable[[], Expression]) -> Expression:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise RuleError(f"more than {MAX_NESTING} levels deep. Name its parts under 'define'.")
        inner = part()
        self._nesting -= 1
        return inner

    def _accept(self, *wanted: str) -> str | None:
        text = self._tokens[self._at][1]
        if text not in wanted:
            return None
        self._at += 1
        return text

    def _unexpected(self, wanted: str) -> RuleError:
        group, text = self._tokens[self._at]
        if not text:
            return RuleError(f"the rule ends where {wanted} should follow.")
        advice = _ADVICE.get(text[0], "")
        if text.lower() in KEYWORDS and text not in KEYWORDS:
            advice = f"Write '{text.lower()}' in lower case."
        elif self._at and self._tokens[self._at - 1][0] == "number":
            if group == "word" and text not in KEYWORDS:
                return RuleError(f"unknown unit {shown(text)}. {suggest(text, UNITS)}")
            if text == ",":
                advice = "Write a decimal point, not a comma."
        return RuleError(f"expected {wanted}, found {shown(text)}. {advice}".strip())
