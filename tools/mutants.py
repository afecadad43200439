"""Break the safety package and the state machine in every small way, and see that tests fail.

    make mutants

It also holds them at full branch coverage. Each module answers to its own file of unit tests. A
mutant that no test can tell from the original is listed in tools/survivors.toml, with the reason.
"""

import argparse
import gc
import os
import signal
import subprocess
import sys
import tomllib
from collections.abc import Container
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

from fesgait.tools.mutations import mutants_of

ROOT = Path(__file__).parent.parent
FILES = [
    *sorted(str(path.relative_to(ROOT)) for path in (ROOT / "controller/safety").rglob("*.py")),
    "states/running/machine.py",
]
EXCUSED = tomllib.loads((ROOT / "tools" / "survivors.toml").read_text())
_LAST_SURVIVORS = ROOT / ".venv" / "survivors"
_PATIENCE_S = 20
_PYTEST = [
    *("-p", "no:terminal", "-p", "no:cacheprovider", "-o", "addopts=--import-mode=importlib"),
    *("--assert=plain", "--hypothesis-profile=mutants"),
]


def tests_of(file: str) -> str:
    path = "tests" / Path(file)
    return str(path.parent if path.stem == "__init__" else path.with_stem(f"test_{path.stem}"))


def _install(file: str, source: str) -> None:
    """Its neighbours and their tests are forgotten, so that they import the mutant afresh."""
    folder, _, stem = file.removesuffix(".py").replace("/", ".").rpartition(".")
    package = import_module(f"fesgait.{folder}")
    stale = (f"fesgait.{folder}.", f"tests.{folder}.test_")
    for name in [name for name in sys.modules if name.startswith(stale)]:
        del sys.modules[name]
    module = package if stem == "__init__" else ModuleType(f"{package.__name__}.{stem}")
    sys.modules[module.__name__] = module
    setattr(package, stem, module)
    exec(compile(source, file, "exec"), vars(module))


class _Killer:
    """A plugin that starts pytest once, and runs the tests in a fork for each mutant."""

    def __init__(self, file: str, only: Container[str] | None) -> None:
        self.file, self.only = file, only
        self.count, self.survivors, self.finished = 0, dict[str, int](), False

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        source = (ROOT / self.file).read_text()
        gc.freeze()  # or each fork's collector would copy the whole heap
        if not self._passes(session, source):
            return True
        for mutant in mutants_of(source):
            if self.only is None or mutant.name in self.only:
                self.count += 1
                if self._passes(session, mutant.source):
                    self.survivors[mutant.name] = mutant.line
        self.finished = True
        return True

    def _passes(self, session: pytest.Session, source: str) -> bool:
        if child := os.fork():
            return os.waitpid(child, 0)[1] == 0
        try:
            signal.alarm(_PATIENCE_S)
            _install(self.file, source)
            session.config.pluginmanager.register(_FirstFailure())
            session.perform_collect()
            for item, following in zip(session.items, [*session.items[1:], None], strict=True):
                item.config.hook.pytest_runtest_protocol(item=item, nextitem=following)
            os._exit(bool(session.testsfailed))
        finally:
            os._exit(1)


class _FirstFailure:
    """A plugin that ends a fork at once, which spares writing the failure out."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo:
            os._exit(1)


def _succeeds(*arguments: str) -> bool:
    return subprocess.run([sys.executable, *arguments], check=False).returncode == 0


def covered() -> bool:
    tests, include = sorted(map(tests_of, FILES)), f"--include={','.join(FILES)}"
    data = "--data-file=.venv/coverage"
    return _succeeds(
        "-m", "coverage", "run", "--branch", data, include, "-m", "pytest", "-q", *tests
    ) and _succeeds("-m", "coverage", "report", "-m", data, "--fail-under=100")


def mutate(file: str, again: bool) -> bool:
    excused, last = EXCUSED.get(file, {}), _LAST_SURVIVORS / file.replace("/", ".")
    only = {*last.read_text().splitlines(), *excused} if again and last.exists() else None
    pytest.main([*_PYTEST, tests_of(file)], [killer := _Killer(file, only)])
    if not killer.finished:
        print(f"{file}: {tests_of(file)} is missing, or fails with no mutant")
        return False
    alive = killer.survivors
    last.parent.mkdir(parents=True, exist_ok=True)
    last.write_text("\n".join(alive))
    lines = [
        f"{file}: {killer.count} mutants, {killer.count - len(alive)} killed, "
        f"{len(alive.keys() & excused)} change nothing",
        *(f"  SURVIVED, line {alive[name]}: {name}" for name in alive if name not in excused),
        *(f"  listed, but it did not survive: {name}" for name in excused if name not in alive),
    ]
    print("\n".join(lines))
    return bool(alive.keys() == excused.keys())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", choices=FILES, metavar="FILE", help="only this one")
    parser.add_argument("--survivors", action="store_true", help="only those of the last run")
    arguments = parser.parse_args()
    os.chdir(ROOT)
    if arguments.file:
        sys.exit(not mutate(arguments.file, arguments.survivors))
    if strays := EXCUSED.keys() - FILES:
        sys.exit(f"tools/survivors.toml lists files that are not mutated: {', '.join(strays)}")
    passed, flags = covered(), ["--survivors"] * arguments.survivors
    longest_first = sorted(FILES, key=lambda file: -Path(file).stat().st_size)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(cores or 1) as pool:
        results = list(pool.map(lambda file: _succeeds(__file__, file, *flags), longest_first))
    sys.exit(not (passed and all(results)))


if __name__ == "__main__":
    main()
