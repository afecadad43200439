"""A mark is taken at any time, and changes nothing."""

import pytest

from tests.support.tick_bench import Bench


@pytest.mark.parametrize("text", ["sit", "stop", "emergency stop", "well done!", "quit"])
def test_a_mark_does_not_disturb_a_step(text):
    marked, plain = (Bench().reach("pre_swing") for _ in range(2))
    for bench, commands in ((marked, [f"mark {text}"]), (plain, [])):
        bench.load_crutches(300)
        bench.run(0.1, *commands)
    assert (marked.state, marked.currents_ma, marked.faults) == (
        "early_swing",
        plain.currents_ma,
        [],
    )
    assert ("/commands", {"command": f"mark {text}", "refused": None}) in marked.events
    assert not marked.controller.ending


def test_a_stop_beside_a_mark_acts_and_a_mark_is_taken_under_the_fault():
    bench = Bench().reach("stand_up")
    bench.tick("mark one", "!")
    bench.tick("mark two", "mark " + "x" * 196)
    assert (bench.faults, bench.currents_ma) == ([("emergency_stop", "off")], {})
    assert bench.seen("/commands", "refused")[1:] == [None] * 3 + ["a command is up to 200 bytes"]
