"""What import-linter, which holds the directions of imports in `make lint`, does not see."""

import ast
import tomllib

import pytest

from tests.support.files import ROOT

LISTED = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
SOURCES = [path for top in LISTED["package-dir"].values() for path in (ROOT / top).rglob("*.py")]
FOLDERS = sorted({path.parent for path in SOURCES})
PURE = [
    *(ROOT / "controller" / "safety").glob("*.py"),
    *(ROOT / "controller" / "tick").glob("*.py"),
]
MOST_FILES = 15


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_every_folder_is_packaged():
    names = [".".join(("fesgait", *folder.relative_to(ROOT).parts)) for folder in FOLDERS]
    assert names == LISTED["packages"]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: str(folder.relative_to(ROOT)))
def test_a_folder_is_small_and_says_what_belongs_in_it(folder):
    assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text()))
    assert len(list(folder.glob("*.py"))) <= MOST_FILES


@pytest.mark.parametrize("path", sorted(PURE), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_tick_has_no_clock_chance_or_io(path):
    used = {name.split(".")[0] for name in imports_of(path)}
    assert used <= {
        *(
            "fesgait",
            "abc",
            "collections",
            "contextlib",
            "dataclasses",
            "enum",
            "functools",
            "math",
            "operator",
            "typing",
        )
    }
