import pytest

from fesgait.analysis.events import score_events
from fesgait.analysis.gait import find_strides, summarise


def walk(*legs, fell_at_s=99):
    """Observations at 10 Hz, from (samples, foot's x, on the floor)."""
    samples = [leg[1:] for leg in legs for _ in range(leg[0])]
    observations = []
    for tick, (x_m, down) in enumerate(samples):
        side = {"knee": [x_m + 0.4, 0.5], "ankle": [x_m + 0.4, 0.1], "toe": [x_m, 0]}
        points = {f"{name}_{s}": at for name, at in side.items() for s in ("left", "right")}
        points |= {"shoulder": [x_m, 1.4], "hip": [x_m, 0.9]}
        loads = {f"{p}_{s}": 100 * down for p in ("heel", "toe") for s in ("left", "right")}
        seen = {"points_m": points, "loads_n": loads, "fell": tick / 10 >= fell_at_s}
        observations.append((tick / 10, seen))
    return observations


STEPS = [(10, 0, 1), (7, 0.5, 0), (23, 1.2, 1), (3, 1.5, 0), (1, 1.8, 1), (3, 2, 0), (10, 2.2, 1)]


def test_figures_of_a_known_walk_with_a_scuff():
    assert summarise(find_strides(walk(*STEPS))) == {
        "speed_m_s": 0.4,
        "stride_length_m": 1.1,
        "stride_time_s": 3.0,
        "body_swing_s": 0.7,
        "peak_hip_deg": 45,
        "peak_knee_deg": 45,
        "distance_m": 2.2,
    }


def test_a_hop_on_the_spot_or_a_swing_that_ends_in_a_fall_is_no_stride():
    assert find_strides(walk((5, 0, 1), (5, 0, 0), (5, 0.1, 1))) == []
    (stride,) = find_strides(walk(*STEPS, fell_at_s=5.5))
    assert summarise([stride])["speed_m_s"] is None


def test_event_scores():
    score = score_events([1.0, 3.02, 3.05, 4.5, 6.1], [0.5, 3.0, 3.04, 5.0, 6.0], 0.1, from_s=2)
    assert (score.missed, score.extra) == (1, 1)
    assert score.errors_s == pytest.approx([0.02, 0.01, 0.1])
