"""A slice of the histories of `make faults`, on seeds that it does not use."""

import ast

import pytest

from tests.support.files import ROOT
from tests.support.histories.sabotage import SWITCHES, first_violation
from tests.support.histories.session import HISTORIES_A_MODE, play


def judge(seeds):
    outcomes = [play(seed) for seed in seeds]
    assert [violation for _, violation in outcomes if violation] == []
    assert sum(pulses for pulses, _ in outcomes) > 1000


@pytest.mark.parametrize("first", range(0, 40, 20))
def test_no_history_breaks_a_rule(first):
    judge(range(first * HISTORIES_A_MODE, (first + 20) * HISTORIES_A_MODE, HISTORIES_A_MODE + 1))


@pytest.mark.long
@pytest.mark.parametrize("first", range(1000, 1400, 100))
def test_nor_do_many_more(first):
    judge(range(first, first + 100))


@pytest.mark.long
@pytest.mark.parametrize("rule", SWITCHES)
def test_with_a_rule_switched_off_the_monitor_finds_it_broken(rule):
    assert first_violation(rule, range(0, 4000, 3))


def test_the_monitor_shares_no_code_with_the_product():
    tree = ast.parse((ROOT / "tests" / "support" / "histories" / "monitor.py").read_text())
    imports = [n for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert {ast.unparse(node).split()[1] for node in imports} == {"collections", "re", "typing"}
