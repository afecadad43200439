"""The tick's end of the line to the console, `fesgait ctl` and the MQTT bridge.

It is a datagram socket that only this user can reach. There is no connection to wait for and no
queue of ours: what a reader has no room for is dropped, and each snapshot replaces the last.

In:  watch MODE | hold | let go | command ID@SENT_NS TEXT
Out: marshalled pairs of facts, live or answer, and their data.
"""

import marshal
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fesgait.controller.runtime.snapshot import Tally, describe
from fesgait.controller.safety.faults import Cause
from fesgait.controller.safety.intent import TAKEN_AS_STOP
from fesgait.controller.safety.orders import UPRIGHT_EXPIRY_NS
from fesgait.controller.safety.spelling import MARK, STOPS
from fesgait.controller.setup.rig import EMERGENCY_SIGNAL
from fesgait.controller.tick.session import Entry, Recorder, Session
from fesgait.drivers.base import DeviceError, DriverOptions, Panel, Setup

MOST_WATCHERS, MOST_REQUEST_BYTES = 8, 256
LEASE_NS = 3 * 10**9
_SNAPSHOT_NS = 40_000_000
_REQUESTS_A_TICK = 4
_COMMAND_GAP_NS = 50_000_000  # on average, but for stops
_BURST = 10
_STALE_NS = 900_000_000  # its sender waits a second for the answer


def _sent_before(number: str, time_ns: int) -> bool:
    sent_ns = number.partition("@")[2]
    return sent_ns.isdecimal() and int(sent_ns) < time_ns


class Remote(Panel):
    def __init__(self, path: Path) -> None:
        super().__init__(DriverOptions(), Setup())
        self._path = path
        self._watchers: dict[str, int] = {}  # by address: when last heard
        self._holder: tuple[str, int] | None = None
        self._waiting: list[tuple[str, str, str]] = []  # address, id and command
        self._snapshot_ns = 0
        # Marks have one of their own, since anyone may make them.
        self._allowances_ns = dict.fromkeys((False, True), -_BURST * _COMMAND_GAP_NS)
        self._polled_ns = 0
        self._woke_ns = 0  # on the monotonic clock: when the guard last had to answer for us
        self._control: Callable[[str], None] | None = None

    def open(self) -> None:
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**22)
        self._socket.setblocking(False)
        self._path.unlink(missing_ok=True)
        self._socket.bind(str(self._path))

    def close(self) -> None:
        self._socket.close()
        self._path.unlink(missing_ok=True)

    def attach(
        self,
        session: Session,
        recorder: Recorder,
        facts: dict[str, Any],
        control: Callable[[str], None] | None,
    ) -> None:
        """Stand between the session and its recorder. `control` works a simulator."""
        self._session, self._recorder, self._control = session, recorder, control
        self._tally, plan = Tally(session.controller), session.controller.plan
        self._facts = {
            name: marshal.dumps(
                ("facts", describe(plan, mode) | facts | {"controllable": bool(control)})
            )
            for name, mode in plan.modes.items()
        }

    def commands(self, now_ns: int) -> Sequence[str]:
        away_ns, self._polled_ns = now_ns - self._polled_ns, now_ns
        if away_ns > UPRIGHT_EXPIRY_NS and self._path.with_suffix(".guard").exists():
            self._woke_ns = time.monotonic_ns() if self._session.controller.upright else 0
        for _ in range(_REQUESTS_A_TICK):
            try:
                data, address = self._socket.recvfrom(MOST_REQUEST_BYTES)
            except OSError:
                break
            self._take(now_ns, address or "", *data.decode(errors="replace").partition(" ")[::2])
        if self._holder and now_ns - self._holder[1] > LEASE_NS:
            self._holder = None
            self._session.report(Cause("console_lost"))
            controller = self._session.controller
            may_act = controller.upright or controller.given or controller.arbiter.intent.leave
            if may_act and EMERGENCY_SIGNAL not in controller.plan.signals:
                self._session.report(Cause("stop_lost", "", "the console had the only one"))
        return [command for _, _, command in self._waiting] if self._waiting else ()

    def record(self, entry: Entry) -> str | None:
        """Called once the outputs have gone, so that none of this delays them."""
        now_ns, urgent = entry[0], self._session.controller.finished
        if entry[5] is not None or entry[6]:
            self._tally.follow(entry)
            urgent |= any(topic in ("/faults", "/transitions") for topic, _ in entry[6])
        if self._waiting:
            self._answer([message for topic, message in entry[6] if topic == "/commands"])
            urgent = True
        if self._watchers and (urgent or now_ns >= self._snapshot_ns):
            self._snapshot_ns = now_ns + _SNAPSHOT_NS
            self._publish(now_ns)
        return self._recorder.record(entry)

    def _take(self, now_ns: int, address: str, verb: str, rest: str) -> None:
        holder = self._holder[0] if self._holder else address
        if verb == "watch" and (address in self._watchers or len(self._watchers) < MOST_WATCHERS):
            self._watchers[address] = now_ns
            if rest != (mode := self._session.controller.mode.name):
                self._send(address, self._facts[mode])
        elif verb in ("hold", "let") and holder == address:
            self._holder = (address, now_ns) if verb == "hold" else None
        elif verb == "command":
            number, _, text = rest.partition(" ")
            command = self._session.controller.commands.spell([text])[0]
            marks = command.startswith(f"{MARK} ")
            if command == "sit" and _sent_before(number, self._woke_ns):
                # The guard has judged it already. Judged again now, a stop could become a descent.
                self._session.command("stop")
                refusal: str | None = TAKEN_AS_STOP
            elif command in STOPS:
                refusal = None
            elif command != "quit" and _sent_before(number, time.monotonic_ns() - _STALE_NS):
                refusal = "it waited too long"
            elif holder != address and not marks:
                refusal = "someone else has the controls"
            else:
                allowance_ns = max(self._allowances_ns[marks], now_ns - _BURST * _COMMAND_GAP_NS)
                refusal = "too many commands" if allowance_ns > now_ns else None
                self._allowances_ns[marks] = allowance_ns + _COMMAND_GAP_NS * (not refusal)
            if refusal or text.startswith("sim "):
                self._reply(address, number, refusal or self._work_simulator(text[4:]))
            else:
                self._waiting.append((address, number, command))

    def _work_simulator(self, words: str) -> str | None:
        try:
            if self._control is None:
                raise DeviceError("this rig is not simulated")
            self._control(words)
        except (DeviceError, ValueError) as error:
            return str(error)
        return None

    def _answer(self, notes: list[dict[str, Any]]) -> None:
        waiting, self._waiting = self._waiting, []
        for address, number, command in waiting:
            note = next((note for note in notes if note["command"] == command), None)
            if note:
                notes.remove(note)  # the same command twice may get two answers
            self._reply(address, number, note["refused"] if note else "it was not acted on")

    def _reply(self, address: str, number: str, refusal: str | None) -> None:
        self._send(address, marshal.dumps(("answer", {"id": number, "refused": refusal})))

    def _publish(self, now_ns: int) -> None:
        live = self._tally.snapshot(now_ns) | {"held": self._holder is not None}
        with suppress(ValueError):  # an observer gave something other than plain data
            data = marshal.dumps(("live", live | {"observed": self._session.observed}))
            for address, heard_ns in list(self._watchers.items()):
                if now_ns - heard_ns > LEASE_NS or not self._send(address, data):
                    del self._watchers[address]  # or what it leaves unread would fill our buffer

    def _send(self, address: str, data: bytes) -> bool:
        try:
            return bool(self._socket.sendto(data, address))
        except OSError:
            return False
