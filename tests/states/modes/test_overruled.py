"""`fesgait check` says where a mode will be overruled."""

import pytest

from fesgait import configs
from fesgait.app.common.config_files import open_mode
from fesgait.states.modes.overruled import overruled
from tests.support.files import ROOT, line_of, mode_of
from tests.support.processes import fesgait

UNSAFE = ROOT / "tests" / "samples" / "unsafe-modes"


@pytest.mark.parametrize("name", configs.shipped("mode"))
def test_no_shipped_mode_is(name):
    assert list(overruled(open_mode(name))) == []


@pytest.mark.parametrize(
    ("name", "where", "words"),
    [
        ("stands-unasked", "not command(stop)", "with no command"),
        ("stands-by-switch", "rises(hand_switch)", "with no command"),
        ("never-sits", "  stance:", "'sit' may not lead out"),
        ("rise-by-sensor", "  up:", "ended after 10 s"),
        ("ramp-in-ms", "2 ms", "more slowly"),
        ("stop-in-min-time", "min_time", "keep its output on after 'stop'"),
    ],
)
def test_the_warning_names_the_line(name, where, words):
    path = UNSAFE / f"{name}.yaml"
    (warning,) = set(overruled(open_mode(str(path))))
    assert (warning.file, warning.line) == (str(path), line_of(path.read_text(), where))
    assert words in warning.message


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("  stance: {min_time: 5 s}", "'sit' may not lead out"),
        ("  stance: {transitions: [{when: command(stop), to: sit_down}]}", "keeps the patient"),
        ("  sit_down: {stimulate: {hamstrings: 20 %}}", "no level will rise"),
        ("  sit_down: {transitions: [{when: time_in_state > 1 s, to: stand_up}]}", "no level will"),
        (
            "  sit_down: {transitions: [{after: sit_down_time, to: pause, when: 1 s > 0}]}\n"
            "  pause: {posture: seated, transitions: [{after: 2 s, to: stand_up}]}",
            "only a command can start again",
        ),
        (
            "  stance: {transitions: [{after: 2 s, to: hop}]}\n"
            "  hop: {posture: swing, transitions: [{after: 200 ms, to: stance}]}",
            "takes no notice of 'stop'",
        ),
    ],
)
def test_each_kind_is_found(lines, words):
    mode = mode_of(f"version: 1\nname: v\nextends: sit-stand\nstates:\n{lines}\n", "sit-stand")
    assert [words in warning.message for warning in set(overruled(mode))] == [True]


def test_such_a_file_still_passes_the_check():
    done = fesgait("check", *sorted(UNSAFE.iterdir()))
    assert (done.returncode, done.stdout.count("mode ok")) == (0, 8)
    assert "ramp-in-ms.yaml:5: warning: from the seat" in done.stderr
