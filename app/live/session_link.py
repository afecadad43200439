"""The far end of a running session's socket, for the console, `fesgait ctl` and the MQTT bridge.

Stops go to the session's guard as well, which takes them while the controller is dead or frozen.
"""

import asyncio
import marshal
import os
import socket
import stat
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from fesgait.controller.safety.spelling import EMERGENCY_STOP, STOPS, spelt
from fesgait.drivers.base import DeviceError

SILENCE_S = 0.5  # after this, what was last heard is not live
_ANSWER_S, _RENEW_S, _RETRY_S = 1.0, 0.25, 0.002
_FOR_THE_GUARD = (EMERGENCY_STOP, "stop", "sit")
_ONLY_STOPS = "the controller has died, and its guard takes only emergency_stop, stop and sit"
_NOBODY_THERE = (ConnectionRefusedError, FileNotFoundError)
_MOST_BYTES, _MOST_COMMAND_BYTES = 1024 * 1024, 200
_numbers = count(1)
Data = dict[str, Any]


def runtime_folder() -> Path:
    """Whoever can write here can start stimulation, so it must be ours alone."""
    base = os.environ.get("FESGAIT_RUNTIME") or tempfile.gettempdir()
    folder = Path(base) / f"fesgait-{os.getuid()}"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError as error:
        raise DeviceError(
            f"cannot make {folder} ({error.strerror}). Set FESGAIT_RUNTIME."
        ) from None
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise DeviceError(f"{folder} is open to others. Remove it, or set FESGAIT_RUNTIME.")
    return folder


def running_sessions() -> list[int]:
    """The process ids of their controllers, even if only the guard is left.

    Sockets that were left behind are cleared away.
    """
    found: set[int] = set()
    for path in runtime_folder().iterdir():
        if path.suffix in (".session", ".guard", ".link"):
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
                try:
                    probe.connect(str(path))
                    found |= set() if path.suffix == ".link" else {int(path.stem)}
                except ConnectionRefusedError:
                    path.unlink(missing_ok=True)
                except (OSError, ValueError):
                    pass
    return sorted(found)


class Link:
    def __init__(self, pid: int, on_news: Callable[[], None] = lambda: None) -> None:
        self.pid, self._on_news = pid, on_news
        self.facts: Data | None = None
        self.live: Data | None = None
        self.holding = False  # the controls, so that others can only stop
        self.dead = self.gone = False  # the controller has ended; and its guard has too
        self._guard: tuple[float, Data] | None = None  # when it last spoke, and what it said
        self._heard_s = time.monotonic()
        self._answers: dict[str, asyncio.Future[str | None]] = {}
        self._address = str(runtime_folder() / f"{pid}.session")
        self._guard_address = str(runtime_folder() / f"{pid}.guard")
        self._path = runtime_folder() / f"{os.getpid()}-{next(_numbers)}.link"
        self._path.unlink(missing_ok=True)
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(self._path))
        self._socket.setblocking(False)
        asyncio.get_running_loop().add_reader(self._socket, self._receive)
        self._renewing = asyncio.create_task(self._renew())

    @property
    def fresh(self) -> bool:
        return bool(self.facts and self.live) and time.monotonic() - self._heard_s < SILENCE_S

    @property
    def guard(self) -> Data | None:
        """Its phase, currents and countdown, while the controller is dead or frozen."""
        recent = self._guard and time.monotonic() - self._guard[0] < SILENCE_S
        return self._guard[1] if self._guard and recent and not self.fresh else None

    def close(self) -> None:
        self.hold(False)
        self._renewing.cancel()
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()
        self._path.unlink(missing_ok=True)

    def hold(self, holding: bool) -> None:
        if holding != self.holding:
            self.holding = holding
            self._send("hold" if holding else "let go")

    async def command(self, text: str) -> str | None:
        """Returns why it was refused, if it was. The text is on its way before the first await."""
        too_long = len(text.encode(errors="replace")) > _MOST_COMMAND_BYTES
        if too_long and (text := spelt(text)) not in STOPS:  # a key may have been held down
            return f"a command is up to {_MOST_COMMAND_BYTES} bytes"
        # It carries its time, so that it cannot act after we have given up waiting.
        number = f"{next(_numbers)}@{time.monotonic_ns()}"
        answer = self._answers.setdefault(number, asyncio.get_running_loop().create_future())
        name, sent, guarded = spelt(text), False, False
        try:
            async with asyncio.timeout(_ANSWER_S):
                for turn in count():
                    sent = sent or self._send(f"command {number} {text}")  # its queue may be full
                    # The guard may take charge only after our first try. But a 'sit' that was
                    # meant as the end of a walk must not become a descent.
                    if name in _FOR_THE_GUARD and not (turn and name == "sit") and turn % 20 == 0:
                        guarded |= self._send_guard(f"command {number} {name}")
                    if self.dead and not (sent or guarded):
                        self._send_guard("watch")
                        return "the session has ended" if self.gone else _ONLY_STOPS
                    if (await asyncio.wait([answer], timeout=_RETRY_S))[0]:
                        break
                return answer.result()
        except TimeoutError:
            return "the session did not answer"
        finally:
            del self._answers[number]

    async def _renew(self) -> None:
        while True:
            self._send(f"watch {self.facts['mode'] if self.facts else ''}")
            if self.holding:
                self._send("hold")
            if self.dead or not self.fresh:
                self._send_guard("watch")
            await asyncio.sleep(_RENEW_S)

    def _send(self, words: str) -> bool:
        try:
            return bool(self._socket.sendto(words.encode(errors="replace"), self._address))
        except OSError as error:
            self.dead |= isinstance(error, _NOBODY_THERE)
            return False

    def _send_guard(self, words: str) -> bool:
        try:
            return bool(self._socket.sendto(words.encode(), self._guard_address))
        except OSError as error:
            self.gone |= self.dead and isinstance(error, _NOBODY_THERE)
            return False

    def _receive(self) -> None:
        with suppress(BlockingIOError):
            while True:
                kind, data = marshal.loads(self._socket.recv(_MOST_BYTES))
                if kind == "facts":
                    self.facts = data
                elif kind == "guard":
                    self._guard = time.monotonic(), data
                elif kind == "live" and self.facts and data["mode"] == self.facts["mode"]:
                    self.live, self._heard_s = data, time.monotonic()
                elif kind == "live":
                    self._send("watch")
                elif (answer := self._answers.get(data["id"])) and not answer.done():
                    answer.set_result(data["refused"])
        self._on_news()
