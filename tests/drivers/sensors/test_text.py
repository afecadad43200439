"""Lines as people's sketches print them, and what is said of those that cannot be read."""

import pytest

from fesgait.drivers.codecs.lines import Decoder
from tests.support.boards import Lab, rig_text

BOARD = {"driver": "text", "options": {"port": "none", "columns": ["heel", "toe"]}}


@pytest.mark.parametrize(
    "line",
    [
        *("(512, 40)", "[512, 40]", "<512,40>", "512N\t40N", "Heel:512 Toe:40"),
        *("heel(N):512,toe(N):40", "Heel [N] = 512 | Toe [N] = 40", "Heel: 512 N  Toe: 40 N"),
        *("heel:512 toe:40 battery:ovf", "right heel: 7, heel:\t512, toe: 40"),
        *(">heel:512\n>battery:90\n>toe:40", '{"heel": 512, "toe": 40, "ok": true}'),
    ],
)
def test_a_habit_is_read(line):
    decoder = Decoder(["heel", "toe"])
    rows = decoder.feed(f"\n{line}\r\n{line}\r\n".encode())
    assert {name: value for row in rows for name, value in row.items()} == {"heel": 512, "toe": 40}
    assert decoder.dropped == {}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"1230,512,40\n", "'1230,512,40': 3 numbers do not fit the columns heel, toe"),
        (b"heel:ovf toe:40\n", "'ovf' is not a number"),
        (b"heel:51toe:40\n", "'51toe:40' is not a number"),
        (b"(512, 40\n", "'(512' is not a number"),
        (b"a0:512 a1:40\n", "'a0:512 a1:40': it has no heel"),
        (b"\x80\x00\xf8\n", "the baud may be wrong"),
        (b"512,40 " * 30, "no line ends"),
    ],
    ids=range(7),
)
def test_the_alarm_quotes_what_was_dropped_and_does_not_blame_the_lead(line, words):
    (lab := Lab(rig_text(BOARD))).print(2050, lambda ms: line)
    assert [fault["kind"] for fault in lab.session.warnings] == [
        "input_dropped",
        "sensor_unreadable",
    ]
    for fault in lab.session.warnings:
        assert (words in fault["message"], "lead" in fault["message"]) == (True, False)


def test_a_board_that_falls_silent_after_its_greeting_and_good_lines_is_stale():
    (lab := Lab(rig_text(BOARD))).print(
        300, lambda ms: b"\nReady\n" if ms == 0 else b"1,2\n" * (ms < 100)
    )
    assert [fault["kind"] for fault in lab.session.warnings] == ["input_dropped", "sensor_stale"]


@pytest.mark.parametrize("per_ms", [1, 1000, 0.001])
def test_a_leading_column_is_the_boards_time_if_it_keeps_time(per_ms):
    (lab := Lab(rig_text(BOARD))).print(600, lambda ms: f"{(1230 + ms) * per_ms},512,40\n".encode())
    assert (lab.session.controller.state, lab.session.warnings) == ("down", [])
    lab.print(10, lambda ms: b"9,40\n")  # a lost cell must not make the time a force
    assert lab.session.controller.state == "down"


def test_a_leading_column_that_only_rises_is_not_taken_for_the_time():
    (lab := Lab(rig_text(BOARD))).print(1200, lambda ms: b"%d,512,40\n" % (ms // 5))
    assert not lab.session.controller.started
    assert "3 numbers do not fit" in lab.session.warnings[0]["message"]


@pytest.mark.parametrize(
    ("device", "signal", "stale_ms"),
    [({}, {}, 2005), ({"start_within": "3 s"}, {}, 3005), ({}, {"max_age": "2.5 s"}, 2505)],
)
def test_a_rig_can_allow_a_board_longer_to_start(device, signal, stale_ms):
    (lab := Lab(rig_text(BOARD | device, {"heel": signal}))).print(3100, lambda ms: b"")
    assert [(ms, fault["kind"]) for ms, fault in lab.told("/faults")] == [
        (stale_ms, "sensor_stale")
    ]
