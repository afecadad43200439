"""A real Mosquitto on loopback, the bridge to it, and a client that stands for the clinic."""

import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.processes import PATIENCE_S, PROGRAM

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
needs_broker = pytest.mark.skipif(not MOSQUITTO, reason="install Mosquitto")


def until(test):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := test()):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    return found


class Broker:
    def __init__(self, folder, *lines):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url, self._file = f"mqtt://127.0.0.1:{self.port}", folder / "broker.conf"
        usual = [f"listener {self.port} 127.0.0.1", *["user root"] * (os.getuid() == 0)]
        self._file.write_text("\n".join([*usual, *(lines or ["allow_anonymous true"])]) + "\n")

    def __enter__(self):
        self.process = subprocess.Popen([MOSQUITTO, "-c", self._file], stderr=subprocess.DEVNULL)
        until(self._listens)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Clinic:
    def __init__(self, broker):
        self.heard = {"state": [{}], "ack": [], "alarm": [], "telemetry": []}
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(0.1, 0.1)
        client.on_connect = lambda *_: client.subscribe(
            [(f"fesgait/gym/{name}", 1) for name in self.heard]
        )
        client.on_message = lambda _, __, m: self.heard[m.topic.split("/")[-1]].append(
            json.loads(m.payload)
        )
        client.connect("127.0.0.1", broker.port)

    def __enter__(self):
        self.client.loop_start()
        until(self.client.is_connected)
        return self

    def __exit__(self, *_):
        self.client.loop_stop()

    def state(self, **wanted):
        return until(
            lambda: wanted.items() <= self.heard["state"][-1].items() and self.heard["state"][-1]
        )

    def command(self, number, command, retain=False, **more):
        request = {"id": number, "command": command, "expires": time.time() + 8}
        request |= {"session": self.heard["state"][-1]["session"], **more}
        count = len(self.heard["ack"])
        self.client.publish("fesgait/gym/command", json.dumps(request), qos=1, retain=retain)
        return until(lambda: [ack for ack in self.heard["ack"][count:] if ack["id"] == number])[0]


@contextmanager
def bridge(url, *more, **options):
    command = [PROGRAM, "mqtt", url, "--station", "gym", "--json", *map(str, more)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()
