import math
import random

import pytest

from fesgait.app.api import Simulation
from fesgait.drivers.base import Pulse
from fesgait.sim.body.dynamics import Leg
from fesgait.sim.body.muscles import LegMuscles, Muscle, Physique, torque_velocity
from tests.support.files import shipped_text


def muscle_of(name, **physique):
    return Muscle(name, Physique(**physique), random.Random(0))


def force_after(muscle, seconds, drive):
    muscle.drive = drive
    return [muscle.step() for _ in range(round(seconds * 100))][-1]


def test_recruitment_rises_with_current_width_and_frequency():
    def drive(*pulse):
        muscle = muscle_of("quadriceps")
        muscle.stimulate(Pulse(1, *pulse))
        return muscle.drive

    assert [drive(ma, 300, 25) for ma in (24, 57, 90, 130)] == pytest.approx([0, 0.5, 1, 1])
    assert drive(57, 100, 25) < drive(57, 200, 25) < drive(57, 300, 25) < drive(57, 300, 40)


@pytest.mark.parametrize(
    ("name", "joint", "delay_s"), [("quadriceps", 1, 0.03), ("flexion_reflex", 0, 0.2)]
)
def test_a_muscle_waits_and_then_gathers_force(name, joint, delay_s):
    leg = LegMuscles(Physique(fatigue=0, habituation=0), random.Random(0))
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


def test_a_muscle_tires_in_a_minute_and_recovers_in_five():
    muscle = muscle_of("quadriceps")
    fresh = force_after(muscle, 0.6, 1)
    assert force_after(muscle, 60, 1) / fresh == pytest.approx(0.59, abs=0.01)
    force_after(muscle, 300, 0)
    assert force_after(muscle, 0.6, 1) / fresh == pytest.approx(0.97, abs=0.01)
    rested = muscle_of("quadriceps", fatigue=0, habituation=3)
    assert force_after(rested, 1, 1) == pytest.approx(force_after(rested, 60, 1), rel=1e-4)


@pytest.mark.parametrize(("habituation", "left"), [(1, 0.83), (0, 1)])
def test_the_reflex_fades_over_twenty_strides(habituation, left):
    reflex, peaks = muscle_of("flexion_reflex", habituation=habituation, fatigue=3), []
    for _ in range(20):
        peaks.append(force_after(reflex, 1, 1))
        force_after(reflex, 2.5, 0)
    assert peaks[-1] / peaks[0] == pytest.approx(left, abs=0.02)


def test_spasticity_answers_fast_stretch_only_and_late():
    def answer(stretch_rad_s, share=0.5):
        muscle = muscle_of("quadriceps", spasticity={"quadriceps": share})
        return [muscle.step(stretch_rad_s) for _ in range(50)]

    assert not any(answer(0.4) + answer(-5) + answer(3, share=0))
    assert answer(2).count(0) == 4
    assert answer(3.5)[-1] == pytest.approx(2 * answer(2)[-1], rel=0.01)


@pytest.mark.long
def test_spastic_quadriceps_from_the_patient_file_stiffen_the_swing(tmp_path):
    spastic = "simulated_body: {spasticity: {quadriceps: 60 %}}\n"
    (path := tmp_path / "p.yaml").write_text(shipped_text("patient", "simulated") + spastic)

    def peak_knee_deg(patient):
        simulation = Simulation("swing-through", patient=patient, strides=1)
        simulation.step(11)
        trace = simulation.trace()
        return trace["knee_left"][trace["time_s"] > 6].max()

    assert 5 < peak_knee_deg(path) < 0.6 * peak_knee_deg(None)
