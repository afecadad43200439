"""`fesgait mqtt`: tell a broker how this station's session stands, and take commands if allowed."""

import asyncio
import json
import secrets
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import aiomqtt

from fesgait.app.live.session_link import Link, running_sessions
from fesgait.controller.safety.spelling import EMERGENCY_STOP, STOPS, spelt
from fesgait.drivers.mqtt.broker import MOST_PAYLOAD_BYTES, Broker
from fesgait.drivers.mqtt.client import Client

LONGEST_EXPIRY_S = 10.0
_EVERY_S, _STATE_EVERY_S = 0.2, 5.0
_MOST_COMMANDS_A_SECOND = 20
_OFFLINE = json.dumps({"online": False})
_STATE = ("mode", "state", "upright", "armed", "response", "faults")
_TELEMETRY = ("time_s", "strides", "charge_mc", "signals")
Data = dict[str, Any]


class Bridge:
    def __init__(
        self,
        broker: Broker,
        station: str,
        commands: bool,
        pid: int | None,
        log: Callable[..., None],
    ) -> None:
        self._broker, self._topic, self._commands = broker, f"fesgait/{station}", commands
        self._pid, self._log = pid, log
        self._link: Link | None = None
        self._session = ""  # new for each session and each run of ours, so an old command fits none
        self._told = 0  # the number of the last event
        # By id, and whether it was an emergency stop: until when it is kept, and the answer.
        self._answered: dict[tuple[str, bool], tuple[float, asyncio.Task[Data]]] = {}
        self._arrivals_s: dict[str, list[float]] = {}

    async def run(self) -> None:
        will, trouble = (f"{self._topic}/state", _OFFLINE), [""]

        def on_trouble(words: str) -> None:
            if words != trouble[0]:
                self._log("broker lost; trying again", why=words)
            trouble[0] = words

        async def work(client: Client) -> None:
            trouble[0] = ""
            await client.listen_to(f"{self._topic}/command")
            self._log("connected", topics=f"{self._topic}/#", commands=self._commands)
            try:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._listen(client))
                    tasks.create_task(self._tell(client))
            finally:  # a clean goodbye sends no will
                with suppress(aiomqtt.MqttError):
                    await client.publish(*will, qos=1, retain=True, timeout=1)

        staying = asyncio.create_task(self._broker.stay(work, _kind, on_trouble, will))
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, staying.cancel)
        try:
            with suppress(asyncio.CancelledError):
                await staying
        finally:
            if self._link:
                self._link.close()

    def _state(self) -> Data:
        """Looks for a session if there is none."""
        link = self._link
        if not link or link.gone:
            running = [pid for pid in running_sessions() if self._pid in (None, pid)]
            if len(running) == 1:
                if link:
                    link.close()
                self._link, self._session, self._told = Link(running[0]), secrets.token_hex(6), 0
                link = None
        if link and link.guard and not link.live:  # the controller died before we began
            return {"online": True, "session": self._session, "silent": True, "guard": link.guard}
        if not (link and link.facts and link.live) or link.live["finished"]:
            return {"online": True, "session": None}
        state = {"online": True, "session": self._session, "patient": link.facts["patient"]}
        if not link.fresh:
            return state | {"silent": True, "upright": link.live["upright"], "guard": link.guard}
        return state | {key: link.live[key] for key in _STATE} | {"silent": False}

    async def _tell(self, client: Client) -> None:
        told: Data = {}
        told_s, refusals = 0.0, {""}

        async def publish(topic: str, message: Data, **options: Any) -> None:
            await client.publish(
                f"{self._topic}/{topic}", json.dumps(message | {"time": time.time()}), **options
            )

        while True:
            if client.refusal not in refusals:
                refusals.add(client.refusal)
                self._log("the broker refuses; check its access list", why=client.refusal)
            if (state := self._state()) != told or time.monotonic() - told_s > _STATE_EVERY_S:
                await publish("state", state, qos=1, retain=True)
                if state.get("silent") and not told.get("silent"):
                    words = (
                        "The controller has stopped answering. Bring a chair if the patient "
                        "is upright."
                    )
                    await publish(
                        "alarm", {"kind": "silent", "response": "lower", "message": words}, qos=1
                    )
                told, told_s = state, time.monotonic()
            if (link := self._link) and link.facts and link.live:
                for event in link.live["events"]:
                    if event["number"] > self._told and event["topic"] == "/faults":
                        keys = ("time_s", "kind", "target", "response", "message")
                        await publish("alarm", {key: event[key] for key in keys}, qos=1)
                    self._told = max(self._told, event["number"])
                if link.fresh:
                    given = link.live["currents_ma"]
                    currents = {
                        c["muscle"]: given.get(str(c["channel"]), 0) for c in link.facts["channels"]
                    }
                    await publish(
                        "telemetry",
                        {key: link.live[key] for key in _TELEMETRY} | {"currents_ma": currents},
                    )
            await asyncio.sleep(_EVERY_S)

    async def _listen(self, client: Client) -> None:
        """No command waits for the answer to another, which may be slow to come."""
        answering: set[asyncio.Task[None]] = set()
        async for message in client.messages:
            kind, now_s = _kind(message), time.monotonic()
            # A flood gets no answers, but each kind of stop has an allowance of its own.
            recent_s = [at_s for at_s in self._arrivals_s.get(kind, ()) if now_s - at_s < 1]
            if len(recent_s) < _MOST_COMMANDS_A_SECOND:
                self._arrivals_s[kind] = [*recent_s, now_s]
                answering.add(task := asyncio.create_task(self._acknowledge(client, message)))
                task.add_done_callback(answering.discard)

    async def _acknowledge(self, client: Client, message: aiomqtt.Message) -> None:
        request, now_s = _read(message.payload), time.monotonic()
        self._answered = {key: kept for key, kept in self._answered.items() if kept[0] > now_s}
        # An emergency stop still acts if another panel has used its id for something else.
        if (key := (request.get("id", ""), _kind(message) == EMERGENCY_STOP)) in self._answered:
            answer = await self._answered[key][1] | {"repeated": True}
        else:
            pending = asyncio.create_task(self._answer(request, message.retain))
            if request:
                self._answered[key] = now_s + 6 * LONGEST_EXPIRY_S, pending
            answer = await pending
        with suppress(aiomqtt.MqttError):  # the loop that listens sees the loss, and reconnects
            await client.publish(f"{self._topic}/ack", json.dumps(answer), qos=1)

    async def _answer(self, request: Data, retained: bool) -> Data:
        now_s = time.time()
        if not request:
            refusal: str | None = (
                'write {"id": TEXT, "command": TEXT, "expires": SECONDS, "session": TEXT}'
            )
        elif not self._commands:
            refusal = "commands are off at this station"
        elif retained:
            refusal = "a retained command never acts"
        elif not now_s < request["expires"] <= now_s + LONGEST_EXPIRY_S:
            refusal = (
                f"it has expired, or expires over {LONGEST_EXPIRY_S:g} s from now; check the clocks"
            )
        elif not self._link or request["session"] != self._session:
            refusal = "that session is not running; read the state topic"
        else:
            refusal = await self._link.command(request["command"])
        return {"id": request.get("id"), "ok": not refusal, "refused": refusal, "repeated": False}


def _kind(message: aiomqtt.Message) -> str:
    command = spelt(_read(message.payload).get("command", ""))
    return command if command in STOPS else ""


def _read(payload: Any) -> Data:
    """Empty unless it is a whole request."""
    with suppress(ValueError, RecursionError):
        request = json.loads(payload) if len(payload) <= MOST_PAYLOAD_BYTES else None
        kinds: Data = {"id": str, "command": str, "session": str, "expires": (int, float)}
        if isinstance(request, dict) and all(
            isinstance(request.get(k), kind) for k, kind in kinds.items()
        ):
            return request if request["id"] else {}
    return {}
