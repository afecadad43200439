"""The safety rules, through the whole tick, on modes that pass the check and would break them."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

from fesgait.app.api import Simulation
from fesgait.app.common.config_files import open_mode
from fesgait.controller.safety.faults import Cause
from fesgait.controller.tick.controller import Controller
from tests.support.files import ROOT, mode_of, patient_of, shipped_text
from tests.support.tick_bench import Bench, course, falls, unaided, variant

UNSAFE = ROOT / "tests" / "samples" / "unsafe-modes"
WALKING = "  walking: latch(command(walk), entered(sit))\n"


def text_of(name):
    return (UNSAFE / f"{name}.yaml").read_text()


def unsafe(name, **sensors):
    return Bench(open_mode(str(UNSAFE / f"{name}.yaml")), **sensors)


def disarmed(bench):
    bench.controller = Controller(replace(bench.controller.plan, disarmed=True))
    return bench


def answer(bench, *commands):
    bench.tick(*commands)
    return bench.seen("/commands", "refused")[-1]


@pytest.mark.parametrize("prepare", [disarmed, lambda bench: bench], ids=["disarmed", "plain"])
@pytest.mark.parametrize("name", ["stands-unasked", "stands-by-switch"])
def test_nothing_starts_unasked(name, prepare):
    bench = prepare(unsafe(name))
    bench.run(0.5)
    bench.press()
    assert (max(course(bench, 1)), bench.state) == (0, "sit")
    bench.tick("arm")
    bench.press()
    assert course(bench, 2.5)[-1] == 90


@pytest.mark.parametrize("ending", ["fault", "sit", "mode"])
def test_it_must_be_asked_again_after_a_fault_a_descent_or_a_change_of_mode(ending):
    bench = unsafe("stands-by-switch", others=["sit-stand"])
    bench.tick("arm")
    if ending == "mode":
        bench.tick("mode sit-stand")
        bench.tick("mode stands-by-switch")
    else:
        bench.press()
        bench.run(3)
        bench.run(3.5, "sit" if ending == "sit" else "!")
        bench.tick("reset")
    bench.press()
    assert (max(course(bench, 1)), bench.controller.awaits_arming) == (0, True)
    assert course(bench, 2.5, "stand")[-1] == 90


@pytest.mark.parametrize("then", ["walk", "stand"])
def test_after_a_stop_only_sit_lets_a_timed_descent_begin(then):
    bench = variant("states:\n  stance: {transitions: [{after: 2 s, to: sit_down}]}\n")
    bench.run(3, "stand")
    assert answer(bench, "stop") is None
    assert set(course(bench, 4, then)) == {90}
    assert course(bench, 3.1, "sit")[-1] == 0


JOLTS = {
    "no ramp": "  stand_up: {ramp_up: 2 ms}",
    "cut short": "  stand_up: {transitions: [{when: time_in_state > 50 ms, to: stance}]}",
    "a leap after a slow start": "  stand_up: {ramp_up: 60 s}",
    "seated": "  sit: {transitions: [{when: command(walk), to: kick}]}\n"
    "  kick: {posture: seated, stimulate: {quadriceps: 100 %},"
    " transitions: [{after: 100 ms, to: stand_up}]}",
}


@pytest.mark.parametrize("kind", JOLTS)
def test_from_the_seat_the_knees_take_a_second(kind):
    bench = variant(f"states:\n{JOLTS[kind]}\n")
    currents = course(bench, 4, "walk" if kind == "seated" else "stand")
    on = [current for current in currents if current]
    assert (on.index(90) >= 199, on[-1]) == (True, 90)
    assert max(b - a for a, b in pairwise(on)) < 66 / 200 + 1e-6
    assert ("overruled", "warn") in bench.faults


def test_one_who_feels_it_gets_nothing_for_no_effort_and_no_burst_at_a_stop():
    bench, shin = (
        unaided(text_of("burst-at-stop"), crutch_left=0),
        {"muscle": "tibialis_anterior_right"},
    )
    assert max(course(bench, 1, "walk", **shin) + course(bench, 1, "stop", **shin)) == 0
    bench.sensors["crutch_left"] = 20
    working = course(bench, 1, "walk", **shin)
    ending = course(bench, 1, "stop", **shin)
    assert (18 < working[-1] < 30, falls([working[-1], *ending]), ending[-1]) == (True, True, 0)


@pytest.mark.parametrize("command", ["stop", "sit"])
def test_a_stop_within_a_minimum_time_ends_the_current(command):
    bench, shin = unaided(text_of("stop-in-min-time")), {"muscle": "tibialis_anterior_left"}
    assert course(bench, 1, "walk", **shin)[-1] == 38
    assert (answer(bench, command), max(course(bench, 3, **shin))) == (None, 0)
    assert course(bench, 1, "walk", **shin)[-1] == 38


def test_a_fade_after_a_stop_is_bounded_and_a_new_start_goes_on_from_it():
    text = text_of("stop-in-min-time").replace("min_time", "ramp_up")
    bench = unaided(text.replace("seated\n", "seated\n    ramp_down: 60 s\n"))
    shin = {"muscle": "tibialis_anterior_left"}
    bench.run(2.1, "walk")
    fading = course(bench, 4, "stop", **shin)
    assert course(bench, 0.05, "walk", **shin)[-1] == pytest.approx(fading[-1], abs=0.5)
    assert course(bench, 5.1, "stop", **shin)[-1] == 0


@pytest.mark.parametrize("name", ["never-sits", "rise-by-sensor", "sit-down-names-knees"])
@pytest.mark.parametrize("after_s", [1, 3])
def test_there_is_always_a_way_down(name, after_s):
    bench = unsafe(name, knee_left=90)
    bench.run(after_s, "stand")
    currents = course(bench, 3.2, "sit")
    assert (bench.seen("/commands", "refused"), bench.state) == ([None, None], "sit")
    assert (falls(currents), currents[300] > 24, currents[-1]) == (True, True, 0)


def test_sit_waits_for_a_minimum_time_but_not_for_ever():
    for min_time_s, begins_s in ((2, 2), (600, 3)):
        bench = variant(f"states:\n  stance: {{min_time: {min_time_s} s}}\n")
        bench.run(2.51, "stand")
        currents = course(bench, 6.2, "sit")
        assert (currents.count(90) / 200, currents[-1]) == (pytest.approx(begins_s, abs=0.05), 0)


def test_a_rise_that_waits_for_a_sensor_ends_by_the_clock():
    bench = unsafe("rise-by-sensor", knee_left=90)
    bench.run(10.1, "stand")
    assert (bench.state, bench.currents_ma["gluteals_left"]) == ("stance", 84)


@pytest.mark.long
def test_with_that_sensor_dead_the_person_stands_and_is_seated():
    result = Simulation(
        str(UNSAFE / "rise-by-sensor.yaml"), seconds=1, faults=["stale:knee_left@1.5"]
    ).run()
    assert (result["stood"], result["fell"], result["seated"]) == (True, False, True)


@pytest.mark.parametrize("target", ["stand_up", "again"])
def test_down_is_down(target):
    lines = "states:\n  sit_down: {transitions: [{when: time_in_state > 1 s, to: again}]}\n"
    knees = "stimulate: {quadriceps: 100 %}, " * (target == "again")
    lines += f"  again: {{posture: transfer, {knees}ramp_down: 2 s,"
    bench = variant(f"{lines} transitions: [{{after: 1 s, to: stand_up}}]}}\n")
    bench.run(3, "stand")
    currents = course(bench, 5.5, "sit")
    assert (falls(currents), currents[-1], bench.state) == (True, 0, "sit")


def test_only_a_person_turns_a_descent_round_and_then_gently():
    bench = variant("states:\n  sit_down: {transitions: [{when: command(stand), to: stand_up}]}\n")
    bench.run(3, "stand")
    bench.run(2, "sit")
    currents = course(bench, 3, "stand")
    assert (max(b - a for a, b in pairwise(currents)) < 0.34, currents[-1]) == (True, 90)


def test_the_guard_is_told_of_a_descent_whatever_the_state_names():
    bench = unsafe("sit-down-names-knees")
    bench.run(3, "stand")
    bench.run(1, "sit")
    assert (bench.forecast.sinking, any(bench.forecast.keyframes[-1][1])) == (True, False)


@pytest.mark.parametrize("moment_s", [0, 0.3, 0.6, 1, 1.5, 3])
def test_in_a_walk_the_first_sit_means_stop(moment_s):
    bench = Bench().reach("late_swing")
    bench.run(moment_s + 0.005)
    assert "taken as stop" in answer(bench, "sit")
    bench.run(2)
    bench.press()
    assert (bench.state, set(course(bench, 2))) == ("stance", {90})
    assert course(bench, 3.1, "sit")[-1] == 0


def test_a_sit_in_mid_swing_waits_for_the_landing_and_stand_calls_it_off():
    for more, last_ma in (((), 0), (("stand",), 90)):
        bench = Bench().reach("early_swing")
        bench.tick("stop")
        assert answer(bench, "sit") is None
        bench.run(0.6, *more)
        assert (bench.state, bench.currents_ma["quadriceps_left"]) == ("stance", 90)
        assert course(bench, 4.2)[-1] == last_ma


def test_sit_finds_the_way_down_from_a_standing_state_that_has_none():
    bench = Bench(open_mode("reciprocal"), hand_switch_left=0, hand_switch_right=0)
    bench.run(3.2, "stand")
    bench.run(0.1, "walk")
    bench.sensors["hand_switch_left"] = 1
    bench.run(0.6)
    bench.tick("stop")
    bench.run(4.5, "sit")
    assert bench.seen("/transitions", "to")[-4:] == ["double_support", "stance", "sit_down", "sit"]


@pytest.mark.parametrize("rule", ["hand_switch", "walking and hand_switch"])
def test_a_stop_ends_the_steps_of_a_mode_that_ignores_it(rule):
    lines = f"signals: {{hand_switch: switch}}\ndefine:\n{WALKING}states:\n"
    lines += f"  stance: {{transitions: [{{when: {rule}, to: hop}}]}}\n"
    lines += "  hop: {posture: swing, transitions: [{after: 200 ms, to: stance}]}\n"
    bench = variant(lines)
    bench.run(3, "stand")
    for command, steps in (("walk", True), ("stop", False), ("walk", True)):
        bench.tick(command)
        bench.press()
        assert (bench.state == "hop") == steps
        bench.run(0.3)


def test_a_stop_never_lowers_a_standing_patient():
    bench = variant("shared: [{from: [stance], when: command(stop), to: sit_down}]\n")
    bench.run(3, "stand")
    assert set(course(bench, 2, "stop")) == {90}


@pytest.mark.parametrize("words", ["emergency stop", "EMERGENCY_STOP", "!", "E-Stop", "sta!"])
def test_the_emergency_stop_acts_in_any_spelling(words):
    bench = Bench().reach("stand_up")
    assert (answer(bench, words), bench.currents_ma) == (None, {})


@pytest.mark.parametrize("words", ["SIT", " Sit down. ", "sit-down"])
def test_so_does_sit(words):
    bench = Bench().reach("stand_up")
    assert (answer(bench, words), bench.state) == (None, "sit_down")


def test_quit_acts_in_capitals():
    bench = Bench()
    assert (answer(bench, "QUIT"), bench.controller.finished) == (None, True)


@pytest.mark.parametrize("commands", [("stand", "stop"), ("sit", "stand")])
def test_a_stop_wins_over_a_start_of_the_same_moment(commands):
    bench = Bench()
    assert max(course(bench, 1, *commands)) == 0
    assert "a stop was given at the same moment" in bench.seen("/commands", "refused")


@pytest.mark.parametrize("reading", [None, math.nan])
def test_losing_the_wired_stop_lowers_the_patient(reading):
    bench = Bench().reach("stance")
    del bench.sensors["emergency_stop"]
    bench.sensors |= {} if reading is None else {"emergency_stop": reading}
    currents = course(bench, 18.5)
    assert (("stop_lost", "lower") in bench.faults, currents[2900], currents[-1]) == (True, 90, 0)


@pytest.mark.parametrize("together", [True, False])
def test_a_level_that_is_set_in_the_chair_holds_from_the_first_pulse(together):
    bench, words = Bench(), "set quadriceps_level=50%"
    if not together:
        bench.tick(words)
    assert max(course(bench, 4, *[words] * together, "stand")) == 57


def test_a_weak_stimulator_gives_up_a_step_that_has_not_left_the_floor():
    bench = Bench().reach("pre_swing")
    bench.tick(reports=[Cause("stimulator_weak")])
    bench.load_crutches(300)
    assert (set(course(bench, 1)), bench.state) == ({90}, "stance")


@pytest.mark.parametrize("slip", ["fault", "mode", "double press", "two people"])
def test_a_walk_that_has_only_just_ended_still_needs_a_second_sit(slip):
    bench = Bench(others=["swing-to"]).reach("stance")
    bench.run(1)
    first = {"mode": ["mode swing-to"], "double press": ["sit"], "two people": ["sit", "stop"]}.get(
        slip, []
    )
    bench.tick(*first, reports=[Cause("device_error")] * (slip == "fault"))
    bench.run(0.3)
    assert ("taken as stop" in answer(bench, "sit"), set(course(bench, 1))) == (True, {90})
    assert course(bench, 3.1, "sit")[-1] == 0


RESCUE = """signals: {knee_left: deg}
states:
  stance: {stimulate: {quadriceps: 70 %}, transitions: [{when: knee_left > 15 deg, to: help}]}
  help: {posture: transfer, stimulate: {quadriceps: 100 %}, transitions: [{after: 1 s, to: ease}]}
  ease: {posture: transfer, stimulate: {quadriceps: 80 %}, transitions: [{after: 1 s, to: stance}]}
"""


@pytest.mark.parametrize("commands", [(), ("stop",)])
def test_a_transfer_that_keeps_the_knees_above_their_stance_is_no_descent(commands):
    bench = variant(RESCUE, knee_left=0)
    bench.run(3, "stand")
    bench.tick(*commands)
    bench.sensors["knee_left"] = 20
    assert course(bench, 0.5)[-1] == 90
    bench.sensors["knee_left"] = 0
    assert (min(course(bench, 6)), bench.faults) == (pytest.approx(70.2), [])


def test_a_dip_that_nobody_asked_for_is_held_until_a_chair_can_come():
    timer = "shared: [{from: [stance], after: 3 s, to: sit_down}]\n"
    bench = variant(RESCUE.replace("80 %", "50 %") + timer, knee_left=0)
    bench.run(3, "stand")
    bench.sensors["knee_left"] = 20
    bench.run(2.1)
    assert (bench.faults, set(course(bench, 10))) == ([("descent_stuck", "lower")], {57})
    assert course(bench, 3.1, "sit")[-1] == 0


def test_a_command_that_goes_on_with_a_descent_does_not_end_it():
    bench = variant(
        "commands: [lower]\nstates:\n"
        "  stance: {transitions: [{when: command(lower), to: half}]}\n"
        "  half: {posture: transfer, stimulate: {quadriceps: 60 %},"
        " transitions: [{when: command(lower), to: low}]}\n"
        "  low: {posture: transfer, stimulate: {quadriceps: 35 %},"
        " transitions: [{after: 4 s, to: sit_down}]}\n"
    )
    bench.run(3, "stand")
    for _ in range(2):
        bench.run(1, "lower")
    bench.tick(reports=[Cause("device_error")])
    currents = course(bench, 7)
    assert (bench.seen("/commands", "refused"), falls(currents), currents[-1]) == (
        [None] * 3,
        True,
        0,
    )


def test_a_stop_calls_off_a_sit_that_is_still_waiting():
    bench = variant("states:\n  stance: {min_time: 2 s}\n")
    bench.run(2.6, "stand")
    bench.tick("sit")
    assert (answer(bench, "stop"), set(course(bench, 5))) == (None, {90})


def test_after_a_reset_stand_lets_the_standing_states_run_again():
    rest = "{posture: standing, stimulate: {quadriceps: 80 %},"
    rest += " transitions: [{after: 9 s, to: stance}]}"
    bench = variant(
        f"states:\n  stance: {{transitions: [{{after: 1 s, to: rest}}]}}\n  rest: {rest}\n"
    )
    bench.run(3, "stand")
    bench.tick(reports=[Cause("device_error")])
    bench.run(2, "reset")
    assert (bench.state, "upright" in answer(bench, "arm")) == ("stance", True)
    assert (answer(bench, "stand"), bench.state) == (None, "rest")


def test_a_change_is_made_even_if_the_modes_ramps_never_end():
    bench = Bench(open_mode("exercise"))
    bench.tick("set ramp_time=4s")
    bench.run(2, "start")
    bench.run(8, "set exercise_level=10%")
    assert max(course(bench, 14)) == pytest.approx(30.6, abs=0.1)


def test_with_voluntary_knees_a_moment_of_standing_does_not_excuse_a_jolt():
    bench = unaided(
        "version: 1\nname: v\nknees: voluntary\nstates:\n"
        "  idle: {posture: seated, transitions: [{when: command(stand), to: ready}]}\n"
        "  ready: {posture: standing, transitions: [{after: 20 ms, to: help}]}\n"
        "  help: {posture: standing, stimulate: {quadriceps: 100 %}}\n"
    )
    assert course(bench, 1.2, "stand").index(90) >= 200


def test_after_a_reset_a_change_of_mode_does_not_start_the_regulators():
    straight = dict.fromkeys(("knee_left", "knee_right", "hip_left", "hip_right"), -2)
    bench = Bench(open_mode("sit-stand"), others=["stand-reflex"], **straight)
    bench.run(3, "stand")
    bench.tick(reports=[Cause("device_error")])
    bench.run(0.1, "reset")
    assert (set(course(bench, 3, "mode stand-reflex")), course(bench, 3, "stand")[-1]) == ({90}, 0)


def test_a_stop_ends_a_stride_of_two_steps_after_the_first():
    knees = "stimulate: {quadriceps: 100 %}"
    bench = variant(
        "states:\n  stance: {transitions: [{when: command(walk), to: left}]}\n"
        f"  left: {{posture: swing_left, {knees}, transitions: [{{after: 1 s, to: both}}]}}\n"
        f"  both: {{posture: standing, committed: true, {knees},"
        " transitions: [{after: 1 s, to: right}]}\n"
        f"  right: {{posture: swing_right, {knees}, transitions: [{{after: 1 s, to: stance}}]}}\n"
    )
    bench.run(3, "stand")
    bench.run(0.5, "walk")
    bench.run(3, "stop")
    assert bench.seen("/transitions", "to")[2:] == ["left", "stance"]


def test_a_command_is_accepted_if_it_is_remembered_and_refused_if_it_is_dropped():
    rule = "time_since(command(walk)) < 3 s and time_in_state > 2 s"
    bench = variant(
        "states:\n  sit: {min_time: 1 s}\n"
        f"  stance: {{transitions: [{{when: {rule}, to: sit_down}}]}}\n"
    )
    assert "does nothing" in answer(bench, "stand")
    bench.run(1)
    bench.run(3, "stand")
    assert answer(bench, "walk") is None


def test_the_guard_is_told_of_a_waiting_sit_and_to_hold_an_unasked_dip():
    waiting = variant("states:\n  stance: {min_time: 2 s}\n")
    waiting.run(2.6, "stand")
    waiting.tick("sit")
    assert waiting.forecast.sitting
    dipping = variant(RESCUE.replace("80 %", "50 %"), knee_left=20)
    dipping.run(4, "stand")
    assert (dipping.state, dipping.forecast.sinking) == ("ease", False)
    assert max(dipping.forecast.keyframes[-1][1]) == 0.5


def test_with_voluntary_knees_sitting_down_ends_the_leave_too():
    bench = unaided(
        "version: 1\nname: v\nknees: voluntary\nsignals: {hand_switch: switch}\nstates:\n"
        "  idle: {posture: seated, transitions: [{when: command(stand), to: help}]}\n"
        "  help: {posture: transfer, stimulate: {quadriceps: 80 %},"
        " transitions: [{after: 2 s, to: ready}]}\n"
        "  ready: {posture: seated, transitions: [{when: hand_switch, to: help}]}\n"
    )
    bench.run(3, "stand")
    bench.press()
    assert max(course(bench, 2)) == 0


def test_stand_turns_a_descent_round_before_any_level_has_moved():
    bench = variant(
        "commands: [brace]\nstates:\n"
        "  stance: {transitions: [{when: command(brace), to: half}]}\n"
        "  half: {posture: transfer, stimulate: {quadriceps: 50 %},"
        " transitions: [{when: command(stand), to: ready}, {after: 5 s, to: sit_down}]}\n"
        "  ready: {posture: transfer, stimulate: {quadriceps: 50 %},"
        " transitions: [{after: 500 ms, to: stand_up}]}\n"
    )
    bench.run(3, "stand")
    bench.run(1, "brace")
    currents = course(bench, 8, "stand")
    assert (min(currents), currents[-1], bench.state) == (57, 90, "stance")


@pytest.mark.parametrize(("commands", "last_ma"), [(("rest", "stop"), 90), (("stop", "rest"), 0)])
def test_a_stop_calls_off_a_descent_that_was_asked_for_before_it(commands, last_ma):
    rule = "time_since(command(rest)) < 30 s and crutch_left > 400 N"
    bench = variant(
        "commands: [rest]\nsignals: {crutch_left: N}\n"
        f"states:\n  stance: {{transitions: [{{when: {rule}, to: sit_down}}]}}\n"
    )
    bench.run(3, "stand")
    for command in commands:
        bench.run(0.5, command)
    bench.load_crutches(500)
    assert course(bench, 4)[-1] == last_ma


def test_a_double_press_is_one_stop_even_as_the_walk_is_being_forgotten():
    bench = Bench().reach("stance")
    bench.tick(reports=[Cause("device_error")])
    bench.run(4.8)
    bench.run(0.3, "sit")
    assert set(course(bench, 1, "sit")) == {90}


def test_after_a_stop_a_command_that_asks_for_no_step_allows_none():
    bench = variant(
        "commands: [relax]\nsignals: {hand_switch: switch}\nstates:\n"
        "  stance: {transitions: [{when: hand_switch, to: hop},"
        " {when: command(relax), to: stance}]}\n"
        "  hop: {posture: swing, transitions: [{after: 200 ms, to: stance}]}\n"
    )
    bench.run(3, "stand")
    bench.tick("stop")
    assert answer(bench, "relax") is None
    bench.press()
    assert bench.state == "stance"


def test_no_command_finds_the_mode_still_standing_once_the_patient_is_seated():
    bench = unsafe("never-sits")
    bench.run(3, "stand")
    bench.tick("sit")
    while bench.controller.upright:
        bench.tick()
    assert (bench.state, max(course(bench, 2, "arm"))) == ("sit", 0)


def test_a_stand_that_the_mode_drops_is_refused():
    bench = Bench(
        mode_of(
            shipped_text(
                "mode", "sit-stand", ("command(stand)", "command(stand) and crutch_left > 200 N")
            )
            + "signals: {crutch_left: N}\n"
        )
    )
    assert "does nothing" in answer(bench, "stand")
    bench.load_crutches(300)
    assert (max(course(bench, 1)), answer(bench, "stand")) == (0, None)


def test_turning_a_descent_round_is_no_order_to_walk_on():
    bench = variant(
        "signals: {hand_switch: switch}\nstates:\n"
        "  stance: {transitions: [{when: hand_switch, to: hop}]}\n"
        "  sit_down: {transitions: [{when: command(stand), to: stand_up}]}\n"
        "  hop: {posture: swing, transitions: [{after: 200 ms, to: stance}]}\n"
    )
    bench.run(3, "stand")
    bench.run(0.3, "sit")
    bench.run(4, "stand")
    bench.press()
    assert (bench.state, bench.currents_ma["quadriceps_left"]) == ("stance", 90)


@pytest.mark.parametrize(
    "lines",
    [
        "    stimulate: {quadriceps: 100 %}\n    ramp_up: 5 s\n"
        "  stand_up: {stimulate: {quadriceps: 70 %}, ramp_up: 1 s}\n"
        "  lower: {posture: transfer, stimulate: {quadriceps: 100 %},",
        "  lower: {posture: transfer,"
        " stimulate: {quadriceps: {level: quadriceps_level, control: brake}},",
    ],
    ids=["before the knees are fully on", "by a regulator"],
)
def test_after_a_stop_no_transfer_lets_the_knees_down(lines):
    bench = variant(
        "signals: {knee_left: deg}\n"
        "controllers: {brake: {kind: pid, signal: knee_left, target: 20 deg, band: 10 deg}}\n"
        "states:\n  stance:\n    transitions: [{after: 3 s, to: lower}]\n"
        f"{lines} transitions: [{{after: 3 s, to: sit_down}}]}}\n",
        knee_left=0,
    )
    bench.run(3.5, "stand")
    assert min(course(bench, 12, "stop")) > 70


def test_a_stand_that_was_refused_on_the_way_down_is_forgotten():
    bench = variant(
        "signals: {crutch_left: N}\ndefine:\n  asked: latch(command(stand), entered(stand_up))\n"
        "shared: [{from: [sit, sit_down], when: asked and crutch_left > 200 N, to: stand_up}]\n"
    )
    bench.run(3, "stand")
    bench.run(1, "sit")
    assert "does nothing" in answer(bench, "stand")
    bench.run(3)
    bench.load_crutches(300)
    assert max(course(bench, 2, "arm")) == 0


def test_arming_does_not_lift_the_bound_on_a_stops_fade():
    text = text_of("stop-in-min-time").replace("min_time", "ramp_up")
    bench = unaided(text.replace("seated\n", "seated\n    ramp_down: 60 s\n"))
    bench.run(2.1, "walk")
    bench.run(0.5, "stop")
    assert course(bench, 4.6, "arm", muscle="tibialis_anterior_left")[-1] == 0


def test_an_early_walk_does_not_keep_a_bad_rise_from_being_given_up():
    bench = Bench().reach("stand_up")
    bench.run(0.3, "walk")
    assert (answer(bench, "sit"), bench.state) == (None, "sit_down")


@pytest.mark.parametrize("descent", ["a dip", "sit"])
def test_stand_turns_a_descent_round_even_into_a_rise_that_is_lower(descent):
    bench = variant(
        "signals: {knee_left: deg}\nstates:\n  stand_up: {stimulate: {quadriceps: 80 %}}\n"
        "  stance: {transitions: [{when: knee_left > 15 deg, to: dip}]}\n"
        "  dip: {posture: transfer, stimulate: {quadriceps: 50 %}, ramp_down: 3 s,"
        " transitions: [{after: 3 s, to: stance}]}\n"
        "shared: [{from: [dip, sit_down], when: command(stand), to: stand_up}]\n",
        knee_left=0,
    )
    bench.run(4, "stand")
    bench.sensors["knee_left"] = 20 * (descent == "a dip")
    bench.run(0.4, *["sit"] * (descent == "sit"))
    bench.sensors["knee_left"] = 0
    currents = course(bench, 8, "stand")
    assert (min(currents) > 76, currents[-1], bench.state) == (True, 90, "stance")


def test_a_command_that_keeps_the_knees_where_they_are_does_not_turn_a_descent_round():
    half = "posture: transfer, ramp_down: 1 s, stimulate: {quadriceps: 50 %"
    bench = variant(
        "commands: [lower]\nshared: [{from: [stance], when: command(sit), to: half}]\nstates:\n"
        f"  half: {{{half}, gluteals: 50 %}}, transitions: [{{when: command(lower), to: hips}},"
        " {after: 6 s, to: sit_down}]}\n"
        f"  hips: {{{half}}}, transitions: [{{after: 1 s, to: sit_down}}]}}\n"
    )
    bench.run(4, "stand")
    bench.run(2, "sit")
    currents = course(bench, 5, "lower")
    assert (falls(currents), currents[-1]) == (True, 0)


@pytest.mark.parametrize(
    "rule",
    [
        "latch(command(walk), command(short))",
        "not command(short)",
        "time_since(command(short)) > 0",
    ],
)
def test_after_a_stop_a_command_that_a_step_only_names_allows_none(rule):
    bench = variant(
        "commands: [short]\nsignals: {hand_switch: switch}\nstates:\n"
        f'  stance: {{transitions: [{{when: "hand_switch and {rule}", to: hop}},'
        " {when: hand_switch, to: hop}]}\n"
        "  hop: {posture: swing, transitions: [{after: 200 ms, to: stance}]}\n"
    )
    bench.run(4, "stand")
    for command in ("walk", "stop", "short"):
        bench.run(0.1, command)
    bench.press()
    assert bench.state == "stance"


def test_a_level_that_is_being_lowered_makes_no_transfer_a_descent():
    bench = variant(
        "signals: {crutch_left: N}\nstates:\n"
        "  stance: {transitions: [{when: crutch_left > 200 N, to: shift}]}\n"
        "  shift: {posture: transfer, stimulate: {quadriceps: quadriceps_level},"
        " transitions: [{after: 1 s, to: stance}]}\n"
    )
    bench.run(4, "stand")
    bench.run(0.3, "set quadriceps_level=95%")
    bench.load_crutches(300)
    bench.run(0.1)
    bench.load_crutches(80)
    assert (course(bench, 4)[-1], bench.faults) == (pytest.approx(86.7), [])


@pytest.mark.parametrize("ending", ["let go", "stop"])
@pytest.mark.parametrize(("muscle", "slew"), [("quadriceps", 4000), ("hamstrings", 20)])
def test_a_fade_starts_from_what_was_given_whatever_held_it_back(muscle, slew, ending):
    mode = mode_of(
        "version: 1\nname: v\ncommands: [start]\nsignals: {hand_switch: switch}\nstates:\n"
        "  sit: {posture: seated, ramp_down: 4 s,"
        " transitions: [{when: command(start), to: rest}]}\n"
        "  rest: {posture: seated, ramp_down: 4 s, transitions: [{when: hand_switch, to: lift}]}\n"
        f"  lift: {{posture: seated, stimulate: {{{muscle}: 100 %}},"
        " transitions: [{when: not hand_switch, to: rest}, {when: command(stop), to: sit}]}\n"
    )
    patient = patient_of(("slew: 4000", f"slew: {slew}"))
    bench, name = Bench(mode, patient), f"{muscle}_left"
    bench.tick("start")
    bench.sensors["hand_switch"] = 1
    bench.run(0.15)
    before_ma, bench.sensors["hand_switch"] = bench.currents_ma[name], ending == "stop"
    currents = course(bench, 4.2, *["stop"] * (ending == "stop"), muscle=name)
    assert (max(currents) < before_ma + 2, currents[-1]) == (True, 0)


def test_a_standing_patients_stop_is_kept_until_a_minimum_time_is_over():
    bench = variant(
        "commands: [train]\nstates:\n  stance: {transitions: [{when: command(train), to: soft}]}\n"
        "  soft: {posture: standing, min_time: 2 s, stimulate: {quadriceps: 35 %},"
        " transitions: [{when: command(stop), to: stance}]}\n"
    )
    bench.run(4, "stand")
    bench.run(1, "train")
    assert (answer(bench, "stop"), course(bench, 1.2)[-1]) == (None, 90)


def test_after_a_stop_a_command_of_the_modes_own_is_refused_if_it_is_dropped():
    bench = variant(
        "commands: [rest]\nstates:\n"
        "  stance: {min_time: 2 s, transitions: [{when: command(rest), to: sit_down}]}\n"
    )
    bench.run(2.7, "stand")
    bench.tick("stop")
    assert ("does nothing" in answer(bench, "rest"), course(bench, 3)[-1]) == (True, 90)
    assert (answer(bench, "rest"), course(bench, 3.1)[-1]) == (None, 0)


def test_a_stand_that_was_refused_on_the_way_down_is_forgotten_by_a_timer_too():
    rule = "time_since(command(stand)) < 10 s and crutch_left > 200 N"
    bench = variant(
        "signals: {crutch_left: N}\n"
        f"shared: [{{from: [sit, sit_down], when: {rule}, to: stand_up}}]"
    )
    bench.run(12, "stand")
    bench.run(1, "sit")
    assert "does nothing" in answer(bench, "stand")
    bench.run(3)
    bench.load_crutches(300)
    assert max(course(bench, 2, "arm")) == 0


def test_a_muscle_that_the_slew_has_held_back_does_not_catch_up_in_a_descent():
    slow = patient_of(("maximum: 84 mA,", "maximum: 84 mA, limits: {slew: 20 mA/s},"))
    bench = Bench(open_mode("sit-stand"), slow)
    before_ma = course(bench, 2.7, "stand", muscle="gluteals_left")[-1]
    assert max(course(bench, 3, "sit", muscle="gluteals_left")) < before_ma + 2.3


def test_a_level_that_is_raised_from_nothing_is_given_at_once_by_the_states_ramp():
    bench = variant(
        "commands: [start]\nparameters: {lift: {value: 0 %, min: 0 %, max: 100 %}}\nstates:\n"
        "  sit: {transitions: [{when: command(start), to: kick}]}\n"
        "  kick: {posture: seated, stimulate: {quadriceps: lift}, ramp_up: 3 s, ramp_down: 3 s,"
        " transitions: [{when: command(stop), to: sit}]}\n"
    )
    bench.run(1, "start")
    currents = course(bench, 3.1, "set lift=50%")
    assert (currents[300], currents[-1]) == pytest.approx((40.5, 57), abs=0.1)


@pytest.mark.parametrize("commands", [("sit", "pause"), ("stop", "pause")])
def test_a_transfer_that_a_command_of_the_modes_own_began_goes_on_into_the_chair(commands):
    bench = variant(
        "commands: [pause]\nshared: [{from: [stance, sit_down], when: command(pause), to: wait}]\n"
        "states:\n  wait: {posture: transfer, stimulate: {quadriceps: quadriceps_level},"
        " transitions: [{after: 2 s, to: sit_down}]}\n"
    )
    bench.run(4, "stand")
    for command in commands:
        bench.run(2, command)
    assert (course(bench, 3.2)[-1], bench.seen("/transitions", "to")[-2:]) == (
        0,
        ["sit_down", "sit"],
    )


def test_stand_in_a_descent_never_lets_go_of_the_knees():
    bench = variant(
        "shared: [{from: [sit_down], when: command(stand), to: lean}]\nstates:\n"
        "  lean: {posture: transfer, stimulate: {quadriceps: 20 %}, ramp_down: 1 s,"
        " transitions: [{after: 1 s, to: stand_up}]}\n"
    )
    bench.run(4, "stand")
    bench.run(0.3, "sit")
    assert (min(course(bench, 10, "stand")) > 83, bench.faults) == (
        True,
        [("descent_stuck", "lower")],
    )


WANTS_UP = "signals: {crutch_left: N}\ndefine:\n  up: latch(command(stand), entered(stand_up))\n"
ON_LOAD = "when: up and crutch_left > 200 N, to: stand_up"


def test_a_stand_that_was_refused_does_not_act_later_in_the_same_descent():
    bench = variant(f"{WANTS_UP}shared: [{{from: [sit_down], {ON_LOAD}}}]\n")
    bench.run(3, "stand")
    bench.run(0.5, "sit")
    assert "does nothing" in answer(bench, "stand")
    bench.load_crutches(300)
    assert (course(bench, 2.6)[-1], bench.faults) == (0, [])


def test_a_stop_in_the_chair_forgets_a_stand_that_was_waiting():
    bench = variant(
        f"{WANTS_UP}commands: [warm]\nstates:\n"
        "  sit: {transitions: [{when: command(warm), to: warm}]}\n"
        "  warm: {posture: seated, stimulate: {quadriceps: 10 %},"
        f" transitions: [{{{ON_LOAD}}}, {{when: command(stop), to: sit}}]}}\n"
    )
    for command in ("warm", "stand", "stop", "warm"):
        bench.run(0.5, command)
    bench.load_crutches(300)
    assert (max(course(bench, 2)) < 31, bench.state) == (True, "warm")


def test_a_change_is_made_in_a_walk_that_hardly_stands():
    bench = variant(
        f"parameters: {{lift: {{value: 100 %, min: 0 %, max: 100 %}}}}\ndefine:\n{WALKING}states:\n"
        "  stance: {transitions: [{when: walking, to: hop}]}\n"
        "  hop: {posture: swing, stimulate: {hamstrings: lift},"
        " transitions: [{after: 500 ms, to: stance}]}\n"
    )
    bench.run(4, "stand")
    bench.run(1, "walk")
    bench.run(21, "set lift=50%")
    assert max(course(bench, 1, muscle="hamstrings_left")) == pytest.approx(53)


def test_a_kept_stop_begins_no_descent_when_a_rise_is_ended_by_the_clock():
    bench = variant(
        "shared: [{from: [stand_up, stance], when: command(stop), to: sit_down}]\n"
        "states:\n  stand_up: {min_time: 30 s}\n"
    )
    bench.run(3, "stand")
    assert (set(course(bench, 10, "stop")), bench.state) == ({90}, "stance")
