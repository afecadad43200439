"""Muscle names. A name without a side means both sides."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from fesgait.states.text.problems import Text, shown, suggest

SIDES = ("left", "right")
KNEE_EXTENSOR = "quadriceps"
MUSCLES = (
    KNEE_EXTENSOR,
    "gluteals",
    "hamstrings",
    "flexion_reflex",
    "erector_spinae",
    "tibialis_anterior",
    "gastrocnemius",
    "soleus",
    "gluteus_medius",
    "adductors",
    "hip_flexors",
    "abdominals",
)

T = TypeVar("T")


def sided(name: str) -> list[str]:
    """'quadriceps' gives the left and the right; 'quadriceps_left' gives itself."""
    return [name] if name.endswith(("_left", "_right")) else [f"{name}_{side}" for side in SIDES]


def by_side(entries: Mapping[Text, T]) -> dict[Text, T]:
    """One entry for each side. An entry for one side wins over an entry for both."""
    return {
        Text(muscle, name.file, name.line): value
        for name, value in entries.items()
        for muscle in sided(name)
        if muscle == name or muscle not in entries
    }


def unknown_muscle(name: str, others: Iterable[str]) -> str | None:
    """What to tell the user, unless `name` is a standard muscle or one of `others`."""
    known = [form for muscle in (*MUSCLES, *others) for form in (muscle, *sided(muscle))]
    return None if name in known else f"unknown muscle {shown(name)}. {suggest(name, known)}"
