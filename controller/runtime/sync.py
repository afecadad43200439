"""When the sync output pulses: at the start, at each mark, and at the rig's interval."""

from collections import deque

from fesgait.controller.setup.rig import SyncSection
from fesgait.controller.tick.controller import Outputs
from fesgait.drivers.codecs.marks import mark_text
from fesgait.drivers.roles import SyncOutput

_MOST_WAITING = 20


class SyncPulses:
    """Each rising edge is recorded at the tick that orders it, which may be after its cause."""

    def __init__(self, section: SyncSection, output: SyncOutput) -> None:
        self._output, self._width_ns = output, round(section.width_s * 1e9)
        self._every_ns = round(section.every_s * 1e9) if section.every_s else None
        self._waiting = deque(["start"])
        self._number = self._timer_ns = 0
        self._falls_ns = self._free_ns = 0
        self._high = False

    def step(self, now_ns: int, outputs: Outputs) -> None:
        """Adds to the tick's events. Raises whatever the output does."""
        for cue in outputs.cues:
            if mark_text(cue) is not None and len(self._waiting) < _MOST_WAITING:
                self._waiting.append("mark")
        if self._high and now_ns >= self._falls_ns:
            self._high, self._free_ns = False, now_ns + self._width_ns
        timed = self._every_ns is not None and now_ns >= self._timer_ns
        rises = bool(self._waiting or timed) and not self._high and now_ns >= self._free_ns
        try:
            follows = self._output.set_sync(now_ns, self._high or rises)
        except Exception:
            self._waiting.clear()  # a pulse long after its mark would mislead
            raise
        if rises and follows:
            cause = self._waiting.popleft() if self._waiting else "timer"
            self._high, self._falls_ns = True, now_ns + self._width_ns
            if self._every_ns and timed:
                self._timer_ns = now_ns + self._every_ns
            self._number += 1
            outputs.events.append(("/sync", {"number": self._number, "cause": cause}))
