"""A real console, a browser and a bare client for it, for the tests and the benchmarks."""

import asyncio
import json
import os
import shutil
import signal
import subprocess
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import aiohttp

from tests.support.emulated import PATIENCE_S, PROGRAM, children

Data = dict[str, Any]


class Console(NamedTuple):
    url: str  # with the token
    token: str
    process: "subprocess.Popen[str]"

    @property
    def origin(self) -> str:
        return self.url.partition("/#")[0]

    def session_pid(self) -> int:
        (pid,) = (pid for pid, words in children(self.process.pid).items() if "--disarmed" in words)
        return pid


def chromium() -> str | None:
    return next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )


def memory_mb(pid: int) -> float:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 1024


@contextmanager
def console(folder: Path, command: str = "console", *more: object) -> Iterator[Console]:
    arguments = [command, "--port", "0", "--no-browser", "--json", "--out", folder, *more]
    with subprocess.Popen(
        [PROGRAM, *map(str, arguments)], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stdout
            address = json.loads(process.stdout.readline())
            yield Console(address["url"], address["token"], process)
        finally:
            for pid in [*children(process.pid), *[process.pid] * (process.poll() is None)]:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


class Client:
    """Speaks as the page does."""

    def __init__(self, line: aiohttp.ClientWebSocketResponse) -> None:
        self.line, self.view = line, dict[str, Any]()
        self._answers: dict[str, Data] = {}
        self._numbers = count()

    async def follow(self) -> None:
        async for message in self.line:
            if "id" in (data := json.loads(message.data)):
                self._answers[data["id"]] = data
            else:
                self.view |= data
                await self.line.send_json({"drawn": True})

    async def until(self, test: Callable[[], object]) -> None:
        async with asyncio.timeout(PATIENCE_S):
            while not test():
                await asyncio.sleep(0.005)

    async def live(self, **wanted: object) -> Data:
        await self.until(lambda: self.view["live"] and wanted.items() <= self.view["live"].items())
        return dict(self.view["live"])

    async def ask(self, do: str, **more: object) -> Data:
        number = str(next(self._numbers))
        await self.line.send_json({"id": number, "do": do, "seen": self.view["stamp"], **more})
        await self.until(lambda: number in self._answers)
        return self._answers.pop(number)

    async def command(self, text: str) -> str | None:
        """Returns why it was refused, if it was."""
        return (await self.ask("command", text=text)).get("refused")


@asynccontextmanager
async def client(served: Console, reads: bool = True) -> AsyncIterator[Client]:
    async with (
        aiohttp.ClientSession() as http,
        http.ws_connect(
            f"{served.origin}/socket", protocols=["fesgait", served.token], max_msg_size=0
        ) as line,
    ):
        page = Client(line)
        following = asyncio.create_task(page.follow() if reads else asyncio.sleep(0))
        try:
            await page.until(lambda: page.view or not reads)
            yield page
        finally:
            following.cancel()
