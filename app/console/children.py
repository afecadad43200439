"""The sessions and calibrations that the console starts, each as the command that a user would."""

import asyncio
import json
import signal
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from fesgait.app.calibration.operators import LATE_STOP

Data = dict[str, Any]
_PROGRAM = (sys.executable, "-P", "-m", "fesgait.app.main")


def _result(output: bytes) -> Data:
    with suppress(ValueError):
        return dict(json.loads(output))
    return {"ok": False, "died": True}


class SessionProcess:
    """It needs nothing of ours: if the console dies, a standing patient stays up."""

    async def start(self, arguments: Sequence[str]) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `result`
        self.process = await asyncio.create_subprocess_exec(
            *_PROGRAM,
            "run",
            "--json",
            "--disarmed",
            *arguments,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=self._output,
            stderr=asyncio.subprocess.DEVNULL,
            start_new_session=True,
        )

    def quit(self) -> None:
        with suppress(ProcessLookupError):
            self.process.send_signal(signal.SIGTERM)

    async def result(self) -> Data:
        await self.process.wait()
        with self._output:
            self._output.seek(0)
            return _result(self._output.read())


class Calibration:
    """If the console dies, its input ends, and so does any ramp."""

    def __init__(self, on_news: Callable[[], None]) -> None:
        self._on_news = on_news
        self._said: deque[str] = deque(maxlen=6)
        self._question: str | None = None
        self._asked = 0
        self._ramp: Data | None = None
        self._stopped = False  # this ramp, which must take no second key

    async def start(self, arguments: Sequence[str]) -> None:
        pipe = asyncio.subprocess.PIPE
        self.process = await asyncio.create_subprocess_exec(
            *_PROGRAM,
            "calibrate",
            "--json",
            "--piped",
            *arguments,
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            start_new_session=True,
        )

    def view(self) -> Data:
        return {
            "said": list(self._said),
            "question": self._question,
            "asked": self._asked,
            "ramp": self._ramp,
        }

    def answer(self, asked: int, words: str) -> None:
        """Only the question on show, so that a double tap cannot answer the next one too."""
        if self._question and asked == self._asked:
            self._question = None
            self._type(" ".join(words.split())[:100])

    def stop_ramp(self) -> None:
        if self._ramp and not self._stopped:
            self._stopped = True
            self._type(LATE_STOP)

    def interrupt(self) -> None:
        """A ramp that nobody saw the end of must give no dose."""
        if self._ramp:
            self.abandon()

    def abandon(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()
        with suppress(ProcessLookupError):
            self.process.send_signal(signal.SIGINT)

    def _type(self, line: str) -> None:
        assert self.process.stdin
        if not self.process.stdin.is_closing():
            self.process.stdin.write(f"{line}\n".encode(errors="replace"))

    async def result(self) -> Data:
        assert self.process.stdout and self.process.stderr
        output = asyncio.create_task(self.process.stdout.read())
        async for line in self.process.stderr:
            message = (
                json.loads(line)
                if line.startswith(b'{"')
                else {"say": line.decode(errors="replace")}
            )
            if "ask" in message:
                self._question, self._asked = message["ask"], self._asked + 1
            elif "ramp_ma" in message:
                self._ramp = None if message["ramp_ma"] is None else message
                self._stopped &= self._ramp is not None
            elif words := message.get("say", "").strip():
                self._said.append(words)
            self._on_news()
        await self.process.wait()
        return _result(await output)
