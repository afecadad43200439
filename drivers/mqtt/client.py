"""aiomqtt's client, without three ways in which it loses things in silence."""

import asyncio
from collections import Counter
from collections.abc import Callable
from typing import Any, Self

import aiomqtt
from paho.mqtt.subscribeoptions import SubscribeOptions

MOST_WAITING = 200  # of each kind of message
Kind = Callable[[aiomqtt.Message], str]


def inbox(kind_of: Kind) -> type[asyncio.Queue[Any]]:
    """A flood pushes out the oldest of its own kind. aiomqtt would drop the newest, of any."""

    class Inbox(asyncio.Queue[Any]):
        def _init(self, maxsize: int) -> None:
            self._queue: list[tuple[str, aiomqtt.Message]] = []
            self._counts = Counter[str]()

        def _put(self, message: aiomqtt.Message) -> None:
            if self._counts[kind := kind_of(message)] >= MOST_WAITING:
                del self._queue[next(i for i, kept in enumerate(self._queue) if kept[0] == kind)]
            else:
                self._counts[kind] += 1
            self._queue.append((kind, message))

        def _get(self) -> aiomqtt.Message:
            kind, message = self._queue.pop(0)
            self._counts[kind] -= 1
            return message

    return Inbox


class Client(aiomqtt.Client):
    refusal = ""  # the last thing that the broker would not do, in words

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except aiomqtt.MqttError:
            self._client.disconnect()  # or a slow broker would get a second, idle connection
            raise

    async def listen_to(self, topic: str) -> None:
        """So that a retained message is marked as one, even when it arrives as it is published."""
        options = SubscribeOptions(qos=1, retainAsPublished=True)
        for code in await self.subscribe(topic, options=options):
            if not isinstance(code, int) and code.is_failure:
                self.refusal = f"it will not pass on {topic}: {code}"

    def _on_publish(self, client: Any, userdata: Any, mid: int, code: Any, more: Any) -> None:
        if code.is_failure:
            self.refusal = f"it will not take our messages: {code}"
        super()._on_publish(client, userdata, mid, code, more)
