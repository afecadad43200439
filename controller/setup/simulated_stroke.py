"""The patient file's part for the walker after stroke, and what each simulated body leaves out."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any

from pydantic import Field

from fesgait.states.modes.mode import Mode
from fesgait.states.text.fields import Section, within
from fesgait.states.text.problems import Problem

_MODELLED = ("quadriceps", "gluteals", "hamstrings", "flexion_reflex", "tibialis_anterior")
_CALF = ("gastrocnemius", "soleus")


class SimulatedStroke(Section):
    """Who walks in a mode whose gait is drop-foot. The patient's affected_side says where."""

    speed_m_s: Annotated[float, within("m/s", 0.5, 1.0)] = Field(0.7, alias="speed")
    leg_strength: Annotated[float, within("%", 40, 100)] = Field(
        60, description="Of an affected hip, knee and calf, against a sound leg's."
    )
    dorsiflexion: Annotated[float, within("%", 0, 100)] = Field(
        0, description="The strength that is left for lifting an affected foot."
    )
    calf_spasticity: Annotated[float, within("%", 0, 300)] = Field(
        0, description="The share of the calf that each 100 deg/s of stretch recruits."
    )

    def shares(self) -> dict[str, Any]:
        return {key: value if key == "speed_m_s" else value / 100 for key, value in self}


def modelled_muscles(gait: str) -> tuple[str, ...]:
    return _MODELLED + _CALF * (gait == "drop-foot")


def unmodelled(mode: Mode, wired: Collection[str]) -> Iterator[Problem]:
    """For a rig whose only driver is the simulator."""
    known = modelled_muscles(mode.gait)
    used = (name for name in mode.muscles if name in wired)  # an optional one may not be
    if names := sorted(name for name in used if name.rpartition("_")[0] not in known):
        yield Problem.at(
            mode.name,
            f"the simulated body does not model {', '.join(names)}, so stimulation there has no "
            f"effect in mode {mode.name}. It models {', '.join(known)}.",
        )


def wrong_foot(mode: Mode, affected_side: str | None) -> Iterator[Problem]:
    dropped = affected_side or "left"
    lifted = {side for side in ("left", "right") if f"tibialis_anterior_{side}" in mode.muscles}
    if mode.gait == "drop-foot" and lifted and dropped not in ("both", *lifted):
        yield Problem.at(
            mode.name,
            f"mode {mode.name} lifts the {lifted.pop()} foot, but the simulated drop foot is the "
            f"{dropped}. Set 'affected_side' in the patient file.",
        )
