"""Read the wired stop and the keys beside it for the guard, while the controller is silent.

This runs in a process of its own, so that no sensor's driver can hold the guard up.
"""

import os
import select
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from fesgait.controller.processes.socket_pair import SocketEnd
from fesgait.controller.safety.spelling import EMERGENCY_STOP
from fesgait.controller.setup.rig import EMERGENCY_SIGNAL, SignalSection
from fesgait.controller.tick.signals import Switch
from fesgait.drivers.base import Panel, Sensor, Setup, machine_ns
from fesgait.drivers.port import PortOptions
from fesgait.drivers.shared_port import SharedPort
from fesgait.states.modes.mode import ENDING_COMMANDS

_LISTENING_S, _STANDING_BY_S = 0.002, 0.25


class StopWire(NamedTuple):
    """All that another process needs to read it."""

    driver: type[Sensor]
    options: Any
    setup: Setup
    section: SignalSection


class StopReader:
    """It debounces and inverts just as the controller would."""

    def __init__(self, wire: StopWire) -> None:
        self.sensor = wire.driver(wire.options, wire.setup)
        self._channel = str(wire.section.channel or EMERGENCY_SIGNAL)
        self._switch = Switch(EMERGENCY_SIGNAL, wire.section, None)

    def stops(self, now_ns: int) -> list[str]:
        """Given since the last call. The controller will never see the keys of a board we read."""
        pressed = False
        for time_ns, values in self.sensor.read(now_ns):
            if self._channel in values:
                self._switch.take(time_ns, values[self._channel])
                pressed |= bool(self._switch.value)
        keys = self.sensor.commands(now_ns) if isinstance(self.sensor, Panel) else ()
        return [EMERGENCY_STOP] if pressed else [key for key in keys if key in ENDING_COMMANDS]


def fork_listener(wire: StopWire, unwanted: Sequence[int]) -> SocketEnd:
    """Send it whether to listen. It sends each stop, and ends when its line is closed."""
    near, far = socket.socketpair()
    if os.fork():
        far.close()
        return SocketEnd(near)
    try:
        for descriptor in (near.detach(), *unwanted):
            os.close(descriptor)
        _serve(wire, SocketEnd(far))
    finally:
        os._exit(0)


def _serve(wire: StopWire, line: SocketEnd) -> None:
    # Our serial drivers can share their port. Any other must be opened, once that is possible.
    port = SharedPort(wire.options.port) if isinstance(wire.options, PortOptions) else None
    listening, reader, checked_s = False, None, 0.0
    while not line.closed:
        if port and time.monotonic() - checked_s >= _STANDING_BY_S:
            port.stand_by()
            checked_s = time.monotonic()
        select.select([line], [], [], _LISTENING_S if listening else _STANDING_BY_S)
        *_, listening = listening, *line.receive()
        try:
            if listening:
                reader = reader or _connect(wire, port)
                for command in reader.stops(machine_ns()):
                    line.send(command)
                continue
        except Exception:
            time.sleep(_STANDING_BY_S)  # and then try again: the patient is being lowered anyway
        if reader and not port:
            with suppress(Exception):
                reader.sensor.close()
        reader = None


def _connect(wire: StopWire, port: SharedPort | None) -> StopReader:
    reader = StopReader(wire)
    if port:
        reader.sensor.port = port  # type: ignore[attr-defined]
    else:
        reader.sensor.open()
    return reader
