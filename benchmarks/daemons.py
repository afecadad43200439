"""Time real daemons at 1 kHz: the period with a console attached, and a sample's way to a pulse."""

import asyncio
import json
import os
import random
import select
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fesgait.drivers.codecs import hub
from fesgait.drivers.emulators.rehastim2 import RehaStim2Emulator
from fesgait.drivers.emulators.sensors import HubEmulator
from fesgait.drivers.emulators.terminal import Terminal
from tests.support.consoles import client, console
from tests.support.emulated import PROGRAM, children

Data = dict[str, Any]
_MS = 10**6


@contextmanager
def running(*arguments: object) -> Iterator["subprocess.Popen[str]"]:
    command, pipe = (
        [PROGRAM, "run", "--rate-hz", "1000", "--json", *map(str, arguments)],
        subprocess.PIPE,
    )
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def cpu_s(pid: int) -> float:
    """Of the daemon, its recorder and its guard."""
    fields = [
        Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split()
        for each in (pid, *children(pid))
    ]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def _result(process: "subprocess.Popen[str]") -> Data:
    return dict(json.loads(process.communicate("emergency_stop\nquit\n")[0]))


def standing(folder: Path, seconds: float, realtime: bool) -> Data:
    """The simulated patient stands, while the session is recorded and a console follows it."""

    async def follow(process: "subprocess.Popen[str]") -> Data:
        async with client(served) as page:
            await page.live(started=True)
            assert await page.command("stand") is None
            before_s = cpu_s(process.pid)
            await asyncio.sleep(seconds)
            cores = (cpu_s(process.pid) - before_s) / seconds
            assert page.view["live"]["state"] == "stance"
            return await asyncio.to_thread(_result, process) | {"cores": cores}

    flag = "--realtime" if realtime else "--no-realtime"
    with (
        console(folder) as served,
        running("swing-through", "--rig", "sim", "--out", folder, flag) as process,
    ):
        return asyncio.run(follow(process))


class _Stimulator(RehaStim2Emulator):
    heard_ns = 0

    def receive(self, now_ns: int, data: bytes) -> None:
        self.heard_ns = time.monotonic_ns() if data else self.heard_ns
        super().receive(now_ns, data)


def _write_files(folder: Path, hub_port: str, stimulator_port: str) -> list[object]:
    """On a hamstring, since a seated knee's rise is slowed for safety, which is no latency."""

    def state(level: int, rule: str, to: str) -> Data:
        return {
            "posture": "seated",
            "stimulate": {"hamstrings_left": f"{level} %"},
            "transitions": [{"when": rule, "to": to}],
        }

    idle = {"posture": "seated", "transitions": [{"when": "command(start)", "to": "low"}]}
    mode = {
        "commands": ["start"],
        "signals": {"heel_left": "raw"},
        "states": {
            "idle": idle,
            "low": state(20, "heel_left > 50", "high"),
            "high": state(24, "heel_left < 50", "low"),
        },
        "shared": [{"from": ["low", "high"], "when": "command(stop)", "to": "idle"}],
    }
    rig = {
        "devices": {
            "hub": {"driver": "hub", "options": {"port": hub_port, "emg": False}},
            "stimulator": {"driver": "rehastim2", "options": {"port": stimulator_port}},
        },
        "stimulator": {"device": "stimulator", "channels": {1: "hamstrings_left"}},
        "signals": {name: {"device": "hub", "unit": "raw"} for name in hub.ANALOGUE},
    }
    dose = {"threshold": "24 mA", "maximum": "90 mA", "pulse_width": "300 us", "frequency": "25 Hz"}
    # With the fastest slew that a file may have, which would otherwise hold back each rise.
    patient = {
        "version": 1,
        "code": "bench",
        "mass": "70 kg",
        "height": "1.75 m",
        "limits": {"slew": "20000 mA/s"},
    }
    patient |= {"muscles": {"hamstrings": dose | {"electrode_area": "45 cm2"}}}
    (folder / "patient.yaml").write_text(json.dumps(patient, indent=1))
    for name, tree in (("mode", mode), ("rig", rig)):
        (folder / f"{name}.yaml").write_text(json.dumps({"version": 1, "name": name} | tree))
    return [
        folder / "mode.yaml",
        "--rig",
        folder / "rig.yaml",
        "--patient",
        folder / "patient.yaml",
        "--out",
        folder,
    ]


def sample_to_pulse(folder: Path, count: int) -> Data:
    """From writing a hub frame that fires a rule, to reading the command that follows from it.

    Frames go out at about 1 kHz, out of step with the ticks. One that fires a rule is sent only
    when the stimulator has answered the last command, and is not about to be polled.
    """
    sensors, device, rng = (
        Terminal(HubEmulator()),
        Terminal(stimulator := _Stimulator()),
        random.Random(0),
    )
    spans_ms: list[float] = []
    with running(*_write_files(folder, sensors.path, device.path)) as process:
        assert process.stdin
        frame = level = due_ns = 0
        sent_ns, began_s, started = 0, 0.0, False
        while len(spans_ms) < count + 10 and process.poll() is None:
            wait_s = max(0, due_ns - time.monotonic_ns()) / 1e9
            ready, now_ns = select.select([device, sensors], [], [], wait_s)[0], time.monotonic_ns()
            device.pump(now_ns)
            if (busy_ns := stimulator.heard_ns) > (sent_ns or busy_ns):
                spans_ms.append((busy_ns - sent_ns) / _MS)
                sent_ns = 0
            if sensors in ready and os.read(sensors.fileno(), 4096) and not began_s:
                began_s, before_s = time.monotonic(), cpu_s(process.pid)
            if began_s and not started and time.monotonic() > began_s + 0.2:
                print("start", file=process.stdin, flush=True)
                started = True
            if now_ns >= due_ns:
                frame, due_ns = frame + 1, now_ns + rng.randrange(900_000, 1_000_000)
                if (
                    began_s
                    and time.monotonic() > began_s + 0.5
                    and not sent_ns
                    and stimulator.answer_ns + 4 * _MS < now_ns - busy_ns < 22 * _MS
                ):
                    level, sent_ns = 100 - level, time.monotonic_ns()
                samples = hub.Samples(frame % 2**16, now_ns // 1000 % 2**32, 0, [level] * 10)
                with suppress(BlockingIOError):  # the driver listens before it speaks
                    os.write(sensors.fileno(), hub.encode(samples))
        cores = (cpu_s(process.pid) - before_s) / (time.monotonic() - began_s)
        process.stdin.write("quit\n")
        process.stdin.flush()
        while process.poll() is None:
            device.pump(time.monotonic_ns())
            time.sleep(0.001)
        result = dict(json.load(process.stdout)) if process.stdout else {}
    spans_ms = sorted(spans_ms[10:])
    return result | {
        "cores": cores,
        "median_ms": spans_ms[count // 2],
        "p99_ms": spans_ms[count * 99 // 100],
    }
