import ast

import pytest

from support import ROOT

MAY_IMPORT = {
    "states": set(),
    "drivers": set(),
    "configs": set(),
    "controller": {"states", "drivers"},
    "sim": {"drivers"},
    "analysis": {"states", "drivers"},
}
PURE = ("core", "sequencer", "supervisor", "gate", "signals", "faults", "plan", "guard", "orders")


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    names = [name for path in (ROOT / package).rglob("*.py") for name in imports_of(path)]
    ours = {name.split(".")[1] for name in names if name.startswith("fesgait.")}
    assert names
    assert ours - {package} <= MAY_IMPORT[package]


@pytest.mark.parametrize("module", PURE)
def test_the_tick_has_no_clock_chance_or_io(module):
    used = {name.split(".")[0] for name in imports_of(ROOT / "controller" / f"{module}.py")}
    assert used <= {"fesgait", "collections", "dataclasses", "enum", "math", "typing"}
