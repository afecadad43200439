import pytest

from fesgait.analysis.gait.dose import DoseMeter
from fesgait.analysis.gait.events import score_events
from fesgait.analysis.gait.figures import GaitMeter, Limb, Sample
from fesgait.analysis.gait.samples import captured


def walk(*legs, fell_at_s=99):
    """Motion capture at 10 Hz, from (samples, foot's x, on the floor)."""
    meter = GaitMeter()
    for tick, (x_m, down) in enumerate(leg[1:] for leg in legs for _ in range(leg[0])):
        side = {"knee": [x_m + 0.4, 0.5], "ankle": [x_m + 0.4, 0.1], "tip": [0, 0]}
        side |= {"toe": [x_m, 0.05 * (not down)], "heel": [x_m - 0.2, 0.08 * (not down)]}
        points = {f"{name}_{s}": at for name, at in side.items() for s in ("left", "right")}
        points |= {"shoulder": [x_m, 1.4], "hip": [x_m, 0.9]}
        loads = {f"{p}_{s}": 100 * down for p in ("heel", "toe", "tip") for s in ("left", "right")}
        seen = {"points_m": points, "loads_n": loads, "fell": tick / 10 >= fell_at_s}
        meter.add(captured(tick / 10, seen | {"seated": False, "upright": True}))
    return meter


def known(figures):
    return {key: value for key, value in figures.items() if value is not None}


STEPS = [(10, 0, 1), (7, 0.5, 0), (23, 1.2, 1), (3, 1.7, 0), (1, 2.1, 1), (3, 2.1, 0), (10, 2.2, 1)]


def test_figures_of_a_known_walk_with_a_scuff():
    assert known(walk(*STEPS).figures()) == {
        "speed_m_s": 0.4,
        "stride_length_m": 1.1,
        "stride_time_s": 3.0,
        "body_swing_s": 0.7,
        "peak_hip_deg": 45,
        "peak_knee_deg": 45,
        "foot_clearance_m": 0.05,
        "peak_crutch_load_n": 100,
        "distance_m": 2.2,
        "toe_drags": 2,  # each foot scuffed once
        "false_steps": 0,
    }


def test_a_hop_on_the_spot_or_a_swing_that_ends_in_a_fall_is_no_stride():
    assert walk((5, 0, 1), (5, 0, 0), (5, 0.1, 1)).strides == []
    fallen = walk(*STEPS, fell_at_s=5.5)
    assert (len(fallen.strides), fallen.figures()["speed_m_s"]) == (1, None)


def cycles(left, right, crutch, pause_after=None):
    """Four cycles of 4 s at 100 Hz, from the samples at which each limb is in the air."""
    meter = GaitMeter()
    for tick in range(1600):
        legs = {s: Limb(tick % 400 not in air) for s, air in (("left", left), ("right", right))}
        time_s = tick / 100 + 60 * (pause_after is not None and tick > pause_after)
        meter.add(Sample(time_s, legs, {"right": Limb(tick % 400 not in crutch)}, None))
    return meter.figures()


@pytest.mark.parametrize("pause_after", [None, 800])
def test_the_phases_of_swing_through_fill_the_stride_and_a_rest_is_left_out(pause_after):
    assert known(cycles(range(50, 120), range(50, 120), range(160, 220), pause_after)) == {
        "stride_time_s": 4.0,
        "body_swing_s": 0.7,
        "second_double_support_s": 0.4,
        "crutch_swing_s": 0.6,
        "first_double_support_s": 2.3,
    }


def test_in_four_point_gait_the_other_leg_parts_the_double_supports():
    figures = cycles(range(230, 300), range(50, 120), range(140, 190))
    assert (figures["second_double_support_s"], figures["first_double_support_s"]) == (1.1, 1.5)
    assert figures["crutch_swing_s"] == 0.5


def test_charge_is_current_by_width_by_pulses():
    dose = DoseMeter()
    dose.change(1, {"a": (80, 250, 20)})
    dose.change(11, {"a": (40, 250, 20), "b": (10, 100, 50)})
    assert dose.charge_mc(21) == {"a": 6.0, "b": 0.5}


def test_event_scores():
    score = score_events([1.0, 3.02, 3.05, 4.5, 6.1], [0.5, 3.0, 3.04, 5.0, 6.0], 0.1, from_s=2)
    assert (score.missed, score.extra) == (1, 1)
    assert score.errors_s == pytest.approx([0.02, 0.01, 0.1])
