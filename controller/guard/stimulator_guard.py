"""The guard's process. It owns the stimulator's port, and ends only when the output has."""

import json
import os
import select
import socket
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fesgait.controller.guard.launch import adopt_driver
from fesgait.controller.guard.stop_socket import StopSocket
from fesgait.controller.guard.wired_stop import StopWire, fork_listener
from fesgait.controller.processes.priority import relax
from fesgait.controller.processes.socket_pair import SocketEnd
from fesgait.controller.safety.faults import Cause
from fesgait.controller.safety.guard import Guard
from fesgait.controller.safety.orders import Phase, Status
from fesgait.controller.safety.spelling import EMERGENCY_STOP
from fesgait.controller.setup.patient import Lowering, Muscle
from fesgait.drivers.base import describe_error, machine_ns

_STEP_S = 0.001
STATUS_EVERY_NS = 10_000_000
_ALARM_EVERY_NS = 2 * 10**9
_ALARMS = {
    Phase.HOLDING: "The controller has stopped. The guard holds the patient. Bring a chair now.",
    Phase.FADING: "The guard is lowering the patient.",
    Phase.OFF: "The controller has stopped. The guard has ended the stimulation.",
}


class Brief(NamedTuple):
    muscles: Mapping[int, Muscle]
    lowering: Lowering
    json_logs: bool
    socket_path: Path
    recorder: int  # the descriptor of a socket to the process that writes the recording
    wire: StopWire | None


def causes_of(status: Status) -> list[Cause]:
    """The faults that this status means for the session."""
    if status.phase is Phase.OBEYING or Cause("emergency_stop") in status.causes:
        return list(status.causes)
    return [*status.causes, Cause("guard_off" if status.phase is Phase.OFF else "guard_holding")]


def _say(as_json: bool, words: str, **fields: str) -> None:
    """Only if it cannot block: nobody may be reading."""
    line = (
        json.dumps({"event": words, "level": "critical", **fields})
        if as_json
        else f"ALARM: {words}"
    )
    with suppress(OSError):
        if select.select([], [2], [], 0)[1]:
            os.write(2, (line + "\n" + "\a" * os.isatty(2)).encode())


class _Lines:
    """Everyone that the guard hears from or tells, apart from its stimulator."""

    def __init__(self, controller: SocketEnd, brief: Brief) -> None:
        self.controller, self.brief = controller, brief
        unwanted = controller.fileno(), brief.recorder
        self.wire = fork_listener(brief.wire, unwanted) if brief.wire else None
        self.recorder = SocketEnd(socket.socket(fileno=brief.recorder))
        self.socket = StopSocket(brief.socket_path)
        self._listening = False
        self._told: Status | None = None
        self._alarm_at_ns = 0

    def step(self, guard: Guard) -> None:
        controller = self.controller
        lines = [self.socket.fileno(), *[controller.fileno()] * (not controller.closed)]
        select.select(lines, [], [], _STEP_S)
        now_ns = machine_ns()  # before reading, so that a pause here expires nothing
        if orders := controller.receive():
            guard.order = orders[-1]
        guard.abandoned = controller.closed
        alone = guard.abandoned or now_ns >= guard.order.expires_ns
        self.socket.obey(guard, now_ns, alone)
        for command in self.wire.receive() if self.wire and self._listening else ():
            if command == EMERGENCY_STOP:
                guard.emergency_stop(now_ns)
            else:
                guard.hear(now_ns, command)
        status = guard.step(now_ns)
        guard.cues.clear()
        listening = alone and guard.phase in (Phase.HOLDING, Phase.FADING)
        if self.wire and listening != self._listening:
            self.wire.receive()  # a press from the last time is no news
            self.wire.send(listening)
            self._listening = listening
        self.socket.answer(guard, status)
        self._tell(guard, status, alone)

    def _tell(self, guard: Guard, status: Status, alone: bool) -> None:
        told, (now_ns, phase, causes, given, _) = self._told, status
        if told and (phase, causes) == told[1:3] and now_ns - told.time_ns < STATUS_EVERY_NS:
            return
        self._told, changed = status, not told or phase is not told.phase
        self.controller.send(status)
        if alone and given and (changed or not told or given != told.given):
            self.recorder.send((now_ns - guard.order.epoch_ns, given, causes_of(status)))
        due = changed or (guard.gate.output and now_ns >= self._alarm_at_ns)
        if due and phase in _ALARMS and (alone or guard.stopped_ns is None):
            _say(self.brief.json_logs, _ALARMS[phase], guard=phase)
            self._alarm_at_ns = now_ns + _ALARM_EVERY_NS


def main() -> int:
    if not (adopted := adopt_driver(_Lines)):
        return 1
    controller, stimulator, lines = adopted
    guard = Guard(stimulator, lines.brief.muscles, lines.brief.lowering)
    if stimulator.found_running:
        controller.send(Status(machine_ns(), Phase.OBEYING, (Cause("found_running"),)))
    # If this throws, the port is let go as it is, for the controller to take over.
    try:
        while not guard.finished:
            lines.step(guard)
    except Exception:
        if not controller.closed:
            raise
    try:
        stimulator.stop()
    except Exception as error:
        _say(lines.brief.json_logs, describe_error(error))
        return 1
    finally:
        stimulator.close()
        lines.socket.close()
        relax()
    return 0


if __name__ == "__main__":
    sys.exit(main())
