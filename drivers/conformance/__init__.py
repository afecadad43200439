"""The check that a stimulator's driver must pass, as `fesgait check-driver` and from pytest.

`runner` starts `worker` in a process of its own, so that a driver that hangs or crashes takes
nothing with it. There the unchanged driver opens a pseudo-terminal (`cable`) whose far end is its
author's `emulator`, and is called as the guard would call it (`bench`). Time is virtual (`clock`),
so the machine's load changes no verdict, and real devices are out of reach (`fence`). The `trials`
judge only what the emulator delivers and what the driver raises.
"""

from fesgait.drivers.conformance.emulator import Emulator
from fesgait.drivers.conformance.runner import check_driver

__all__ = ["Emulator", "check_driver"]
