"""Record the guard's account of any time in which the controller was frozen or dead."""

from collections import deque

from fesgait.controller.recording.mcap_file import FileRecorder
from fesgait.controller.safety.faults import KINDS, Cause, Fault
from fesgait.controller.safety.orders import SEATED_EXPIRY_NS, Given
from fesgait.controller.tick.session import Entry, given_as_json

Row = tuple[int, Given, list[Cause]]  # the session's time, what was given, and why


class GuardAccount:
    """A row waits until the ticks before it have all come, so that the file stays in order."""

    def __init__(self, recorder: FileRecorder, rows: deque[Row]) -> None:
        """The caller adds to `rows` as they arrive."""
        self._recorder, self._rows = recorder, rows
        self._ticked_ns = 0
        self._pulses = None  # of the last tick that changed them
        self._told: set[Cause] = set()

    def record(self, entry: Entry) -> str | None:
        """A tick, after any rows from before it."""
        if entry[5] is not None:
            self._pulses = entry[5]
        while self._rows and self._rows[0][0] < entry[0]:
            time_ns, given, _ = self._rows.popleft()  # the controller records the faults itself
            if entry[0] - self._ticked_ns > SEATED_EXPIRY_NS:  # or the ticks tell it all
                self._write(time_ns, given, [])
                entry = (*entry[:5], self._pulses, entry[6])
        self._ticked_ns = entry[0]
        return self._recorder.record(entry)

    def record_the_rest(self) -> None:
        """No more ticks will come."""
        while self._rows:
            time_ns, given, causes = self._rows.popleft()
            self._write(time_ns, given, [cause for cause in causes if cause not in self._told])
            self._told.update(causes)

    def _write(self, time_ns: int, given: Given, causes: list[Cause]) -> None:
        if time_ns > self._ticked_ns:
            faults = (Fault(time_ns, cause, KINDS[cause.kind].upright) for cause in causes)
            events = [("/guard", given_as_json(given)), *(("/faults", f.as_json()) for f in faults)]
            self._recorder.record_between_ticks(time_ns, given.pulses, events)
