"""The steps of a calibration, in the therapist's words. Each adds what it finds to `found`."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from statistics import fmean
from typing import Any, TypeVar

from fesgait.app.calibration.actions import Desk, Finished, Skipped, Step, ask
from fesgait.app.calibration.fits import Point, fit_line
from fesgait.app.calibration.operators import Operator, Question
from fesgait.controller.setup.rig import SignalSection
from fesgait.states.text.units import FORCE, UNITS, Unit, describe, parse_quantity

Found = dict[str, Any]  # changes to the patient file
T = TypeVar("T")
_LEAST_RANGE_MA, _LEAST_EMG_RATIO = 4, 5


def read_amount(text: str, unit: Unit) -> float:
    """A number in `unit`, or in one like it. A load may be in kg, and a comma may mark decimals."""
    quantity = parse_quantity(re.sub(r"^(-?\d+),(\d{1,2})(?!\d)", r"\1.\2", text))
    if quantity.unit.name == "raw":
        return float(quantity.number)
    if unit.dimension == FORCE and quantity.unit.name in ("kg", "lb"):
        return quantity.to("kg") * float(UNITS["kgf"].scale / unit.scale)
    if quantity.unit.dimension != unit.dimension or quantity.unit.of_body_weight:
        raise ValueError(f"'{quantity}' must be {describe(unit.dimension)}.")
    return quantity.base() / float(unit.scale)


def _ask_until(operator: Operator, question: Question, read: Callable[[str], T]) -> Step[T]:
    while True:
        answer = yield from ask(operator, question)
        try:
            return read(answer)
        except ValueError as error:
            operator.say(f"  {error}")


def ask_figure(
    operator: Operator,
    words: str,
    unit: str,
    span: tuple[float, float],
    now: float | None,
    sample: str = "",
) -> Step[str]:
    """Returns it as a file would have it. Enter keeps the figure that there is `now`."""

    def read(answer: str) -> str:
        if not answer and now is None:
            raise ValueError(f"Type a number, in {unit}.")
        value = read_amount(answer, UNITS[unit]) if answer else now or 0.0
        if not span[0] <= value <= span[1]:
            raise ValueError(f"{value:g} {unit} is outside {span[0]:g} to {span[1]:g} {unit}.")
        return f"{value:.4g} {unit}"

    question = Question(
        f"{words} in {unit}{'' if now is None else f' [{now:g}]'}:", sample if now is None else ""
    )
    while True:
        with suppress(Skipped, Finished):
            return (yield from _ask_until(operator, question, read))
        if now is not None:
            return read("")


def fit_sensor(
    desk: Desk, names: Sequence[str], section: SignalSection, found: Found
) -> Step[None]:
    """`names` are signals that share one wire. A crutch takes two loads, to check the line."""
    name, unit, say = names[0], section.unit, desk.operator.say
    force = unit.dimension == FORCE
    least = 3 if force and name.startswith("crutch") else 2
    samples = [f"{n} N" for n in (150, 300, 450)] if force else ["90"]
    say(f"\nSensor {', '.join(names)}")
    while True:
        zero = "Take all load off it" if force else f"Hold it at 0 {unit.name}"
        yield from ask(desk.operator, Question(f"  {zero}, then press Enter:"))
        points = [Point(0.0, (yield from desk.sample(name, 0.0)))]
        while points[-1].readings:
            words = (
                "Load it on a scale, and type the load" if force else "Move it, and type the value"
            )
            enough = " (Enter if that is all)" * (len(points) >= least)
            sample = samples[len(points) - 1] if len(points) <= len(samples) else ""
            known = yield from _ask_until(
                desk.operator,
                Question(f"  {words} in {unit.name}{enough}:", sample),
                lambda text, may_end=bool(enough): (  # type: ignore[misc]
                    None if may_end and not text else read_amount(text, unit)
                ),
            )
            if known is None:
                break
            points.append(Point(known, (yield from desk.sample(name, known))))
        try:
            if not points[-1].readings:
                raise ValueError("It sends nothing. Check its lead.")
            line = fit_line(points)
        except ValueError as error:
            yield from ask(
                desk.operator, Question(f"  {error} Enter to try again, or skip:", "skip")
            )
            continue
        entry = {"zero": f"{line.zero:.5g}", "gain": f"{line.gain:.5g}"}
        miss = f"; the worst point is {line.worst:.2g} {unit.name} off" * (len(points) > 2)
        say(f"  Zero {entry['zero']}, gain {entry['gain']}{miss}.")
        found.setdefault("calibration", {}).update(dict.fromkeys(names, entry))
        return


def fit_emg(desk: Desk, names: Sequence[str], section: SignalSection, found: Found) -> Step[None]:
    """Scale an envelope from rest to the strongest effort that can be kept up."""
    desk.operator.say(f"\nEMG {', '.join(names)}")
    while True:
        yield from ask(desk.operator, Question("  Let the muscle relax, then press Enter:"))
        rest = yield from desk.sample(names[0], 0.0)
        words = "  Press Enter as the patient begins a strong effort, to be held for two seconds:"
        yield from ask(desk.operator, Question(words))
        full = yield from desk.sample(names[0], 1.0)
        if rest and full and fmean(full) > _LEAST_EMG_RATIO * fmean(rest):
            break
        words = (
            f"  The effort must be over {_LEAST_EMG_RATIO} times the rest. Check the electrodes."
        )
        yield from ask(desk.operator, Question(f"{words} Enter to try again, or skip:", "skip"))
    gain = 1 / float(section.unit.scale) / (fmean(full) - fmean(rest))
    entry = {"zero": f"{fmean(rest):.5g}", "gain": f"{gain:.5g}"}
    desk.operator.say(f"  Rest {fmean(rest):.3g}, full scale {fmean(full):.3g}.")
    found.setdefault("calibration", {}).update(dict.fromkeys(names, entry))


def fit_muscle(desk: Desk, name: str, entry: Mapping[str, Any], found: Found) -> Step[None]:
    """`entry` is the muscle's present one, whose other keys are kept."""
    say = desk.operator.say
    say(f"\nMuscle {name}")
    while True:
        threshold_ma = yield from _find(desk, name, to_maximum=False)
        maximum_ma = yield from _find(desk, name, to_maximum=True)
        words = f"  Threshold {threshold_ma:g} mA, maximum {maximum_ma:g} mA."
        if maximum_ma - threshold_ma < _LEAST_RANGE_MA:
            question = Question(f"{words} That is no range. Enter to try again, or skip:", "skip")
            yield from ask(desk.operator, question)
        elif (yield from confirm(desk.operator, f"{words} Keep them?")):
            doses = {"threshold": f"{threshold_ma:g} mA", "maximum": f"{maximum_ma:g} mA"}
            found.setdefault("muscles", {})[name] = {**entry, **doses}
            return


def _find(desk: Desk, name: str, to_maximum: bool) -> Step[float]:
    goal = "when it grows no stronger, or is enough" if to_maximum else "at the first contraction"
    question = Question(f"  Enter starts a slow ramp. Press any key {goal}:")
    while True:
        while (yield from ask(desk.operator, question)):
            desk.operator.say("  Nothing was started. Only Enter by itself starts a ramp.")
        if result := (yield from desk.ramp(name, to_maximum)):
            current_ma, pressed = result
            if pressed:
                return current_ma
            desk.operator.say(
                f"  No key came, so the ramp ended at its limit of {current_ma:g} mA."
            )
            # Someone who was not watching must not leave the limit as the dose.
            if to_maximum and (
                yield from confirm(desk.operator, "  Take that as the maximum?", False)
            ):
                return current_ma
        question = Question("  Check the electrodes. Enter ramps again, or type skip:", "skip")


def confirm(operator: Operator, words: str, usually: bool = True) -> Step[bool]:
    def read(answer: str) -> bool:
        if answer.lower() not in ("", "y", "yes", "n", "no"):
            raise ValueError("Type y or n.")
        return answer.lower().startswith("y") if answer else usually

    question = Question(f"{words} [{'Y/n' if usually else 'y/N'}]", "y")
    return (yield from _ask_until(operator, question, read))


def in_turn(steps: Sequence[Step[None]], after_each: Callable[[], None]) -> Step[None]:
    with suppress(Finished):
        for step in steps:
            with suppress(Skipped):
                yield from step
                after_each()
