"""The servo's protocol, gate and faults, on the simulated ankle."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesgait.app.common.config_files import open_mode
from fesgait.controller.runtime.devices import Devices, build_drivers
from fesgait.controller.safety.servo_gate import Joint, ServoGate
from fesgait.controller.setup.patient import ServoLimits
from fesgait.controller.setup.plan import make_plan
from fesgait.controller.setup.rig import read_rig
from fesgait.controller.setup.servo_protocol import read_protocol
from fesgait.controller.tick.session import Session
from fesgait.states.text.yaml_reading import Source
from tests.support.files import patient_of, problems_of, shipped_text
from tests.support.tick_bench import MS

LIMITS = ServoLimits.model_validate({"min": "-20 deg", "max": "10 deg", "torque": "30 Nm"})
SINE = "{shape: sine, travel: 10 deg, frequency: 2 Hz}"


def protocol_of(*moves, start=-4, repeats=2, seed=0):
    text = (
        f"version: 1\nname: p\nstart: {start} deg\nrest: 0.5 s\nrepeats: {repeats}\nmoves: "
        f"[{', '.join(moves)}]"
    )
    return read_protocol(Source("p.yaml", text), seed)


def plan_of(protocol, patient=None, **options):
    text = shipped_text(
        "rig",
        "sim-ankle",
        ("{driver: sim-ankle}", json.dumps({"driver": "sim-ankle", "options": options})),
    )
    return make_plan(
        open_mode("servo"),
        patient or patient_of(),
        read_rig(Source("r.yaml", text)),
        {},
        protocol=protocol,
    )


def play(plan, seconds, **commands_at_ms):
    """The session, and for each millisecond the true angle and that asked for."""
    drivers = build_drivers(plan)
    session, ankle, rows = Session(plan, Devices(plan.rig, drivers)), drivers["ankle"], []
    for ms in range(1000 * seconds):
        for command, times_ms in ({"start": [100]} | commands_at_ms).items():
            if ms in times_ms:
                session.command(command)
        session.step(ms * MS)
        rows.append((ankle.angle_rad, math.nan if ankle.target_rad is None else ankle.target_rad))
    return session, *np.degrees(rows).T


def test_the_approach_is_slow_and_the_protocol_ends_by_itself():
    session, angles, asked = play(plan_of(protocol_of(SINE)), 5)
    assert np.isnan(asked[:100]).all()
    assert asked[[100, 600, 1100]] == pytest.approx([-3, -3.5, -4], abs=0.06)
    assert (np.nanmax(asked), angles.max()) == pytest.approx((6, 6), abs=0.4)
    assert (session.faults, session.controller.state, math.isnan(asked[-1])) == ([], "idle", True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "commands", "kind", "by_ms"),
    [
        ({"discomfort_s": 1.7}, {}, "discomfort", 1701),
        ({"spasm_s": 1.2}, {}, "servo_torque", 1520),
        ({}, {"emergency_stop": [1700]}, "emergency_stop", 1700),
        ({"hanging_deg": -25}, {}, "servo_range", 100),
    ],
)
def test_trouble_cuts_the_motor_and_latches(options, commands, kind, by_ms):
    session, _, asked = play(
        plan_of(protocol_of(SINE), **options), 3, start=[100, 2800], **commands
    )
    assert session.faults[0]["kind"] == kind
    assert np.isnan(asked[by_ms:]).all()


def test_after_a_reset_it_waits_and_then_approaches_slowly_again():
    _, angles, asked = play(
        plan_of(protocol_of(SINE), discomfort_s=1.8), 4, start=[100, 3000], reset=[2500]
    )
    assert np.isnan(asked[1801:3000]).all()
    assert asked[3000] == pytest.approx(angles[3000], abs=0.1)
    assert np.abs(asked[3500] - asked[3000]) < 0.55


def test_nothing_moves_without_a_range_or_past_it():
    unmeasured = patient_of(("servo: {", "# servo: {"))
    assert (
        "until this patient's range is set"
        in problems_of(plan_of, protocol_of(SINE), unmeasured)[0].message
    )
    assert (
        "past the patient's -20 to 10 deg"
        in problems_of(plan_of, protocol_of(SINE, start=1))[0].message
    )
    plan = plan_of(protocol_of(SINE))
    other = open_mode("pendulum"), plan.patient, plan.rig, {}, (), None, plan.protocol
    assert "under the mode 'servo'" in problems_of(make_plan, *other)[0].message
    assert "Give --protocol" in problems_of(plan_of, None)[0].message


@pytest.mark.parametrize(
    ("move", "words"),
    [
        ("{shape: ramp, travel: 5 deg, speed: 401 deg/s}", "400"),
        ("{shape: sine, travel: 5 deg, frequency: 7 Hz}", "6"),
        ("{shape: sine, travel: 30 deg, frequency: 6 Hz}", "reaches 565 deg/s"),
        ("{shape: triangle, travel: 5 deg}", "takes speed"),
        ("{shape: random, travel: 5 deg, speed: 20 deg/s, time: 9 s}", "would not end"),
    ],
)
def test_a_move_that_cannot_be_made_is_refused(move, words):
    assert words in problems_of(protocol_of, move)[0].message


def test_the_order_is_random_and_complete():
    moves = [SINE.replace("2 Hz", f"{hz} Hz") for hz in (1, 2, 3)]
    orders = [
        [m.frequency for m, _ in protocol_of(*moves, repeats=4, seed=s).trials()] for s in (0, 1)
    ]
    assert orders[0] != orders[1]
    assert sorted(orders[0]) == sorted([1, 2, 3] * 4)


@given(st.lists(st.tuples(st.floats(), st.integers(1, 50)), max_size=60), st.floats(-20, 10))
def test_no_command_leaves_the_range_or_passes_the_top_speed(asks, angle_deg):
    gate, now_ms = ServoGate(LIMITS, 45), 0
    for asked_deg, step_ms in asks:
        now_ms += step_ms
        if (command := gate.admit(now_ms * MS, asked_deg, Joint(angle_deg, 0, 0))) is not None:
            assert -20 <= 45 * command <= 10
            assert abs(45 * command - angle_deg) <= 0.4 * min(step_ms, 10) + 0.05
            angle_deg = 45 * command


def test_a_servo_that_does_not_follow_is_cut():
    gate = ServoGate(LIMITS, 45)
    commands = [gate.admit(ms * MS, -15, Joint(0, 0, 0)) for ms in range(122)]
    assert (commands[110], commands[-1], gate.causes[0].kind) == (
        pytest.approx(-1 / 3, abs=0.001),
        None,
        "servo_fault",
    )
