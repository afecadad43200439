"""The docs and the published schemas must say what the code does."""

import importlib
import json
import re

import jsonschema
import pytest
from ruamel.yaml import YAML

from fesgait import configs
from fesgait.app.common.config_files import KINDS as FILE_KINDS
from fesgait.app.common.config_files import json_schema
from fesgait.controller.safety.faults import KINDS
from fesgait.states.rules.typecheck import FUNCTIONS
from fesgait.states.text.units import UNITS
from tests.support.files import ROOT, shipped_text
from tests.support.processes import fesgait

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text()


def test_the_fault_table_is_the_one_in_the_code():
    rows = re.findall(r"^\| `(\w+)` \| (warn|off) \| (\w+) \|", page("safety.md"), re.MULTILINE)
    assert rows == [(name, str(k.seated), str(k.upright)) for name, k in KINDS.items()]


def test_every_function_and_unit_is_described():
    assert [
        word for word in (*FUNCTIONS.values(), *UNITS) if f"`{word}`" not in page("modes.md")
    ] == []


@pytest.mark.long
def test_whole_files_shown_in_the_docs_pass_the_check(tmp_path):
    files = [
        text for p in PAGES for text in re.findall(r"```yaml\n(version.*?)```", p.read_text(), re.S)
    ]
    assert len(files) >= 3
    for number, text in enumerate(files):
        (path := tmp_path / f"{number}.yaml").write_text(text)
        assert fesgait("check", path).stderr == ""


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\(([^)#:]+)[^):]*\)", path.read_text())
    assert [target for target in targets if not (path.parent / target).exists()] == []


@pytest.mark.parametrize("name", ["hazards.md", "safety.md"])
def test_each_hazard_and_rule_names_tests_that_exist(name):
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    names = re.findall(r"`(test_\w+)`", page(name))
    assert len(names) > 20
    assert [name for name in names if f"def {name}(" not in source] == []


def test_the_public_names_exist():
    rows = re.findall(r"^\| `(fesgait[\w.]+)` \| (.*?) \|", page("commands.md"), re.MULTILINE)
    assert rows
    for module, names in rows:
        assert set(re.findall(r"`(\w+)`", names)) <= set(dir(importlib.import_module(module)))


@pytest.mark.long
@pytest.mark.parametrize("kind", FILE_KINDS)
def test_the_published_schema_is_current_and_fits_the_shipped_files(kind):
    schema = json.loads((ROOT / "configs" / "schemas" / f"{kind}.json").read_text())
    assert schema == json_schema(kind), "run: make schemas"
    for path in configs.shipped(kind).values():
        jsonschema.validate(json.loads(json.dumps(YAML(typ="safe").load(path))), schema)


def test_the_schema_catches_a_misspelt_key():
    text = shipped_text("mode", "sit-stand", ("posture: seated", "postur: seated"))
    with pytest.raises(jsonschema.ValidationError, match="postur"):
        jsonschema.validate(YAML(typ="safe").load(text), json_schema("mode"))
