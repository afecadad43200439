"""Turn the words of a mode file into a Mode: look up each name, check each rule and unit."""

from collections.abc import Sequence

from fesgait.states.modes.imus import (
    SETTINGS,
    DeclaredImu,
    definitions_of,
    fact_names,
    raw_signals,
)
from fesgait.states.modes.levels import Place, read_level
from fesgait.states.modes.mode import (
    SAFETY_COMMANDS,
    STANDARD_COMMANDS,
    Control,
    Mode,
    State,
    Stimulus,
    Tone,
    Transition,
)
from fesgait.states.modes.muscles import KNEE_EXTENSOR, SIDES, by_side, sided, unknown_muscle
from fesgait.states.modes.schema import (
    ControllerSection,
    ModeFile,
    Posture,
    StateSection,
    TransitionSection,
)
from fesgait.states.modes.values import ValueReader
from fesgait.states.rules.syntax import RuleError
from fesgait.states.rules.typecheck import CONDITION, RESERVED, Scope
from fesgait.states.text.problems import Text, refuse, shown, suggest
from fesgait.states.text.units import FREQUENCY, PLAIN, TIME, combine, describe
from fesgait.states.text.yaml_reading import Source


def resolve(file: ModeFile, lineage: Sequence[str], sources: Sequence[Source]) -> Mode:
    raw = {signal: unit for name in file.imus for signal, unit in raw_signals(name).items()}
    file = file.model_copy(update={"signals": raw | file.signals})
    resolver = _Resolver(file)
    resolver.check_names()
    resolver.declare_imus()
    resolver.define()
    refuse(resolver.problems)  # or every rule that uses a broken name would be reported too
    resolver.tune_controllers()
    states: dict[str, State] = {name: resolver.state(name, s) for name, s in file.states.items()}
    tone = resolver.tone()
    for name in (file.initial, file.hold, *(s for shared in file.shared for s in shared.sources)):
        resolver.check_state_name(name)
    refuse(resolver.problems)
    initial = file.initial or next(iter(file.states))
    twin = f"{initial.removesuffix('_left')}_right" if initial.endswith("_left") else None
    apart = file.side in ("each", "affected") and twin in states
    return Mode(
        name=file.name,
        description=file.description,
        lineage=tuple(lineage),
        sources=tuple(sources),
        needs_support=file.knees == "stimulated",
        gait="seated" if {s.posture for s in states.values()} == {Posture.SEATED} else file.gait,
        optional_muscles=frozenset(m for name in file.optional_muscles for m in sided(name)),
        initial=initial,
        hold=file.hold,
        signals={name: unit for name, unit in file.signals.items() if unit},
        commands=tuple(resolver.scope.commands),
        parameters=file.parameters,
        definitions=resolver.scope.definitions,
        states=states,
        fitted_as=(*lineage[:-1], *[file.fitted_as or ""] * bool(file.fitted_as), lineage[-1]),
        tone=tone,
        side=file.side,
        right_initial=states[str(twin)].name if apart else None,
    )


class _Resolver(ValueReader):
    def __init__(self, file: ModeFile) -> None:
        self._file = file
        self._controls: dict[tuple[str, str], Control] = {}  # by name and side
        scope = Scope(
            signals={str(name): unit for name, unit in file.signals.items() if unit},
            parameters={str(name): parameter for name, parameter in file.parameters.items()},
            states=file.states,
            commands=list(dict.fromkeys([*STANDARD_COMMANDS, *file.commands])),
        )
        super().__init__(scope)

    def check_names(self) -> None:
        file = self._file
        if not file.states:
            self.report(file.name, "this mode has no states. Add some under 'states'.")
        taken = set(RESERVED)
        for name, imu in file.imus.items():
            if imu is None:
                self.report(name, f"IMU '{name}' needs its segment: shank or foot.")
            taken.update(fact_names(name, imu is not None and imu.segment == "foot"))
        for name in (*file.signals, *file.parameters, *file.define):
            if name in taken:
                self.report(name, f"the name '{name}' already means something. Choose another.")
            taken.add(name)
        for name, unit in file.signals.items():
            if unit is None:
                self.report(name, f"signal '{name}' needs a unit, such as N, deg, switch or raw.")
        for name in file.optional_muscles:
            if name.startswith(KNEE_EXTENSOR):
                self.report(name, f"the {KNEE_EXTENSOR} hold the patient up. Remove them here.")
            elif message := unknown_muscle(name, file.other_muscles):
                self.report(name, message)
        for name in file.commands:
            if name in SAFETY_COMMANDS:
                self.report(name, f"the controller itself handles '{name}'. Choose another name.")

    def declare_imus(self) -> None:
        for name, section in self._file.imus.items():
            for signal, usual in raw_signals(name).items():
                if (unit := self._file.signals[signal]) and unit.dimension != usual.dimension:
                    self.report(name, f"signal '{signal}' must be {describe(usual.dimension)}.")
            if section:
                amounts = {
                    key: self.amount(getattr(section, key), dimension)
                    for key, (_, dimension) in SETTINGS.items()
                }
                if (share := amounts["toe_off_at"]) and not 0 < share.least <= share.most < 1:
                    self.report(share.where, "keep 'toe_off_at' above 0 % and below 100 %.")
                settings = {key: amount.expression for key, amount in amounts.items() if amount}
                imu = DeclaredImu(name, section.segment == "foot", section.right, settings)
                self.scope.definitions |= definitions_of(imu)

    def define(self) -> None:
        for name, text in self._file.define.items():
            with self.reporting(text):
                self.scope.definitions[name] = self.scope.check(text)
            if name not in self.scope.definitions:
                return

    def tune_controllers(self) -> None:
        known = {*self.scope.signals, *self.scope.definitions}
        for name, section in self._file.controllers.items():
            signals = {side: f"{section.signal}_{side}" for side in SIDES}
            if section.signal in known or known.isdisjoint(signals.values()):
                signals = dict.fromkeys(SIDES, section.signal)
            for side, signal in signals.items():
                if signal in known or signal == section.signal:
                    with self.reporting(section.signal):
                        self._controls[name, side] = self._control(name, section, signal)

    def _control(self, name: Text, section: ControllerSection, signal: str) -> Control:
        if (measured := self.scope.check(signal).type) == CONDITION:
            raise RuleError("a controller follows a number, and this is true or false.")
        dimensions = dict.fromkeys(("above", "target", "band"), measured)
        dimensions |= dict.fromkeys(("hold", "release", "integral_time", "derivative_time"), TIME)
        dimensions["faster_than"] = combine(measured, TIME, -1)
        amounts = {
            key: amount
            for key, dimension in dimensions.items()
            if (amount := self.amount(getattr(section, key), dimension, dimension == PLAIN))
        }
        for key in amounts.keys() & {"band", "integral_time"}:
            if not amounts[key].least:
                self.report(amounts[key].where, f"'{key}' must be above zero, at its least too.")
        if section.least and (least := self.level(section.least)):
            amounts["least"] = least
        return Control(name, section.kind, signal, amounts)

    def _control_of(self, muscle: str, name: Text | None) -> Control | None:
        side, sections = muscle.rpartition("_")[2], self._file.controllers
        if name is not None and name not in sections:
            self.report(name, f"unknown controller {shown(name)}. {suggest(name, sections)}")
        elif name is not None and (name, side) not in self._controls and not self.problems:
            self.report(
                name, f"{muscle} needs the signal '{sections[name].signal}_{side}'. Add it."
            )
        return self._controls.get((str(name), side)) if name else None

    def check_state_name(self, name: Text | None) -> None:
        if name is not None and name not in self._file.states:
            self.report(name, f"unknown state {shown(name)}. {suggest(name, self._file.states)}")

    def state(self, name: Text, section: StateSection) -> State:
        if section.posture is None:
            self.report(name, f"state '{name}' needs a posture: one of {', '.join(Posture)}.")
        for muscle in section.stimulate:
            if message := unknown_muscle(muscle, self._file.other_muscles):
                self.report(muscle, message)
        ramp_up, ramp_down = self.amount(section.ramp_up), self.amount(section.ramp_down)
        posture, stimuli = section.posture or Posture.SEATED, {}
        supports = self._file.knees == "stimulated" and posture is not Posture.SEATED
        for muscle, entry in by_side(section.stimulate).items():
            place = Place(muscle, supports, posture)
            if found := read_level(self, entry, place):
                stimuli[muscle] = Stimulus(
                    found[0],
                    self.amount(entry.ramp_up) or ramp_up,
                    self.amount(entry.ramp_down) or ramp_down,
                    self._control_of(muscle, entry.control),
                    found[1],
                    self.amount(entry.frequency or section.frequency, FREQUENCY),
                )
        shared = [s for s in self._file.shared if name in s.sources]
        transitions = tuple(self._transition(name, t) for t in (*shared, *section.transitions))
        min_time = self.amount(section.min_time)
        motor = self.rule(section.motor, PLAIN)
        return State(
            name,
            posture,
            section.committed,
            min_time,
            stimuli,
            ramp_down,
            transitions,
            motor,
            str(section.prompt),
        )

    def tone(self) -> Tone | None:
        if not (section := self._file.tone) or not (pitch := self.rule(section.pitch, FREQUENCY)):
            return None
        return Tone(pitch, self.rule(section.clicks, FREQUENCY), self.rule(section.when, CONDITION))

    def _transition(self, source: str, section: TransitionSection) -> Transition:
        self.check_state_name(section.to)
        rule = self.rule(section.when, CONDITION)
        return Transition(source, section.to, rule, self.amount(section.after))
