"""The status line of `fesgait run`. It keeps to the terminal's top row, clear of what is typed."""

import os
import sys

from fesgait.controller.recording.mcap_file import Header
from fesgait.controller.tick.session import Entry

_EVERY_NS = 200_000_000


class StatusLine:
    def __init__(self, header: Header) -> None:
        self._channels, self._mode = sorted(header["muscles"]), header["metadata"]["mode"]
        self._state, self._fault = header["initial"], ""
        self._currents_ma: dict[int, float] = {}
        self._draw_at_ns = 0

    def follow(self, entry: Entry) -> None:
        now_ns, pulses, events = entry[0], entry[5], entry[6]
        if pulses is not None:
            self._currents_ma = {pulse[0]: pulse[1] for pulse in pulses}
        for topic, message in events:
            if topic == "/transitions":
                self._state = message["to"]
            elif topic == "/changes" and message["what"] == "mode":
                self._mode = message["to"]
            elif topic == "/faults" and message["response"] != "warn":
                self._fault = self._fault or f"FAULT {message['kind']}"
            elif topic == "/commands" and message == {"command": "reset", "refused": None}:
                self._fault = ""
        if now_ns >= self._draw_at_ns:
            self._draw_at_ns = now_ns + _EVERY_NS
            self._draw(now_ns // 10**9)

    def _draw(self, seconds: int) -> None:
        currents = " ".join(
            f"{self._currents_ma.get(channel, 0):3.0f}" for channel in self._channels
        )
        parts = f"{seconds // 60}:{seconds % 60:02}", self._fault, self._mode, self._state
        line = "  ".join(filter(None, (*parts, currents and f"{currents} mA")))
        width = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
        colour = "1;37;41" if self._fault else "7"
        print(
            f"\x1b7\x1b[1;1H\x1b[{colour}m {line:<{width}.{width}}\x1b[0m\x1b8",
            end="",
            file=sys.stderr,
            flush=True,
        )
