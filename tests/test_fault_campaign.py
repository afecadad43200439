"""A slice of `make faults`: each kind on two stimulators, with seeds that it does not use."""

import ast

import pytest

from benchmarks.fault_campaign import report
from tests.support import fault_trials, pulse_observer
from tests.support.files import ROOT


@pytest.mark.parametrize("turn", range(2))
@pytest.mark.parametrize("kind", fault_trials.KINDS)
def test_a_fault_at_a_random_moment_of_the_stride(kind, turn):
    outcome = fault_trials.trial(kind, seed=500 + 2 * fault_trials.KINDS.index(kind) + turn)
    assert outcome.after_off == 0
    assert not outcome.excesses or fault_trials.beyond_software(outcome)
    if kind not in fault_trials.UNSURVIVABLE:
        assert (outcome.fell, outcome.seated) == (False, True)
    if fault_trials.spares_stance(outcome):
        assert (outcome.alarmed, outcome.fell) == (True, False)
    if kind in ("none", "switch bounce", "sensor spike", "hub split", "disk full"):
        assert not outcome.alarmed


@pytest.mark.parametrize(
    ("stimulator", "muscle", "passes"),
    [
        ("p24", "hamstrings_left", False),
        ("rehamove3", "flexion_reflex_right", False),
        ("rehastim1", "flexion_reflex_right", True),
        ("p24", "quadriceps_left", True),
        ("rehastim2", "hamstrings_left", True),
    ],
)
def test_which_falls_from_a_lost_electrode_fail_the_campaign(stimulator, muscle, passes):
    fall = fault_trials.Outcome("electrode off", 0, stimulator, muscle, True, False, True, (), 0, 9)
    assert report([fall]) == passes


@pytest.mark.parametrize(
    ("pulses", "word"),
    [
        ([(0, 1, 52, 300, 0)], "current"),
        ([(0, 3, 20, 410, 0)], "width"),
        ([(0, 3, 90, 400, 0)], "charge"),
        ([(0, 3, 20, 300, 5)], "balance"),
        ([(0, 3, 20, 300, 0), (24_000_000, 3, 20, 300, 0)], "frequency"),
        ([(n, 1, 50, 300, 0) for n in range(200)], "density"),
    ],
)
def test_the_observer_sees_each_excess(pulses, word):
    assert any(word in excess for excess in pulse_observer.excesses(pulses))


def test_the_observer_shares_no_code_with_the_gate():
    tree = ast.parse((ROOT / "tests" / "support" / "pulse_observer.py").read_text())
    imports = [ast.unparse(n) for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert all(line.startswith("from collections") for line in imports)
