"""What the console knows and does: one session or calibration at a time, and one operator."""

import asyncio
import time
from collections.abc import Awaitable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from fesgait.app.console import preflight
from fesgait.app.console.children import Calibration, SessionProcess
from fesgait.app.console.clinic import DEMO_PATIENT, Clinic
from fesgait.app.console.worker import Refused, Worker
from fesgait.app.live.session_link import Link, running_sessions

Data = dict[str, Any]
_LOOK_EVERY_S, _LAST_VIEW_S = 0.1, 0.3


class Watcher(Protocol):
    def wake(self) -> None: ...


class Station:
    def __init__(self, folder: Path, pid: int | None, attaches: bool) -> None:
        """If it `attaches`, it takes up a session that it did not start: `pid`, or the only one."""
        self.clinic, self.worker = Clinic(folder), Worker()
        self.viewers: set[Watcher] = set()
        self.operator: Watcher | None = None
        self.link: Link | None = None
        self.calibration: Calibration | None = None
        self.ended: Data | None = None  # how the last session or calibration went
        self._process: SessionProcess | None = None
        self._choice: Mapping[str, str] = {}
        self._checks: list[Data] = []  # of this session's files
        self._pid, self._attaches = pid, attaches
        self._busy: asyncio.Future[None] | None = None
        self._looking = asyncio.create_task(self._look())

    def view(self, viewer: Watcher) -> Data:
        link = self.link
        phase = "calibrating" if self.calibration else "starting" if self._busy else "idle"
        if link and (link.live or link.guard):
            phase = "live" if link.fresh or (link.live and link.live["finished"]) else "silent"
        return {
            "phase": phase,
            "controls": "yours"
            if self.operator is viewer
            else "taken"
            if self.operator
            else "free",
            "viewers": len(self.viewers),
            "facts": link and link.facts,
            "live": link.live if link and phase == "live" else None,
            "guard": link and link.guard,
            "was_upright": bool(link and link.live and link.live["upright"]),
            "checks": self.checks() if link and link.live and not link.live["armed"] else [],
            "calibration": self.calibration and self.calibration.view(),
            "ended": self.ended and self.ended | {"age_s": time.monotonic() - self.ended["at"]},
        }

    def checks(self) -> list[Data]:
        assert self.link and self.link.facts and self.link.live
        return self._checks + preflight.check_session(self.link.facts, self.link.live)

    def tell(self) -> None:
        for viewer in self.viewers:
            viewer.wake()

    def hand_to(self, viewer: Watcher | None) -> None:
        self.operator = viewer
        if self.link:
            self.link.hold(viewer is not None)
        self.tell()

    def leave(self, viewer: Watcher) -> None:
        self.viewers.discard(viewer)
        if self.operator is viewer:
            if self.calibration:
                self.calibration.interrupt()  # nobody is left to stop a ramp
            self.hand_to(None)

    async def emergency_stop(self) -> str | None:
        if self.calibration:
            self.calibration.abandon()
            return None
        if self.link:
            return await self.link.command("emergency_stop")
        return "this console is connected to no session"

    async def start_demo(self) -> None:
        await self.worker.run(self.clinic.add_demo_patient)
        with suppress(Refused):  # the page then offers what there is
            await self.start({"patient": DEMO_PATIENT, "mode": "swing-through", "rig": "sim"})

    async def _passed(self, choice: Mapping[str, str]) -> Data:
        prepared = await self.worker.run(preflight.prepare, self.clinic, choice)
        if failed := [check["detail"] for check in prepared["checks"] if not check["ok"]]:
            raise Refused(failed[0])
        return prepared

    async def check_mode(self, name: str) -> None:
        """Before a change to it: its sensors may not be those that the pre-flight list passed."""
        if self._process:
            await self._passed({**self._choice, "mode": name})

    async def start(self, choice: Mapping[str, str]) -> None:
        prepared = await self._passed(choice)
        self._occupy(
            self._run_session(
                prepared, {"left": "left", "right": "right"}.get(choice.get("side", ""), "")
            )
        )
        self._choice = choice

    def calibrate(self, arguments: Sequence[str]) -> None:
        self._occupy(self._run_calibration(arguments))

    def _occupy(self, work: Any) -> None:
        if self._busy or self.link:
            work.close()
            raise Refused("a session is running; end it first")
        self.ended, self._busy = None, asyncio.ensure_future(self._then_free(work))

    async def _then_free(self, work: Awaitable[None]) -> None:
        try:
            await work
        finally:
            self._busy = self._process = self.calibration = None
            self.tell()

    async def _run_session(self, prepared: Data, side: str) -> None:
        await (process := SessionProcess()).start(prepared["arguments"])
        self._process, self._checks = process, prepared["checks"]
        result = await process.result()
        while self.link and not self.link.gone and not result["ok"]:
            await asyncio.sleep(
                _LOOK_EVERY_S
            )  # its guard may still be giving pulses, and need a stop
        self._part(result)
        if result.get("recording"):
            with suppress(Refused):
                found = await self.worker.run(
                    self.clinic.assess, Path(result["recording"]).name, side
                )
                self.ended = self.ended and self.ended | {"findings": found}

    async def _run_calibration(self, arguments: Sequence[str]) -> None:
        await (calibration := Calibration(self.tell)).start(arguments)
        self.calibration = calibration
        result = await calibration.result()
        self.ended = {
            "what": "calibration",
            "at": time.monotonic(),
            **_outcome(result),
            "found": (written := Path(result.get("patient_file") or "")).name,
            "rehearsed": written.parent.name == "calibrations",
            "finished": result.get("finished", False),
        }

    def _part(self, result: Data) -> None:
        link, self.link, self._checks = self.link, None, []
        upright = bool(link and link.live and link.live["upright"])
        self.ended = {
            "what": "session",
            "at": time.monotonic(),
            **_outcome(result),
            "upright": upright,
        }
        if link:
            link.close()
        self.tell()

    async def _look(self) -> None:
        while True:
            if self.link and self.link.gone and not self._process:
                finished = bool(self.link.live and self.link.live["finished"])
                self._part(
                    {
                        "ok": finished,
                        "died": not finished,
                        "recording": (self.link.facts or {}).get("recording"),
                    }
                )
            elif not self.link and (self._process or (self._attaches and not self._busy)):
                wanted = self._process.process.pid if self._process else self._pid
                running = [pid for pid in running_sessions() if wanted in (None, pid)]
                if len(running) == 1 and not (
                    self._process and self._process.process.returncode is not None
                ):
                    self.link, self.ended = Link(running[0], self.tell), None
                    self.hand_to(self.operator)
            await asyncio.sleep(_LOOK_EVERY_S)

    async def close(self) -> None:
        """A session that the console started ends with it, lowering the patient if need be."""
        if self._process:
            self._process.quit()
        if self.calibration:
            self.calibration.abandon()
        if self._busy and (self._process or self.calibration):
            await self._busy
            await asyncio.sleep(_LAST_VIEW_S)
        self._looking.cancel()
        if self.link:
            self.link.close()
        self.worker.close()


def _outcome(result: Data) -> Data:
    return {
        "ok": result["ok"],
        "died": result.get("died", False),
        "problems": [problem["message"] for problem in result.get("problems", ())],
        "file": Path(result.get("recording") or "").name,
    }
