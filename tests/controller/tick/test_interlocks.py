import pytest

from fesgait.app.common.config_files import open_mode, open_rig
from fesgait.controller.setup.plan import make_plan
from tests.support.files import patient_with, problems_of, rig_of
from tests.support.tick_bench import Bench

ALL = """
interlocks:
  heart_rate:
  harness: {above: 15 %bw}
  knee_buckling: {above: 20 deg}
"""
HARNESS = ("  heart_rate:", "  harness: {device: body, unit: kgf}\n  heart_rate:")


def bench_of(lines=ALL):
    sensors = {"heart_rate": 90, "harness": 0, "knee_left": 0, "knee_right": 0}
    return Bench(patient=patient_with(lines), rig=rig_of(HARNESS), **sensors)


@pytest.mark.parametrize(
    ("signal", "safe", "unsafe", "wait_s", "kind"),
    [
        ("heart_rate", 149, 151, 3, "heart_rate"),
        ("harness", 10, 11, 0.1, "harness"),
        ("knee_right", 19, 21, 0.15, "knee_buckling"),
    ],
)
def test_a_limit_that_is_passed_for_long_enough_holds(signal, safe, unsafe, wait_s, kind):
    bench = bench_of().reach("stance")
    for value, seconds in ((safe, 4), (unsafe, wait_s - 0.01), (safe, 0.1)):
        bench.sensors[signal] = value
        bench.run(seconds)
    assert bench.faults == []
    bench.sensors[signal] = unsafe
    bench.run(wait_s + 0.02)
    bench.press()
    assert (bench.faults, bench.state) == ([(kind, "hold")], "stance")
    assert bench.currents_ma["quadriceps_left"] == 90
    bench.tick("reset")
    assert "still there" in bench.seen("/commands", "refused")[-1]


@pytest.mark.parametrize("state", ["sit", "stand_up", "early_swing"])
def test_a_knee_may_bend_where_it_is_meant_to(state):
    bench = bench_of().reach(state)
    bench.sensors.update(knee_left=60, knee_right=60)
    bench.run(0.3)
    assert bench.faults == []


def test_an_interlock_whose_sensor_fails_or_is_missing_is_never_skipped():
    bench = bench_of().reach("stance")
    del bench.sensors["heart_rate"]
    bench.run(12)
    assert bench.faults == [("sensor_stale", "hold")]
    plan = open_mode("sit-stand"), patient_with(ALL), open_rig("sim"), {}
    assert "harness interlock cannot work" in problems_of(make_plan, *plan)[0].message


@pytest.mark.parametrize(
    "lines",
    ["{heart_rat: {}}", "{harness: {above: 3 deg}}", "{harness: }", "{heart_rate: {above: 150}}"],
)
def test_a_misspelt_interlock_is_refused(lines):
    assert "interlocks" in problems_of(patient_with, f"interlocks: {lines}")[0].message


def test_the_fatigue_warning_counts_work_and_forgives_rest():
    bench = bench_of("interlocks: {fatigue: {after: 20 s, recovery: 10 s}}")

    def warned():
        return bench.seen("/faults", "target").count("quadriceps_left")

    bench.run(20.5, "stand")
    assert warned() == 0
    bench.run(10)
    assert (warned(), set(bench.faults), bench.state) == (1, {("fatigue", "warn")}, "stance")
    bench.run(40, "sit")
    bench.run(15, "stand")
    assert warned() == 1
    bench.run(7)
    assert warned() == 2
