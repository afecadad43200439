"""Read a muscle's level in a state: a fixed one, a rule, a profile, or one for a control law.

A level that varies still has a fixed one, for a fault, the guard and the checks to go by. Where the
current holds the patient up, that is a knee's most and any other muscle's least: a locked knee is
safe, and a strong hamstring is not.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fesgait.states.modes.limits import MIN_KNEE_LEVEL
from fesgait.states.modes.mode import Amount, Varying
from fesgait.states.modes.muscles import KNEE_EXTENSOR
from fesgait.states.modes.schema import Posture, StimulusSection
from fesgait.states.modes.values import ValueReader
from fesgait.states.rules.syntax import Expression, RuleError, parse_rule
from fesgait.states.rules.typecheck import CONDITION, Rule
from fesgait.states.text.problems import Text, shown
from fesgait.states.text.units import PLAIN, describe


class Place(NamedTuple):
    muscle: Text
    supports: bool  # in this state, the current holds the patient up
    posture: Posture

    @property
    def holds_knee(self) -> bool:
        return self.supports and self.muscle.startswith(KNEE_EXTENSOR)

    @property
    def loaded(self) -> bool:
        return self.holds_knee and self.muscle.rpartition("_")[2] in self.posture.loaded_sides


def read_level(
    reader: ValueReader, entry: StimulusSection, place: Place
) -> tuple[Amount, Varying | None] | None:
    fixed = entry.level is not None and _is_fixed(reader, entry.level)
    if fixed and not entry.law:
        for bound in filter(None, (entry.least, entry.most)):
            reader.report(bound, "'least' and 'most' are for a level that varies. Remove this.")
        level = reader.level(entry.level or place.muscle)
        return (level, None) if level else None
    if entry.control or (entry.law and not fixed):
        words = "a controller or a control law needs a fixed 'level' to fall back on, and no other."
        reader.report(entry.control or entry.level or place.muscle, words)
        return None
    if not (bounds := _bounds(reader, entry, place)):
        return None
    if entry.law:
        level = reader.level(entry.level or place.muscle)
        if level and place.holds_knee and level.least < bounds[0].most:
            advice = f"Keep it at {bounds[0].where} or more."
            reader.report(level.where, f"this must hold the knee if the law fails. {advice}")
        return (level, Varying(None, *bounds)) if level else None
    rule = reader.rule(entry.level, PLAIN) if entry.level else _profile(reader, entry, place.muscle)
    own = bounds[0] if place.supports and not place.holds_knee else bounds[1]
    return (own, Varying(rule, *bounds)) if rule else None


def _is_fixed(reader: ValueReader, text: Text) -> bool:
    """Or meant to be: a slip in a number is better explained as that."""
    try:
        expression = parse_rule(text)
    except RuleError:
        return True
    if expression.kind == "-" and len(expression.operands) == 1:
        return expression.operands[0].quantity is not None
    scope = reader.scope
    varying = {*scope.signals, *scope.definitions, "time_in_state"}
    return expression.kind == "number" or (
        expression.kind == "name" and expression.name not in varying
    )


def _bounds(
    reader: ValueReader, entry: StimulusSection, place: Place
) -> tuple[Amount, Amount] | None:
    def usual(share: float) -> Text:
        return Text(f"{share * 100:g} %", place.muscle.file, place.muscle.line)

    floored = place.loaded or (place.holds_knee and place.posture is Posture.TRANSFER)
    least = reader.level(entry.least or usual(MIN_KNEE_LEVEL * floored))
    most = reader.level(entry.most or usual(1))
    if not (least and most):
        return None
    if place.loaded and least.least < MIN_KNEE_LEVEL:
        advice = f"Keep its least at {usual(MIN_KNEE_LEVEL)} or more."
        reader.report(least.where, f"{place.muscle} bears weight here. {advice}")
    elif least.most > most.least:
        reader.report(most.where, f"the most of {place.muscle} can be below its least. Raise it.")
    return least, most


def _profile(reader: ValueReader, entry: StimulusSection, muscle: Text) -> Rule | None:
    """A rule whose operands are what it goes by, and then each place and its level."""
    along, points = entry.along or Text("time_in_state", muscle.file, muscle.line), entry.profile
    with reader.reporting(along):
        if (rule := reader.scope.check(along)).type == CONDITION:
            raise RuleError("a profile goes by a number, and this is true or false.")
        operands, places = [rule.expression], []
        for text, level_text in (points or {}).items():
            with reader.reporting(text):
                place = parse_rule(text.removeprefix("-"))
                if not place.quantity or place.quantity.unit.dimension != rule.type:
                    advice = "" if entry.along else " For a phase, add 'along' with its rule."
                    raise RuleError(f"this must be {describe(rule.type)}, as a number.{advice}")
                sign = -1 if text.startswith("-") else 1
                places.append((sign * place.quantity.base(), text))
                if level := reader.level(level_text):
                    operands += [Expression("-", (place,)) if sign < 0 else place, level.expression]
        if len(points or {}) < 2:
            reader.report(
                muscle, "a profile needs two points or more, as in {0 ms: 0 %, 1 s: 80 %}."
            )
        for (before, _), (after, text) in pairwise(places):
            if after <= before:
                reader.report(
                    text, f"{shown(text)} is out of order. List the points from the least."
                )
        profile = Expression("profile", tuple(operands))
        return replace(rule, text=f"a profile along {rule.text}", expression=profile, type=PLAIN)
    return None
