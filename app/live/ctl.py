"""`fesgait ctl`: give a running session one command, or ask how it stands."""

import asyncio
from collections.abc import Iterator
from typing import Any

from fesgait.app.live.session_link import Link, running_sessions
from fesgait.controller.safety.spelling import EMERGENCY_STOP, spelt
from fesgait.drivers.base import DeviceError
from fesgait.states.text.problems import ConfigError

_KEYS = (
    "time_s",
    "mode",
    "state",
    "upright",
    "armed",
    "response",
    "strides",
    "charge_mc",
    "signals",
    "settings",
)


_STATUS = "{patient}, {mode}: {state} at {time_s:.0f} s, {strides} strides, {charge_mc:.0f} mC."


def choose_session(pid: int | None) -> int:
    if not (running := running_sessions()) or (pid and pid not in running):
        raise DeviceError("no such session is running. Start one with 'fesgait run'.")
    if not pid and len(running) > 1:
        message = f"sessions {', '.join(map(str, running))} are running. Say which with --session."
        raise ConfigError.about("--session", message)
    return pid or running[0]


async def control(pid: int | None, words: str) -> dict[str, Any]:
    """An emergency stop that names no session goes to them all. Any refusal is what is shown."""
    everyone = running_sessions() if not pid and spelt(words) == EMERGENCY_STOP else []
    results = await asyncio.gather(*(_control(p, words) for p in everyone or [choose_session(pid)]))
    return max(results, key=lambda result: bool(result["refused"]))


async def _control(pid: int, words: str) -> dict[str, Any]:
    link = Link(pid)
    try:
        asks = words.strip().lower() in ("", "status")
        refused = None if asks else await link.command(words)
        for _ in range(200):
            if link.fresh or link.guard or link.gone:
                break
            await asyncio.sleep(0.005)
    finally:
        link.close()
    current = link.fresh or bool(link.live and link.live["finished"])
    if asks and not (current or link.guard):
        refused = "the session did not answer"
    result = {"session": link.pid, "command": words or "status", "refused": refused}
    result["guard"] = None if current else link.guard
    if current and link.facts and link.live:
        muscles = {str(c["channel"]): c["muscle"] for c in link.facts["channels"]}
        result |= {key: link.live[key] for key in _KEYS} | {"patient": link.facts["patient"]}
        result["currents_ma"] = {muscles[c]: ma for c, ma in link.live["currents_ma"].items()}
        result["latched"] = link.live["faults"]
    return result


def describe(result: dict[str, Any]) -> Iterator[str]:
    if result["command"] != "status" or result["refused"]:
        words = f"Refused: {result['refused']}" if result["refused"] else "Done"
        yield words if words.endswith((".", "?")) else f"{words}."
    if guard := result["guard"]:
        left = f", and ramps down in {guard['lowering_s']:.0f} s" if guard["lowering_s"] else ""
        yield f"The controller has stopped. The guard is {guard['phase']}{left}."
        yield from (f"  channel {c}  {ma:.0f} mA" for c, ma in guard["currents_ma"].items())
    if "state" in result:
        yield (_STATUS).format(**result)
        yield from (f"  {muscle:<24} {ma:.0f} mA" for muscle, ma in result["currents_ma"].items())
        yield from (f"  {result['response']}: {fault['message']}" for fault in result["latched"])
