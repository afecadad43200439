import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait.states.text.yaml_editing import REMOVE, edit
from fesgait.states.text.yaml_reading import Source, parse

FILE = """\
# Seen on Tuesdays.
version: 1
code: 007   # not seven
mass: 70 kg # with shoes
notes: |
  Two
  lines.
muscles:
    left: &dose {threshold: 24 mA, maximum: 90 mA}  # inner electrode
    right: *dose
    other:
        threshold: '10 mA'

# Sensors
calibration:
empty: {}
list:
  - a   # first"""


def edited(changes, text=FILE):
    return edit(Source("p.yaml", text), changes).text


def test_one_value_changes_and_nothing_else():
    assert edited({"mass": "64.5 kg"}) == FILE.replace("70 kg", "64.5 kg")
    assert edited({"code": "007", "muscles": {"other": {"threshold": "10 mA"}}}) == FILE


@pytest.mark.parametrize(("side", "other"), [("left", "right"), ("right", "left")])
def test_a_change_to_one_use_of_an_anchor_spares_the_other(side, other):
    muscles = parse(Source("", edited({"muscles": {side: {"maximum": "80 mA"}}})))["muscles"]
    assert (muscles[side]["maximum"], muscles[other]["maximum"]) == ("80 mA", "90 mA")


def test_new_keys_take_the_style_of_their_place():
    text = edited(
        {"muscles": {"third": {"a": "1"}}, "empty": {"b": "2"}, "new": {"c": {"d": "-3"}}}
    )
    assert "'10 mA'\n    third: {a: 1}\n" in text
    assert text.endswith("empty: {b: 2}\nlist:\n  - a   # first\nnew:\n  c: {d: -3}\n")


KEYS = st.sampled_from(["mass", "notes", "muscles", "left", "right", "calibration", "empty", "x"])
VALUES = st.text("ab1 #:,{}[]'\"%-*&!\n\\é", min_size=1, max_size=8).map(str.strip).filter(bool)
CHANGES = st.recursive(VALUES, lambda inner: st.dictionaries(KEYS, inner, max_size=3), max_leaves=4)


@pytest.mark.long
@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.dictionaries(KEYS, CHANGES, max_size=3))
def test_any_changes_are_read_back_and_the_comments_stay(changes):
    text = edited(changes)
    tree = parse(Source("", text))
    assert all(tree[key] == value for key, value in changes.items() if isinstance(value, str))
    kept = re.findall("# [A-Za-z .]+", FILE)
    if isinstance(changes.get("muscles"), str):
        kept.remove("# inner electrode")
    assert [comment for comment in kept if comment not in text] == []


def test_a_key_is_removed_and_a_list_keeps_a_line_for_each_item():
    text = "a:  # kept\n  b: 1  # gone\n  c: 2\nd: {e: 1, f: 2}\n"
    text += "g:\n  - {h: 1}  # gone\n  - {h: 2}\ni: 3\n"
    changes = {"a": {"b": REMOVE}, "d": {"e": REMOVE}, "g": [{"h": "3"}, {"h": "x > 1"}]}
    wanted = "a:  # kept\n  c: 2\nd: {f: 2}\ng:\n  - {h: 3}\n  - {h: x > 1}\ni: 3\n"
    assert edit(Source("t", text), changes).text == wanted
