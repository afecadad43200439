"""A mode with every name resolved. Only load.py makes one, and only after the checks pass."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from fesgait.states.modes.muscles import KNEE_EXTENSOR
from fesgait.states.modes.schema import Posture
from fesgait.states.rules.command_use import CommandUse
from fesgait.states.rules.parameters import ParameterSection
from fesgait.states.rules.syntax import Expression
from fesgait.states.rules.typecheck import Rule
from fesgait.states.text.problems import Problem, Text, refuse, shown, suggest
from fesgait.states.text.units import Quantity, Unit, parse_quantity
from fesgait.states.text.yaml_reading import Source

STANDARD_COMMANDS = ("stand", "walk", "stop", "sit")
ENDING_COMMANDS = ("stop", "sit")  # these start nothing, so a fault lets them through
SAFETY_COMMANDS = ("emergency_stop", "reset", "quit")  # these never reach a mode


@dataclass(frozen=True)
class Amount:
    """A time in seconds or a level from 0 to 1, written as a number or a parameter."""

    where: Text
    expression: Expression
    least: float
    most: float


@dataclass(frozen=True, eq=False)
class Control:
    """A low-level controller, for one side."""

    name: Text
    kind: str
    signal: str
    amounts: Mapping[str, Amount]  # by the keys of its section


@dataclass(frozen=True, eq=False)
class Varying:
    """A level that follows a rule, a profile or a control law, between two bounds."""

    rule: Rule | None  # None for a control law
    least: Amount
    most: Amount


@dataclass(frozen=True)
class Stimulus:
    level: Amount  # if it varies, this is what a fault or the guard falls back on
    ramp_up: Amount | None
    ramp_down: Amount | None
    control: Control | None = None
    varying: Varying | None = None
    frequency: Amount | None = None  # in place of the patient's

    @property
    def varies(self) -> bool:
        return bool(self.control or self.varying)


@dataclass(frozen=True, eq=False)
class Transition:
    source: str
    target: Text
    when: Rule | None
    after: Amount | None

    @property
    def label(self) -> str:
        after = f"after {self.after.where}" if self.after else ""
        return f"{after}, {self.when.text}".removeprefix(", ") if self.when else after

    @property
    def conditions(self) -> list[Expression]:
        """The parts of its rule that must all hold, leaving out for how long."""
        parts, found = [self.when.expression] if self.when else [], []
        while parts:
            if (part := parts.pop(0)).kind in ("and", "for"):
                parts[:0] = part.operands if part.kind == "and" else part.operands[:1]
            else:
                found.append(part)
        return found

    @property
    def terms(self) -> list[str]:
        """In words, for each answer that `Machine.conditions` gives."""
        after = [f"after {self.after.where}"] if self.after else []
        return after + [str(condition) for condition in self.conditions]


@dataclass(frozen=True, eq=False)
class State:
    name: Text
    posture: Posture
    committed: bool
    min_time: Amount | None
    stimuli: Mapping[Text, Stimulus]  # by muscle, with its side
    ramp_down: Amount | None  # for the muscles that this state leaves off
    transitions: tuple[Transition, ...]
    motor: Rule | None = None
    prompt: str = ""

    @cached_property
    def steps(self) -> bool:
        """It is part of a step, which cannot be left unfinished."""
        return self.posture.swings or (self.committed and self.posture is Posture.STANDING)

    @cached_property
    def seated(self) -> bool:
        return self.posture is Posture.SEATED

    @cached_property
    def transfers(self) -> bool:
        return self.posture is Posture.TRANSFER

    @cached_property
    def on_feet(self) -> bool:
        """Standing or stepping: neither in the chair nor on the way to it or from it."""
        return not (self.seated or self.transfers)

    @cached_property
    def stands(self) -> bool:
        """On both feet, between steps."""
        return self.posture is Posture.STANDING and not self.committed

    @cached_property
    def regulates_knees(self) -> bool:
        return any(s.varies for name, s in self.stimuli.items() if name.startswith(KNEE_EXTENSOR))

    def may_load(self, muscle: str) -> bool:
        """Whether that muscle's leg is anywhere but in the air."""
        return not self.posture.swings or muscle.rpartition("_")[2] in self.posture.loaded_sides

    def lets_down(self, then: "State") -> bool:
        """Whether a knee can have a lower level there than here, within the parameters' bounds."""
        for name, here in self.stimuli.items():
            there = then.stimuli.get(name)
            same = there and there.level.expression == here.level.expression
            lower = not same and (there.level.least if there else 0) < here.level.most
            if lower and name.startswith(KNEE_EXTENSOR):
                return True
        return then.regulates_knees

    @cached_property
    def commands(self) -> frozenset[str]:
        """Those that its rules name."""
        return frozenset(c for t in self.transitions if t.when for c in t.when.commands)


@dataclass(frozen=True)
class Tone:
    pitch: Rule
    clicks: Rule | None
    when: Rule | None


@dataclass(frozen=True, eq=False)
class Mode:
    name: Text
    description: str
    lineage: tuple[str, ...]  # the modes reused, oldest first, then this one
    sources: tuple[Source, ...]  # their files, in the same order
    needs_support: bool  # the person falls without stimulation
    gait: str  # as in the file, or "seated" if no state is otherwise
    optional_muscles: frozenset[str]  # with their sides
    initial: Text
    hold: Text | None
    signals: Mapping[Text, Unit]
    commands: tuple[str, ...]
    parameters: Mapping[Text, ParameterSection]
    definitions: Mapping[str, Rule]
    states: Mapping[str, State]
    fitted_as: tuple[str, ...]  # the names that a patient file may use for it, weakest first
    tone: Tone | None
    side: str | None = None  # as in the file, until a patient has settled 'affected'
    right_initial: Text | None = None  # if each leg runs by itself; `initial` is then the left's

    @cached_property
    def initials(self) -> tuple[Text, ...]:
        return (self.initial, self.right_initial) if self.right_initial else (self.initial,)

    @property
    def tunes(self) -> bool:
        """Some state asks for a frequency."""
        return any(s.frequency for state in self.states.values() for s in state.stimuli.values())

    @cached_property
    def law_muscles(self) -> tuple[str, ...]:
        """Those that some state hands to a control law."""
        stimuli = (item for state in self.states.values() for item in state.stimuli.items())
        return tuple(dict.fromkeys(str(n) for n, s in stimuli if s.varying and not s.varying.rule))

    @property
    def drives_orthosis(self) -> bool:
        return self.tone is not None or any(state.motor for state in self.states.values())

    @property
    def rules(self) -> list[Rule]:
        """Every expression that decides something."""
        states, tone = self.states.values(), self.tone
        rules = [t.when for state in states for t in state.transitions]
        rules += [state.motor for state in states]
        rules += [s.varying.rule for state in states for s in state.stimuli.values() if s.varying]
        rules += [tone.pitch, tone.clicks, tone.when] if tone else []
        return [rule for rule in rules if rule]

    def outvoted(self, failed: Collection[str]) -> set[str]:
        """Those of these signals that the mode can do without, all at once."""
        if self.law_muscles:  # a control law may read any signal
            return set()
        rules = self.rules
        votes = [vote for rule in rules for vote in rule.votes]
        needed = {name for rule in rules for name in rule.needs}
        stimuli = (s for state in self.states.values() for s in state.stimuli.values())
        for signal in (s.control.signal for s in stimuli if s.control):
            needed |= self.definitions[signal].signals if signal in self.definitions else {signal}
        for vote in votes:
            if 2 * sum(voter.isdisjoint(failed) for voter in vote) <= len(vote):
                needed = needed.union(*vote)
        return {
            name for vote in votes for voter in vote for name in voter if name in failed
        } - needed

    @property
    def muscles(self) -> tuple[Text, ...]:
        return tuple(dict.fromkeys(m for state in self.states.values() for m in state.stimuli))

    def muscles_from(self, first: str) -> set[str]:
        """Those of the states that can be reached from this one."""
        waiting, seen = [first], {first}
        while waiting:
            onward = {t.target for t in self.states[waiting.pop()].transitions} - seen
            waiting, seen = [*waiting, *onward], seen | onward
        return {muscle for name in seen for muscle in self.states[name].stimuli}

    @cached_property
    def starting_commands(self) -> frozenset[str]:
        return frozenset(self.commands) - set(ENDING_COMMANDS)

    @property
    def first_commands(self) -> tuple[str, ...]:
        """Those that lead out of the first state."""
        return tuple(c for c in self.commands if c in self.states[self.initial].commands)

    @cached_property
    def _use(self) -> CommandUse:
        return CommandUse(self.definitions)

    @cached_property
    def listens_to(self) -> frozenset[str]:
        """The commands that some rule names."""
        return frozenset(command for rule in self.rules for command in rule.commands)

    @cached_property
    def times_commands(self) -> frozenset[str]:
        """The starting commands that it remembers beyond their tick, other than in a latch."""
        rules = (*self.rules, *self.definitions.values())
        found = frozenset[str]().union(*(self._use.kept(rule.expression) for rule in rules))
        return found - set(ENDING_COMMANDS)

    def names_a_start(self, part: Expression) -> bool:
        """Whether it names starting commands, and no other."""
        return set() < self._use.named(part) <= self.starting_commands

    @cached_property
    def starts_unasked(self) -> bool:
        """It can leave its first state with no starting command."""
        ways = (way for name in self.initials for way in self.states[name].transitions)
        return not all(self.waits_for(way, self.starting_commands) for way in ways)

    @cached_property
    def acts_unasked(self) -> bool:
        """From standing, it can begin a step or a descent that nobody has commanded."""
        ways = (t for s in self.states.values() if s.stands for t in s.transitions)
        return any(
            not self.waits_for(t, set(self.commands) - {"stop"})
            for t in ways
            if not self.states[t.target].stands
        )

    def waits_for(self, transition: Transition, commands: Collection[str]) -> bool:
        """Whether its rule is sure to be false until one of these commands has been given."""
        return transition.when is not None and self._use.waits(transition.when.expression, commands)

    @cached_property
    def step_commands(self) -> frozenset[str]:
        """Those that ask for steps: 'walk', and any of its own that can make a step's rule true."""
        ways = (t for state in self.states.values() for t in state.transitions)
        rules = (t.when.expression for t in ways if t.when and self.states[t.target].steps)
        named = frozenset[str]().union(*map(self._use.asking, rules))
        return named - set(STANDARD_COMMANDS) | {"walk"} if self.walks else frozenset()

    @cached_property
    def walks(self) -> bool:
        return any(state.steps for state in self.states.values())

    def settings(self, overrides: Mapping[Text, str]) -> dict[str, Quantity]:
        """Every parameter's value, after `overrides`, which must lie within the bounds."""
        values: dict[str, Quantity] = {name: p.value for name, p in self.parameters.items()}
        problems = []
        for name, text in overrides.items():
            try:
                values[name] = self.setting(name, text)
            except ValueError as error:
                problems.append(Problem.at(name, str(error)))
        refuse(problems)
        return values

    def setting(self, name: Text, text: str) -> Quantity:
        """Raises ValueError, with a message for the user, unless the parameter may be this."""
        if name not in self.parameters:
            advice = suggest(name, self.parameters)
            raise ValueError(f"mode {self.name} has no parameter {shown(name)}. {advice}")
        value, parameter = parse_quantity(text), self.parameters[name]
        low, high, unit = parameter.min, parameter.max, parameter.value.unit
        if low is None or high is None:
            raise ValueError(f"{name} is fixed. To allow changes, give it min and max in the mode.")
        if (
            value.unit.dimension != unit.dimension
            or value.unit.of_body_weight != unit.of_body_weight
            or (value.unit.name == "raw" != unit.name)
        ):
            raise ValueError(f"{name} is '{value}', but needs a unit like that of '{low}'.")
        if not low.base() <= value.base() <= high.base():
            raise ValueError(f"{name} is {value}, outside its bounds. Choose {low} to {high}.")
        return value
