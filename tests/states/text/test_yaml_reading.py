import contextlib
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesgait.states.text.problems import ConfigError
from fesgait.states.text.yaml_reading import MAX_BYTES, Source, parse, read_source
from tests.support.files import problems_of

BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
ALIAS_TOWER = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 99))


def read(text):
    return parse(Source("f.yaml", text))


def test_scalars_stay_as_written():
    tree = read("on: off\nno: 020\nc: 1e3\nd: 1:30\ne:\nf: 'null'")
    assert tree == {"on": "off", "no": "020", "c": "1e3", "d": "1:30", "e": None, "f": "null"}
    assert (tree["c"].file, tree["c"].line) == ("f.yaml", 3)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("a: 1\nb: 2\na: 3", 3, "'a' is repeated (first on line 1)"),
        ("a:\n  b: {c: 1, c: 2}", 2, "'c' is repeated"),
        ("a:\n\tb: 1", 2, "spaces, not tabs"),
        ("a: [1, 2\nb: 3", 2, "opened on line 1"),
        ("a: 1\nb: !!python/object/apply:os.system [ls]", 2, "tags"),
        ("a: &x [*x]", 1, "no finished anchor"),
        ("a: 1\n---\nb: 2", 3, "second YAML document"),
        ("a: 1\nb: \x1b[2J", 2, "control character"),
        ('a: "\\UFFFFFFFF"', 1, "not valid YAML"),
        ("[a]: 1", 1, "plain word"),
        ("", 1, "expected keys and values"),
        (BOMB, 5, "more than 10000 values"),
        (ALIAS_TOWER, 16, "16 levels"),
        ("a: " + "[" * 50_000, 1, "16 levels"),
        ("".join(" " * n + "a:\n" for n in range(300)), 17, "16 levels"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_line(text, line, words):
    (problem,) = problems_of(read, text)
    assert words in problem.message
    assert problem.line == line


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_files_as_people_save_them(tmp_path, encoding, ending):
    (path := tmp_path / "f.yaml").write_bytes(f"a:{ending}\xa0 b: 300 µs{ending}".encode(encoding))
    tree = parse(read_source(path))
    assert tree == {"a": {"b": "300 µs"}}
    assert tree["a"]["b"].line == 2


@pytest.mark.parametrize(
    ("line", "encoding", "value"),
    [
        ("b: 300 µs", "cp1252", "300 µs"),
        ("b: 9.8 m/s²", "cp1252", "9.8 m/s²"),
        ("b: 20°  # très fléchi", "cp1252", "20°"),
        ("b: Müller", "cp1252", "Müller"),
        ("b: Marche à pied, côté gauche", "cp1252", "Marche à pied, côté gauche"),
        ("b: 2  # колено", "cp1251", "2"),
        ("b: 2  # 膝の角度", "shift_jis", "2"),
    ],
)
def test_a_code_page_is_read_where_the_meaning_is_plain(tmp_path, line, encoding, value):
    (path := tmp_path / "f.yaml").write_bytes("a: 1 µs\r\n".encode() + line.encode(encoding))
    assert parse(read_source(path)) == {"a": "1 µs", "b": value}


@pytest.mark.parametrize(
    ("line", "encoding"),
    [("b: левое колено", "cp1251"), ("b: Dvořák", "cp1250"), ("b: 300µs", "cp850")],
)
def test_a_code_page_in_doubt_is_named_not_guessed(tmp_path, line, encoding):
    (path := tmp_path / "f.yaml").write_bytes(f"a: 1\n{line}".encode(encoding))
    (problem,) = problems_of(read_source, path)
    assert (problem.line, "Save it as UTF-8" in problem.message) == (2, True)


def test_huge_files_and_pipes_are_refused_unread(tmp_path):
    with (huge := tmp_path / "huge.yaml").open("wb") as stream:
        stream.truncate(1000 * MAX_BYTES)
    os.mkfifo(pipe := tmp_path / "pipe.yaml")
    assert "128 KiB" in problems_of(read_source, huge)[0].message
    assert "not an ordinary file" in problems_of(read_source, pipe)[0].message


@given(st.text("ab1 \n\t:-[]{},&*!|>'\"#%?\\.\xa0\x85\u2028", max_size=40))
def test_any_text_gives_a_tree_or_a_message(text):
    with contextlib.suppress(ConfigError):
        assert isinstance(read(text), dict)
