import pytest

from tests.support.files import mode_of, problems_of
from tests.support.tick_bench import Bench

MODE = """
version: 1
name: voting
extends: sit-stand
signals: {{crutch_left: N, hip_left: deg, knee_left: deg}}
define:
  by_crutch: crutch_left > 200 N
  agreed: most(by_crutch, hip_left > 10 deg, knee_left > 10 deg)
states:
  stance:
    transitions: [{{when: "{}", to: ready}}]
  ready:
    posture: standing
    stimulate: {{quadriceps: 100 %}}
    transitions: [{{after: 9 s, to: stance}}]
"""


def standing(rule="agreed"):
    return Bench(mode_of(MODE.format(rule), "sit-stand"), hip_left=0, knee_left=0).reach("stance")


def test_one_voice_is_not_enough_and_two_are():
    bench = standing()
    bench.load_crutches(300)
    bench.run(0.5)
    assert bench.state == "stance"
    bench.sensors["knee_left"] = 20
    bench.tick()
    assert bench.state == "ready"


def test_a_failed_sensor_loses_its_vote_and_the_others_carry_on():
    bench = standing()
    bench.load_crutches(300)
    bench.frozen.add("crutch_left")
    bench.run(0.5)
    bench.sensors["knee_left"] = 20
    bench.run(0.5)
    assert (bench.state, bench.faults) == ("stance", [("outvoted", "warn")])
    bench.sensors["hip_left"] = 20
    bench.tick()
    assert bench.state == "ready"


def test_with_no_majority_left_it_is_a_fault():
    bench = standing()
    bench.frozen |= {"crutch_left", "hip_left"}
    bench.run(0.5)
    assert bench.faults[1:] == [("sensor_stuck", "hold")] * 2


def test_a_sensor_that_is_also_read_outside_the_vote_cannot_be_outvoted():
    bench = standing("agreed and crutch_left > 10 N")
    bench.frozen.add("crutch_left")
    bench.run(0.5)
    assert bench.faults == [("sensor_stuck", "hold")]


@pytest.mark.parametrize(
    ("rule", "words"),
    [("most(agreed, agreed)", "wrong number"), ("most(agreed, agreed, hip_left)", "is a number")],
)
def test_a_vote_takes_three_conditions_or_more(rule, words):
    assert words in problems_of(mode_of, MODE.format(rule), "sit-stand")[0].message
