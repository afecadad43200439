"""One open page. It gets a new view only once it has drawn the last, so nothing can pile up."""

import asyncio
import json
import time
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web
from pydantic_core import to_json

from fesgait.app.console.access import Access
from fesgait.app.console.requests import answer, is_stop
from fesgait.app.console.station import Station
from fesgait.app.console.worker import Refused

DEAF_S = 5.0  # without drawing a view, and the page is dropped
LATE_S = 1.5  # a request made while looking at a view this old is refused
MOST_MESSAGES_A_SECOND, MOST_AT_ONCE = 200, 8
_LEAST_GAP_S, _HEARTBEAT_S = 0.025, 0.2


class Viewer:
    def __init__(self, line: web.WebSocketResponse, station: Station, access: Access) -> None:
        self._line, self._station, self._access = line, station, access
        self._drawn, self._news = asyncio.Event(), asyncio.Event()
        self._answering: set[asyncio.Task[None]] = set()

    def wake(self) -> None:
        self._news.set()

    async def serve(self) -> None:
        self._station.viewers.add(self)
        tasks = [asyncio.create_task(self._show()), asyncio.create_task(self._listen())]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            self._station.leave(self)

    async def _show(self) -> None:
        shown = None
        with suppress(TimeoutError, ConnectionError):
            while True:
                self._drawn.clear()
                self._news.clear()
                view = self._station.view(self) | {"stamp": time.monotonic()}
                facts, shown = (view["facts"] is not shown), view["facts"]
                async with asyncio.timeout(DEAF_S):
                    await self._send(
                        {key: value for key, value in view.items() if facts or key != "facts"}
                    )
                    await asyncio.sleep(_LEAST_GAP_S)
                    await self._drawn.wait()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._news.wait(), _HEARTBEAT_S)

    async def _listen(self) -> None:
        second, count = 0, 0
        async for message in self._line:
            second, count = (now := int(time.monotonic())), count * (now == second) + 1
            if count > MOST_MESSAGES_A_SECOND or message.type is not WSMsgType.TEXT:
                return
            try:
                request = dict(json.loads(message.data))
            except (ValueError, TypeError, RecursionError):
                return
            if "drawn" in request:
                self._drawn.set()
            elif len(self._answering) < MOST_AT_ONCE * (2 if is_stop(request) else 1):
                self._answering.add(task := asyncio.create_task(self._answer(request)))
                task.add_done_callback(self._answering.discard)

    async def _answer(self, request: dict[str, Any]) -> None:
        seen = request.get("seen")
        late = not (isinstance(seen, int | float) and 0 <= time.monotonic() - seen < LATE_S)
        try:
            reply = {"result": await answer(self._station, self._access, self, request, late)}
        except Refused as refusal:
            reply = {"refused": str(refusal)}
        with suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(DEAF_S):
                await self._send({"id": str(request.get("id"))[:40], **reply})

    async def _send(self, message: dict[str, Any]) -> None:
        await self._line.send_str(to_json(message, inf_nan_mode="null").decode())
