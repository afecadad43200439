"""The guard's process. It owns the stimulator's port, and ends only when the output has."""

import json
import os
import select
import sys
import time
from contextlib import suppress

from fesgait.controller.channel import Channel
from fesgait.controller.guard import Guard
from fesgait.controller.guard_process import adopt_driver
from fesgait.controller.orders import Phase
from fesgait.controller.realtime import relax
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


def _serve(guard: Guard, channel: Channel, as_json: bool) -> None:
    told = phase = None
    alarm_at_ns = 0
    while True:
        if channel.closed:
            time.sleep(_STEP_S)
        else:
            select.select([channel], [], [], _STEP_S)
        now_ns = machine_ns()  # before reading, so that a pause here expires nothing
        if orders := channel.receive():
            guard.order = orders[-1]
        guard.abandoned = channel.closed
        status = guard.step(now_ns)
        guard.cues.clear()
        if told is None or status[1:] != told[1:] or now_ns - told.time_ns >= STATUS_EVERY_NS:
            channel.send(told := status)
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
    channel, stimulator, (muscles, lowering, as_json) = adopted
    # If this throws, the port is let go as it is, for the controller to take over.
    try:
        _serve(Guard(stimulator, muscles, lowering), channel, as_json)
    except Exception:
        if not channel.closed:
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
