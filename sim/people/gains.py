"""The numbers in which the simulated person's skill is held. tools/tune_person.py finds them."""

from pathlib import Path

from pydantic import BaseModel, Field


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
    push_off_n: float = 0.0
    push_off_n_m: float = 0.0  # for the shoulders heading short of where the carry begins
    carry_look_ahead_s: float
    carry_at_m: float
    carry_time_s: float
    place_ahead_m: float
    place_look_ahead_s: float
    plant_within_m: float
    plant_gap_m: float


class SwingGains(BaseModel):
    lean: Push
    lift: Push
    reach: Push
    pause_time_s: float = 0.5  # between planting the crutches and leaning on them again
    pause_m_s: float = 0.1  # and not until the shoulders are this slow
    # Phases end on where the shoulders are heading: position plus speed times a look-ahead.
    lift_look_ahead_s: float
    lift_at_m: float
    switch_before_lift_m: float
    reach_at_m: float
    # After a landing slower than this, as on tired legs, the next lean goes further.
    landing_m_s: float = 0.6
    learn_s: float = 0.0
    far_tips_share: float = (
        0.0  # and so it does, by this share, with the tips further out than usual
    )
    follow: FollowThrough


class SwingThroughGains(SwingGains):
    """With the ways to rest on a crutch and to aim it, which every gait uses."""

    pitch_damping_nm_s_rad: float
    settle: Steering
    # Settling pushes with a force, not to a length, so that the arms absorb the arrival.
    settle_push_n: float
    settle_stiffness_n_m: float
    settle_damping_n_s_m: float
    aim_stiffness_nm_rad: float
    aim_damping_nm_s_rad: float


class Support(Steering):
    """Steering while the arm's push keeps the body a distance ahead of the stance foot."""

    lean_m: float
    push_n: float
    stiffness_n_m: float
    damping_n_s_m: float


class SteppingGains(BaseModel):
    carry: Support  # of the crutch that stays down
    shift: Support
    swing: Support
    reach: Support
    land: Support
    close: Support
    carry_time_s: float
    place_ahead_m: float  # of the front foot
    shift_time_s: float
    step_at_m: float  # where the body must be heading, ahead of the front foot
    roll_time_s: float  # for the front hip to rise
    pass_time_s: float
    reach_m: float  # a foot further than this ahead of the body waits for it
    land_time_s: float


class LegGains(BaseModel):
    """For a person whose hips and knees obey them."""

    flex_time_s: float
    flexed_thigh_rad: float
    flexed_knee_rad: float
    reaching_thigh_rad: float
    pitch_rad: float
    hip_nm: float  # of a leg that bears weight


class DropFootGains(SteppingGains):
    legs: LegGains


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
    fixed_knee: SwingGains = Field(default_factory=lambda: tuned_gains().fixed_knee)
    swing_to: SwingGains = Field(default_factory=lambda: tuned_gains().swing_to)
    reciprocal: SteppingGains = Field(default_factory=lambda: tuned_gains().reciprocal)
    drop_foot: DropFootGains = Field(default_factory=lambda: tuned_gains().drop_foot)


def tuned_gains() -> Gains:
    return Gains.model_validate_json(Path(__file__).with_name("gains.json").read_text())
