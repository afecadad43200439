"""Ask the system for steady timing, and say what it refused."""

import ctypes
import gc
import os
import platform
import resource
import struct
import sys
from contextlib import suppress

GUARD_PRIORITY, LOOP_PRIORITY = 50, 40  # the guard must be able to interrupt a stuck loop
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # the number of the system call
_SLICE_NS = 800_000
ADVICE = {
    "priority": "no realtime priority, so other programs can delay a tick. Raise ulimit -r to 50",
    "memory_locked": "memory is not locked, so swapping can delay a tick. Raise ulimit -l",
}


def steady(priority: int | None) -> dict[str, bool]:
    """What was granted. With no `priority`, nothing is asked that needs a privilege."""
    gc.collect()
    gc.freeze()  # so that a later collection has little to look through
    granted = {"priority": False, "memory_locked": False, "gc_frozen": True}
    if sys.platform != "linux":
        return granted
    _shorten_slice()
    if priority is None:
        return granted
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
        granted["priority"] = True
    # Under a limit, locking what is yet to come would make an allocation fail in mid-session.
    unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    flags = _MCL_CURRENT | _MCL_ONFAULT | _MCL_FUTURE * unlimited
    granted["memory_locked"] = ctypes.CDLL(None).mlockall(flags) == 0
    return granted


def relax() -> None:
    """Give the priority back. Python takes long to exit, and would hold up another guard."""
    with suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))


def _shorten_slice() -> None:
    """From Linux 6.12, anyone may ask for short turns, and so to be run sooner on waking."""
    if (number := _SCHED_SETATTR.get(platform.machine())) and os.sched_getscheduler(
        0
    ) == os.SCHED_OTHER:
        # A sched_attr: its size, policy, flags, niceness, priority, slice, deadline and period.
        attributes = struct.pack("IIQiIQQQ", 48, os.SCHED_OTHER, 0, os.nice(0), 0, _SLICE_NS, 0, 0)
        ctypes.CDLL(None).syscall(number, 0, attributes, 0)
