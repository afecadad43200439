"""The bridge and the wireless sensors, through a real Mosquitto on loopback."""

import asyncio
import json
import math
import os
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import aiomqtt
import pytest

from fesgait.drivers.base import DeviceError, Setup
from fesgait.drivers.mqtt import client
from fesgait.drivers.sensors.mqtt import MqttOptions, MqttSensor
from tests.support.consoles import memory_mb
from tests.support.files import messages, shipped_text
from tests.support.mqtt import Broker, Clinic, bridge, needs_broker, until
from tests.support.processes import PATIENCE_S, daemon, fesgait


@pytest.mark.long
@needs_broker
@pytest.mark.realtime
def test_only_a_fresh_command_acts_and_a_lost_broker_changes_nothing(tmp_path):
    broker = Broker(tmp_path)
    with ExitStack() as stack:
        running = stack.enter_context(daemon("sit-stand", "--rig", "sim", "--out", tmp_path))
        stack.enter_context(broker)
        clinic = stack.enter_context(Clinic(broker))
        with bridge(broker.url):
            clinic.state(state="sit", patient="simulated")
            assert clinic.command("a", "stand")["refused"] == "commands are off at this station"
        old = clinic.heard["state"][-1].get("session") or clinic.heard["state"][-2]["session"]
        clinic.state(online=False)  # the last will

        relay = stack.enter_context(bridge(broker.url, "--commands"))
        clinic.state(state="sit")
        for number, more, words in (
            ("b", {"retain": True}, "retained"),
            ("c", {"expires": time.time() - 0.1}, "expired"),
            ("d", {"expires": time.time() + 3600}, "check the clocks"),
            ("e", {"expires": math.nan}, "expired"),
            ("f", {"session": old}, "not running"),
        ):
            assert words in clinic.command(number, "stand", **more)["refused"]
        assert clinic.command("g", "stand") == {
            "id": "g",
            "ok": True,
            "refused": None,
            "repeated": False,
        }
        clinic.state(state="stance", upright=True)
        assert clinic.command("g", "sit")["repeated"]
        until(lambda: clinic.heard["telemetry"][-1]["currents_ma"]["quadriceps_left"] == 90)

        before_mb = memory_mb(relay.pid)
        for number in range(10_000):
            sent = clinic.client.publish(
                "fesgait/gym/command", b"[" * (1000 if number % 100 else 10**6)
            )
        sent.wait_for_publish(PATIENCE_S)
        broker.__exit__()
        until(lambda: "broker lost" in relay.stderr.readline())
        assert memory_mb(relay.pid) < before_mb + 10
        clinic.heard["state"].append({})
        broker.__enter__()
        clinic.state(state="stance")
        until(lambda: clinic.heard["telemetry"][-1]["time_s"] > 0)
        assert clinic.command("h", "emergency_stop")["ok"]
        until(lambda: "emergency_stop" in [alarm["kind"] for alarm in clinic.heard["alarm"]])
        running.type("quit")
        assert [fault["kind"] for fault in running.result()["faults"]] == ["emergency_stop"]
    assert [m["command"] for _, m in messages(running.recording, "/commands")] == [
        "stand",
        "emergency_stop",
        "quit",
    ]
    stance_s, stop_s = (time_s for time_s, _ in messages(running.recording, "/transitions")[1:])
    assert [
        time_s
        for time_s, _ in messages(running.recording, "/output")
        if stance_s + 0.1 < time_s < stop_s
    ] == []


@pytest.mark.long
@needs_broker
@pytest.mark.realtime
def test_tls_and_a_password(tmp_path):
    key, certificate, passwords = (tmp_path / name for name in ("key.pem", "ca.pem", "passwords"))
    making = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(
        [*making.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "gym", "right"], check=True)
    with Broker(
        tmp_path, f"certfile {certificate}", f"keyfile {key}", f"password_file {passwords}"
    ) as broker:
        url = f"mqtts://gym@127.0.0.1:{broker.port}"
        for password, more, words in (
            ("right", ["--ca-file", certificate], '"connected"'),
            ("wrong", ["--ca-file", certificate], "Not authorized"),
            ("right", [], "CERTIFICATE_VERIFY_FAILED"),
        ):
            with bridge(
                url, *more, env=os.environ | {"FESGAIT_MQTT_PASSWORD": password}
            ) as process:
                assert words in process.stderr.readline()


@pytest.mark.long
@needs_broker
@pytest.mark.realtime
def test_a_wireless_switch_ignores_what_is_retained_and_is_missed_when_silent(tmp_path):
    mode, rig = tmp_path / "mode.yaml", tmp_path / "rig.yaml"
    mode.write_text(
        shipped_text("mode", "gait-phase").partition("signals:")[0]
        + (
            "signals: {button: switch}\nstates:\n"
            "  up: {posture: standing, transitions: [{when: button, to: down}]}\n"
            "  down: {posture: standing, transitions: [{when: not button, to: up}]}\n"
        )
    )
    with Broker(tmp_path) as broker, Clinic(broker) as clinic:
        options = {"broker": broker.url, "topics": {"button": "crutch/button"}}
        devices = {"radio": {"driver": "mqtt", "options": options}}
        signals = {"button": {"device": "radio", "unit": "switch", "max_age": "2 s"}}
        rig.write_text(
            json.dumps({"version": 1, "name": "radio", "devices": devices, "signals": signals})
        )
        clinic.client.publish("crutch/button", "1", retain=True, qos=1).wait_for_publish()
        with daemon(mode, "--rig", rig, "--patient", "simulated", "--out", tmp_path) as running:
            clinic.client.publish("crutch/button", "off")
            time.sleep(0.2)
            clinic.client.publish("crutch/button", json.dumps({"value": 1, "time": time.time()}))
            running.wait_for(to="down")
            broker.__exit__()
            running.wait_for(kind="sensor_stale")
    readings = [
        r[2]["button"] for _, m in messages(running.recording, "/inputs") for r in m["readings"]
    ]
    assert readings == [0, 1]
    done = fesgait("run", mode, "--rig", rig, "--patient", "simulated", "--out", tmp_path)
    assert (done.returncode, "cannot reach" in done.stderr) == (1, True)


@pytest.mark.long
@needs_broker
@pytest.mark.realtime
def test_a_stop_in_the_midst_of_a_flood_is_answered(tmp_path):
    with Broker(tmp_path) as broker, Clinic(broker) as clinic, bridge(broker.url):
        clinic.state(online=True)
        request = {"session": "s", "expires": time.time() + 8}
        for number in range(1500):
            request |= {"id": str(number), "command": "emergency_stop" if number == 700 else "walk"}
            clinic.client.publish("fesgait/gym/command", json.dumps(request))
        assert until(lambda: [ack for ack in clinic.heard["ack"] if ack["id"] == "700"])


def test_a_flood_pushes_out_only_the_oldest_of_its_own_kind():
    queue = client.inbox(lambda message: message[0])()
    for message in ("stop", *(f"walk {n}" for n in range(1000)), "stop again"):
        queue.put_nowait(message)
    kept = [queue.get_nowait() for _ in range(queue.qsize())]
    assert kept == ["stop", *(f"walk {n}" for n in range(800, 1000)), "stop again"]


@pytest.mark.long
@needs_broker
@pytest.mark.realtime
def test_what_the_broker_refuses_is_said(tmp_path):
    if not (plugins := list(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"))):
        pytest.skip("install Mosquitto's dynamic security plugin")
    access = {"defaultACLAccess": {"publishClientSend": False, "subscribe": False}}
    (rules := tmp_path / "access.json").write_text(json.dumps(access))
    lines = "allow_anonymous true", f"plugin {plugins[0]}", f"plugin_opt_config_file {rules}"
    with Broker(tmp_path, *lines) as broker:
        with bridge(broker.url) as process:
            said = "".join(process.stderr.readline() for _ in range(3))
        assert "will not pass on fesgait/gym/command: Not authorized" in said
        assert "will not take our messages: Not authorized" in said
        options = MqttOptions(broker=broker.url, topics={"button": "a/b"})
        with pytest.raises(DeviceError, match="will not pass on a/b"):
            MqttSensor(options, Setup({})).open()


def test_a_connection_that_is_never_answered_is_closed():
    async def connect(port):
        with pytest.raises(aiomqtt.MqttError):
            await client.Client("127.0.0.1", port, timeout=0.2).__aenter__()
        await asyncio.sleep(0.1)

    with socket.create_server(("127.0.0.1", 0)) as server:
        asyncio.run(connect(server.getsockname()[1]))
        with server.accept()[0] as connection:
            assert connection.recv(1000).endswith(b"\xe0\0")  # DISCONNECT


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["http://127.0.0.1", "--station", "a"], "write mqtt://"),
        (["mqtt://a:secret@127.0.0.1", "--station", "a"], "FESGAIT_MQTT_PASSWORD"),
        (["mqtt://127.0.0.1", "--station", "a/#"], "letters, digits"),
    ],
)
def test_a_bad_address_is_refused(arguments, words):
    done = fesgait("mqtt", *arguments)
    assert (done.returncode, words in done.stderr, "secret" in done.stderr) == (2, True, False)


@pytest.mark.long
@needs_broker
@pytest.mark.realtime
def test_what_came_before_the_first_tick_is_not_a_stale_start_and_a_bad_payload_is_quoted(tmp_path):
    with Broker(tmp_path) as broker, Clinic(broker) as clinic:
        topics = {"heel": "tele/insole/SENSOR", "door": "zigbee2mqtt/door"}
        options = MqttOptions(broker=broker.url, topics=topics, paths={"heel": "ANALOG.A1"})
        (sensor := MqttSensor(options, Setup())).open()
        try:
            for count in range(600):  # more than the line has room for
                payload = json.dumps({"ANALOG": {"A0": 1, "A1": count}})
                clinic.client.publish(topics["heel"], payload, qos=1).wait_for_publish()
            start_ns, readings = time.monotonic_ns(), []

            def heard():
                readings.extend(sensor.read(time.monotonic_ns() - start_ns))
                clinic.client.publish(topics["door"], '{"contact":true,"lux":3}')
                return readings and sensor.dropped

            until(heard)
        finally:
            sensor.close()
    assert readings[0].values["heel"] > 300
    assert sensor.dropped == {
        "door": """'{"contact":true,"lux":3}': it has contact, lux. """
        "Name the one to read in the option paths"
    }
