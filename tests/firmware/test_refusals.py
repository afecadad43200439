"""What cannot work on the board must not compile, and must say why."""

import shutil

import pytest

from tests.firmware.toolchain import FIRMWARE, SKETCH, compile_sketch, needs_core, target

pytestmark = needs_core


def first_error(errors):
    return next((line for line in errors.splitlines() if "error" in line), "it compiled")


@pytest.mark.parametrize(
    ("board", "words"),
    [
        (target("atmega328p", "standard"), "timers of a Mega 2560"),
        (target("atmega32u4", "leonardo"), "timers of a Mega 2560"),
        (target(clock_hz=8_000_000), "needs a 16 MHz clock"),
    ],
    ids=["Uno", "Leonardo", "8 MHz"],
)
def test_a_board_that_cannot_work_is_refused(tmp_path, board, words):
    assert words in first_error(compile_sketch(SKETCH, tmp_path / "hub.o", board))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"emg_hz": 500}, "must be 1000 or 2000"),
        ({"emg_hz": 1500}, "must be 1000 or 2000"),
        ({"emg_hz": 4000, "emg_channels": 1}, "must be 1000 or 2000"),
        ({"emg_hz": 2000, "emg_channels": 3}, "converter is too slow"),
        ({"emg_channels": 5}, "must be 0 to 4"),
        ({"emg_channels": -1}, "must be 0 to 4"),
        ({"baud": 115_200}, "must be 250000 or 500000"),
        ({"baud": 1_000_000}, "must be 250000 or 500000"),
        ({"baud": 250_000, "emg_hz": 2000, "emg_channels": 1}, "line is too slow"),
    ],
    ids=str,
)
def test_a_rate_that_cannot_work_is_refused(tmp_path, settings, words):
    assert words in first_error(compile_sketch(SKETCH, tmp_path / "hub.o", **settings))


@pytest.mark.parametrize(
    ("line", "words"),
    [("MOTOR_PWM_PIN = 9;", "motor has timer 2"), ("BUZZER_PIN = 12;", "output B of timer 1")],
)
def test_a_pin_on_the_wrong_timer_is_refused(tmp_path, line, words):
    pins = shutil.copytree(FIRMWARE, tmp_path / "hub") / "hub_pins.h"
    pins.write_text(pins.read_text().replace(line, f"{line.split()[0]} = 46;"))
    assert words in first_error(compile_sketch(pins.with_name("hub.ino"), tmp_path / "hub.o"))
