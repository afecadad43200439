"""Faults and their latch: a small machine of its own, apart from the gait phases."""

from collections.abc import Sequence

from fesgait.controller.safety.faults import KINDS, Cause, Fault, Response

_WARNING_REPEAT_NS = 5 * 10**9


class FaultLatch:
    def __init__(self, stimulates: bool) -> None:
        self.response = Response.NONE
        self.latched: dict[tuple[str, str], Fault] = {}  # the first cause comes first
        # As of the latest fault. They outlast a reset, until a person gives a new command.
        self.failed_signals, self.weak = frozenset[str](), False
        self._stimulates = stimulates
        self._warned_ns: dict[tuple[str, str], int] = {}

    def report(self, now_ns: int, cause: Cause, upright: bool) -> Fault | None:
        """Returns the fault if it is news. `upright`: stimulation is holding the person up."""
        kind, key = KINDS[cause.kind], (cause.kind, cause.target)
        response = kind.upright if upright else kind.seated
        if not self._stimulates and kind.upright is not Response.OFF:
            response = Response.WARN  # there is no output to protect anyone from
        if response is Response.WARN:
            if key in self._warned_ns and now_ns - self._warned_ns[key] < _WARNING_REPEAT_NS:
                return None
            self._warned_ns[key] = now_ns
            return Fault(now_ns, cause, response)
        if key in self.latched:
            return None
        self.response = max(self.response, response)
        self.latched[key] = Fault(now_ns, cause, response)
        self.failed_signals = frozenset(t for k, t in self.latched if k.startswith("sensor_"))
        self.weak = any(name == "stimulator_weak" for name, _ in self.latched)
        return self.latched[key]

    def switch_off(self) -> None:
        """The patient is down: what was held or being lowered is now off."""
        self.response = Response.OFF

    def reset(self, present: Sequence[Cause]) -> str | None:
        """Clear the latch, or say why not."""
        for cause in present:
            if KINDS[cause.kind].seated is not Response.WARN:
                return f"the cause is still there: {cause.kind} {cause.target}".strip()
        if self.response is Response.LOWER:
            return "the patient must be seated first"
        self.response = Response.NONE
        self.latched.clear()
        return None
