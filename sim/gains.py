"""The numbers in which the simulated person's skill is held. tools/tune_person.py finds them."""

from pathlib import Path

from pydantic import BaseModel


class Steering(BaseModel):
    """With the tips planted, each shoulder's flexion moment is the sum of these terms."""

    bias_nm: float
    pitch_nm_rad: float
    speed_nm_s_m: float
    ahead_nm_m: float  # for the shoulders ahead of the tips


class Push(Steering):
    """Steering while the arms move to a length."""

    extension_m: float
    extension_m_s: float


class FollowThrough(BaseModel):
    """From the landing until the crutches are down again, ahead of the feet."""

    roll: Push
    roll_slow_s: float  # the slower the landing, the further the arms push
    carry_look_ahead_s: float
    carry_at_m: float
    carry_time_s: float
    place_ahead_m: float
    place_look_ahead_s: float
    plant_within_m: float
    plant_gap_m: float


class SwingThroughGains(BaseModel):
    pitch_damping_nm_s_rad: float
    settle: Steering
    lean: Push
    lift: Push
    reach: Push
    # Settling pushes with a force, not to a length, so that the arms absorb the arrival.
    settle_push_n: float
    settle_stiffness_n_m: float
    settle_damping_n_s_m: float
    settle_time_s: float
    # Phases end on where the shoulders are heading: position plus speed times a look-ahead.
    lift_look_ahead_s: float
    lift_at_m: float
    switch_before_lift_m: float
    reach_at_m: float
    follow: FollowThrough
    aim_stiffness_nm_rad: float
    aim_damping_nm_s_rad: float


class Move(BaseModel):
    """Rising, or sitting down."""

    wait_s: float  # for the quadriceps to gather, or to fade
    time_s: float
    lean_rad: float  # of the trunk, at the seat
    shank_rad: float  # at the seat
    lift_n: float  # with the thighs level


class TransferGains(BaseModel):
    rise: Move
    sink: Move
    risen_lean_rad: float  # of the legs, at the top of the rise
    risen_pitch_rad: float
    forward_time_s: float  # to push the hips forward from there
    standing_lean_rad: float
    standing_pitch_rad: float
    forward_stiffness_n_m: float
    forward_damping_n_s_m: float
    up_stiffness_n_m: float
    up_damping_n_s_m: float
    pitch_stiffness_nm_rad: float
    pitch_damping_nm_s_rad: float
    pitch_lever_m: float  # a moment counts as much as a force on this lever


class Gains(BaseModel):
    swing_through: SwingThroughGains
    recovery: FollowThrough  # after a short landing, as when the knees stayed locked
    transfer: TransferGains


def tuned_gains() -> Gains:
    return Gains.model_validate_json(Path(__file__).with_name("gains.json").read_text())
