"""Show that time and memory do not grow with a session's length, for docs/performance.md.

.venv/bin/python -m benchmarks.growth virtual [HOURS]    # then report, export and replay it
.venv/bin/python -m benchmarks.growth real [MINUTES]
"""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks import workload
from fesgait.app.recordings.replay import Playback
from fesgait.controller.recording.mcap_file import FileRecorder, make_header
from fesgait.controller.tick.session import Session
from tests.support.consoles import client, console, memory_mb
from tests.support.emulated import PROGRAM, children

_RATE_HZ = 100


def record(path: Path, hours: float) -> None:
    """Six signals, eight channels and a transition every 3 s, in virtual time."""
    plan, ports = workload.plan_of(signals=6, emg=0, rate_hz=_RATE_HZ, state_s=3), Playback()
    path.with_suffix(".yaml").write_text(plan.mode.sources[0].text)
    header, every = (
        make_header(plan, clock="virtual", rate_hz=_RATE_HZ),
        round(360 * hours * _RATE_HZ),
    )
    with closing(FileRecorder(path.open("wb"), header)) as recorder:
        session, before_s = Session(plan, ports, recorder), time.process_time()
        for count, (now_ns, ports.inputs) in enumerate(workload.ticks_of(plan, 3600 * hours), 1):
            session.step(now_ns)
            if count % every == 0:
                tick_us, before_s = (
                    1e6 * (time.process_time() - before_s) / every,
                    time.process_time(),
                )
                print(
                    (
                        f"{now_ns / 3.6e12:5.1f} h: {tick_us:.0f} us a tick, "
                        f"{memory_mb(os.getpid()):.1f} MB"
                    ),
                    flush=True,
                )
    assert session.controller.gate.output and not session.faults


def cost(*arguments: object) -> str:
    process = subprocess.Popen([PROGRAM, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return f"{usage.ru_utime + usage.ru_stime:.0f} s, {usage.ru_maxrss / 1024:.0f} MB"


def virtual(folder: Path, hours: float = 10) -> None:
    for length in (hours / 10, hours):
        record(path := folder / f"{length:g}h.mcap", length)
        print(f"{length:g} h, {path.stat().st_size / 2**20:.0f} MB on disk", flush=True)
        for command in (
            ["report"],
            ["export", "--format", "csv"],
            ["export", "--format", "edf"],
            ["replay", path.with_suffix(".yaml")],
        ):
            print(
                (
                    f"  {command[0]} {command[-1] if command[0] == 'export' else ''}: "
                    f"{cost(*command, path)}"
                ),
                flush=True,
            )


def real(folder: Path, minutes: float = 30) -> None:
    """The simulated patient exercises, with the session recorded and a console attached."""

    async def follow() -> None:
        async with client(served) as page:
            await page.live(started=True)
            for tenth in range(1, 11):
                await page.command("start")  # again, since the exercise ends by itself
                await asyncio.sleep(6 * minutes)
                pids = process.pid, *children(process.pid), served.process.pid
                sizes = ", ".join(f"{memory_mb(pid):.1f}" for pid in pids)
                print(
                    f"{tenth * minutes / 10:4.0f} min: daemon, recorder and console {sizes} MB",
                    flush=True,
                )

    command, pipe = (
        [PROGRAM, "run", "exercise", "--rig", "sim", "--json", "--out", str(folder)],
        subprocess.PIPE,
    )
    with (
        console(folder) as served,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process,
    ):
        try:
            asyncio.run(follow())
        finally:
            result = json.loads(process.communicate(b"quit\n")[0])
    print({key: result[key] for key in ("ticks", "missed_ticks", "faults")})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["FESGAIT_RUNTIME"] = scratch
        {"virtual": virtual, "real": real}[sys.argv[1]](Path(scratch), *map(float, sys.argv[2:]))
