"""The whole tick, on the shipped swing-through mode."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait.app.common.config_files import open_mode
from fesgait.controller.safety.faults import Cause
from fesgait.controller.tick.controller import Controller, Inputs
from tests.support.files import mode_of, patient_of, shipped_text
from tests.support.tick_bench import Bench

STANCE = {
    f"{m}_{s}": ma for m, ma in (("quadriceps", 90), ("gluteals", 84)) for s in ("left", "right")
}
UPRIGHT = ["stand_up", "stance", "pre_swing", "early_swing", "late_swing"]
SENSOR_FAULTS = {
    "sensor_stale": lambda bench: bench.sensors.pop("crutch_left"),
    "sensor_invalid": lambda bench: bench.sensors.update(crutch_left=math.nan),
    "sensor_range": lambda bench: bench.sensors.update(crutch_left=5000),
    "sensor_stuck": lambda bench: bench.frozen.add("crutch_left"),
}


def swing_through(*changes):
    return mode_of(shipped_text("mode", "swing-through", *changes), "sit-stand")


@pytest.mark.parametrize(
    ("state", "muscles"),
    [
        ("sit", ""),
        ("stand_up", "quadriceps"),
        ("stance", "quadriceps gluteals"),
        ("pre_swing", "quadriceps gluteals flexion_reflex"),
        ("early_swing", "flexion_reflex hamstrings"),
        ("late_swing", "quadriceps flexion_reflex"),
    ],
)
def test_each_state_stimulates_as_heller_did(state, muscles):
    expected = {f"{muscle}_{side}" for muscle in muscles.split() for side in ("left", "right")}
    assert set(Bench().reach(state).currents_ma) == expected


def test_ramps_begin_and_end_at_the_threshold():
    bench, currents = Bench(), []
    for tick in range(1600):
        bench.tick(*{0: ["stand"], 800: ["sit"]}.get(tick, []))
        currents.append(bench.currents_ma.get("quadriceps_left", 0))
    on = [current for current in currents if current]
    assert (on[0], max(on), on[-1]) == (pytest.approx(24, abs=0.2), 90, pytest.approx(24, abs=0.2))
    assert (currents[200], currents[1100]) == pytest.approx((57, 57))
    assert (bench.state, currents[-1]) == ("sit", 0)


@pytest.mark.parametrize("command", ["stop", "sit"])
@pytest.mark.parametrize("state", UPRIGHT[2:])
def test_stop_finishes_the_stride_and_ends_in_stance(state, command):
    bench = Bench().reach(state)
    bench.load_crutches(300)
    bench.run(3, command)
    bench.press()
    assert bench.seen("/transitions", "to")[2:] == [
        "pre_swing",
        "early_swing",
        "late_swing",
        "stance",
    ]
    assert bench.currents_ma == STANCE


def test_a_step_needs_the_walk_command_a_fresh_press_and_both_crutches():
    bench = Bench()
    bench.tick("walk")  # while seated, this must not be remembered
    bench.run(5, "stand")
    bench.press()
    bench.sensors["hand_switch"] = 1
    bench.run(0.02)
    bench.run(1, "walk")
    assert bench.state == "stance"
    bench.sensors.update(hand_switch=0, crutch_left=400)
    bench.run(0.02)
    bench.press()
    bench.run(2)
    assert bench.seen("/transitions", "to")[2:] == ["pre_swing", "stance"]


@pytest.mark.parametrize("spike_n", [400, 9000])
def test_a_one_sample_spike_neither_starts_a_swing_nor_trips(spike_n):
    bench = Bench().reach("pre_swing")
    bench.load_crutches(spike_n)
    bench.tick()
    bench.load_crutches(80)
    bench.run(0.3)
    assert bench.state == "pre_swing"
    assert {response for _, response in bench.faults} <= {"warn"}


@pytest.mark.long
@pytest.mark.parametrize("kind", SENSOR_FAULTS)
@pytest.mark.parametrize("state", UPRIGHT)
def test_a_sensor_fault_upright_ends_in_stance_and_refuses_steps(state, kind):
    bench = Bench().reach(state)
    SENSOR_FAULTS[kind](bench)
    bench.run(4)
    moves = len(bench.seen("/transitions", "to"))
    bench.tick("walk")
    bench.press()
    bench.run(30)
    assert (kind, "hold") in bench.faults
    assert (bench.state, bench.currents_ma) == ("stance", STANCE)
    assert len(bench.seen("/transitions", "to")) == moves
    assert ("late_swing" in bench.seen("/transitions", "to")) == (state in UPRIGHT[3:])
    bench.run(4, "sit")
    assert (bench.state, bench.currents_ma) == ("sit", {})


def test_a_committed_step_finishes_after_a_fault_and_any_other_is_withdrawn():
    for mode, expected in (
        (swing_through(), ["early_swing", "late_swing", "stance"]),
        (swing_through(("committed: true", "committed: false")), ["stance"]),
    ):
        bench = Bench(mode).reach("pre_swing")
        bench.tick(reports=[Cause("device_error")])
        bench.load_crutches(300)
        bench.run(3)
        assert bench.seen("/transitions", "to")[3:] == expected


def test_under_hold_a_swing_lands_in_stance_even_if_the_mode_would_step_again():
    again = "{after: extension_time, to: again}\n"
    again += "  again: {posture: standing, stimulate: {quadriceps: 90 %},"
    again += " transitions: [{after: 10 ms, to: pre_swing}]}"
    bench = Bench(swing_through(("{after: extension_time, to: stance}", again))).reach(
        "early_swing"
    )
    bench.tick(reports=[Cause("device_error")])
    bench.run(3)
    assert bench.seen("/transitions", "to")[4:] == ["late_swing", "stance"]


@pytest.mark.parametrize("kind", SENSOR_FAULTS)
def test_a_fault_while_seated_is_off_and_refuses_to_stand(kind):
    bench = Bench()
    SENSOR_FAULTS[kind](bench)
    bench.run(0.2)
    bench.run(1, "stand")
    assert (bench.faults[-1], bench.state, bench.currents_ma) == ((kind, "off"), "sit", {})


@pytest.mark.parametrize("how", ["button", "command", "stimulator"])
@pytest.mark.parametrize("state", UPRIGHT)
def test_off_acts_on_the_same_tick_and_latches(state, how):
    bench = Bench().reach(state)
    if how == "button":
        bench.sensors["emergency_stop"] = 1
        bench.tick()  # one sample alone could be a spike
        assert bench.currents_ma
    reports = [Cause("stimulator_fault")] * (how == "stimulator")
    bench.tick(*["emergency_stop"] * (how == "command"), reports=reports)
    assert bench.currents_ma == {}
    bench.sensors["emergency_stop"] = 0
    bench.run(1, "stand")
    bench.run(1, "reset")
    assert (bench.state, bench.currents_ma) == ("sit", {})
    bench.run(1, "stand")
    assert bench.currents_ma["quadriceps_left"] == pytest.approx(57, abs=0.5)


def test_reset_needs_the_cause_gone_and_resumes_nothing():
    bench = Bench().reach("stance")
    bench.frozen.add("crutch_left")
    bench.run(0.2)
    bench.tick("reset")
    assert "still there" in bench.seen("/commands", "refused")[-1]
    bench.frozen.clear()
    bench.run(0.2)
    bench.tick("reset")
    bench.press()
    assert (bench.state, bench.currents_ma) == ("stance", STANCE)
    bench.tick("walk")
    bench.press()
    assert bench.state == "pre_swing"


@pytest.mark.long
@pytest.mark.parametrize("cause", ["shutdown", "stalled"])
@pytest.mark.parametrize("state", UPRIGHT)
def test_lower_holds_for_the_set_time_and_then_ramps_down(state, cause):
    bench = Bench().reach(state)
    bench.tick(*["quit"] * (cause == "shutdown"), reports=[Cause("stalled")] * (cause == "stalled"))
    bench.run(5)
    bench.run(9.9, "reset")
    assert (bench.faults, bench.currents_ma) == ([(cause, "lower")], STANCE)
    bench.run(1.6, *["quit"] * (cause == "shutdown"))  # a second Ctrl-C must not drop the patient
    assert bench.currents_ma["quadriceps_left"] == pytest.approx(57, abs=0.5)
    assert not bench.controller.finished
    bench.run(1.6)
    assert (bench.state, bench.currents_ma) == ("sit", {})
    assert bench.controller.finished == (cause == "shutdown")
    assert [cue for cue in bench.cues if cue in ("alarm", "lowering")] == ["alarm", "lowering"]


def test_a_later_fault_can_raise_the_response_but_the_first_cause_stays_first():
    bench = Bench().reach("stance")
    for kind in ("device_error", "stalled", "rule_error"):
        bench.tick(reports=[Cause(kind)])
    latch = bench.controller.latch
    assert (str(latch.response), next(iter(latch.latched))[0]) == (
        "lower",
        "device_error",
    )


def test_a_spent_budget_lowers_the_patient_and_cannot_be_reset():
    bench = Bench(patient=patient_of(("time_on: 2 h", "time_on: 10 s"))).reach("stance")
    bench.run(20)
    assert bench.faults[:3] == [*[("time_on_low", "warn")] * 2, ("time_on_spent", "lower")]
    assert bench.currents_ma == STANCE
    bench.run(5)
    bench.tick("reset")
    bench.run(1, "stand")
    assert (bench.state, bench.currents_ma) == ("sit", {})


def test_a_rule_that_divides_by_zero_is_a_fault():
    rule = "crutch_left / (crutch_right - crutch_right) > 1 and walking and planted"
    bench = Bench(swing_through(("walking and planted", rule))).reach("stance")
    assert (bench.faults, bench.currents_ma) == ([("rule_error", "hold")], STANCE)
    bench.run(4, "sit")
    assert bench.state == "sit"


def test_an_exception_in_mid_swing_locks_the_knees_and_lowers(monkeypatch):
    bench = Bench().reach("early_swing")
    monkeypatch.setattr(bench.controller.sequencer.machine, "choose", lambda *_: [][0])
    bench.run(0.05)
    assert (bench.faults, bench.currents_ma) == ([("controller_error", "lower")], STANCE)
    bench.run(18.1)
    assert bench.currents_ma == {}


def test_after_a_reset_no_step_starts_until_a_command_comes():
    bench = Bench(swing_through(("walking and planted and rises(hand_switch)", "hand_switch")))
    bench.reach("stance").tick(reports=[Cause("device_error")])
    bench.sensors["hand_switch"] = 1
    bench.run(1, "reset")
    assert (bench.state, bench.controller.latch.latched) == ("stance", {})
    bench.tick("walk")
    assert bench.state == "pre_swing"


def test_hold_stops_a_cycle_that_runs_through_transfers():
    squat = "states:\n  dip: {posture: transfer, ramp_down: 1 s,"
    squat += " transitions: [{after: 1 s, to: stand_up}]}\n"
    squat += "  stance: {transitions: [{after: 2 s, to: dip}]}\n"
    bench = Bench(mode_of("version: 1\nname: squat\nextends: sit-stand\n" + squat, "sit-stand"))
    bench.reach("stance").tick(reports=[Cause("device_error")])
    bench.run(10)
    assert bench.seen("/transitions", "to") == ["stand_up", "stance"]


def test_quit_with_an_emergency_stop_is_no_second_fault():
    bench = Bench().reach("stance")
    bench.tick("emergency_stop", "quit")
    assert (bench.faults, bench.controller.finished) == ([("emergency_stop", "off")], True)


def test_nobody_is_stood_up_once_the_session_is_ending():
    bench = Bench()
    bench.tick("stand", "quit")
    assert (bench.state, bench.controller.finished) == ("sit", True)


def test_a_sit_that_only_stops_the_walk_says_so():
    bench = Bench().reach("early_swing")
    bench.tick("sit")
    assert "taken as stop" in bench.seen("/commands", "refused")[-1]
    assert bench.cues[-1] == "stop"


def test_a_press_with_the_crutches_in_the_air_starts_nothing():
    bench = Bench().reach("stance")
    bench.load_crutches(0)
    bench.press()
    bench.load_crutches(300)
    bench.run(1)
    assert bench.seen("/transitions", "to") == ["stand_up", "stance"]


def test_a_rule_can_read_the_age_of_a_signal():
    bench = Bench(swing_through(("rises(hand_switch)", "age(crutch_left) > 40 ms"))).reach("stance")
    del bench.sensors["crutch_left"]
    bench.run(0.04)
    assert bench.state == "stance"
    bench.tick()
    assert bench.state == "pre_swing"


def test_commands_that_do_nothing_say_so():
    bench = Bench()
    for command in ("sit", "stnd", "reset"):
        bench.tick(command)
    idle, unknown, needless = bench.seen("/commands", "refused")
    assert ("in state sit" in idle, "'stand'?" in unknown, "no fault" in needless) == (True,) * 3


def test_nothing_starts_before_every_sensor_has_reported():
    controller = Controller(Bench().controller.plan)
    outputs = controller.tick(0, Inputs([("body", 0, {"hand_switch": 0})], ["stand"]))
    assert outputs.events[0][1]["refused"] == "still waiting for the sensors"
    assert controller.state == "sit"


MODE, PATIENT = open_mode("swing-through"), patient_of()
ACTS = st.sampled_from(
    [
        *(
            "stand",
            "walk",
            "stop",
            "sit",
            "reset",
            "press",
            "press",
            "load",
            "unload",
            "nan",
            "stalled",
        )
    ]
)


@pytest.mark.long
@settings(max_examples=60)
@given(st.lists(st.tuples(ACTS, st.sampled_from([1, 10, 70, 250])), max_size=25))
def test_whatever_happens_the_knees_are_never_left_without_support(script):
    bench, slack_ticks = Bench(MODE, PATIENT).reach("stance"), 0
    for act, ticks in script:
        bench.sensors["hand_switch"] = act == "press"
        if act in ("load", "unload", "nan"):
            bench.load_crutches({"load": 300, "unload": 80, "nan": math.nan}[act])
        for tick in range(ticks):
            commands = [act] * (tick == 0 and act in (*MODE.commands, "reset"))
            bench.tick(*commands, reports=[Cause("stalled")] * (act == "stalled"))
            needed = bench.state not in ("sit", "sit_down", "stand_up")
            slack_ticks = (
                slack_ticks + 1 if needed and "quadriceps_left" not in bench.currents_ma else 0
            )
            assert slack_ticks <= 64  # the 320 ms of early swing
            assert not (bench.state == "sit" and bench.currents_ma)
