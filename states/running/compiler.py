"""Compile a mode's checked rules to Python functions over one list of values.

The generated source holds only operators from fixed tables and integers that this module counts
out. Every name and number from a file becomes a slot of the list, so no text of a file is run.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from fesgait.signals import filters
from fesgait.signals.imu import Facts, Imu
from fesgait.states.modes.imus import SETTINGS, DeclaredImu, ImuFact
from fesgait.states.modes.mode import Amount, Mode, State, Tone, Transition, Varying
from fesgait.states.rules.syntax import Expression
from fesgait.states.text.units import Quantity

_OPERATORS = {op: op for op in ("and", "or", "+", "-", "*", "<", "<=", ">", ">=")}
_PURE_CALLS = {name: name for name in ("abs", "min", "max", "clip", "sqrt", "atan2")}
_REMEMBERING: dict[str, type] = {
    "rises": filters.Rises,
    "latch": filters.Latch,
    "time_since": filters.TimeSince,
    "phase": filters.Phase,
    "lowpass": filters.Lowpass,
    "highpass": filters.Highpass,
    "integral": filters.Integral,
    "value_at": filters.ValueAt,
    "rate": filters.Rate,
    "highest": filters.Highest,
}


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _atan2(y: float, x: float) -> float:
    return math.degrees(math.atan2(y, x))


def _along(at: float, *points: float) -> float:
    """`points` are each place and then its level. Beyond the ends, it keeps their levels."""
    if at <= points[0]:
        return points[1]
    for index in range(2, len(points), 2):
        if at < points[index]:
            start, level, end, onward = points[index - 2 : index + 2]
            return level + (onward - level) * (at - start) / (end - start)
    return points[-1]


def load_libraries(modes: Iterable[Mode]) -> None:
    """Before a session, since loading them on a change of mode would stall the tick."""
    if any(isinstance(r.expression, ImuFact) for mode in modes for r in mode.definitions.values()):
        Imu()


class Program:
    """`update` runs every tick; `choose[state]` gives the index of the transition to take."""

    def __init__(self, mode: Mode, settings: Mapping[str, Quantity], body_weight_n: float) -> None:
        self.values: list[Any] = []
        self.transitions: list[Transition] = []
        self.enabled: list[bool] = []  # one for each transition
        self.latches: list[filters.Latch] = []
        self.recalls: list[filters.TimeSince] = []  # those that time a starting command
        self.timers: dict[
            str, list[filters.Held]
        ] = {}  # those that restart when a state is entered
        self.conditions: dict[str, Callable[[int], list[list[bool]]]] = {}
        self.ages: dict[str, int] = {}
        self.silenced: dict[str, int] = {}  # by signal: true while it has no vote
        self.failed = False  # arithmetic has had no answer since this was last cleared
        self._mode, self._body_weight_n = mode, body_weight_n
        self._known: dict[Expression, int] = {}
        self._timed: dict[tuple[str, Expression], int] = {}
        self._every_tick: list[str] = []
        self._globals: dict[str, Any] = {
            "__builtins__": {"abs": abs, "min": min, "max": max, "round": round},
            "v": self.values,
            "enabled": self.enabled,
            "divide": self._divide,
            "finite": self._finite,
            "sqrt": self._sqrt,
            "clip": _clip,
            "atan2": _atan2,
            "along": _along,
        }
        self.names: dict[str, int] = {name: self._slot(0.0) for name in mode.signals}
        self.names |= {name: self._slot(q.base(body_weight_n)) for name, q in settings.items()}
        self.time_in_state = self.names["time_in_state"] = self._slot(0.0)
        self.commands = {name: self._slot(False) for name in mode.commands}
        self.entered = {name: self._slot(False) for name in mode.states}
        imus: dict[DeclaredImu, int] = {}  # the slot of its first fact
        for name, rule in mode.definitions.items():
            if isinstance(fact := rule.expression, ImuFact):
                if fact.imu not in imus:
                    imus[fact.imu] = self._follow(fact.imu, fact.operands)
                self.names[name] = imus[fact.imu] + Facts._fields.index(fact.name)
                continue
            code = self._code(rule.expression)
            self.names[name] = self._keep(code if rule.type == "condition" else f"finite({code})")
        self.choose: dict[str, Callable[[int], int | None]] = {
            name: self._chooser(state) for name, state in mode.states.items()
        }
        self.motor: dict[str, Callable[[int], float]] = {
            name: self._function([f"return {self._code(state.motor.expression)}"])
            for name, state in mode.states.items()
            if state.motor
        }
        self.levels: dict[Varying, Callable[[int], float]] = {
            varying: self._function([f"return {self._code(varying.rule.expression)}"])
            for state in mode.states.values()
            for stimulus in state.stimuli.values()
            if (varying := stimulus.varying) and varying.rule
        }
        self.tone: Callable[[int], tuple[float, float]] = self._toner(mode.tone)
        self.update: Callable[[int], None] = self._function(self._every_tick)

    def slot_of(self, amount: Amount) -> int:
        if amount.expression.quantity is not None:
            return self._slot(amount.expression.quantity.base(self._body_weight_n))
        return self.names[amount.expression.name]

    def _follow(self, declared: DeclaredImu, signals: Sequence[Expression]) -> int:
        """Step an IMU on every tick. Its facts go in a run of slots, and this gives the first."""
        imu = Imu(declared.on_foot, declared.right)
        self._globals[name := f"imu{len(self._globals)}"] = imu.step
        self._globals[f"{name}_limits"] = imu.steps.thresholds
        for key, value in declared.settings.items():  # a parameter may change during a session
            self._every_tick.append(f"{name}_limits.{SETTINGS[key][0]} = {self._code(value)}")
        # The age tells a new sample from a held one, and gives the time that it was taken.
        age = self.ages.setdefault(signals[0].name, self._slot(0.0))
        arguments = ", ".join([f"now_ns - round(v[{age}] * 1e9)", *map(self._code, signals)])
        first, *_, last = map(self._slot, Facts())
        self._every_tick.append(f"v[{first}:{last + 1}] = {name}({arguments})")
        return first

    def _toner(self, tone: Tone | None) -> Any:
        """Gives the pitch and the rate of clicks. Silence has no pitch."""
        pitch, clicks, when = (
            self._code(rule.expression) if rule else otherwise
            for rule, otherwise in zip(
                (tone.pitch, tone.clicks, tone.when) if tone else (None, None, None),
                ("0.0", "0.0", "True"),
                strict=True,
            )
        )
        return self._function([f"return ({pitch}, {clicks}) if {when} else (0.0, 0.0)"])

    def _chooser(self, state: State) -> Any:
        timers: list[str] = []
        self.timers[state.name] = []
        elapsed = f"v[{self.time_in_state}]"
        tests, answers = [], []
        if state.min_time:
            tests.append(f"if {elapsed} < v[{self.slot_of(state.min_time)}]: return None")
        for transition in state.transitions:
            index = len(self.transitions)
            self.transitions.append(transition)
            self.enabled.append(True)
            terms = [f"enabled[{index}]"]
            if transition.after:
                terms.append(f"{elapsed} >= v[{self.slot_of(transition.after)}]")
            parts = terms[1:] + [self._code(e, (state.name, timers)) for e in transition.conditions]
            answers.append(f"[{', '.join(f'not not {part}' for part in parts)}]")
            if transition.when:
                terms.append(self._code(transition.when.expression, (state.name, timers)))
            tests.append(f"if {' and '.join(terms)}: return {index}")
        self.conditions[state.name] = self._function([f"return [{', '.join(answers)}]"])
        return self._function(timers + tests)

    def _code(self, expression: Expression, local: tuple[str, list[str]] | None = None) -> str:
        """`local` is the state whose transition this is, and the lines it runs before its tests."""
        kind, operands = expression.kind, expression.operands
        if expression.quantity is not None:
            return f"v[{self._slot(expression.quantity.base(self._body_weight_n))}]"
        if kind == "name":
            return f"v[{self.names[expression.name]}]"
        if kind == "for" and local:
            if (key := (local[0], expression)) not in self._timed:
                # A line of its own, so that a short-circuit cannot skip the timer.
                self.timers[local[0]].append(timer := filters.Held())
                step = self._stepping(timer, [self._code(e, local) for e in operands])
                self._timed[key] = self._slot(False)
                local[1].append(f"v[{self._timed[key]}] = {step}")
            return f"v[{self._timed[key]}]"
        if kind == "call" and expression.name == "most":
            votes = [
                " and not ".join([self._code(e, local), *self._silencers(e)]) for e in operands
            ]
            return f"({' + '.join(f'(1 if {vote} else 0)' for vote in votes)} > {len(votes) // 2})"
        hysteresis = kind[0] in "<>" and len(operands) == 3
        if kind == "for" or hysteresis or (kind == "call" and expression.name not in _PURE_CALLS):
            if expression not in self._known:
                self._known[expression] = self._remembered(expression)
            return f"v[{self._known[expression]}]"
        parts = [self._code(operand, local) for operand in operands]
        if kind == "call":
            return f"{_PURE_CALLS[expression.name]}({', '.join(parts)})"
        if kind == "profile":
            return f"along(finite({parts[0]}), {', '.join(parts[1:])})"
        if kind == "/":
            return f"divide({parts[0]}, {parts[1]})"
        if len(parts) == 1:
            return f"({'not' if kind == 'not' else '-'} {parts[0]})"
        return f"({f' {_OPERATORS[kind]} '.join(parts)})"

    def _silencers(self, voter: Expression) -> list[str]:
        signals = sorted(self._signals_of(voter))
        return [f"v[{self.silenced.setdefault(name, self._slot(False))}]" for name in signals]

    def _signals_of(self, expression: Expression) -> set[str]:
        name, definitions = expression.name, self._mode.definitions
        if expression.kind == "name":
            return (
                {*definitions[name].signals}
                if name in definitions
                else {name} & {*self._mode.signals}
            )
        return set().union(*map(self._signals_of, expression.operands))

    def _remembered(self, expression: Expression) -> int:
        """The slot of something that must be followed in every state."""
        function, subject = expression.name, expression.operands[0].name
        if function == "command":
            return self.commands[subject]
        if function == "entered":
            return self.entered[subject]
        if function == "age":
            return self.ages.setdefault(subject, self._slot(0.0))
        parts = [self._code(operand) for operand in expression.operands]
        if expression.kind == "for":
            return self._keep(self._stepping(filters.Held(), parts))
        if expression.kind != "call":
            value, level, band = parts
            compare, back = _OPERATORS[expression.kind], "-" if ">" in expression.kind else "+"
            before = f"v[{len(self.values)}]"
            return self._keep(f"{value} {compare} ({level} {back} {band} if {before} else {level})")
        if function == "falls":
            return self._keep(self._stepping(filters.Rises(), [f"not {parts[0]}"]))
        if function == "lowest":
            step = self._stepping(filters.Highest(), [f"-finite({parts[0]})", parts[1]])
            return self._keep(f"-{step}")
        operator = _REMEMBERING[function]()
        if isinstance(operator, filters.Latch):
            self.latches.append(operator)
        elif isinstance(operator, filters.TimeSince):
            if self._mode.names_a_start(expression):
                self.recalls.append(operator)
        elif len(parts) == 2:
            parts[0] = f"finite({parts[0]})"  # a filter would keep one NaN for ever
        return self._keep(self._stepping(operator, parts))

    def _stepping(self, operator: Any, arguments: list[str]) -> str:
        name = f"step{len(self._globals)}"
        self._globals[name] = operator.step
        return f"{name}(now_ns, {', '.join(arguments)})"

    def _keep(self, code: str) -> int:
        slot = self._slot(0.0)
        self._every_tick.append(f"v[{slot}] = {code}")
        return slot

    def _slot(self, value: float) -> int:
        self.values.append(value)
        return len(self.values) - 1

    def _function(self, lines: list[str]) -> Any:
        source = "\n    ".join(["def function(now_ns):", *lines, "return None"])
        exec(compile(source, "<rules>", "exec"), self._globals)
        return self._globals["function"]

    def _divide(self, dividend: float, divisor: float) -> float:
        return self._finite(dividend / divisor if divisor else math.nan)

    def _sqrt(self, square: float) -> float:
        return self._finite(math.sqrt(square) if square >= 0 else math.nan)

    def _finite(self, value: float) -> float:
        if math.isfinite(value):
            return value
        self.failed = True
        return 0.0
