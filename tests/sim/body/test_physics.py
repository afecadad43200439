"""The simulator must have no hidden support and no scripted motion."""

import mujoco
import numpy as np
import pytest

from fesgait.app.common.config_files import open_plan
from fesgait.controller.runtime.devices import Devices, build_drivers
from fesgait.controller.tick.session import Session
from fesgait.drivers.base import DeviceError
from fesgait.sim.body.anatomy import Build
from fesgait.sim.body.dynamics import Body, grip_force_n
from fesgait.sim.body.muscles import Physique
from fesgait.sim.people.gains import tuned_gains
from fesgait.sim.sensors.mishaps import parse_mishap
from fesgait.sim.world import World

LEG_JOINTS = [4, 5, 6, 10, 11, 12]


@pytest.mark.parametrize("build", [Build(), Build(55, 1.5), Build(drop_foot=True)])
def test_the_root_is_free_and_only_elbows_and_pelvis_have_actuators(build):
    model = Body(build).model
    assert not np.any([model.dof_damping[:3], model.jnt_stiffness[:3], model.jnt_limited[:3]])
    driven = [model.joint(j).name for j in model.actuator_trnid[:, 0]]
    assert driven == ["arm_left", "arm_right", "tilt_left", "tilt_right"]
    assert (model.neq, model.body_gravcomp.any()) == (0, False)
    assert model.body("trunk").subtreemass[0] == pytest.approx(build.mass_kg * 71.2 / 70, abs=0.01)
    assert -model.body("shank_left").pos[2] == pytest.approx(0.245 * build.height_m, abs=0.001)


@pytest.mark.long
@pytest.mark.parametrize("mode", ["swing-through", "swing-to", "reciprocal"])
def test_through_a_session_every_outside_force_is_accounted_for(mode):
    plan = open_plan(mode, None, None)
    drivers = build_drivers(plan, 0, {"strides": 2})
    session, world = Session(plan, Devices(plan.rig, drivers)), drivers["body"].world
    body, carried_n, leaning_n, walked = world.body, [], [], 0
    while not session.controller.finished:
        session.step(world.time_ns)
        grips = [grip for grip in body.grips_n if grip]
        assert body.data.qfrc_applied[:2] == pytest.approx(np.sum([(0, 0), *grips], axis=0))
        if body.chair_x_m is None:
            walked += 1
            assert not body.data.qfrc_applied[:3].any()
        assert not body.data.xfrc_applied.any()
        assert body.data.ctrl[2] == -body.data.ctrl[3]  # the pelvis tilts; it does not lift
        carried_n.append(body.data.qfrc_constraint[1] + sum(up_n for _, up_n in grips))
        leaning_n += [a.tip.load_n for a, g in zip(body.pose.arms, body.grips_n, strict=True) if g]
    assert (world.watch.strides, walked > 1000) == (2, True)
    assert np.mean(carried_n) == pytest.approx(71.2 * 9.81, rel=0.01)
    assert np.mean(leaning_n) < 3  # a hand on a rail does not lean on its crutch too


def test_with_no_stimulation_the_person_cannot_get_up():
    world = World(Body(Build()), Physique(), tuned_gains(), "swing-through", seed=0)
    world.sound("stand")
    while world.time_ns < 8e9:
        world.step()
        assert not world.watch.upright
        assert not world.body.data.qfrc_applied[LEG_JOINTS].any()
    assert not world.body.data.warning[mujoco.mjtWarning.mjWARN_BADQACC].number


def test_an_arm_has_a_reach_and_a_strength():
    assert grip_force_n((0, 100), (0, 0.69)) == (0, 0)
    assert grip_force_n((5000, 5000), (0, 0.68)) == pytest.approx((69 / 0.68, 618))
    assert grip_force_n((0, -5000), (0, 0.5)) == (0, -150)


def test_a_breakdown_of_the_physics_is_an_error_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    body = Body(Build())
    body.shove("trunk", float("nan"))
    with pytest.raises(DeviceError, match="broke down"):
        body.advance(2)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("order", [1, -1])
def test_a_push_that_is_over_does_not_end_a_later_one(order):
    body, pushes = Body(Build()), [parse_mishap(f"push:trunk@{at_s}") for at_s in (1, 5)][::order]
    pushed_s = []
    for now_ns in range(0, 6 * 10**9, 10**8):
        for push in (push for push in pushes if push.time_ns <= now_ns):
            push.push(now_ns, body)
        pushed_s += [now_ns / 1e9] * bool(body.data.body("trunk").xfrc_applied[0])
    assert pushed_s == [1.0, 1.1, 1.2, 5.0, 5.1, 5.2]
