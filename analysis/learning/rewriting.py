"""A copy of a mode, with another rule for one transition."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from fesgait.states.modes.imus import ImuFact, name_of
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.modes.mode import Mode
from fesgait.states.rules.syntax import Expression
from fesgait.states.rules.typecheck import Scope
from fesgait.states.text.problems import ConfigError, Problem, Text, shown, suggest
from fesgait.states.text.units import SWITCH, Unit
from fesgait.states.text.yaml_editing import REMOVE, edit, merged
from fesgait.states.text.yaml_reading import Source, parse


class Rewriter:
    """Of the old rule, the terms that read a switch go; if none does, all that read a sensor."""

    def __init__(self, mode: Mode, source: str, target: str) -> None:
        for name in (source, target):
            if name not in mode.states:
                advice = suggest(name, mode.states)
                raise ConfigError.about("--transition", f"unknown state {shown(name)}. {advice}")
        self.mode, self.source, self.target = mode, source, target
        self._tree = {str(key): value for key, value in parse(mode.sources[-1]).items()}
        state = (self._tree.get("states") or {}).get(source) or {}
        self._own = list(state.get("transitions") or ())
        ruled = [t for t in mode.states[source].transitions if t.target == target and t.when]
        if len(ruled) > sum(map(self._is_replaced, self._own)):
            message = (
                "this rule is shared or inherited. Write it under its state in the mode given."
            )
            raise ConfigError([Problem.at(ruled[0].target, message)])
        scope = Scope(
            {str(name): unit for name, unit in mode.signals.items()},
            {str(name): parameter for name, parameter in mode.parameters.items()},
            mode.states,
            mode.commands,
            dict(mode.definitions),
        )
        rules = [[scope.check(term) for term in _terms(t.when.expression)] for t in ruled if t.when]
        read = {name for terms in rules for term in terms for name in term.signals}
        self.switches = {name for name in read if mode.signals[Text(name)] is SWITCH}
        self.kept = [
            term.text
            for term in (rules[0] if rules else ())
            if term.signals.isdisjoint(self.switches or read) and all(term in r for r in rules)
        ]

    @property
    def names(self) -> set[str]:
        return {*self.mode.signals, *self.mode.parameters, *self.mode.definitions}

    def readiness(self, names: Iterable[str]) -> list[str]:
        """What must hold before these mean anything: each IMU among them has found its axis."""
        rules = [self.mode.definitions[name] for name in names if name in self.mode.definitions]
        facts = [rule.expression for rule in rules if isinstance(rule.expression, ImuFact)]
        return sorted({name_of(fact.imu.name, "ready") for fact in facts})

    def trial(self, rule: str, defines: Mapping[str, str], units: Mapping[str, Unit]) -> Mode:
        """Quickly, with no care for how the file reads."""
        text = json.dumps(merged(self._tree, self._changes(rule, defines, units)))
        return self._mode_of(Source(self.mode.sources[-1].file, text))

    def copy(
        self,
        rule: str,
        defines: Mapping[str, str],
        units: Mapping[str, Unit],
        keys: Mapping[str, str],
    ) -> Source:
        """With its comments, and without any switch that nothing reads now."""
        text = edit(self.mode.sources[-1], self._changes(rule, defines, units) | dict(keys))
        self._mode_of(text)
        for name in sorted(self.switches):
            with suppress(ConfigError):
                own = name in (self._tree.get("signals") or ())
                self._mode_of(fewer := edit(text, {"signals": {name: REMOVE if own else None}}))
                text = fewer
        return text

    def _mode_of(self, source: Source) -> Mode:
        return mode_from_sources([*self.mode.sources[:-1], source])

    def _is_replaced(self, entry: Mapping[str, Any]) -> bool:
        return bool(entry["to"] == self.target and entry.get("when"))

    def _changes(
        self, rule: str, defines: Mapping[str, str], units: Mapping[str, Unit]
    ) -> dict[str, Any]:
        others = [entry for entry in self._own if not self._is_replaced(entry)]
        at = next((n for n, entry in enumerate(self._own) if self._is_replaced(entry)), 0)
        old: Mapping[str, Any] = next(filter(self._is_replaced, self._own), {})
        entry = {**old, "when": " and ".join([*self.kept, rule]), "to": self.target}
        changes = {
            "signals": {name: unit.name for name, unit in units.items() if name not in self.names},
            "define": dict(defines),
            "states": {self.source: {"transitions": [*others[:at], entry, *others[at:]]}},
        }
        return {key: value for key, value in changes.items() if value}


def _terms(rule: Expression) -> Iterator[str]:
    if rule.kind == "and":
        yield from (term for operand in rule.operands for term in _terms(operand))
    elif rule.kind == "for":
        yield from (f"({term} for {rule.operands[1]})" for term in _terms(rule.operands[0]))
    else:
        yield f"({rule})" if rule.kind == "or" else str(rule)
