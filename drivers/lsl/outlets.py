"""The process that publishes a session: its states, its marks and its currents.

Each message is a time by `machine_ns`, the states entered, the marks made and the currents.
It has no inlet, so nothing on the network can reach the session through it.
"""

import select
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pylsl

from fesgait.drivers.clocks import lead_ns
from fesgait.drivers.relay import READY, join_tick

_POLL_S = 0.1
_LAST_SAMPLES_S = 0.3  # liblsl drops what it has not sent when an outlet closes


def _outlet(name: str, kind: str, labels: Sequence[str], unit: str = "") -> Any:
    # A recorder rejoins a stream of the same source, which must then have the same channels.
    source = f"fesgait {socket.gethostname()} {name} {' '.join(labels)}"
    form = pylsl.cf_float32 if unit else pylsl.cf_string
    info = pylsl.StreamInfo(name, kind, len(labels), pylsl.IRREGULAR_RATE, form, source)
    channels = info.desc().append_child("channels")
    for label in labels:
        channel = channels.append_child("channel").append_child_value("label", label)
        if unit:
            channel.append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


class Outlets:
    def __init__(self, name: str, muscles: Sequence[str]) -> None:
        self._states = _outlet(f"{name}-states", "Markers", ["state"])
        self._marks = _outlet(f"{name}-marks", "Markers", ["mark"])
        self._currents = muscles and _outlet(f"{name}-currents", "Stimulation", muscles, "mA")
        self._state: tuple[list[str], float] | None = None
        self._heard = False

    def greet(self) -> None:
        """Tell a first listener the present state, with the time at which it was entered."""
        heard = self._states.have_consumers()
        if heard and not self._heard and self._state:
            self._states.push_sample(*self._state)
        self._heard = heard

    def push(self, at_ns: int, states: list[str], marks: list[str], currents_ma: Any) -> None:
        stamp_s = (at_ns + lead_ns(pylsl.local_clock)) / 1e9
        for state in states:
            self._state = [state], stamp_s
            self._states.push_sample(*self._state)
        for mark in marks:
            self._marks.push_sample([mark], stamp_s)
        if self._currents:
            self._currents.push_sample(currents_ma, stamp_s)


def main() -> None:
    line, brief = join_tick()
    try:
        outlets = Outlets(**brief)
    except RuntimeError as error:
        line.send(f"{error} Check the ports in liblsl's configuration.")
        return
    line.send(READY)
    with suppress(EOFError):
        while True:
            select.select([line.socket], [], [], _POLL_S)
            outlets.greet()
            if message := line.receive():
                outlets.push(*message)
    time.sleep(_LAST_SAMPLES_S)


if __name__ == "__main__":
    main()
