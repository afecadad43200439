"""The IMUs, on a leg whose motion is known."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from fesgait.app.api import Simulation
from fesgait.sim.body import anatomy
from fesgait.sim.body.dynamics import Contact, Leg
from fesgait.sim.sensors.inertial import Imu

STEP_S = 0.005


def readings(segment, seed, hip_rad=lambda t: 0.0, hip_x_m=lambda t: 0.0):
    imu, nothing, rows = Imu(segment, 0, 1.0, STEP_S, seed), Contact(0, 0, 0), []
    for time_s in np.arange(400) * STEP_S:
        legs = (Leg(hip_rad(time_s), 0, 0, 0, nothing, nothing),)
        pose = SimpleNamespace(hip_x_m=hip_x_m(time_s), hip_z_m=1.0, pitch_rad=0.0, legs=legs)
        rows.append(imu.measure(pose))
    return np.array(rows[20:])


def test_at_rest_each_has_its_own_noise_bias_and_tilt():
    still = [readings("shank", seed) for seed in range(12)]
    means = np.mean(still, axis=1)
    assert np.std(still, axis=1).mean(axis=0) == pytest.approx([0.3] * 3 + [0.05] * 3, rel=0.1)
    assert means[:, :3].std() == pytest.approx(1.0, rel=0.3)
    assert np.linalg.norm(means[:, 3:], axis=1) == pytest.approx(9.81, abs=0.4)
    assert 5 < np.degrees(np.arctan2(np.hypot(*means[:, 3:5].T), means[:, 5])).max() < 16
    assert (readings("shank", 0) == still[0]).all()


def test_a_forward_swing_is_negative_about_y_and_leaks_into_x():
    gyros = np.array([readings("foot", s, lambda t: t)[:, :3].mean(axis=0) for s in range(8)])
    assert np.linalg.norm(gyros, axis=1) == pytest.approx(math.degrees(1), rel=0.06)
    assert gyros[:, 1].max() < -45 and abs(gyros[:, 0]).max() > 15


def test_the_accelerometers_feel_the_hip_and_the_swing():
    pushed = readings("shank", 1, hip_x_m=lambda t: 2 * t * t) - readings("shank", 1)
    assert (pushed[:, 3].mean() > 3.3, np.linalg.norm(pushed[:, 3:].mean(axis=0))) == (
        True,
        pytest.approx(4, rel=0.03),
    )
    # Over whole turns gravity cancels, and leaves the pull towards the hip.
    rate = math.tau / (380 * STEP_S) * 2
    whirled = readings("shank", 1, lambda t: rate * t)[:, 3:].mean(axis=0)
    assert np.linalg.norm(whirled) == pytest.approx(rate**2 * (anatomy.THIGH_M + 0.15), rel=0.03)


@pytest.mark.long
def test_on_the_walker_the_gyroscopes_follow_the_captured_segments():
    simulation = Simulation("drop-foot", strides=3, all_signals=True)
    simulation.run()
    trace = simulation.trace()
    assert (trace["shank_gyro_y"] == trace["shank_gyro_y_left"]).all()
    for side in ("left", "right"):
        for segment, start, end in (("shank", "knee", "ankle"), ("foot", "heel", "toe")):
            x_m, z_m = (trace[f"{end}_{side}_{a}_m"] - trace[f"{start}_{side}_{a}_m"] for a in "xz")
            forward_rad_s = np.gradient(np.unwrap(np.arctan2(z_m, x_m))[::4], 0.02)
            measured = trace[f"{segment}_gyro_y_{side}"][::4]
            assert np.corrcoef(forward_rad_s, measured)[0, 1] < -0.9
