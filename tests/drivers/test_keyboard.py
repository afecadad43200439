import os
import pty
import select
from itertools import count

import pytest

from fesgait.drivers.keyboard import Keyboard
from tests.support.tick_bench import MS

CTRL_D = b"\x04"


@pytest.mark.parametrize(
    ("typed", "lines"),
    [
        (
            [b" Stand \n", b"emergency stop\n", b"wal!\n", b"\n"],
            ["Stand", "emergency stop", "wal!"],
        ),
        ([CTRL_D, CTRL_D, b"sit\n", b"!\n"], ["sit", "!"]),
        ([b"si" + CTRL_D, b"t\n"], ["sit"]),
        ([b"\x1b[A\x01sit\n"], ["sit"]),
        ([b"!" + CTRL_D], ["!"]),
        ([b"mark good!\n", b"!\n"], ["mark good!", "!"]),
    ],
)
def test_lines_typed_at_a_terminal(typed, lines):
    near, far = pty.openpty()
    keyboard, heard, times_ns = Keyboard(far), [], count(0, 10 * MS)
    assert keyboard.commands(next(times_ns)) == ()
    for keys in typed:
        os.write(near, keys)
        select.select([far], [], [], 30)
        heard += keyboard.commands(next(times_ns))
    os.close(near)
    assert heard == lines
    assert not keyboard.commands(next(times_ns))
    os.close(far)


def test_the_last_line_of_a_pipe_needs_no_newline():
    far, near = os.pipe()
    os.write(near, b"stand\nquit")
    os.close(near)
    keyboard = Keyboard(far)
    assert [keyboard.commands(n * 10 * MS) for n in range(3)] == [["stand"], ["quit"], ()]
    os.close(far)
