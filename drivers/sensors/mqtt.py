"""Wireless switches and sensors, through an MQTT broker. A process of its own does the talking."""

import asyncio
import json
import math
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import Field, field_validator, model_validator

from fesgait.drivers.base import DeviceError, DriverOptions, Reading, Sensor, Setup, machine_ns
from fesgait.drivers.mqtt.broker import MOST_PAYLOAD_BYTES, Broker

_START_S = 15.0
_READINGS_A_TICK = 8
_LEAST_GAP_NS = 2_000_000  # between the messages of one topic that are passed on
_WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}


class MqttOptions(DriverOptions):
    broker: str
    ca_file: str | None = None
    topics: dict[str, str] = Field(min_length=1, max_length=32)  # by channel

    @field_validator("topics")
    @classmethod
    def _are_plain(cls, topics: dict[str, str]) -> dict[str, str]:
        if any(not topic or {*topic} & {"+", "#", "\0"} for topic in topics.values()):
            raise ValueError("each channel needs one whole topic, with no + or #.")
        return topics

    @model_validator(mode="after")
    def _has_a_broker(self) -> "MqttOptions":
        Broker.of(self.broker, self.ca_file)
        return self


class MqttSensor(Sensor):
    Options = MqttOptions
    options: MqttOptions

    def __init__(self, options: MqttOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self._names = list(options.topics)

    def open(self) -> None:
        self._socket, far = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with far:
            command = [sys.executable, "-P", "-m", __name__, self.options.model_dump_json()]
            self.process = subprocess.Popen(
                command, stdin=far.fileno(), stdout=subprocess.DEVNULL, process_group=0
            )
        self._socket.settimeout(_START_S)
        try:
            news = self._socket.recv(512).decode()
        except OSError:
            news = "no answer"
        if news != "ready":
            self.close()
            raise DeviceError(f"cannot reach {self.options.broker} ({news}). Check the broker.")
        self._socket.setblocking(False)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._socket.close()

    def channels(self) -> Sequence[str]:
        return self._names

    def read(self, now_ns: int) -> Sequence[Reading]:
        readings = []
        with suppress(BlockingIOError):
            for _ in range(_READINGS_A_TICK):
                if not (data := self._socket.recv(128)):
                    raise DeviceError("its MQTT process has ended. Start a new session")
                at, sampled_ns, value = data.split()
                # Its age counts the time that it has waited here.
                age_ns = max(0, machine_ns() - int(sampled_ns))
                readings.append(Reading(now_ns - age_ns, {self._names[int(at)]: float(value)}))
        return readings


def read_payload(payload: bytes) -> tuple[float, float]:
    """The value and its age in seconds. NaN for what cannot be read."""
    with suppress(ValueError, TypeError, KeyError, OverflowError, RecursionError):
        text = payload[: MOST_PAYLOAD_BYTES + 1].decode().strip()
        if text.lower() in _WORDS:
            return _WORDS[text.lower()], 0.0
        if not isinstance(message := json.loads(text), dict):
            return float(message), 0.0
        age_s = time.time() - float(message.get("time", time.time()))
        if abs(age_s) < 1e6:
            return float(message["value"]), max(0.0, age_s)
    return math.nan, 0.0


async def _relay(options: MqttOptions, line: socket.socket) -> None:
    ready, passed = False, dict[int, tuple[int, float]]()
    topics = list(options.topics.values())

    async def work(client: Any) -> None:
        nonlocal ready
        for topic in set(topics):
            await client.listen_to(topic)
        if client.refusal:
            on_trouble(client.refusal)
        elif not ready:
            ready = bool(line.send(b"ready"))
        async for message in client.messages:
            (value, age_s), now_ns = read_payload(message.payload), machine_ns()
            for at in (at for at, topic in enumerate(topics) if topic == message.topic.value):
                before_ns, before = passed.get(at, (0, value))
                switched = {before, value} == {0, 1}
                if not message.retain and (switched or now_ns - before_ns >= _LEAST_GAP_NS):
                    passed[at] = now_ns, value
                    with suppress(BlockingIOError):
                        line.send(f"{at} {now_ns - round(age_s * 1e9)} {value}".encode())

    def on_trouble(words: str) -> None:
        if not ready:
            line.send(words.encode()[:500])

    broker = Broker.of(options.broker, options.ca_file)
    staying = asyncio.create_task(broker.stay(work, lambda m: m.topic.value, on_trouble))
    asyncio.get_running_loop().add_reader(line, staying.cancel)  # the controller has gone
    try:
        await staying
    except DeviceError as error:
        on_trouble(str(error))


if __name__ == "__main__":
    (_line := socket.socket(fileno=0)).setblocking(False)
    with suppress(asyncio.CancelledError):
        asyncio.run(_relay(MqttOptions.model_validate_json(sys.argv[1]), _line))
