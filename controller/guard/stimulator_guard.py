"""The guard's process. It owns the stimulator's port, and ends only when the output has."""

import json
import os
import select
import sys
import time
from contextlib import suppress

from fesgait.controller.guard.launch import adopt_driver
from fesgait.controller.guard.socket_pair import SocketEnd
from fesgait.controller.processes.priority import relax
from fesgait.controller.safety.guard import Guard
from fesgait.controller.safety.orders import Phase
from fesgait.drivers.base import describe_error, machine_ns

_STEP_S = 0.001
STATUS_EVERY_NS = 10_000_000
_ALARM_EVERY_NS = 2 * 10**9
_ALARMS = {
    Phase.HOLDING: "The controller has stopped. The guard holds the patient. Bring a chair now.",
    Phase.FADING: "The guard is lowering the patient.",
    Phase.OFF: "The controller has stopped. The guard has ended the stimulation.",
}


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


def _serve(guard: Guard, line: SocketEnd, as_json: bool) -> None:
    told = phase = None
    alarm_at_ns = 0
    while True:
        if line.closed:
            time.sleep(_STEP_S)
        else:
            select.select([line], [], [], _STEP_S)
        now_ns = machine_ns()  # before reading, so that a pause here expires nothing
        if orders := line.receive():
            guard.order = orders[-1]
        guard.abandoned = line.closed
        status = guard.step(now_ns)
        guard.cues.clear()
        if told is None or status[1:] != told[1:] or now_ns - told.time_ns >= STATUS_EVERY_NS:
            line.send(told := status)
        if guard.phase in _ALARMS and (
            guard.phase is not phase or (guard.gate.output and now_ns >= alarm_at_ns)
        ):
            _say(as_json, _ALARMS[guard.phase], guard=guard.phase)
            alarm_at_ns = now_ns + _ALARM_EVERY_NS
        phase = guard.phase
        if guard.finished:
            return


def main() -> int:
    if not (adopted := adopt_driver()):
        return 1
    line, stimulator, (muscles, lowering, as_json) = adopted
    # If this throws, the port is let go as it is, for the controller to take over.
    try:
        _serve(Guard(stimulator, muscles, lowering), line, as_json)
    except Exception:
        if not line.closed:
            raise
    try:
        stimulator.stop()
    except Exception as error:
        _say(as_json, describe_error(error))
        return 1
    finally:
        stimulator.close()
        relax()
    return 0


if __name__ == "__main__":
    sys.exit(main())
