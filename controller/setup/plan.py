"""A mode, a patient and a rig that have been checked against each other."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from fesgait.controller.setup.frequencies import LEAST_STANDING_HZ, dose_problems
from fesgait.controller.setup.interlock_limits import limits_of
from fesgait.controller.setup.patient import Muscle, Patient
from fesgait.controller.setup.rig import (
    EMERGENCY_SIGNAL,
    ORTHOSIS_SIGNALS,
    RELEASE,
    SERVO_SIGNALS,
    Rig,
    SignalSection,
)
from fesgait.controller.setup.servo_protocol import Protocol
from fesgait.controller.setup.settings import settings_for
from fesgait.controller.setup.sides import for_patient
from fesgait.states.modes.limits import MAX_KNEE_DELAY_S
from fesgait.states.modes.mode import Mode
from fesgait.states.modes.muscles import KNEE_EXTENSOR, sided
from fesgait.states.modes.schema import Posture
from fesgait.states.text.problems import ConfigError, Problem, Text, near_miss, refuse, suggest
from fesgait.states.text.units import SWITCH, Quantity, Unit, describe

SERVO_MODE = "servo"  # a protocol runs only under this, or a mode that extends it
_SLOWEST_RISE_S = 1.0


@dataclass(frozen=True)
class Plan:
    mode: Mode  # the one that the session begins in
    patient: Patient
    rig: Rig
    overrides: Mapping[Text, str]  # given for this session alone
    settings: Mapping[str, Quantity]  # every parameter's value
    outputs: Mapping[int, Muscle]  # by channel: the muscles that the modes use
    signals: Mapping[Text, SignalSection]  # those of the rig that are read
    modes: Mapping[str, Mode]  # by name: every one that the therapist may change to
    companion: Mode | None = None  # works the orthosis, beside whichever of those is running
    protocol: Protocol | None = None  # for a servo
    disarmed: bool = False  # nothing starts until the command 'arm'
    law: str | None = None  # a control law's file or entry point, from the command line

    @property
    def drives_orthosis(self) -> bool:
        return bool(self.companion) or any(mode.drives_orthosis for mode in self.modes.values())

    def remade(
        self, patient: Patient, overrides: Mapping[Text, str], more: Sequence[Mode] = ()
    ) -> "Plan":
        modes = [*self.modes.values(), *more]
        plan = make_plan(
            self.mode, patient, self.rig, overrides, modes, self.companion, self.protocol
        )
        return replace(plan, disarmed=self.disarmed, law=self.law)

    def companion_settings(self) -> dict[str, Quantity]:
        assert self.companion
        own = {n: v for n, v in self.overrides.items() if n in self.companion.parameters}
        return settings_for(self.companion, self.patient, own)

    @property
    def law_muscles(self) -> list[str]:
        handed = {muscle for mode in self.modes.values() for muscle in mode.law_muscles}
        return [name for name in self.muscle_names.values() if name in handed]

    @property
    def muscle_names(self) -> dict[int, str]:
        return {channel: str(muscle.name) for channel, muscle in self.outputs.items()}

    def watched(self, mode: Mode) -> set[str]:
        """The signals whose failure is a fault."""
        return {*mode.signals, *self.always_watched}

    @property
    def always_watched(self) -> set[str]:
        names = {EMERGENCY_SIGNAL, *(limit.signal for limit in limits_of(self.patient))}
        names |= {*ORTHOSIS_SIGNALS, RELEASE} if self.drives_orthosis else set()
        names |= {*SERVO_SIGNALS} if self.protocol else set()
        return names.union(self.companion.signals if self.companion else ())


def make_plan(
    mode: Mode,
    patient: Patient,
    rig: Rig,
    overrides: Mapping[Text, str],
    others: Sequence[Mode] = (),
    companion: Mode | None = None,
    protocol: Protocol | None = None,
) -> Plan:
    modes = {str(each.name): for_patient(each, patient, rig.channels) for each in (*others, mode)}
    mode = modes[mode.name]
    problems = [*calibration_problems(patient, rig), *interlock_problems(patient, rig)]
    if protocol:
        problems += protocol_problems(protocol, patient, rig)
    if protocol and any(
        m.muscles or m.drives_orthosis or SERVO_MODE not in m.lineage for m in modes.values()
    ):
        problems.append(Problem.at(mode.name, "a protocol runs under the mode 'servo'. Use that."))
    if SERVO_MODE in mode.lineage and not protocol:
        problems.append(
            Problem.at(
                mode.name, "this mode needs stretches to make. Give --protocol, such as ramps."
            )
        )
    if companion:
        problems += [*_companion_problems(companion, modes), *fit_problems(companion, patient, rig)]
    refuse(problems + [p for each in modes.values() for p in fit_problems(each, patient, rig)])
    origins = patient.calibration_origins.items()
    patient = patient.without_calibrations([n for n, o in origins if o and rig.is_foreign(n, o)])
    wired = {name for each in modes.values() for name in each.muscles if name in rig.channels}
    outputs = dict(sorted((rig.channels[name], patient.muscles[name]) for name in wired))
    theirs = companion.parameters.keys() - mode.parameters.keys() if companion else ()
    settings = settings_for(mode, patient, {n: v for n, v in overrides.items() if n not in theirs})
    plan = Plan(mode, patient, rig, overrides, settings, outputs, {}, modes, companion, protocol)
    if companion:
        plan.companion_settings()
    read = {name for each in modes.values() for name in plan.watched(each)}
    signals = {n: s for n, s in rig.file.signals.items() if n in read or not s.on_demand}
    return replace(plan, signals=signals)


def _companion_problems(companion: Mode, modes: Mapping[str, Mode]) -> Iterator[Problem]:
    if companion.muscles or companion.gait != "seated" or not companion.drives_orthosis:
        message = "a mode that runs beside another must drive the orthosis alone, in seated states."
        yield Problem.at(companion.name, message)
    for mode in modes.values():
        if mode.drives_orthosis:
            yield Problem.at(
                mode.name, f"{companion.name} drives the orthosis too. Keep one of the two."
            )


def protocol_problems(protocol: Protocol, patient: Patient, rig: Rig) -> Iterator[Problem]:
    name, (low, high), limits = protocol.file.name, protocol.span_deg, patient.file.servo
    if limits is None:
        example = "servo: {min: -20 deg, max: 10 deg, torque: 20 Nm}"
        message = (
            f"nothing moves until this patient's range is set. Measure it, and add '{example}'."
        )
        yield Problem.at(patient.file.code, message)
    elif low < limits.min_deg or high > limits.max_deg:
        allowed = f"{limits.min_deg:g} to {limits.max_deg:g} deg"
        yield Problem.at(
            name, f"this goes from {low:g} to {high:g} deg, past the patient's {allowed}."
        )
    if rig.file.servo is None:
        yield Problem.at(name, f"rig {rig.file.name} has no 'servo'. Choose one that has.")
        return
    if max(-low, high) > rig.file.servo.span_deg:
        yield Problem.at(
            name, f"this goes past the servo's span of {rig.file.servo.span_deg:g} deg."
        )
    for signal, unit in SERVO_SIGNALS.items():
        if complaint := _signal_problem(signal, unit, rig):
            yield Problem.at(name, f"the limits of the servo cannot work: {complaint}")


def fit_problems(mode: Mode, patient: Patient, rig: Rig) -> Iterator[Problem]:
    """Why this mode cannot be run with this patient on this rig."""
    mode = for_patient(mode, patient, rig.channels)
    yield from patient_problems(mode, patient, rig.channels)
    yield from rig_problems(mode, rig)


def patient_problems(
    mode: Mode, patient: Patient, wired: Collection[str] = ()
) -> Iterator[Problem]:
    mode = for_patient(mode, patient, wired or None)
    yield from dose_problems(mode, patient)
    code, postures = patient.file.code, {state.posture for state in mode.states.values()}
    if mode.muscles and not mode.needs_support and not patient.file.stands_unaided:
        yield Problem.at(
            code,
            f"mode {mode.name} has 'knees: voluntary', so any fault ends its output at once. "
            "If that cannot make this patient fall, add 'stands_unaided: true'.",
        )
    if mode.drives_orthosis and patient.file.orthosis is None:
        example = "orthosis: {force: 30 N, travel: 60 mm}"
        yield Problem.at(code, f"mode {mode.name} needs this patient's limits. Add '{example}'.")
    try:
        settings_for(mode, patient, {})
    except ConfigError as error:
        yield from error.problems
    for key in (*patient.file.parameters, *patient.file.bounds):
        if meant := near_miss(key, mode.fitted_as):
            yield Problem.at(key, f"these parameters would be skipped. Did you mean '{meant}'?")
    stimuli = [stimulus for state in mode.states.values() for stimulus in state.stimuli.values()]
    sudden = any(p.swings for p in postures) or any(stimulus.varies for stimulus in stimuli)
    for name in mode.muscles:
        if name in mode.optional_muscles and name not in wired:
            continue
        if (muscle := patient.muscles.get(name)) is None:
            advice = f"Add it under 'muscles' in {patient.source.file}."
            yield Problem.at(name, f"patient {code} has no dose for {name}. {advice}")
        elif mode.needs_support and name.startswith(KNEE_EXTENSOR) and postures != {Posture.SEATED}:
            within_s = MAX_KNEE_DELAY_S if sudden else _SLOWEST_RISE_S
            least_ma_s = (muscle.maximum_ma - muscle.threshold_ma) / within_s
            if muscle.limits.slew_ma_s < least_ma_s:
                yield Problem.at(
                    muscle.name,
                    f"{name}: a slew limit of {muscle.limits.slew_ma_s:g} mA/s would lock the "
                    f"knee too late. It needs {least_ma_s:g} mA/s or more.",
                )
            if muscle.frequency_hz < LEAST_STANDING_HZ:
                yield Problem.at(
                    muscle.name,
                    f"{name}: {muscle.frequency_hz:g} Hz gives twitches, which cannot hold a "
                    f"knee. It needs {LEAST_STANDING_HZ} Hz or more.",
                )


def calibration_problems(patient: Patient, rig: Rig) -> Iterator[Problem]:
    """A patient may have calibrations for other rigs, so only a likely slip is an error."""
    if patient.file.practice and not rig.simulated:
        yield Problem.at(patient.file.code, "this practice patient is for simulated rigs only.")
    for name in patient.file.calibration:
        if name == EMERGENCY_SIGNAL:
            yield Problem.at(name, "a calibration could blind the emergency stop. Remove it.")
        elif meant := near_miss(name, rig.file.signals):
            yield Problem.at(name, f"this calibration would be skipped. Did you mean '{meant}'?")


def interlock_problems(patient: Patient, rig: Rig) -> Iterator[Problem]:
    for limit in limits_of(patient):
        if message := _signal_problem(limit.signal, limit.unit, rig):
            yield Problem.at(
                patient.file.code, f"the {limit.kind} interlock cannot work: {message}"
            )


def rig_problems(mode: Mode, rig: Rig) -> Iterator[Problem]:
    mode = for_patient(mode, None, rig.channels)
    for name in mode.muscles:
        # An optional muscle that is wired on one side only is more likely a slip.
        pair = sided(name.rpartition("_")[0])
        left_out = name in mode.optional_muscles and rig.channels.keys().isdisjoint(pair)
        if name not in rig.channels and not left_out:
            message = f"rig {rig.file.name} has no channel for {name}. Wire it in the rig."
            yield Problem.at(name, message)
    if mode.drives_orthosis:
        if rig.file.orthosis is None:
            yield Problem.at(
                mode.name, f"rig {rig.file.name} has no 'orthosis'. Wire one in the rig."
            )
        for signal, unit in ORTHOSIS_SIGNALS.items() if rig.file.orthosis else ():
            if complaint := _signal_problem(signal, unit, rig):
                yield Problem.at(mode.name, f"the limits of the orthosis cannot work: {complaint}")
    for name, unit in mode.signals.items():
        if complaint := _signal_problem(name, unit, rig):
            yield Problem.at(name, complaint)


def _signal_problem(name: str, unit: Unit, rig: Rig) -> str | None:
    title, signals = f"rig {rig.file.name}", rig.file.signals
    if (signal := signals.get(Text(name))) is None:
        return f"{title} has no signal '{name}'. {suggest(name, signals)}"
    if (unit is SWITCH) != (signal.unit is SWITCH) or (
        unit.name != "raw" and (signal.dimension != unit.dimension or signal.unit.name == "raw")
    ):
        given = "a switch" if signal.unit is SWITCH else describe(signal.dimension)
        return f"wrong unit: '{name}' is {unit.name} here, but {given} in {title}."
    return None
