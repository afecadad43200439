"""The guard, with the real controller, drivers and emulators, in virtual time."""

from itertools import pairwise

import pytest

from fesgait.app.live.pulse import burst_plan
from fesgait.controller.safety.guard import Guard
from fesgait.controller.safety.orders import Forecast, Order, Phase
from fesgait.drivers.base import Pulse
from tests.support import pulse_observer
from tests.support.files import patient_of
from tests.support.tick_bench import MS
from tests.support.virtual_bench import STIMULATORS, VirtualBench, bench_plan

S = 1000 * MS
QUADRICEPS, HAMSTRINGS, GLUTEALS = 3, 5, 7
each = pytest.mark.parametrize("name", STIMULATORS)


def bench_in(state, name="p24", after_s=0.05):
    bench = VirtualBench(bench_plan(name), seed=0, strides=2)
    while bench.session.controller.state != state:
        bench.step()
    bench.run(after_s)
    return bench


def currents(bench, channel, from_ns, to_ns):
    return [
        p.current_ma for p in bench.pulses if p.channel == channel and from_ns <= p.time_ns < to_ns
    ]


def kinds(bench):
    return [(fault["kind"], fault["response"]) for fault in bench.session.faults]


@pytest.mark.long
@pytest.mark.parametrize("name", [n for n in STIMULATORS if n != "rehamove3"])  # too few channels
@pytest.mark.parametrize("killed", [True, False], ids=["killed", "frozen"])
def test_in_mid_swing_the_person_lands_on_straight_knees_is_held_and_is_lowered(name, killed):
    bench = bench_in("early_swing", name)
    began_ns, world = bench.now_ns, bench.body.world
    bench.ticking, bench.remote.guard.abandoned = False, killed
    bench.run(3)
    assert (world.watch.strides, world.watch.upright) == (1, True)
    assert max(leg.knee_rad for leg in world.body.pose.legs) < 0.05
    assert currents(bench, HAMSTRINGS, began_ns + 200 * MS, began_ns + S)  # the swing went on
    bench.run(18)
    held = currents(bench, QUADRICEPS, began_ns + 500 * MS, began_ns + 15 * S)
    assert (set(held), len(held)) == ({90}, pytest.approx(14.5 * 25, abs=2))
    ramp = currents(bench, QUADRICEPS, began_ns + 15 * S, bench.now_ns)
    assert (ramp == sorted(ramp, reverse=True), len(ramp)) == (True, pytest.approx(76, abs=3))
    assert ramp[-1] == pytest.approx(24, abs=2)
    assert (world.watch.seated, bench.remote.guard.finished) == (True, killed)


@pytest.mark.long
@each
def test_if_the_guard_dies_the_controller_holds_and_lowers(name):
    bench = bench_in("stance", name, after_s=1)
    bench.remote.frozen, began_ns = True, bench.now_ns
    bench.body.commands = lambda _: ["reset"]
    bench.run(19)
    assert (kinds(bench), bench.remote.dead) == ([("guard_lost", "lower")], True)
    assert len(currents(bench, QUADRICEPS, began_ns, began_ns + 15 * S)) >= 15 * 25 - 5
    assert pulse_observer.after(bench.pulses, began_ns + 18_200 * MS) == 0


@pytest.mark.long
@pytest.mark.parametrize(("state", "rising"), [("stand_up", True), ("sit_down", False)])
def test_a_transfer_is_carried_on_not_reversed_or_jolted(state, rising):
    bench = bench_in(state, after_s=0.8)
    bench.ticking, began_ns = False, bench.now_ns
    bench.run(4)
    course = currents(bench, QUADRICEPS, began_ns, bench.now_ns)
    assert course == sorted(course, reverse=not rising)
    assert max(abs(b - a) for a, b in pairwise(course)) < 5
    assert bench.remote.guard.phase is (Phase.HOLDING if rising else Phase.OFF)
    assert bench.body.world.watch.upright == rising


@pytest.mark.long
def test_a_controller_that_wakes_cannot_take_up_its_step_but_can_seat_the_patient():
    bench = bench_in("early_swing", after_s=0.01)
    bench.ticking = False
    bench.run(2)
    bench.ticking, woke_ns = True, bench.now_ns
    bench.run(1)
    assert currents(bench, QUADRICEPS, woke_ns, bench.now_ns) == [90] * 25
    assert ("guard_holding", "lower") in kinds(bench)
    bench.run(0.5)
    bench.session.command("sit")
    bench.run(1.5)
    assert currents(bench, QUADRICEPS, woke_ns, bench.now_ns)[-1] == pytest.approx(58, abs=2)


def test_a_controller_that_wakes_can_always_switch_off():
    bench = bench_in("stance")
    bench.ticking = False
    bench.run(1)
    bench.ticking, woke_ns = True, bench.now_ns
    bench.session.command("emergency_stop")
    bench.run(1)
    assert pulse_observer.after(bench.pulses, woke_ns) == 0


@pytest.mark.long
@pytest.mark.parametrize("guard_dies_too", [False, True])
def test_a_controller_that_wakes_after_the_ramp_starts_nothing(guard_dies_too):
    bench = bench_in("stance")
    bench.ticking = False
    bench.run(19)
    bench.ticking, woke_ns, bench.remote.dead = True, bench.now_ns, guard_dies_too
    bench.run(2)
    assert (pulse_observer.after(bench.pulses, woke_ns), bench.session.controller.state) == (
        0,
        "sit",
    )


@pytest.mark.long
@pytest.mark.parametrize("stall_s", [2.5, 17])
def test_once_the_guard_is_lowering_no_level_rises_again(stall_s):
    bench = bench_in("stance")
    bench.ticking, began_ns, bench.body.commands = False, bench.now_ns, lambda _: ()
    bench.run(stall_s)
    bench.ticking = True
    bench.run(17.2 - stall_s)
    bench.session.command("sit")
    bench.run(4)
    course = currents(bench, QUADRICEPS, began_ns, bench.now_ns)
    assert course == sorted(course, reverse=True)
    assert pulse_observer.after(bench.pulses, began_ns + 18_200 * MS) == 0


def test_an_off_order_holds_even_if_the_controller_has_gone_when_it_is_read():
    bench = bench_in("stance")
    bench.ticking = False
    bench.run(0.15)
    bench.remote.guard.order, bench.remote.guard.abandoned = Order(0, 0, (), Forecast()), True
    off_ns = bench.now_ns
    bench.run(1)
    assert (pulse_observer.after(bench.pulses, off_ns), bench.remote.guard.finished) == (0, True)


@pytest.mark.long
@each
def test_a_takeover_after_both_were_frozen_starts_nothing(name):
    bench = bench_in("stance", name)
    bench.ticking, bench.remote.frozen = False, True
    bench.run(5)
    bench.ticking, woke_ns, bench.body.commands = True, bench.now_ns, lambda _: ()
    bench.run(2)
    assert pulse_observer.after(bench.pulses, woke_ns) == 0
    assert ("guard_off", "off") in kinds(bench)


def test_a_weak_channel_lowers_the_patient_and_does_not_drop_them():
    bench = bench_in("stance")
    bench.device.weak, bench.body.commands = {8}, lambda _: ()
    bench.run(2)
    assert kinds(bench) == [("stimulator_weak", "lower")]
    assert currents(bench, QUADRICEPS, bench.now_ns - S, bench.now_ns) == [90] * 25


def test_a_burst_keeps_to_a_slow_slew_limit():
    patient = patient_of(("4000 mA/s", "20 mA/s"))
    plan = burst_plan("p24:/dev/pts/none", Pulse(1, 90, 300, 25), 1, patient, "quadriceps_left")
    assert (plan.outputs[1].threshold_ma, plan.outputs[1].limits.slew_ma_s) == (24, 20)


@pytest.mark.long
def test_a_death_during_lowering_does_not_start_the_wait_again():
    bench = bench_in("stance")
    bench.session.command("quit")
    bench.body.commands, began_ns = lambda _: (), bench.now_ns
    bench.run(10)
    bench.ticking = False
    bench.run(10)
    assert bench.pulses[-1].time_ns - began_ns == pytest.approx(18 * S, abs=60 * MS)


def test_a_pause_with_nothing_at_stake_is_no_fault():
    bench = bench_in("sit", after_s=0.2)
    bench.ticking = False
    bench.run(0.12)
    bench.ticking = True
    bench.run(1)
    assert (kinds(bench), bench.session.controller.state) == ([], "stand_up")


def test_after_a_stimulator_fault_is_mended_and_reset_it_works_again():
    bench = bench_in("stand_up", "rehastim2", after_s=0.3)
    bench.body.commands = lambda _: ()
    bench.device.emergency = True
    bench.run(0.3)
    bench.device.emergency, mended_ns = False, bench.now_ns
    bench.session.command("reset")
    bench.run(1)
    assert (kinds(bench), pulse_observer.after(bench.pulses, mended_ns)) == (
        [("stimulator_fault", "off")],
        0,
    )
    bench.session.command("stand")
    bench.run(0.3)
    assert pulse_observer.after(bench.pulses, mended_ns) > 5


def standing_bench(mode):
    """Standing, with nobody but the test to give commands."""
    bench = VirtualBench(bench_plan("rehastim2", mode), seed=0)
    bench.run(0.3)
    bench.session.command("stand")
    bench.run(3)
    return bench


def stall(bench, seconds):
    bench.ticking = False
    bench.run(seconds)
    bench.ticking = True


def goes_down_smoothly(bench, from_ns):
    course = currents(bench, QUADRICEPS, from_ns, bench.now_ns)
    return course[-1] < 30 and all(0 <= a - b <= 4 for a, b in pairwise(course))


@pytest.mark.long
@pytest.mark.parametrize(
    "lines",
    [
        "stimulate: {quadriceps: {level: 0 %, ramp_down: sit_down_time}}",
        "stimulate: {gluteals: 20 %}, ramp_down: 6 s, replace: true, posture: transfer,"
        " transitions: [{after: 6 s, to: sit}]",
    ],
    ids=["names the knees", "slow"],
)
def test_the_guard_finishes_any_descent_from_where_it_is(tmp_path, lines):
    text = f"version: 1\nname: v\nextends: sit-stand\nstates:\n  sit_down: {{{lines}}}\n"
    (path := tmp_path / "v.yaml").write_text(text)
    bench = standing_bench(str(path))
    bench.session.command("sit")
    began_ns = bench.now_ns
    bench.run(3.1 if "6 s" in lines else 1.5)
    stall(bench, 4)
    assert goes_down_smoothly(bench, began_ns)


@pytest.mark.long
def test_a_fade_outlives_the_guard_that_began_it():
    bench = standing_bench("sit-stand")
    bench.session.command("sit")
    began_ns = bench.now_ns
    bench.run(0.2)
    stall(bench, 0.1)
    bench.run(0.1)
    bench.remote.dead = True
    bench.run(3.5)
    assert goes_down_smoothly(bench, began_ns)


def test_a_frozen_guard_is_noticed_however_slow_the_ticks():
    bench = standing_bench("sit-stand")
    bench.remote.frozen = True
    for _ in range(8):
        stall(bench, 0.02)
        bench.step()
    assert ("guard_lost", "lower") in kinds(bench)


def test_a_lost_channel_is_shown_as_off_and_stays_off_if_the_guard_dies():
    bench = bench_in("stance")
    bench.body.commands = lambda _: ()
    bench.device.inject(bench.now_ns, "electrode-off", GLUTEALS)
    bench.run(0.3)
    shown = {pulse.channel for pulse in bench.session.controller.given}
    bench.remote.dead = True
    bench.run(0.3)
    assert shown == {pulse.channel for pulse in bench.session.controller.given} == {3, 4, 8}


class Scope:
    def stimulate(self, now_ns, pulses):
        self.pulses = pulses


def seated_guard():
    plan, scope = burst_plan("p24:x", Pulse(1, 20, 300, 25), 1, None, None), Scope()
    return Guard(scope, plan.outputs, plan.patient.file.lowering), scope


def test_the_guard_checks_the_limits_again():
    guard, scope = seated_guard()
    guard.order = Order(0, 0, (Pulse(1, 120, 900, 99), Pulse(2, 5, 300, 25)), Forecast())
    guard.step(0)
    assert {cause.kind for cause in guard.step(10 * MS).causes} == {"dose_limit"}
    assert scope.pulses == (Pulse(1, 20, 400, 50),)


def test_seated_an_order_lasts_65_ms_from_its_tick_and_a_later_one_starts_nothing():
    guard, scope = seated_guard()
    guard.order = Order(2 * S, 5 * S, (Pulse(1, 20, 300, 25),), Forecast())
    guard.step(7 * S + 64 * MS)
    assert scope.pulses
    assert (guard.step(7 * S + 65 * MS).phase, scope.pulses, guard.cues) == (
        Phase.OFF,
        (),
        ["alarm"],
    )
    guard.order = guard.order._replace(time_ns=3 * S)
    guard.step(8 * S)
    assert scope.pulses == ()
