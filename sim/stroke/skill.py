"""The numbers of the walker's skill, for the typical body. tools/tune_walker.py finds them.

A name ending in `_by_pace` is the change for each m/s that the walk is meant to be above 0.75 m/s.
One ending in `_by_haste` is the change for each m/s that the body is faster than it is meant to be.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

SKILL_FILE = Path(__file__).with_name("skill.json")
USUAL_M_S = 0.75


class LegSkill(NamedTuple):
    """A swing is timed from the start of the knee's bend, while the toe is still down."""

    swing_s: float
    reach_m: float  # of the ankle at landing, ahead of the hip
    lift_m: float  # of the ankle
    lift_share: float  # of the swing, at which it is highest
    clearance_m: float  # of the toe, were the foot held up
    land_knee_rad: float  # when a straight leg would just reach
    stance_knee_rad: float
    calf_nm_rad: float
    calf_slack_rad: float
    push_nm: float
    push_share: float  # of the swing, for which the push goes on
    release_m: float  # how far past the other ankle the body must be bound, to leave this foot
    lean_rad: float  # while on this leg


class Skill(NamedTuple):
    sound: LegSkill
    affected: LegSkill
    swing_by_pace: float
    reach_by_pace: float
    lift_by_pace: float
    release_by_pace: float
    push_by_pace: float
    reach_by_haste: float
    swing_by_haste: float
    calf_by_haste: float
    push_by_haste: float
    lean_by_haste: float
    trunk_nm_rad: float
    trunk_nm_s_rad: float
    swing_hip_nm_rad: float
    swing_knee_nm_rad: float
    swing_hip_nm_s_rad: float
    swing_knee_nm_s_rad: float
    stance_knee_nm_rad: float
    calf_nm_s_rad: float
    reach_down_m_s: float  # of a foot that has not landed on time
    sinking_s: float  # how far ahead the hip's fall over the standing foot is foreseen
    arrive_share: float  # of the swing, by which the foot is over its place
    hanging_share: float  # of a foot's felt drop, which is allowed for
    stumble_share: float  # of the swing, after which a foot on the floor has caught
    stumble_m: float  # more lift, for a foot that has caught
    learning_share: float  # of a step's error in speed, made up for from then on
    stand_share: float  # of a sway, by which the feet's pressure is put beyond it
    start_m: float  # how far past the ankles the body is let go before the first step
    first_m_s: float  # meant for the first step
    close_release_m: float  # the rest are of a step that brings the body to rest
    close_push_nm: float
    close_push_m: float  # the push has ended once the body is bound this far past the front ankle
    close_swing_s: float
    close_clearance_m: float  # more than usual
    close_rest_m: float  # where the body is brought, ahead of the standing ankle
    close_hold_m: float  # bound further than this, the body needs another step
    close_past_share: float  # of how much further, at which the foot is put


def skill_from(tree: dict[str, Any]) -> Skill:
    legs: dict[str, Any] = {leg: LegSkill(**tree[leg]) for leg in ("sound", "affected")}
    return Skill(**tree | legs)


@cache
def tuned_skill() -> Skill:
    return skill_from(json.loads(SKILL_FILE.read_text()))
