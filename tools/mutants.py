"""Break the gate, the guard and the state machine in every small way, and see that tests fail.

    make mutants

It also holds them at full branch coverage. A mutant that no test can tell from the original is
listed in tools/survivors.toml, with the reason.
"""

import argparse
import inspect
import os
import signal
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
TESTS = {
    "controller/safety/gate.py": ["tests/controller/safety/test_gate.py"],
    "controller/safety/guard.py": ["tests/controller/safety/test_guard.py"],
    "controller/safety/orders.py": ["tests/controller/safety/test_guard.py"],
    "controller/safety/latch.py": ["tests/controller/safety/test_latch.py"],
    "states/running/machine.py": ["tests/states/running/test_machine.py"],
}
_PATIENCE_S = 20


def _lay_over(file: str, source: str) -> None:
    """In place, since the tests and the other modules already hold its classes and functions."""
    module = import_module(f"fesgait.{file.removesuffix('.py').replace('/', '.')}")
    before = dict(vars(module))
    exec(compile(source, file, "exec"), vars(module))
    for name, old in before.items():
        if getattr(old, "__module__", None) == module.__name__:
            new = getattr(module, name)
            if inspect.isfunction(old):
                old.__code__, old.__defaults__ = new.__code__, new.__defaults__
            for key, member in vars(new).items() if inspect.isclass(old) else ():
                if isinstance(member, property) or getattr(member, "__globals__", None) is vars(
                    module
                ):
                    setattr(old, key, member)
            if hasattr(old, "_field_defaults"):
                old.__new__.__defaults__ = new.__new__.__defaults__
            setattr(module, name, old)


class _Killer:
    """A plugin that collects the tests once, and runs them in a fork for each mutant."""

    def __init__(self, file: str) -> None:
        self.file, self.count, self.survivors = file, 0, dict[str, int]()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        from fesgait.tools.mutations import mutants_of

        source = (ROOT / self.file).read_text()
        if not self._passes(session, source):
            raise SystemExit(f"the tests fail on {self.file} as it is")
        for mutant in mutants_of(source):
            self.count += 1
            if self._passes(session, mutant.source):
                self.survivors[mutant.name] = mutant.line
        return True

    def _passes(self, session: pytest.Session, source: str) -> bool:
        if child := os.fork():
            return os.waitpid(child, 0)[1] == 0
        try:
            signal.alarm(_PATIENCE_S)
            _lay_over(self.file, source)
            for item in session.items:
                item.config.hook.pytest_runtest_protocol(item=item, nextitem=None)
                if session.testsfailed:
                    os._exit(1)
            os._exit(0)
        finally:
            os._exit(1)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo:
            os._exit(1)  # which spares writing the failure out


def covered() -> bool:
    tests = sorted({test for each in TESTS.values() for test in each})
    coverage = [sys.executable, "-m", "coverage"]
    data, include = "--data-file=.venv/coverage", f"--include={','.join(TESTS)}"
    subprocess.run(
        [*coverage, "run", "--branch", data, include, "-m", "pytest", "-q", *tests],
        cwd=ROOT,
        check=True,
    )
    return (
        subprocess.run(
            [*coverage, "report", "-m", data, "--fail-under=100"], cwd=ROOT, check=False
        ).returncode
        == 0
    )


def mutate(file: str) -> bool:
    excused = tomllib.loads((ROOT / "tools" / "survivors.toml").read_text()).get(file, {})
    options = [
        "-p",
        "no:terminal",
        "-p",
        "no:cacheprovider",
        "-o",
        "addopts=--import-mode=importlib",
    ]
    pytest.main([*options, "--hypothesis-profile=mutants", *TESTS[file]], [killer := _Killer(file)])
    alive = killer.survivors
    print(
        f"{file}: {killer.count} mutants, {killer.count - len(alive)} killed, "
        f"{len(alive.keys() & excused)} change nothing"
    )
    for name in (name for name in alive if name not in excused):
        print(f"  SURVIVED, line {alive[name]}: {name}")
    for name in excused.keys() - alive:
        print(f"  listed, but it did not survive: {name}")
    return killer.count > 0 and alive.keys() == excused.keys()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", choices=TESTS)
    os.chdir(ROOT)
    if file := parser.parse_args().file:
        sys.exit(not mutate(file))
    passed = covered()
    runs = [subprocess.Popen([sys.executable, __file__, file]) for file in TESTS]
    sys.exit(max(abs(run.wait()) for run in runs) or not passed)


if __name__ == "__main__":
    main()
