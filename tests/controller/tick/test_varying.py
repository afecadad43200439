"""Levels that follow a rule, a profile or a control law; pulse width and frequency."""

from itertools import pairwise

import pytest
from pytest import approx

from fesgait.controller.runtime.devices import build_drivers
from fesgait.controller.safety.faults import Cause
from fesgait.controller.setup.plan import make_plan
from fesgait.controller.tick.controller import Inputs
from fesgait.controller.tick.law_levels import LAW_DEVICE
from tests.support.files import mode_of, patient_of, patient_with, problems_of
from tests.support.tick_bench import Bench, course, falls, unaided, variant
from tests.support.virtual_bench import bench_plan

SHIN = {"muscle": "tibialis_anterior_right"}  # 14 to 44 mA
BY_WIDTH = ("maximum: 90 mA,", "maximum: 90 mA, threshold_width: 100 us,")


def walking(entry, more="", **sensors):
    return unaided(
        "version: 1\nname: v\nknees: voluntary\n"
        f"signals: {{effort: '%', hand_switch: switch}}\n{more}"
        "states:\n  idle: {posture: seated, ramp_down: 1 s,"
        " transitions: [{when: command(walk), to: help}]}\n"
        f"  help: {{posture: standing, stimulate: {{tibialis_anterior_right: {entry}}},"
        " transitions: [{when: command(stop), to: idle}]}\n",
        **sensors,
    )


def standing(stimulate, more="", **sensors):
    lines = (
        f"signals: {{knee_left: deg}}\n{more}states:\n  stance: {{stimulate: {{{stimulate}}}}}\n"
    )
    return variant(lines, **{"knee_left": 0} | sensors)


@pytest.mark.parametrize(("effort", "current_ma"), [(0, 0), (-5, 0), (25, 29), (50, 44), (400, 44)])
def test_a_rule_is_cut_to_0_to_100_percent(effort, current_ma):
    bench = walking("2 * effort", crutch_left=effort)
    bench.frozen.add("crutch_left")
    assert course(bench, 0.3, "walk", **SHIN)[-1] == approx(current_ma)


def test_for_someone_who_feels_it_a_rule_starts_from_zero_and_a_stop_only_lessens_it():
    bench = walking("2 * effort", crutch_left=25)
    rising = course(bench, 0.2, "walk", **SHIN)
    assert (rising[0], rising[10], rising[-1]) == approx((0, 21.5, 29), abs=0.01)
    bench.sensors["crutch_left"] = 50
    ending = course(bench, 1.1, "stop", **SHIN)
    assert (falls([rising[-1] + 0.01, *ending]), ending[-1]) == (True, 0)


def test_a_loaded_knee_has_a_floor_and_a_ceiling():
    bench = standing('quadriceps: {level: "knee_left / 10 deg", most: 90 %}')
    assert course(bench, 4, "stand")[-1] == approx(24 + 0.3 * 66)
    for knee_deg, share in ((5, 0.5), (50, 0.9)):
        bench.sensors["knee_left"] = knee_deg
        assert course(bench, 0.1)[-1] == approx(24 + share * 66, abs=0.1)


@pytest.mark.parametrize("trouble", ["fault", "no number"])
def test_upright_a_fault_gives_a_knee_its_most_and_any_other_muscle_its_least(trouble):
    rule = '"1 deg / (2 deg - knee_left)"'
    bench = standing(f"quadriceps: {rule}, hamstrings: {{level: {rule}, least: 10 %}}")
    bench.run(4, "stand")
    assert bench.currents_ma["hamstrings_left"] == approx(26 + 0.5 * 54, abs=0.2)
    assert bench.forecast.keyframes[-1][1] == (1, 1, 0.1, 0.1)  # what the guard would give
    bench.sensors["knee_left"] = 2 * (trouble == "no number")
    bench.tick(reports=[Cause("device_error")] * (trouble == "fault"))
    bench.run(0.1)
    assert bench.faults == [("device_error" if trouble == "fault" else "rule_error", "hold")]
    assert (course(bench, 0.1)[-1], bench.currents_ma["hamstrings_left"]) == (90, approx(31.4))


def test_on_the_way_down_no_rule_raises_a_level():
    bench = variant(
        "signals: {knee_left: deg}\n"
        "states:\n  sit_down: {stimulate: {gluteals: knee_left / 90 deg}}\n",
        knee_left=0,
    )
    bench.run(4, "stand")
    bench.run(1, "sit")
    bench.sensors["knee_left"] = 90
    assert falls(course(bench, 2.5, muscle="gluteals_left"))


def test_a_profile_goes_by_time_in_the_state_and_then_keeps_its_last_level():
    bench = walking(
        "{profile: {0 ms: 0 %, 200 ms: 100 %, 0.4 s: top}}", "parameters: {top: 50 %}\n"
    )
    currents = course(bench, 1, "walk", **SHIN)
    assert [currents[at] for at in (0, 20, 40, 60, 80, 199)] == approx([0, 29, 44, 36.5, 29, 29])


@pytest.mark.parametrize("stride_s", [1.0, 1.6])
def test_a_profile_along_the_phase_follows_cadence_and_rests_when_the_steps_do(stride_s):
    points = "{50 %: 0 %, 75 %: 100 %, 100 %: 0 %}"
    bench, peaks = walking(f"{{profile: {points}, along: phase(hand_switch)}}"), []
    bench.run(0.1, "walk")
    for _ in range(4):
        bench.press()
        currents = course(bench, stride_s - 0.06, **SHIN)
        peaks.append(max(currents) and (currents.index(max(currents)) / 200 + 0.06) / stride_s)
    assert peaks == approx([0, 0.75, 0.75, 0.75], abs=0.03)
    bench.run(0.05)
    assert max(course(bench, 3, **SHIN)) == 0


def hand(bench, levels):
    bench.controller.tick(bench.now_ns, Inputs([(LAW_DEVICE, bench.now_ns, levels)]))


def test_a_law_sets_a_level_within_its_bounds_and_what_it_leaves_out_is_the_modes():
    bench = standing("quadriceps: {level: 80 %, law: true, least: 40 %}")
    assert course(bench, 4, "stand")[-1] == approx(76.8)
    for levels, shares in (({"quadriceps": 1}, (1, 1)), ({"quadriceps_left": 0}, (0.4, 0.8))):
        hand(bench, levels)
        bench.run(0.1)
        assert sorted(bench.currents_ma.values()) == approx([24 + 66 * share for share in shares])


@pytest.mark.parametrize(
    "levels", [{"quadriceps": 10}, {"quadriceps": float("nan")}, {"gluteals_left": 1}, [1]]
)
def test_nonsense_from_a_law_is_a_fault_and_the_modes_own_level_takes_over(levels):
    bench = standing("quadriceps: {level: 80 %, law: true}, gluteals: 10 %")
    bench.run(4, "stand")
    hand(bench, {"quadriceps": 0.4})
    hand(bench, levels)
    assert list(bench.controller.latch.latched) == [("law_failed", "")]
    bench.run(0.1, "reset")
    assert course(bench, 0.5, "stand")[-1] == approx(76.8)


def pulses(bench, seconds, *commands):
    given = []
    for tick in range(round(seconds * 200)):
        bench.tick(*commands * (tick == 0))
        given += bench.controller.given[:1]
    return given


def test_a_muscle_may_be_modulated_by_pulse_width():
    bench = Bench(patient=patient_of(BY_WIDTH))
    rise = pulses(bench, 2.2, "stand")
    assert {pulse.current_ma for pulse in rise} == {90}
    assert [rise[at].pulse_width_us for at in (0, 199, -1)] == approx([100.5, 200, 300])
    descent = [pulse.pulse_width_us for pulse in pulses(bench, 3.2, "sit")]
    assert (falls(descent), descent[-1], bench.currents_ma) == (True, approx(100, abs=1), {})


def test_a_state_may_ask_for_another_frequency_but_no_descent_raises_it():
    bench = variant("states:\n  stand_up: {frequency: 35 Hz}\n  stance: {frequency: 16 Hz}\n")
    found = [pulse.frequency_hz for pulse in pulses(bench, 3, "stand")]
    assert [hz for hz, after in pairwise([*found, 0]) if hz != after] == [35, 16]
    bench = variant(
        "states:\n  stance: {frequency: 16 Hz}\n"
        "  sit_down: {stimulate: {quadriceps: 0 %}, frequency: 35 Hz}\n"
    )
    bench.run(3, "stand")
    assert {pulse.frequency_hz for pulse in pulses(bench, 3.1, "sit")} == {16}
    assert pulses(bench, 1, "stand")[-1].frequency_hz == 25


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("{level: knee_left / 9 deg, least: 10 %}", "Keep its least at 30 %"),
        ("{level: knee_left / 9 deg, least: 90 %, most: 80 %}", "below its least"),
        ("{level: knee_left / 9 deg, most: 120 %}", "past the patient's maximum"),
        ("{level: 80 %, least: 50 %}", "for a level that varies"),
        ("2 * knee_left", "this must be"),
        ("knee_left > 2 deg", "this must be"),
        ("{level: knee_left / 9 deg, law: true}", "needs a fixed 'level'"),
        ("{level: 35 %, law: true, least: 50 %}", "must hold the knee if the law fails"),
        ("{law: true}", "either 'level' or 'profile'"),
        ("{profile: {0 ms: 50 %}}", "two points or more"),
        ("{profile: {1 s: 50 %, 200 ms: 60 %}}", "out of order"),
        ("{profile: {0 %: 50 %, 50 %: 60 %}}", "add 'along'"),
        ("{profile: {0 s: 50 %, 1 s: 160 %}}", "past the patient's maximum"),
        ("{level: 80 %, along: knee_left}", "'along' is for a profile"),
        ("{level: 80 %, frequency: 45 Hz}", "above this patient's limit of 40 Hz"),
        ("{level: 80 %, frequency: 8 Hz}", "holding a knee needs 12 Hz"),
    ],
)
def test_a_slip_is_refused_at_its_line(entry, words):
    problem = problems_of(standing, f"quadriceps: {entry}")[0]
    assert (words in problem.message, problem.line) == (True, 6), problem


def test_a_profile_may_go_by_any_number_below_zero_too():
    bench = standing("quadriceps: {profile: {-10 deg: 40 %, 10 deg: 80 %}, along: knee_left}")
    assert course(bench, 4, "stand")[-1] == approx(24 + 0.6 * 66, abs=0.1)


def test_a_frequency_must_keep_within_the_current_density():
    mode = mode_of(
        "version: 1\nname: v\nextends: sit-stand\nstates:\n  stance: {frequency: 40 Hz}",
        "sit-stand",
    )
    small = patient_of(("electrode_area: 45 cm2", "electrode_area: 6 cm2"))
    assert "current_density limit allows only" in problems_of(Bench, mode, small)[0].message


@pytest.mark.parametrize(
    ("stimulator", "lines", "words"),
    [
        ("rehastim2", "frequency: 30 Hz", "must stop every channel"),
        ("rehastim2", "", "cannot give 12 us"),
    ],
)
def test_what_the_stimulator_cannot_do_is_refused_before_the_session(stimulator, lines, words):
    mode = mode_of(
        f"version: 1\nname: v\nextends: sit-stand\nstates:\n  stance: {{{lines}}}", "sit-stand"
    )
    patient = (
        patient_with("") if lines else patient_of((BY_WIDTH[0], BY_WIDTH[1].replace("100", "12")))
    )
    plan = make_plan(mode, patient, bench_plan(stimulator).rig, {})
    assert words in problems_of(build_drivers, plan)[0].message


def hopping(swing, stance="100 %", more=""):
    late = f"stimulate: {{quadriceps: {swing}}}" if more else "ramp_down: 200 ms"
    bench = variant(
        "signals: {hand_switch: switch}\nstates:\n  stand_up: {ramp_up: 1 s}\n"
        f"  stance: {{stimulate: {{quadriceps: {stance}}}, {more}"
        " transitions: [{when: rises(hand_switch), to: early}]}\n"
        f"  early: {{posture: swing, stimulate: {{quadriceps: {swing}}},"
        " transitions: [{after: 300 ms, to: late}]}\n"
        f"  late: {{posture: swing, {late},"
        " transitions: [{after: 300 ms, to: stance}]}\n"
    )
    bench.run(4, "stand")
    bench.press()
    return bench


def test_a_knee_has_its_floor_from_the_moment_that_it_lands():
    bench = hopping("0 * time_in_state / 1 s", "time_in_state / 2 s", "ramp_up: 1 s,")
    currents = course(bench, 1)
    assert (max(currents[:100]), min(currents[112:])) == (0, approx(43.8))


def test_a_swinging_knee_does_not_go_back_to_its_most_in_the_air():
    assert max(course(hopping("{profile: {0 ms: 50 %, 50 ms: 0 %}}"), 0.5)) == 0


def test_a_law_that_lifts_the_patient_makes_them_upright():
    entry = "{level: 25 %, law: true, least: 0 %}"
    bench = variant(f"states:\n  stand_up: {{stimulate: {{quadriceps: {entry}}}}}")
    hand(bench, {"quadriceps": 1})
    currents = course(bench, 2, "stand") + course(bench, 20, "stop")
    assert max(before - after for before, after in pairwise(filter(None, currents))) < 1
    assert [ma for ma in currents if ma][-1] < 25


@pytest.mark.parametrize("more", ["", "min_time: 10 s,"], ids=["by the mode", "by the arbiter"])
def test_a_descent_starts_from_what_a_law_gives_but_a_knee_from_no_less_than_its_level(more):
    stimulate = "quadriceps: {level: 40 %, law: true}, hamstrings: {level: 80 %, law: true}"
    bench = variant(f"states:\n  stance: {{{more} stimulate: {{{stimulate}}}}}")
    hand(bench, {"quadriceps_left": 1, "quadriceps_right": 0, "hamstrings": 0})
    bench.run(4, "stand")
    bench.run(3.05 if more else 0.05, "sit")
    assert bench.currents_ma == approx({"quadriceps_left": 89, "quadriceps_right": 50}, abs=1)


@pytest.mark.parametrize("kept", ["value_at(effort, {})", "integral(effort, {}) / 1 s"])
def test_a_command_that_a_level_remembers_is_accepted(kept):
    bench = walking(f'"effort - {kept.format("command(zero)")}"', "commands: [zero]\n")
    bench.run(0.1, "walk")
    bench.tick("zero")
    assert bench.seen("/commands", "refused") == [None, None]


def test_the_guard_is_told_to_hold_a_dip_by_profile_where_it_has_got_to():
    bench = variant(
        "commands: [dip]\nstates:\n  stance: {transitions: [{when: command(dip), to: dip}]}\n"
        "  dip: {posture: transfer, stimulate: {quadriceps: {profile: {0 s: 100 %, 3 s: 40 %}}},"
        " transitions: [{after: 3 s, to: sit_down}]}\n"
    )
    bench.run(4, "stand")
    bench.run(2, "dip")
    assert max(max(levels) for _, levels in bench.forecast.keyframes) == approx(0.6, abs=0.01)


def test_stand_turns_a_descent_round_into_a_rise_by_profile():
    bench = variant(
        "shared: [{from: [sit_down], when: command(stand), to: stand_up}]\n"
        "states:\n  stand_up: {stimulate: {quadriceps: {profile: {0 s: 70 %, 2 s: 100 %}}}}\n"
    )
    bench.run(4, "stand")
    bench.run(1, "sit")
    currents = course(bench, 4, "stand")
    assert (min(currents) > 67, currents[-1], bench.state) == (True, 90, "stance")
