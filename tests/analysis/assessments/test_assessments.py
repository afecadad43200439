"""The three assessments, on joints whose truth is known and on real recordings."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fesgait.analysis.assessments.leg import Body
from fesgait.analysis.assessments.pendulum import Swings, assess_pendulum
from fesgait.analysis.assessments.stiffness import Perturbation, assess_stiffness
from fesgait.app.assess import loading
from fesgait.app.assess.command import Options, assess
from fesgait.app.common.config_files import open_patient
from fesgait.controller.setup.servo_protocol import read_protocol
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.formats import open_signals
from fesgait.states.text.yaml_reading import Source
from tests.support.assessments import ANKLES, PENDULUMS, misses, onset_pairs, record
from tests.support.files import shipped_text
from tests.support.processes import fesgait

SHANK = Body(70, 1.75).shank()
NO_REFLEX = {"soleus": {"gain_nm_s_rad": 0}}


def protocol_of(*moves):
    return read_protocol(
        Source(
            "p.yaml",
            (
                "version: 1\nname: p\nstart: -3 deg\nrest: 0.6 s\nrepeats: "
                f"{len(moves)}\nmoves: [{', '.join(moves)}]"
            ),
        )
    )


RANDOM = protocol_of("{shape: random, travel: 2.5 deg, speed: 200 deg/s, time: 16 s}")


def swing_deg(torque_nm=0.0, seconds=12):
    """At 100 Hz, from the release. This torque decays as exp(-t)."""

    def slope(time_s, state):
        angle, speed = state
        moment_nm = (
            torque_nm * math.exp(-time_s)
            - 3 * angle
            - 0.4 * speed
            - SHANK.weight_nm * math.sin(angle)
        )
        return speed, moment_nm / SHANK.inertia_kg_m2

    time_s = np.arange(100 * seconds) / 100
    return np.degrees(solve_ivp(slope, (0, seconds), (1.1, 0), t_eval=time_s, rtol=1e-8).y[0])


def pendulum(angle_deg):
    time_s = np.arange(len(angle_deg)) / 100
    noisy = angle_deg + np.random.default_rng(0).normal(0, 0.1, len(angle_deg))
    return assess_pendulum(Swings(time_s, 100, noisy, time_s < 0), SHANK).result


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("lift_s", "hold_s"), [(3, 2), (0.7, 0.1)])
def test_trials_are_found_either_way_up_and_from_the_release(sign, lift_s, hold_s):
    swing = swing_deg()
    lift = swing[0] * (1 - np.cos(np.linspace(0, np.pi, round(100 * lift_s)))) / 2
    between = [lift, np.full(round(100 * hold_s), swing[0])]
    result = pendulum(sign * np.concatenate([swing, *between, swing, *between, swing, lift]) + 20)
    assert (result["flexion"], len(result["trials"])) == ("negative" if sign > 0 else "positive", 3)
    for trial in result["trials"]:
        assert trial["first_swing_deg"] == pytest.approx(np.ptp(swing), abs=1)
        assert trial["relaxation_index"] == pytest.approx(np.ptp(swing) / swing[0], abs=0.02)
        assert (trial["stiffness_nm_rad"], trial["damping_nm_s_rad"]) == pytest.approx(
            (3, 0.4), rel=0.1
        )
        assert (trial["frequency_hz"], trial["type"]) == (pytest.approx(0.9, abs=0.03), "none")
    assert ("after the last" in str(result["trials"][1]["notes"])) == (hold_s < 1)


@pytest.mark.parametrize(("torque_nm", "kind"), [(8, "extensor"), (-8, "flexor")])
def test_a_decaying_torque_comes_back(torque_nm, kind):
    (trial,) = pendulum(swing_deg(torque_nm))["trials"]
    assert (trial["type"], trial["b_per_s"]) == (kind, pytest.approx(1, rel=0.1))
    assert trial["a_nm"] == pytest.approx(torque_nm, rel=0.15)


def test_equation_7():
    shank = Body(shank_m=0.4, foot_m=0.25, ankle_m=0.1 * math.pi).shank()
    assert shank[:3] == pytest.approx((5.616, 0.2962, 0.7229), abs=1e-3)


def test_barak_table_4_1():
    body = Body(mass_kg=118 * 0.45359237, shank_m=16.25 * 0.0254, calf_m=13 * 0.0254)
    by_weight, by_volume = body.relative_damping(1.746)
    assert (by_weight, round(by_volume)) == (pytest.approx(0.332e-2, abs=1e-5), 488)


@pytest.mark.long
@pytest.mark.parametrize(
    ("spasticity", "kind"),
    [(None, "none"), ({"quadriceps": "6 %"}, "extensor"), ({"hamstrings": "50 %"}, "flexor")],
)
def test_the_simulated_knee(tmp_path, spasticity, kind):
    result = assess("pendulum", [record(tmp_path, 0, None, spasticity)], Options()).result
    (trial,) = result["trials"]
    assert (trial["type"], trial["voluntary_emg"]) == (kind, False)
    assert result["sensors"] == ["angle", "gyroscope", "accelerometers"]
    if kind != "extensor":
        assert (trial["stiffness_nm_rad"], trial["damping_nm_s_rad"]) == pytest.approx(
            (2, 0.45), rel=0.1
        )


@pytest.mark.long
def test_a_tense_trial_is_flagged_and_left_out_of_the_mean(tmp_path):
    result = assess("pendulum", [record(tmp_path, 0, tense_trials=[2])], Options()).result
    assert [trial["voluntary_emg"] for trial in result["trials"]] == [False, True, False]
    assert (result["mean"]["trials"], result["mean"]["type"]) == (2, "none")
    assert np.diff([trial["time_s"] for trial in result["trials"]]).min() > 15


@pytest.mark.long
def test_a_result_sets_the_simulated_body_and_joins_the_trend(tmp_path):
    (patient := tmp_path / "p.yaml").write_text(shipped_text("patient", "simulated"))
    path = record(tmp_path, 3, None, {"quadriceps": "20 %"})
    done = fesgait(
        "assess",
        "pendulum",
        path,
        "--patient",
        patient,
        "--set-body",
        "--side",
        "left",
        "--out",
        tmp_path,
    )
    assert "extensor type" in done.stdout
    spasticity = open_patient(str(patient)).file.simulated_body.spasticity
    assert spasticity == {"quadriceps": pytest.approx(20, abs=4), "hamstrings": 0}
    assert json.loads(fesgait("report", tmp_path, "--json").stdout)["assessments"] == 1
    assert fesgait("report", path).returncode == 0
    assert "data:image/png" in path.with_suffix(".html").read_text()


@pytest.mark.long
def test_stiffness_comes_back_with_or_without_emg_and_with_either_sign(tmp_path):
    truth = ANKLES[1]
    given = loading.perturbation_of(
        open_signals(record(tmp_path, 0, RANDOM, **truth)), loading.Columns()
    )
    for each, source in (
        (given, "soleus"),
        (replace(given, emg={}, torque_nm=-given.torque_nm), "torque"),
    ):
        result = assess_stiffness(each).result
        percent, delay_ms = misses(result, truth)
        assert (percent < 10, delay_ms < 5) == (True, True), result
        assert (result["reflex"]["rising"]["delay_from"], result["tremor_hz"]) == (
            source,
            pytest.approx(6, abs=0.1),
        )
        assert result["vaf_percent"] > result["vaf_intrinsic_percent"] + 2


@pytest.mark.long
def test_a_joint_with_no_reflex_has_none(tmp_path):
    result = assess("stiffness", [record(tmp_path, 0, RANDOM, **NO_REFLEX)], Options()).result
    assert (result["reflex"], result["tremor_hz"]) == ({"rising": None, "falling": None}, None)


@pytest.mark.long
def test_one_frequency_cannot_tell_inertia_from_stiffness():
    time_s, noise = np.arange(4000) / 200, np.random.default_rng(0).normal(0, 0.02, 4000)
    torque_nm = np.sin(12 * time_s) + 0.3 * np.cos(12 * time_s) + noise
    result = assess_stiffness(
        Perturbation(time_s, 200, 0.05 * np.sin(12 * time_s), torque_nm, time_s >= 0)
    ).result
    assert [each["identified"] for each in result["intrinsic"].values()] == [False, True, False]


@pytest.mark.long
def test_equivalent_damping_is_the_true_one_with_no_reflex(tmp_path):
    protocol = protocol_of(
        "{shape: sine, travel: 10 deg, frequency: 6 Hz}",
        "{shape: triangle, travel: 10 deg, speed: 50 deg/s}",
    )
    result = assess("stretch", [record(tmp_path, 0, protocol, **NO_REFLEX)], Options()).result
    assert [(kind["count"], kind["damping_nm_s_rad"]) for kind in result["kinds"]] == [
        (2, pytest.approx(0.6, rel=0.05))
    ] * 2
    assert result["kinds"][0]["energy_j"] == pytest.approx(
        0.6 * math.radians(50) * math.radians(20), rel=0.1
    )
    assert result["kinds"][0]["damping_per_weight_m_s"] == pytest.approx(0.6 / 687, rel=0.05)
    assert result["against_speed"] == {"soleus": None, "tibialis": None}


@pytest.mark.long
def test_reflex_latency_and_size_against_speed(tmp_path):
    protocol = protocol_of(
        *(f"{{shape: ramp, travel: 3 deg, speed: {speed} deg/s}}" for speed in (40, 120))
    )
    result = assess("stretch", [record(tmp_path, 0, protocol)], Options()).result
    slow, fast = (kind["emg"]["soleus"] for kind in result["kinds"])
    assert (slow["latency_ms"], fast["latency_ms"]) == pytest.approx((45, 45), abs=5)
    assert fast["size"] > 1.5 * slow["size"]
    assert result["against_speed"]["tibialis"] is None


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "swing", "index"),
    [("cp1_left.mot", 104.8, 1.95), ("cp1_right.mot", 53.8, 1.21), ("tutorial.csv", 118.7, 1.62)],
)
def test_real_pendulum_tests(data, tmp_path, name, swing, index):
    done = fesgait(
        "assess",
        "pendulum",
        data / "pendulum" / name,
        "--angle",
        PENDULUMS[name],
        "--json",
        "--out",
        tmp_path,
    )
    (trial,) = json.loads(done.stdout)["trials"]
    assert (trial["first_swing_deg"], trial["relaxation_index"]) == (
        pytest.approx(swing, abs=2),
        pytest.approx(index, abs=0.03),
    )


@pytest.mark.long
@pytest.mark.parametrize(("name", "whole", "intrinsic"), [("pf2", 89, 72), ("df", 96, 88)])
def test_real_ankle_stiffness(data, tmp_path, name, whole, intrinsic):
    columns = "--position", "position_rad", "--torque", "torque_nm"
    result = json.loads(
        fesgait(
            "assess",
            "stiffness",
            data / "ankle_stiffness" / f"{name}.csv",
            *columns,
            "--json",
            "--out",
            tmp_path,
        ).stdout
    )
    assert (result["vaf_percent"], result["vaf_intrinsic_percent"]) == pytest.approx(
        (whole, intrinsic), abs=3
    )
    assert (result["torque_sign"], result["intrinsic"]["inertia_kg_m2"]["value"]) == (
        -1,
        pytest.approx(0.015, abs=0.002),
    )


@pytest.mark.long
def test_real_stretches_by_hand(data, tmp_path):
    paths = (data / "passive_stretch").glob("*ankle*.csv")
    slow, fast = json.loads(
        fesgait("assess", "stretch", *paths, "--json", "--out", tmp_path).stdout
    )["kinds"]
    assert (slow["count"], fast["count"], fast["energy_j"]) == (2, 4, None)
    assert fast["emg"]["sol"]["size"] > slow["emg"]["sol"]["size"] == 0
    errors_s = [abs(ours - theirs) for _, ours, theirs in onset_pairs(data) if ours and theirs]
    assert (len(errors_s) >= 12, np.median(errors_s) < 0.03) == (True, True)


@pytest.mark.parametrize("kind", ["pendulum", "stretch", "stiffness"])
@pytest.mark.parametrize(
    ("heading", "row", "words"),
    [
        ("time_s,angle_deg,torque_nm", "{},5,1", "no trial|0 stretches|does not change"),
        ("time_s,angle,torque_nm", "{},1,1", "radians or degrees"),
        ("time_s,elbow_deg,torque_nm", "{},1,1", "Say which with --"),
        ("time_s,angle_deg,torque_nm", "{},,1", "hardly any values"),
    ],
)
def test_signals_that_will_not_do(tmp_path, kind, heading, row, words):
    (path := tmp_path / "a.csv").write_text(
        "\n".join([heading, *(row.format(n / 100) for n in range(900))])
    )
    with pytest.raises(FileError) as caught:
        assess(kind, [path], Options())
    assert any(part in caught.value.message for part in words.split("|"))
