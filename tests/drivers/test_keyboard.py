import os
import pty
import select

from fesgait.drivers.keyboard import Keyboard
from tests.support.tick_bench import MS


def test_lines_typed_at_a_terminal():
    near, far = pty.openpty()
    keyboard, heard = Keyboard(far), []
    assert keyboard.commands(0) == ()
    for tick, line in enumerate([b" Stand \n", b"emergency stop\n", b"wal!\n", b"\n"], 1):
        os.write(near, line)
        select.select([far], [], [], 30)
        heard += keyboard.commands(tick * 10 * MS)
    os.close(near)
    assert heard == ["stand", "emergency_stop", "emergency_stop"]
    assert not keyboard.commands(100 * MS)
    os.close(far)
