"""What a tree may ask of each sensor, written in the rule language.

The machine itself works them out, so a learned rule sees live just what it was taught on.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from fesgait.analysis.learning.tree import Tree, joined
from fesgait.states.text.units import FORCE, RAW, SWITCH, UNITS, Unit

_WINDOWS_MS = (20, 100)
SETTLING_S = 3.0  # of the span of an uncalibrated sensor


@dataclass(frozen=True)
class Feature:
    name: str
    signals: tuple[str, ...]  # the sensors that it is made from
    kind: str  # features of one kind say much the same
    unit: Unit
    defines: Mapping[str, str]  # all that it needs, in order

    def compared(self, low: float, high: float) -> list[str]:
        """The bounds are in the feature's unit."""
        if self.unit is SWITCH:
            return [self.name if low > 0 else f"not {self.name}"]
        unit = "" if self.unit is RAW else f" {self.unit.name}"
        limits = ((">", low), ("<=", high))
        return [
            f"{self.name} {sign} {float(f'{x:.3g}'):g}{unit}"
            for sign, x in limits
            if math.isfinite(x)
        ]


def free_name(name: str, taken: Collection[str]) -> str:
    name = name[-44:].lstrip("_0123456789")
    return next(n for n in (name, *(f"{name}_{k}" for k in range(2, 999))) if n not in taken)


def features_of(
    units: Mapping[str, Unit], taken: Collection[str], by_weight: bool
) -> list[Feature]:
    """`by_weight`: every subject's weight is known, so that forces can be shares of it."""
    features: list[Feature] = []
    alike: dict[str, list[Feature]] = {}  # of the uncalibrated sensors, by kind
    names = {*taken, *units}

    def named(name: str) -> str:
        names.add(name := free_name(name, names))
        return name

    for signal, unit in units.items():
        shared: dict[str, str] = {}
        own: dict[str, tuple[str, Unit]] = {}
        if unit is SWITCH:  # Heller's timers
            features.append(Feature(signal, (signal,), signal, unit, {}))
            own[f"{signal}_on_for"] = f"min(time_since(not {signal}), 2 s)", UNITS["ms"]
            own[f"{signal}_off_for"] = f"min(time_since({signal}), 2 s)", UNITS["ms"]
        else:
            over = ""
            if unit is RAW:  # as shares of the recent span, which holds from person to person
                short, long = (
                    f"highest({signal}, {s} s) - lowest({signal}, {s} s)" for s in (3, 60)
                )
                shared[span := named(f"{signal}_span")] = f"max({short}, 40 % * ({long}), 1e-9)"
                unit, over = UNITS["%"], f" / {span}"
                own[f"{signal}_share"] = f"({signal} - lowest({signal}, 3 s)){over}", unit
            else:
                unit = UNITS["%bw"] if by_weight and unit.dimension == FORCE else unit
                features.append(Feature(signal, (signal,), signal, unit, {}))
            for ms in _WINDOWS_MS:
                own[f"{signal}_rise_{ms}ms"] = f"rate({signal}, {ms} ms) * {ms} ms{over}", unit
        for wanted, (text, own_unit) in own.items():
            name = named(wanted)
            kind = wanted.removeprefix(f"{signal}_") if units[signal] is RAW else wanted
            features.append(Feature(name, (signal,), kind, own_unit, shared | {name: text}))
            if units[signal] is RAW:
                alike.setdefault(kind, []).append(features[-1])
    # Which of several such sensors is loaded first differs from person to person.
    for kind, group in alike.items():
        if len(group) > 1:
            name, text = named(f"greatest_{kind}"), f"max({', '.join(f.name for f in group)})"
            signals = tuple(f.signals[0] for f in group)
            defines = all_defines(group) | {name: text}
            features.append(Feature(name, signals, kind, UNITS["%"], defines))
    return features


def all_defines(features: Iterable[Feature]) -> dict[str, str]:
    return {name: text for feature in features for name, text in feature.defines.items()}


def scales(features: Sequence[Feature], weight_n: float | None) -> list[float]:
    """Base units in one of each feature's."""
    return [float(f.unit.scale) * (weight_n or 1 if f.unit.of_body_weight else 1) for f in features]


def spell(tree: Tree, features: Sequence[Feature], label: int) -> tuple[list[str], list[Feature]]:
    """The cases that give a class, each as a rule, and the features that they use."""
    cases = joined([bounds for own, bounds in tree.cases() if own == label])
    texts = [
        " and ".join(
            term for at, limits in bounds.items() for term in features[at].compared(*limits)
        )
        for bounds in cases
    ]
    return [text or "0 <= 0" for text in texts], [features[at] for bounds in cases for at in bounds]
