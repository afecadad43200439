"""Warnings: what is allowed in a file, but may not do what its author expects."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from fesgait.controller.setup.patient import Limits, Patient
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import EMERGENCY_SIGNAL, Rig
from fesgait.controller.setup.simulated_stroke import unmodelled, wrong_foot
from fesgait.states.modes.mode import Mode
from fesgait.states.modes.muscles import sided
from fesgait.states.modes.overruled import overruled
from fesgait.states.text.problems import Problem, Text
from fesgait.states.text.units import SWITCH


def plan_cautions(plan: Plan) -> list[Problem]:
    """Every warning about one session."""
    pair = plan.patient, plan.rig
    modes = [*plan.modes.values(), *filter(None, [plan.companion])]
    return cautions(modes, [plan.patient], [plan.rig], [pair]) + simulator_cautions(plan)


def simulator_cautions(plan: Plan) -> list[Problem]:
    """Stimulation that cannot do on the simulated body what it would on a person."""
    if not plan.rig.whole_body:
        return []
    wired = plan.rig.channels.keys() & plan.patient.muscles.keys()
    found = [problem for mode in plan.modes.values() for problem in unmodelled(mode, wired)]
    return [*found, *wrong_foot(plan.mode, plan.patient.file.affected_side)]


def cautions(
    modes: Iterable[Mode],
    patients: list[Patient],
    rigs: Iterable[Rig],
    pairs: Iterable[tuple[Patient, Rig]],
) -> list[Problem]:
    """Of each file alone, of each mode with each patient, and of the `pairs`."""
    found: list[Problem] = []
    for mode in modes:
        found += overruled(mode)
        for patient in patients:
            found += _shadowed_settings(mode, patient)
    for patient in patients:
        found += _no_origin("dose", patient.dose_origins)
        found += _no_origin("calibration", patient.calibration_origins)
        found += [*_shadowed_doses(patient), *_shadowed_limits(patient)]
    for rig in rigs:
        found += _no_emergency_stop(rig)
    for patient, rig in pairs:
        found += [*_borrowed_doses(patient, rig), *_unused_calibrations(patient, rig)]
    return sorted(set(found))


def calibration_notes(plan: Plan) -> list[str]:
    """The warnings that can explain the outcome of a simulation or a replay."""
    found = [
        *_no_origin("calibration", plan.patient.calibration_origins),
        *_unused_calibrations(plan.patient, plan.rig),
    ]
    return [problem.message for problem in found]


def _no_origin(what: str, origins: Mapping[Text, object]) -> Iterator[Problem]:
    if names := [name for name, origin in origins.items() if origin is None]:
        yield Problem.at(
            names[0],
            f"the {what} of {_listed(names)} has no origin, so it may be from another rig or "
            "from the simulator. Calibrate again, or add 'origin: {rig: NAME, date: YYYY-MM-DD}'.",
        )


def _shadowed_doses(patient: Patient) -> Iterator[Problem]:
    entries = patient.file.muscles
    for name, entry in entries.items():
        sides = [side for side in entries if side != name and side in sided(name)]
        if len(sides) == 2:
            yield Problem.at(
                name,
                f"'{name}' has no effect, because {sides[0]} and {sides[1]} have their own "
                "entries. Change those, and remove this one.",
            )
        elif sides and (own_ma := entries[sides[0]].maximum_ma) > entry.maximum_ma:
            yield Problem.at(
                name,
                f"this maximum of {entry.maximum_ma:g} mA does not hold for {sides[0]}, which has "
                f"{own_ma:g} mA on line {sides[0].line}. Lower that too, or name this one's side.",
            )


def _shadowed_limits(patient: Patient) -> Iterator[Problem]:
    general = patient.file.limits
    for muscle in patient.muscles.values():
        for field in general.model_fields_set:
            if getattr(muscle.limits, field) > getattr(general, field):
                yield Problem.at(
                    muscle.name,
                    f"the patient's {Limits.model_fields[field].alias} limit does not hold for "
                    f"{muscle.name}, which has a higher one of its own. Lower or remove that.",
                )


def _shadowed_settings(mode: Mode, patient: Patient) -> Iterator[Problem]:
    """An entry for a mode wins over one for the mode that it extends."""
    sections: list[Mapping[Text, Mapping[Text, Any]]]
    sections = [patient.file.parameters, patient.file.bounds]
    for by_mode in sections:
        winners: dict[Text, tuple[Text, Any]] = {}
        for title in reversed(mode.fitted_as):
            for name, value in by_mode.get(Text(title), {}).items():
                winner, wins = winners.setdefault(name, (name, value))
                if wins != value:
                    yield Problem.at(
                        name,
                        f"this {name} has no effect in mode {mode.name}, where the one on line "
                        f"{winner.line} wins. To change that mode, change that line.",
                    )


def _no_emergency_stop(rig: Rig) -> Iterator[Problem]:
    if rig.acting_devices and not rig.simulated and EMERGENCY_SIGNAL not in rig.file.signals:
        yield Problem.at(
            rig.file.name,
            f"this rig has no {EMERGENCY_SIGNAL} signal, so only the computer can stop it. "
            f"Wire a switch, and add '{EMERGENCY_SIGNAL}: {{device: NAME, unit: switch}}'.",
        )


def _borrowed_doses(patient: Patient, rig: Rig) -> Iterator[Problem]:
    if not any(map(rig.is_real, rig.acting_devices)):
        return
    if (copied := patient.file.doses_origin) and copied.simulated:
        yield Problem.at(
            copied.rig,
            "this file began as a simulated patient, whose limits and parameters were chosen for "
            "no person. Calibrate every muscle, review the rest, and then remove 'doses_origin'.",
        )
    elsewhere: dict[str, list[Text]] = {}
    for name, origin in patient.dose_origins.items():
        if name in rig.channels and origin and not origin.simulated and origin.rig != rig.file.name:
            elsewhere.setdefault(str(origin), []).append(name)
    for place, names in elsewhere.items():
        yield Problem.at(
            names[0],
            f"the dose of {_listed(names)} was found on {place}, and may act differently on "
            f"rig {rig.file.name}. Test each channel with the patient seated, or calibrate again.",
        )


def _unused_calibrations(patient: Patient, rig: Rig) -> Iterator[Problem]:
    for name, origin in patient.calibration_origins.items():
        if (signal := rig.file.signals.get(name)) is None:
            continue
        if origin and rig.is_foreign(name, origin):
            yield Problem.at(
                name,
                f"the calibration of {name} was made on {origin}, so it is not used here. "
                f"Make it again on rig {rig.file.name}.",
            )
        elif signal.emg and signal.unit is SWITCH:
            message = f"the calibration of {name} has no effect, as bursts have no scale."
            yield Problem.at(name, f"{message} Remove it.")
        elif signal.gain != 1 and "gain" not in patient.calibrations[name].model_fields_set:
            yield Problem.at(
                name,
                f"the calibration of {name} has no gain, so 1 replaces the rig's {signal.gain:g}. "
                "Add the gain.",
            )


def _listed(names: list[Text]) -> str:
    """Where both sides of a muscle or a sensor are among them, they are named once."""
    stems = (name.removesuffix("_left").removesuffix("_right") for name in names)
    brief = (s if {*sided(s)} <= {*names} else n for s, n in zip(stems, names, strict=True))
    return ", ".join(dict.fromkeys(brief))
