"""Records that would give a wrong figure if they were taken as they come."""

import json

import numpy as np
import pytest
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from fesgait.app.assess.command import Options, assess, save
from fesgait.app.common.config_files import open_patient
from fesgait.drivers.readers.errors import FileError
from tests.support.processes import fesgait

RNG = np.random.default_rng
TIME_S = np.arange(1400) / 100
SINCE_S = (TIME_S - 1).clip(0)
SWING_DEG = 65 - 60 * np.exp(-0.5 * SINCE_S) * (
    np.cos(5.2 * SINCE_S) + np.sin(5.2 * SINCE_S) / 10.4
)


def table(path, rate_hz, **columns):
    rows = np.column_stack([np.arange(len(columns["angle_deg"])) / rate_hz, *columns.values()])
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, rows, "%.7g", ",", header=",".join(["time_s", *columns]), comments="")
    return path


def result_of(kind, folder, rate_hz=100, **columns):
    return assess(kind, [table(folder / "a.csv", rate_hz, **columns)], Options()).result


def spoilt(values, first, last, by):
    return np.where((np.arange(len(values)) >= first) & (np.arange(len(values)) < last), by, values)


@pytest.mark.parametrize(
    "angle_deg",
    [
        (SWING_DEG + 320) % 360,
        spoilt(SWING_DEG, 700, 703, 0),
        SWING_DEG,
        SWING_DEG + RNG(0).normal(0, 0.7, 1400),
    ],
    ids=["wrapped", "lost marker", "clean", "noisy"],
)
def test_one_trial_stays_one(tmp_path, angle_deg):
    (trial,) = result_of("pendulum", tmp_path, angle_deg=angle_deg)["trials"]
    assert (trial["first_swing_deg"], trial["type"]) == (
        pytest.approx(np.ptp(SWING_DEG), abs=1.5),
        "none",
    )


@pytest.mark.parametrize(
    ("angle_deg", "words"),
    [
        (SWING_DEG[:250], "ends before"),
        (SWING_DEG[120:], "already falling"),
        (spoilt(SWING_DEG, 140, 190, np.nan), "missing"),
    ],
)
def test_a_trial_that_is_not_all_there_is_refused(tmp_path, angle_deg, words):
    with pytest.raises(FileError, match=words):
        result_of("pendulum", tmp_path, angle_deg=angle_deg)


def test_a_brisk_lift_of_a_leg_that_does_not_swing_is_no_drop(tmp_path):
    lift, drop = (
        65 - 30 * (1 - np.cos(np.linspace(0, np.pi, 50))),
        65 - 60 * np.exp(-5.2 * SINCE_S) * (1 + 5.2 * SINCE_S),
    )
    assert (
        result_of("pendulum", tmp_path, angle_deg=np.concatenate([np.full(200, 65), lift, drop]))[
            "flexion"
        ]
        == "positive"
    )


@pytest.mark.long
def test_results_of_files_with_one_name_are_all_kept(tmp_path):
    options = Options(patient=open_patient("simulated"))
    for visit, scale in (("jan", 1), ("mar", 0.9), ("mar", 0.9)):
        path = table(tmp_path / visit / "knee.csv", 100, angle_deg=scale * SWING_DEG)
        save(assess("pendulum", [path], options), tmp_path)
    assert len(list(tmp_path.glob("*.assessment.json"))) == 2


def test_a_gap_in_the_emg_is_not_the_absence_of_a_reflex(tmp_path):
    time_s = np.arange(2000) / 1000
    emg = spoilt(RNG(0).normal(0, 1, 2000), 1020, 1200, np.nan)
    result = result_of(
        "stretch",
        tmp_path,
        1000,
        angle_deg=(200 * (time_s - 1)).clip(0, 20),
        emg_calf=emg,
        emg_dead=0 * time_s,
    )
    assert (result["against_speed"], result["kinds"][0]["catch_deg"]) == ({}, None)
    assert ["flat" in result["notes"][0], "calf has a gap" in result["notes"][1]] == [True, True]


def test_energy_is_for_one_cycle_of_a_train(tmp_path):
    angle = 0.1 * (1 - np.cos(2 * np.pi * SINCE_S.clip(0, 10)))
    (kind,) = result_of(
        "stretch",
        tmp_path,
        angle_deg=np.degrees(angle),
        torque_nm=20 * angle + 50 * np.gradient(angle),
    )["kinds"]
    assert (kind["cycles"], kind["energy_j"]) == (
        10,
        pytest.approx(0.5 * np.pi * 2 * np.pi * 0.01, rel=0.03),
    )


@pytest.mark.long
def test_a_noisy_angle_and_long_stillness_leave_the_gain_as_it_is(tmp_path):
    steps = np.concatenate([np.repeat(RNG(0).choice([-0.04, 0.04], 120), 150), np.zeros(20_000)])
    angle = gaussian_filter1d(steps, 10)
    speed = np.gradient(angle) * 1000
    reflex = signal.lfilter(
        *signal.bilinear([4000], [1, 28, 400], 1000), np.roll(speed.clip(0), 40)
    )
    torque_nm = 12 * np.gradient(speed) + 0.8 * speed + 60 * angle + reflex
    noisy_deg = np.degrees(angle) + RNG(1).normal(0, 0.05, len(angle))
    result = result_of(
        "stiffness", tmp_path, 200, angle_deg=noisy_deg[::5], torque_nm=torque_nm[::5]
    )
    gain = result["reflex"]["rising"]["gain_nm_s_rad"]["value"]
    assert (gain, result["tremor_hz"], result["vaf_percent"] > 98) == (
        pytest.approx(10, rel=0.1),
        None,
        True,
    )


@pytest.mark.long
def test_onsets_find_the_mains_by_themselves(tmp_path):
    time_s = np.arange(4000) / 1000
    emg = RNG(0).normal(0, 1, 4000) * (1 + 9 * (abs(time_s - 2.5) < 0.5)) + 40 * np.sin(
        120 * np.pi * time_s
    )
    path = table(tmp_path / "e.csv", 1000, angle_deg=time_s, emg=emg)
    assert json.loads(fesgait("onsets", path, "--channel", "emg", "--json").stdout)[
        "onsets_s"
    ] == pytest.approx([2], abs=0.05)
