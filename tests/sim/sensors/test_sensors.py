"""Heller's sensors, each against the true pose or against another."""

import numpy as np
import pytest

from fesgait.app.api import Simulation
from fesgait.app.common.config_files import open_rig
from fesgait.sim.sensors.worn import CHANNELS


@pytest.fixture(scope="module")
def walk():
    simulation = Simulation("swing-through", strides=3, all_signals=True)
    simulation.run()
    trace = simulation.trace()
    walking = (trace["time_s"] > 6.5) & (trace["time_s"] < 17)
    return {name: values[walking] for name, values in trace.items()}


def agreement(a, b):
    return np.corrcoef(a, b)[0, 1]


def smooth(values):
    return np.convolve(values, np.hanning(31) / np.hanning(31).sum(), "same")[30:-30]


def per_s(values):
    return np.gradient(values, 0.005)


def test_the_rigs_wire_every_channel():
    signals = open_rig("sim-drop-foot").file.signals | open_rig("sim").file.signals
    assert {section.channel or name for name, section in signals.items() if not section.emg} == set(
        CHANNELS
    )


@pytest.mark.long
def test_reading_more_sensors_changes_nothing_else(walk):
    simulation = Simulation("swing-through", strides=3)
    simulation.step(17)
    trace = simulation.trace()
    assert "infra_red" not in trace
    assert (trace["knee_left"][trace["time_s"] > 6.5] == walk["knee_left"]).all()


def test_sensors_have_noise_and_steps():
    simulation = Simulation("exercise")
    simulation.step(10)
    readings = simulation.trace()["heel"]
    assert (readings.mean(), readings.std()) == pytest.approx((0, 4), abs=0.2)
    assert not (readings % 2).any()


@pytest.mark.long
@pytest.mark.parametrize(
    ("sensor", "top", "bottom"),
    [("torso_inclination", "shoulder", "hip"), ("crutch_inclination_left", "shoulder", "tip_left")],
)
def test_inclinations(walk, sensor, top, bottom):
    lean = [walk[f"{top}_{axis}_m"] - walk[f"{bottom}_{axis}_m"] for axis in "xz"]
    assert np.median(abs(walk[sensor] - np.degrees(np.arctan2(*lean)))) < 0.5


@pytest.mark.long
@pytest.mark.parametrize("joint", ["hip", "knee"])
def test_derivatives(walk, joint):
    speed, acceleration = walk[f"{joint}_speed_left"], walk[f"{joint}_acceleration_left"]
    assert smooth(speed) == pytest.approx(smooth(per_s(walk[f"{joint}_left"])), abs=25)
    assert agreement(smooth(acceleration), smooth(per_s(speed))) > 0.95
    assert np.std(smooth(acceleration)) == pytest.approx(np.std(smooth(per_s(speed))), rel=0.1)


@pytest.mark.long
def test_the_ankle_accelerometers_give_the_movement_of_the_ankle(walk):
    shank = np.radians(walk["hip_left"] - walk["torso_inclination"] - walk["knee_left"])
    forward = walk["ankle_transverse_left"] * np.cos(shank) - walk["ankle_axial_left"] * np.sin(
        shank
    )
    assert agreement(smooth(forward), smooth(per_s(per_s(walk["ankle_left_x_m"])))) > 0.9
    assert abs(np.median(walk["ankle_axial_left"])) < 0.2  # gravity is taken out


@pytest.mark.long
def test_foot_switches_pressure_and_moment(walk):
    heel, toe = walk["heel_left"], walk["toe_left"]
    assert np.mean(walk["heel_switch_left"] == (heel > 20)) > 0.98
    assert np.mean(walk["toe_switch_left"] == (toe > 20)) > 0.98
    loaded = heel + toe > 150
    assert (
        np.median(abs(walk["pressure_centre_left"] - 100 * toe / (heel + toe + 1e-9))[loaded]) < 2
    )
    assert agreement(smooth(walk["ankle_moment_left"]), smooth(0.16 * toe - 0.06 * heel)) > 0.95


@pytest.mark.long
def test_the_beam_is_broken_once_in_each_swing_with_the_shoulders_pressed_down(walk):
    broken = np.flatnonzero(np.diff(walk["infra_red"].astype(int)) > 0)
    swinging = [i for i in broken if walk["state"][i].endswith("_swing")]
    assert len(swinging) == 3
    assert (walk["shoulder_elevation"][swinging] < np.median(walk["shoulder_elevation"])).all()


@pytest.mark.long
def test_the_heart_answers_the_work_of_the_arms(walk):
    assert walk["heart_rate"][-100:].mean() > walk["heart_rate"][:100].mean() + 5
