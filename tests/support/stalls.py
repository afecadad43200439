"""Run a real-time test again if, and only if, it failed while the machine itself stood still.

A shared virtual machine is paused now and then, and a loaded Linux can hold a terminal's bytes
for half a second. The controller rightly takes either as a fault.
"""

import os
import threading
import time
import tty
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

STALL_S = 0.03  # a tick that is this late is a fault
_MOST_TRIES = 3


def pytest_configure(config):
    """Put a worker and all it starts behind the kernel's worker that carries those bytes."""
    if config.option.markexpr.split(" and ")[-1] == "serial" and hasattr(config, "workerinput"):
        os.setsid()  # Linux shares time by session, and the caller's is not ours to slow
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text("19")


@contextmanager
def pauses():
    """Those seen by a thread on each core that outranks all of our processes."""
    seen_s, over = [], threading.Event()

    def watch(core):
        with suppress(OSError, AttributeError):
            os.sched_setaffinity(0, {core})
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(60))
        (near, far), before_s = os.openpty(), time.monotonic()
        tty.setraw(far)
        while not over.wait(0.01):
            os.read(far, os.write(near, b"x"))
            if (now_s := time.monotonic()) - before_s > STALL_S:
                seen_s.append(now_s - before_s)
            before_s = now_s
        os.close(near)
        os.close(far)

    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else [0]
    watchers = [threading.Thread(target=watch, args=[core]) for core in cores]
    for watcher in watchers:
        watcher.start()
    try:
        yield seen_s
    finally:
        over.set()
        for watcher in watchers:
            watcher.join()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    if not item.get_closest_marker("realtime"):
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for tries in range(1, _MOST_TRIES + 1):
        with pauses() as seen_s:
            reports = runtestprotocol(item, log=False, nextitem=nextitem)
        if tries == _MOST_TRIES or not (seen_s and any(report.failed for report in reports)):
            break
        words = f"{item.nodeid} failed during a pause of {max(seen_s):.3f} s, and runs again\n"
        os.write(2, words.encode())
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True
