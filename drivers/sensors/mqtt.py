"""Wireless switches and sensors, through an MQTT broker. A process of its own does the talking."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import Field, field_validator, model_validator

from fesgait.drivers.base import DeviceError, DriverOptions, machine_ns
from fesgait.drivers.mqtt.broker import Broker
from fesgait.drivers.mqtt.payloads import PayloadReader, Unreadable
from fesgait.drivers.relay import READY, End, Feed, Relay, RelayedSensor, join_tick

_START_S = 15.0
_LEAST_GAP_NS = 2_000_000  # between the messages of one channel that are passed on


class MqttOptions(DriverOptions):
    broker: str
    ca_file: str | None = None
    topics: dict[str, str] = Field(min_length=1, max_length=32)  # by channel
    paths: dict[str, str] = {}  # by channel: where its value is in the JSON, as in ANALOG.A0
    time_path: str | None = "time"

    @field_validator("topics")
    @classmethod
    def _are_plain(cls, topics: dict[str, str]) -> dict[str, str]:
        if any(not topic or {*topic} & {"+", "#", "\0"} for topic in topics.values()):
            raise ValueError("each channel needs one whole topic, with no + or #.")
        return topics

    @model_validator(mode="after")
    def _is_whole(self) -> "MqttOptions":
        Broker.of(self.broker, self.ca_file)
        if unknown := sorted(self.paths.keys() - self.topics.keys()):
            raise ValueError(f"paths has '{unknown[0]}', which is no channel in topics. Add it.")
        return self


class MqttSensor(RelayedSensor):
    Options = MqttOptions
    options: MqttOptions

    def _start(self) -> Relay:
        try:
            return Relay(__name__, self.options.model_dump_json(), _START_S)
        except DeviceError as error:
            broker = self.options.broker
            raise DeviceError(f"cannot reach {broker} ({error}). Check the broker.") from None

    def channels(self) -> Sequence[str]:
        return list(self.options.topics)


class _Channel:
    def __init__(self, name: str, options: MqttOptions, feed: Feed) -> None:
        self._name, self._feed = name, feed
        self._reader = PayloadReader(name, options.paths.get(name), options.time_path)
        self._passed_ns, self._passed = 0, 0.0

    def take(self, payload: bytes) -> None:
        now_ns = machine_ns()
        due = now_ns - self._passed_ns >= _LEAST_GAP_NS
        try:
            value, age_s = self._reader.read(payload, time.time())
        except Unreadable as error:
            if due:
                self._passed_ns = now_ns
                self._feed.drop(self._name, str(error))
            return
        if due or {self._passed, value} == {0, 1}:
            self._passed_ns, self._passed = now_ns, value
            self._feed.give(self._name, [(now_ns - round(age_s * 1e9), {self._name: value})])


async def _relay(line: End, options: MqttOptions) -> None:
    ready, feed, by_topic = False, Feed(line), dict[str, list[_Channel]]()
    for name, topic in options.topics.items():
        by_topic.setdefault(topic, []).append(_Channel(name, options, feed))

    async def work(client: Any) -> None:
        nonlocal ready
        for topic in by_topic:
            await client.listen_to(topic)
        if client.refusal:
            on_trouble(client.refusal)
        elif not ready:
            ready = line.send(READY)
        async for message in client.messages:
            for channel in () if message.retain else by_topic.get(message.topic.value, ()):
                channel.take(message.payload)

    def on_trouble(words: str) -> None:
        if not ready:
            line.send(words[:500])

    def on_news() -> None:
        try:
            feed.listen()
        except EOFError:
            staying.cancel()

    broker = Broker.of(options.broker, options.ca_file)
    staying = asyncio.create_task(broker.stay(work, lambda m: m.topic.value, on_trouble))
    asyncio.get_running_loop().add_reader(line.socket, on_news)
    try:
        await staying
    except DeviceError as error:
        on_trouble(str(error))


if __name__ == "__main__":
    _line, _options = join_tick()
    with suppress(asyncio.CancelledError):
        asyncio.run(_relay(_line, MqttOptions.model_validate_json(_options)))
