import math

import numpy as np
import pytest

from fesgait.analysis.gait.events import EventScore
from fesgait.signals.imu import Imu
from tests.support.imu import NO_STEPS, Drawn, against_markers, stroke_shanks


@pytest.fixture(scope="module")
def walk():
    return Drawn().stand(2).walk(8).stand(2)


def flawless(leg, facts, from_s=0.0):
    return all(s.errors_s and not (s.missed or s.extra) for s in leg.score(facts, from_s))


@pytest.mark.parametrize(("seed", "rate_hz"), [(0, 50), (1, 100), (2, 200), (3, 500)])
def test_every_step_from_rest_is_found_at_any_angle_and_rate(walk, seed, rate_hz):
    leg = walk.leg(rate_hz, seed).turned(seed)
    facts = leg.follow()
    assert flawless(leg, facts)
    errors_deg = (facts["pitch"] - walk.pitch_deg(rate_hz))[leg.time_s > 4]
    assert np.sqrt(np.mean(errors_deg**2)) < 2.5


def test_begun_in_mid_walk_it_tells_nothing_until_it_knows_the_axis(walk):
    leg = walk.leg().turned(4).rows(slice(270, None))
    facts = leg.follow()
    assert not facts["swing"][facts["ready"] == 0].any() and not facts["ready"][:250].any()
    assert flawless(leg, facts, 7.0)
    leg = walk.leg().rows(slice(290, None))
    assert flawless(leg, leg.follow(Imu(right="-y")), 4.0)


def test_the_phase_follows_the_cadence():
    leg = Drawn().stand(2).walk(4, 1.6).walk(6, 1.0).stand(3).leg()
    facts = leg.follow()
    for contact_s, stride_s in ((leg.contacts_s[2], 1.6), (leg.contacts_s[8], 1.0)):
        at = round(100 * (contact_s + stride_s / 2))
        assert facts["stride_time"][at] == pytest.approx(stride_s, abs=0.03)
        assert facts["phase"][at] == pytest.approx(0.5, abs=0.04) and facts["walking"][at]
    assert (facts["phase"][-1], facts["walking"][-1]) == (1, 0)


@pytest.mark.parametrize("name", NO_STEPS)
@pytest.mark.parametrize(
    ("strides", "height_m", "seed"),
    [(3, 0.1, 2), pytest.param(0, 0.1, 2, marks=pytest.mark.long)],
)
def test_what_is_no_step_starts_no_lift_and_spoils_no_later_walk(name, strides, height_m, seed):
    drawn = Drawn(height_m).stand(2).walk(strides)
    from_s, until_s = drawn.now_s, NO_STEPS[name](drawn.stand(2)).stand(2).now_s
    leg = drawn.turn(-drawn.yaw_deg, 1, axis=2).stand(1).walk(2).stand(1.5).leg(seed=seed)
    facts = leg.turned(seed).follow()
    lifts = facts["swing"] + facts["pre_swing"]
    assert not lifts[(leg.time_s > from_s) & (leg.time_s < until_s)].any()
    assert flawless(leg, facts, until_s)


def test_a_sensor_strapped_on_anew_is_learned_anew():
    leg = Drawn().stand(2).walk(4).stand(4).walk(16).stand(2).leg()
    axes = np.where(leg.time_s[:, None] < 8, leg.axes, leg.axes * [-1, -1, 1, -1, -1, 1])
    assert flawless(leg, leg._replace(axes=axes).follow(), 18.0)


def test_a_gap_ends_the_swing_and_the_next_steps_are_found(walk):
    leg = walk.leg()
    lost_s = leg.toe_offs_s[2] + 0.1
    leg = leg.rows((leg.time_s < lost_s) | (leg.time_s > lost_s + 0.2))
    facts, after = leg.follow(), np.searchsorted(leg.time_s, lost_s)
    assert facts["swing"][after - 1 : after + 1].tolist() == [1, 0] and not facts["walking"][after]
    assert flawless(leg, facts, lost_s + 1.5)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e300])
def test_a_bad_sample_is_as_if_lost(walk, bad):
    leg, spoiled = walk.leg(), np.arange(1361) % 7 == 3
    axes = leg.axes.copy()
    axes[spoiled, np.arange(spoiled.sum()) % 6] = bad
    facts, without = leg._replace(axes=axes).follow(), leg.rows(~spoiled).follow()
    assert all((facts[name][~spoiled] == without[name]).all() for name in facts)
    assert flawless(leg, facts)


def test_no_samples_however_wild_raise_or_give_nan():
    rng, imu, now_ns = np.random.default_rng(0), Imu(on_foot=True), 0
    for _ in range(150):
        row = rng.choice([0, 1e-300, 1, 40, 2000, 3e4], 6) * rng.choice([-1, 0, 1], 6)
        period_ns = int(rng.choice([-5, 0, 1, 10**7, 10**8, 10**9]))
        for _ in range(30):
            now_ns += period_ns
            assert all(map(math.isfinite, imu.step(now_ns, *row.tolist())))


@pytest.mark.long
def test_shanks_after_stroke(data):
    legs = [leg.turned(seed) for seed, leg in enumerate(stroke_shanks(data).values())]
    assert len(legs) == 12
    both = zip(*(leg.score(leg.follow()) for leg in legs), strict=True)
    for scores, least in zip(both, (0.98, 0.95), strict=True):
        whole = sum(scores, EventScore())
        assert len(whole.errors_s) >= least * whole.references > 400 * least
        assert all(len(score.errors_s) >= 0.8 * score.references for score in scores)
        assert whole.extra < 0.02 * whole.references


@pytest.mark.long
def test_a_foot_against_motion_capture(data):
    _, _, rms_deg, strides_m = against_markers(data, seed=0)
    assert rms_deg < 2.5 and len(strides_m) > 20
    assert all(ours == pytest.approx(true, rel=0.05) for ours, true in strides_m)
