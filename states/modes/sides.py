"""Write a leg once: fill in the names that end in _side or _other, before a file is validated.

An entry whose key holds such a name is made once for each of the mode's sides, and so is an item of
a list that holds one anywhere. Within it, _side is that side and _other the opposite one.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from fesgait.states.modes.mode import Mode
from fesgait.states.modes.muscles import SIDES
from fesgait.states.rules.syntax import Expression
from fesgait.states.text.problems import ConfigError, Problem, Text, shown

_SIDED = re.compile(r"(?<=[a-z0-9]_)(side|other)\b")
_WORDS = ("name", "description", "prompt", "extends", "fitted_as")  # keys whose text is no name


def sides_of(side: str | None) -> Sequence[str]:
    return [side] if side in SIDES else SIDES if side in ("each", "affected") else []


def with_sides(node: Any, sides: Sequence[str]) -> Any:
    if isinstance(node, list):
        choices = ((item, _choices(item, sides)) for item in node)
        return [with_sides(item, each) for item, several in choices for each in several]
    if isinstance(node, dict):
        filled = {}
        for key, value in node.items():
            for each in _choices(key, sides):
                name = with_sides(key, each)
                if name == key or name not in node:  # an entry for one side wins
                    words = key in _WORDS and isinstance(value, str)
                    first = each[:1] if key == "initial" else each
                    filled[name] = value if words else with_sides(value, first)
        return filled
    if not (isinstance(node, Text) and _SIDED.search(node)):
        return node
    if len(sides) > 1:
        message = f"{shown(node)} could be either side here. Let its own name end in _side too."
        raise ConfigError([Problem.at(node, message)])
    names = {"side": sides[0], "other": SIDES[sides[0] == "left"]}
    return Text(_SIDED.sub(lambda match: names[match[1]], node), node.file, node.line)


def _choices(node: Any, sides: Sequence[str]) -> list[Sequence[str]]:
    return [[side] for side in sides] if _names_a_side(node) else [sides]


def _names_a_side(node: Any) -> bool:
    if isinstance(node, dict | list):
        return any(map(_names_a_side, node.values() if isinstance(node, dict) else node))
    return isinstance(node, str) and bool(_SIDED.search(node))


def legs_apart(mode: Mode, reached: Sequence[set[str]]) -> Iterator[Problem]:
    """What keeps the legs from running as two machines. `reached` are the states of each."""
    if mode.needs_support or mode.drives_orthosis:
        message = "each leg can run by itself only with 'knees: voluntary', and no orthosis."
        yield Problem.at(mode.initial, f"{message} Write one first state, with no side.")
        return
    left, right = ([mode.states[name] for name in sorted(names)] for names in reached)
    for state in (state for state in left if state in right):
        yield Problem.at(state.name, f"both legs can reach '{state.name}'. End its name in _side.")
    for state in (state for state in (*left, *right) if state.transfers):
        yield Problem.at(state.name, "a transfer needs both legs, and here each runs by itself.")
    theirs = {muscle for state in right if state not in left for muscle in state.stimuli}
    for muscle in (m for state in left if state not in right for m in state.stimuli if m in theirs):
        yield Problem.at(muscle, f"both legs stimulate {muscle}. End its name in _side.")
    advice = "each leg has its own time_in_state, so here write time_since(entered(STATE))."
    for name, rule in mode.definitions.items():
        if _reads_time(rule.expression, followed=True):
            yield Problem.at(name if isinstance(name, Text) else mode.name, advice)
    if any(_reads_time(rule.expression, followed=False) for rule in mode.rules):
        yield Problem.at(mode.name, f"inside a function that remembers, {advice}")


def _reads_time(part: Expression, followed: bool) -> bool:
    """Whether time_in_state is read by something that is `followed` once a tick, for both legs."""
    if part.kind == "name":
        return followed and part.name == "time_in_state"
    remembers = part.kind == "call" and part.name not in ("abs", "min", "max", "clip", "most")
    followed |= remembers or (part.kind[0] in "<>" and len(part.operands) == 3)
    return any(_reads_time(operand, followed) for operand in part.operands)
