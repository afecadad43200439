"""A stop is never lost, in any spelling."""

import pytest

from fesgait.controller.safety.spelling import STOPS, spelt


@pytest.mark.parametrize(
    "text", ["emergency_stop", "emergency stop", "EMERGENCY_STOP", " Emergency-Stop\n", "e-stop"]
)
def test_an_emergency_stop_is_one_however_it_is_spelt(text):
    assert spelt(text) == "emergency_stop"


@pytest.mark.parametrize("text", ["!", "!!!", "walk!", "set level=50 % !"])
def test_an_exclamation_mark_anywhere_is_an_emergency_stop(text):
    assert spelt(text, own=["walk!"]) == "emergency_stop"


@pytest.mark.parametrize(
    ("text", "command"),
    [("STOP", "stop"), (" stop. ", "stop"), ("Sit down", "sit"), ("SIT.", "sit")],
)
def test_stop_and_sit_are_known_in_any_case_and_with_any_punctuation(text, command):
    assert spelt(text) == command


def test_a_command_of_the_mode_keeps_its_meaning_though_it_looks_like_a_stop():
    assert spelt("Sit down", own=["sit_down"]) == "sit_down"


def test_any_other_command_is_put_in_lower_case_with_its_words_joined():
    assert spelt(" Step  Left ") == "step_left"


def test_a_change_keeps_the_case_of_its_names_and_units():
    assert spelt("SET  load=20 N") == "set load=20 N"
    assert spelt("Mode Walk-A") == "mode Walk-A"


def test_a_blank_line_is_no_command():
    assert spelt("  ") == ""


def test_only_commands_that_end_something_are_open_to_anyone():
    assert set(STOPS) == {"emergency_stop", "stop", "sit", "release"}


@pytest.mark.parametrize("text", ["Good step!", "stop", "emergency stop", "sit down", "time"])
def test_the_text_of_a_mark_is_never_a_command(text):
    assert spelt(f" MARK  {text}\n", own=["mark_time"]) == f"mark {text}"


def test_a_mark_is_one_line_that_can_be_printed():
    assert spelt("mark a\nb \x1b \x07c") == "mark a b c"


def test_only_the_whole_first_word_makes_a_mark():
    assert [spelt(text) for text in ("mark!", "marker!", "! mark a")] == ["emergency_stop"] * 3
