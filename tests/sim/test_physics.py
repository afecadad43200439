"""The simulator must have no hidden support and no scripted motion."""

import math
import random

import mujoco
import numpy as np
import pytest

from fesgait.app.files import open_plan
from fesgait.controller.devices import Devices, build_drivers
from fesgait.controller.session import Session
from fesgait.drivers.base import Pulse
from fesgait.sim.body import Body, Leg, grip_force_n
from fesgait.sim.gains import tuned_gains
from fesgait.sim.muscles import NERVES, LegMuscles, recruitment, torque_velocity
from fesgait.sim.sensors import Sensors
from fesgait.sim.world import Physique, World


def test_the_root_is_free_and_only_the_elbows_have_actuators():
    model = Body(70).model
    assert not np.any([model.dof_damping[:3], model.jnt_stiffness[:3], model.jnt_limited[:3]])
    assert [model.joint(j).name for j in model.actuator_trnid[:, 0]] == ["arm_left", "arm_right"]
    assert (model.neq, model.body_gravcomp.any()) == (0, False)
    assert model.body("trunk").subtreemass[0] == pytest.approx(71.2, abs=0.01)


def test_through_a_session_every_outside_force_is_accounted_for():
    plan = open_plan("swing-through", "sim", None)
    drivers = build_drivers(plan.rig, plan.patient, 0, {"body": {"strides": 2}})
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
        carried_n.append(body.data.qfrc_constraint[1] + sum(up_n for _, up_n in grips))
        leaning_n += [a.tip.load_n for a, g in zip(body.pose.arms, body.grips_n, strict=True) if g]
    assert (world.watch.strides, walked > 1000) == (2, True)
    assert np.mean(carried_n) == pytest.approx(71.2 * 9.81, rel=0.01)
    assert np.mean(leaning_n) < 3  # a hand on a rail does not lean on its crutch too


def test_with_no_stimulation_the_person_cannot_get_up():
    world = World(Physique(), tuned_gains(), seed=0, strides=None)
    world.sound("stand")
    while world.time_ns < 8e9:
        world.step()
        assert not world.watch.upright
        assert not world.body.data.qfrc_applied[[3, 4, 5, 8, 9, 10]].any()
    assert not world.body.data.warning[mujoco.mjtWarning.mjWARN_BADQACC].number


def test_an_arm_has_a_reach_and_a_strength():
    assert grip_force_n((0, 100), (0, 0.69)) == (0, 0)
    assert grip_force_n((5000, 5000), (0, 0.68)) == pytest.approx((69 / 0.68, 618))
    assert grip_force_n((0, -5000), (0, 0.5)) == (0, -150)


def test_recruitment_rises_with_current_width_and_frequency():
    def drive(*pulse):
        return recruitment(NERVES["quadriceps"], Pulse(1, *pulse))

    assert [drive(ma, 300, 25) for ma in (24, 57, 90, 130)] == pytest.approx([0, 0.5, 1, 1])
    assert drive(57, 100, 25) < drive(57, 200, 25) < drive(57, 300, 25) < drive(57, 300, 40)


@pytest.mark.parametrize(
    ("name", "joint", "delay_s"), [("quadriceps", 1, 0.03), ("flexion_reflex", 0, 0.2)]
)
def test_a_muscle_waits_and_then_gathers_force(name, joint, delay_s):
    leg = LegMuscles(random.Random(0), {}, 1.0)
    leg.muscles[name].drive = 1.0
    moments = [abs(leg.step(Leg(0, 0.9, 0, 0, None, None))[joint]) for _ in range(100)]
    waited = moments.count(0)
    assert waited / 100 == pytest.approx(delay_s, abs=0.021)
    assert moments[waited + 7] / moments[-1] == pytest.approx(1 - math.exp(-1), abs=0.01)
    assert moments[-1] == pytest.approx(70 if joint else 23, rel=0.1)


def test_torque_falls_with_shortening_speed():
    assert [torque_velocity(w) for w in (-1e6, 0, 3, 12)] == pytest.approx(
        [1.4, 1, 0.5, 0], abs=1e-4
    )


def test_sensors_have_noise_and_steps():
    sensors = Sensors(Body(70), seed=0)
    readings = np.array([sensors.measure(False)["crutch_left"] for _ in range(2000)])
    assert (readings.mean(), readings.std()) == pytest.approx((0, 1.5), abs=0.1)
    assert not (readings % 0.5).any()
