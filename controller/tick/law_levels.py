"""A control law's levels, which come into the tick as a reading, so that a recording has them."""

from collections.abc import Collection, Mapping
from typing import Any

from fesgait.states.modes.muscles import sided
from fesgait.states.text.problems import shown, suggest

LAW_DEVICE = "control law"  # no device of a rig can have a space in its name


def checked_levels(answer: Any, muscles: Collection[str]) -> dict[str, float]:
    """By muscle and side. Raises ValueError unless each is for one of `muscles`, from 0 to 1."""
    if not isinstance(answer, Mapping):
        raise ValueError(f"it gave {type(answer).__name__}, and not a dictionary of levels")
    levels: dict[str, float] = {}
    for name, level in answer.items():
        sides = [side for side in sided(str(name)) if side in muscles]
        if not sides:
            advice = suggest(str(name), muscles)
            raise ValueError(f"the mode hands it no muscle {shown(str(name))}. {advice}")
        try:
            number = float("nan" if isinstance(level, str | bytes) else level)
        except (TypeError, ValueError, OverflowError):
            number = float("nan")
        if not 0.0 <= number <= 1.0:
            raise ValueError(f"it gave {name} {shown(str(level))}, and a level is from 0 to 1")
        levels |= {side: number for side in sides if side == name or side not in answer}
    return levels
