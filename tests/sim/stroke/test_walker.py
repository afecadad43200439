"""The walker after stroke, through whole sessions on seeds that tuning never saw."""

import numpy as np
import pytest

from fesgait.app.api import ConfigError, Simulation
from fesgait.controller.setup.simulated_stroke import SimulatedStroke, modelled_muscles
from fesgait.sim.body.anatomy import Build
from fesgait.sim.body.muscles import NERVES, Physique
from fesgait.sim.stroke.body import Stroke, StrokeBody, peak_moments_nm
from fesgait.sim.stroke.senses import Senses
from fesgait.sim.stroke.world import StrokeWorld
from tests.support.files import ROOT, shipped_text
from tests.support.stroke import Case, simulation, walk

SEED = 8000


def new_world(build=None, **stroke):
    return StrokeWorld(StrokeBody(build or Build(), Stroke(**stroke)), Physique(), SEED)


def run(world, seconds):
    end_ns = world.time_ns + seconds * 1e9
    while world.time_ns < end_ns:
        world.step()
        yield world.body


def test_the_floor_carries_the_walker_and_no_joint_passes_its_limit():
    world = new_world(build := Build(85, 1.8))
    model, carried_n, moments_nm = world.body.model, [], []
    assert not np.any([model.dof_damping[:3], model.jnt_stiffness[:3], model.jnt_limited[:3]])
    assert (model.neq, model.body_gravcomp.any(), min(model.actuator_trnid[:, 0])) == (0, False, 3)
    world.sound("walk")
    for body in run(world, 5):
        assert not body.data.qfrc_applied.any() and not body.data.xfrc_applied.any()
        carried_n.append(body.data.qfrc_constraint[1])
        moments_nm.append(body.data.actuator_force.copy())
    down_nm, up_nm = np.transpose(peak_moments_nm(build, Stroke()))
    assert (np.array(moments_nm) >= -down_nm).all() and (np.array(moments_nm) <= up_nm).all()
    assert up_nm[2] == 0  # the left foot cannot be lifted
    assert np.mean(carried_n) == pytest.approx(85 * 9.81, rel=0.02)
    assert world.body.pose.hip_x_m > 2


def test_speed_is_seen_100_ms_late_and_the_body_felt_50_ms_late_with_noise():
    still = new_world().body.pose
    senses, moved = Senses(Build(), SEED), still._replace(centre_x_m_s=1.0, pitch_rad=1.0)
    before = [senses.step(still) for _ in range(200)]
    after = [senses.step(moved) for _ in range(20)]
    assert [sensed.speed_m_s > 0.5 for sensed in after].index(True) == 10
    assert [sensed.pitch_rad > 0.5 for sensed in after].index(True) == 5
    assert np.std([sensed.speed_m_s for sensed in before]) == pytest.approx(0.02, rel=0.2)


def test_the_patient_file_and_the_warning_know_the_bodies():
    assert Stroke(**SimulatedStroke.model_validate({}).shares()) == Stroke()
    assert set(modelled_muscles("swing-through")) == set(NERVES)
    assert {name.rpartition("_")[0] for name in new_world().muscles} == {
        *modelled_muscles("drop-foot")
    }


def test_a_speed_that_the_walker_has_not_learnt_is_refused(tmp_path):
    with pytest.raises(ConfigError, match=r"patient\.yaml:\d+.*speed"):
        simulation(Case(speed_m_s=1.4), tmp_path, SEED, 1)


def test_stimulating_what_the_body_lacks_or_the_sound_foot_gives_a_warning(tmp_path):
    def messages(*mode, **files):
        return [each["message"] for each in Simulation(*mode, **files).result()["warnings"]]

    assert messages("drop-foot") == messages("swing-through") == []
    (wrong,) = messages("drop-foot", patient="simulated-drop-foot-right")
    assert "lifts the left foot, but the simulated drop foot is the right" in wrong
    files = {}
    for kind, name in (
        ("mode", "drop-foot"),
        ("patient", "simulated-drop-foot"),
        ("rig", "sim-drop-foot"),
    ):
        files[kind] = tmp_path / f"{kind}.yaml"
        files[kind].write_text(shipped_text(kind, name).replace("tibialis_anterior", "adductors"))
    (lacking,) = messages(**files)
    assert "does not model adductors_left" in lacking


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "halts_cleanly"),
    [
        (Case("left", 0.5), True),
        (Case("right"), True),
        (Case("right", 1.0), False),
        (Case("both"), False),
    ],
)
def test_the_toe_drags_without_stimulation_and_not_with_one_lift_a_swing(
    case, halts_cleanly, tmp_path
):
    """Halting from 1 m/s, or on two drop feet, can give a false step."""
    lifted = walk(case, tmp_path, SEED, 10)
    assert (lifted["completed"], lifted["toe_drags"], lifted["idle_before_halt"]) == (True, 0, 0)
    assert lifted["bursts"] >= lifted["steps"] >= 10
    if halts_cleanly:
        assert (lifted["false_steps"], lifted["bursts"]) == (0, lifted["steps"])
    assert lifted["steady_m_s"] == pytest.approx(case.speed_m_s, rel=0.06)
    dropped = walk(case._replace(off="tibialis_anterior"), tmp_path, SEED, 10)
    assert dropped["toe_drags"] >= dropped["steps"] / 2 >= 2


@pytest.mark.long
def test_the_drags_come_from_the_drop_foot_and_the_calf_pulls_it_down(tmp_path):
    obeys = Case(off="tibialis_anterior", stroke="dorsiflexion: 100 %")
    assert walk(obeys, tmp_path, SEED, 6)["toe_drags"] == 0
    assert walk(Case(also="soleus"), tmp_path, SEED, 6)["toe_drags"] >= 3


@pytest.mark.long
def test_a_spastic_calf_fires_when_stretched_and_only_on_the_affected_side():
    def fired(spasticity):
        world = new_world(calf_spasticity=spasticity)
        world.sound("walk")
        calves = [world.muscles[f"soleus_{side}"] for side in ("left", "right")]
        return np.max([[calf.activation for calf in calves] for _ in run(world, 4)], axis=0)

    assert (list(fired(0.6) > 0.05), fired(0.0).any()) == ([True, False], False)


@pytest.mark.long
def test_lifts_while_standing_still_are_false_steps(tmp_path):
    by_clock = "when: armed and heel_up", "after: 1 s"
    text = shipped_text("mode", "drop-foot", by_clock, ("to: paused}", "to: stance}"))
    (path := tmp_path / "by-clock.yaml").write_text(text)
    session = Simulation(path, seed=SEED)
    session.command("stand")
    session.step(6)
    result = session.result()
    assert (result["strides"], result["false_steps"]) == (0, 5)  # one every 1.1 s


@pytest.mark.long
def test_stop_in_mid_walk_halts_them_and_they_can_start_again_or_take_a_push():
    session = Simulation("drop-foot", seed=SEED, faults=["push:trunk@24"])
    for command, seconds in (("walk", 5), ("stop", 6), ("walk", 5), ("stop", 14)):
        before = session.result()["strides"]
        session.command(command)
        session.step(seconds)
        result = session.result()
        assert (result["fell"], result["standing_still"]) == (False, command == "stop")
        assert command == "stop" or result["strides"] >= before + 2


@pytest.mark.long
def test_a_lost_heel_sensor_is_a_fault_and_the_walker_halts():
    result = Simulation("drop-foot", seed=SEED, strides=9, faults=["stale:heel@4"]).run()
    assert (len(result["faults"]), result["standing_still"], result["completed"]) == (
        1,
        True,
        False,
    )


@pytest.mark.long
def test_the_first_released_patient_and_rig_still_walk():
    samples = ROOT / "tests" / "samples" / "v1"
    files = {kind: samples / "drop-foot" / f"{kind}.yaml" for kind in ("patient", "rig")}
    result = Simulation("drop-foot", seed=SEED, strides=4, **files).run()
    assert (result["completed"], result["faults"], result["toe_drags"]) == (True, [], 0)


@pytest.mark.long
@pytest.mark.parametrize("speed_m_s", [0.5, 0.9])
@pytest.mark.parametrize("side", ["left", "right", "both"])
def test_drop_foot_imu_lifts_each_dropped_foot_once_a_swing(tmp_path, side, speed_m_s):
    result = walk(Case(side, speed_m_s, mode="drop-foot-imu"), tmp_path, SEED, 8)
    assert (result["completed"], result["false_steps"], result["faults"]) == (True, 0, [])
    assert result["toe_drags"] <= 1 and result["bursts"] >= 8 * (1 + (side == "both"))
