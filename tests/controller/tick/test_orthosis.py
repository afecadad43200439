import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesgait.app.common.config_files import open_mode
from fesgait.controller.safety.motor_gate import Drive, MotorGate, Splint
from fesgait.controller.setup.patient import OrthosisLimits
from fesgait.controller.setup.plan import make_plan
from fesgait.controller.tick.controller import Controller, Inputs
from tests.support.files import mode_of, patient_of, problems_of, rig_of
from tests.support.tick_bench import MS

ENVELOPE_GIVEN = (
    ("    channel: emg_forearm\n    emg: &electrode", "    #"),
    ("    zero: 3\n    gain: 0.28\n", ""),
    ("  shrug:", "  #"),
)
LIMITS = OrthosisLimits.model_validate({"force": "20 N", "travel": "60 mm", "lock_time": "10 s"})


class Wearer:
    """Sets the envelope itself, so that each level can be tried exactly."""

    def __init__(self, mode="orthosis", companion=None, patient=None):
        beside = companion and open_mode(companion)
        plan = make_plan(
            open_mode(mode), patient or patient_of(), rig_of(*ENVELOPE_GIVEN), {}, (), beside
        )
        self.controller, self.now_ns, self.events = Controller(plan), 0, []
        self.sensors = dict.fromkeys(("emergency_stop", "effort", "grip_force", "splint_travel"), 0)
        self.sensors["splint_open"] = 1
        self.run(0.02)
        self.run(0.02, "start")

    def run(self, seconds, *commands, **sensors):
        self.sensors |= sensors
        for tick in range(round(200 * seconds)):
            values = {
                name: value + tick % 2 * 1e-6
                for name, value in self.sensors.items()
                if value is not None
            }
            inputs = Inputs([("body", self.now_ns, values)], () if tick else commands)
            outputs = self.controller.tick(self.now_ns, inputs)
            self.now_ns, self.events = self.now_ns + 5 * MS, self.events + outputs.events
        self.pulses = outputs.pulses
        return outputs.drive

    def grip(self, force_n=10):
        self.run(1, effort=36, splint_open=0, splint_travel=30, grip_force=force_n)
        return self.run(0.1, effort=15)

    @property
    def faults(self):
        return [message["kind"] for topic, message in self.events if topic == "/faults"]


def test_stewarts_bands_with_their_hysteresis():
    hand = Wearer()
    assert hand.run(0.5, effort=19.5)[:2] == (0, True)
    assert hand.run(0.5, effort=60, splint_open=0)[:2] == (0.5, False)
    assert hand.run(0.5, effort=120)[:2] == (1, False)
    assert hand.run(0.5, effort=19.5).brake is False
    assert hand.run(0.1, effort=18.5)[:2] == (0, True)
    assert hand.run(0.1, effort=10.5)[:2] == (0, True)
    assert hand.run(0.1, effort=9.5)[:2] == (-0.5, False)
    assert hand.run(0.1, effort=10.5)[:2] == (-0.5, False)
    assert hand.run(0.1, effort=11.5)[:2] == (0, True)
    hand.run(0.1, effort=5)
    assert hand.run(0.1, splint_open=1)[:2] == (0, True)
    for effort in (15, 5):  # it stays off until the closing level
        assert hand.run(0.1, effort=effort, splint_open=0)[:2] == (0, True)


def test_a_quick_drop_keeps_the_grip_and_a_slow_one_eases_it():
    for step_s, least, most in ((0.02, 0.49, 0.5), (0.5, 0, 0.06)):
        hand = Wearer()
        hand.run(1, effort=60)
        motors = [hand.run(step_s, effort=effort).motor for effort in range(56, 20, -4)]
        assert least <= motors[-1] <= most


def test_a_weak_effort_does_not_let_the_brake_go():
    hand = Wearer()
    hand.grip()
    hand.run(1)
    assert hand.run(1, effort=23).brake
    assert hand.run(0.1, effort=45).motor == pytest.approx(0.31, abs=0.01)


def test_the_tone_gives_the_force_and_stops_as_a_warning():
    hand = Wearer()
    assert hand.grip(10)[2:] == (600, 0)
    assert hand.run(0.1, effort=11.5)[2:] == (0, 0)
    assert hand.run(0.1, effort=12.5)[2:] == (0, 0)
    assert hand.run(0.1, effort=13.5)[2:] == (600, 0)
    assert Wearer("orthosis-clicks").grip(10)[2:] == (1000, 7)


@pytest.mark.parametrize("mode", [("orthosis",), ("exercise", "orthosis")])
def test_a_fault_brakes_and_release_still_opens_and_nothing_resumes(mode):
    hand = Wearer(*mode)
    hand.grip()
    assert hand.run(0.5, effort=None) == Drive()
    assert hand.run(0.1, "release")[:2] == (-0.6, False)
    assert hand.run(0.1, splint_open=1, grip_force=0) == Drive()
    hand.run(2, effort=50)
    assert hand.run(0.5, "reset") == Drive()
    assert hand.run(0.5, "start").motor > 0
    assert hand.faults == ["sensor_stale"]


def test_after_a_release_the_hand_stays_open():
    hand = Wearer()
    hand.run(1, effort=50, splint_open=0)
    assert hand.run(0.1, "release").motor < 0
    assert hand.run(3, splint_open=1) == Drive()


def test_a_long_grip_warns_and_then_opens():
    hand = Wearer(patient=patient_of(("lock_time: 5 min", "lock_time: 10 s")))
    hand.grip()
    assert hand.run(7.5) == Drive(0, True, 2500, 4)
    assert hand.run(2).motor == -0.6
    assert hand.faults == ["lock_time_low", "lock_time"]


def test_standing_it_is_held_and_the_hand_keeps_its_crutch():
    hand = Wearer("sit-stand", "orthosis", patient_of(("lock_time: 5 min", "lock_time: 10 s")))
    hand.run(3, "stand")
    hand.grip()
    assert hand.run(1, "stop").pitch_hz == 600
    assert hand.run(12) == Drive()
    assert (hand.controller.state, len(hand.pulses)) == ("stance", 4)
    assert hand.run(3.5, "sit").motor == -0.6


def test_a_parameter_of_the_companion_can_be_set():
    hand = Wearer("sit-stand", "orthosis")
    hand.run(3, "set close_level=30%")
    assert hand.run(0.1, effort=25).brake


def test_too_much_measured_force_is_a_fault_but_a_brief_peak_is_not():
    hand = Wearer(patient=patient_of(("force: 53 N", "force: 20 N")))
    assert hand.run(1, effort=100).motor == 0.377
    hand.run(0.05, grip_force=40)
    assert (hand.run(0.05, grip_force=20).brake, hand.faults) == (False, [])
    assert (hand.run(0.2, grip_force=26), hand.faults) == (Drive(), ["grip_force"])


demands = st.none() | st.floats() | st.floats(-1, 1)


@given(
    st.lists(st.tuples(demands, st.floats(0, 60), st.floats(0, 80), st.booleans(), st.booleans()))
)
def test_whatever_is_asked_the_motor_keeps_within_force_and_travel(steps):
    gate = MotorGate(LIMITS, 50)
    for tick, (demand, force_n, travel_mm, fully_open, release) in enumerate(steps):
        if release:
            gate.release(tick * 10**9)
        motor = gate.admit(tick * 10**9, demand, Splint(force_n, travel_mm, fully_open), False)
        assert motor is None or (-1 <= motor <= 0.4 and not math.isnan(motor))
        assert motor is None or not (fully_open if motor < 0 else travel_mm >= 60)
        assert not release or fully_open or motor == -0.6


@pytest.mark.parametrize(
    ("patient", "rig", "words"),
    [
        ([("orthosis:", "#")], [], "needs this patient's limits"),
        ([], [("orthosis:", "#")], "has no 'orthosis'"),
        ([], [("  splint_travel:", "  #")], "no signal 'splint_travel'"),
    ],
)
def test_an_orthosis_without_its_limits_is_refused(patient, rig, words):
    found = problems_of(make_plan, open_mode("orthosis"), patient_of(*patient), rig_of(*rig), {})
    assert words in found[0].message


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("states: {paused: {motor: 10 %}}", "must not drive the motor"),
        ("states: {close: {motor: grip_force}}", "must be a plain number or %"),
        ("tone: {pitch: 300}", "must be in Hz"),
    ],
)
def test_mistakes_in_a_mode(lines, words):
    text = f"version: 1\nname: mine\nextends: orthosis\n{lines}\n"
    assert words in problems_of(mode_of, text, "orthosis")[0].message
