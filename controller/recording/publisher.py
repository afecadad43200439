"""Hand a session's states, marks and currents to the process that publishes them by LSL."""

from collections.abc import Callable

from fesgait.controller.safety.faults import Cause
from fesgait.controller.setup.plan import Plan
from fesgait.controller.tick.session import Entry, Recorder
from fesgait.drivers.base import DeviceError
from fesgait.drivers.codecs.marks import mark_text
from fesgait.drivers.lsl.launch import launch

_REPEAT_NS = 100_000_000  # of currents that have not changed
_ENDS_S = 2.0


class Publisher:
    """Stands before the recorder, and so sees each tick once its outputs have gone."""

    def __init__(self, name: str, plan: Plan) -> None:
        self._channels = sorted(plan.muscle_names)
        brief = {"name": str(name), "muscles": [str(plan.muscle_names[c]) for c in self._channels]}
        try:
            self.relay = launch("outlets", brief)
        except DeviceError as error:
            raise DeviceError(f"cannot publish '{name}': {error}") from None
        self._initial = [str(plan.mode.initial)]
        self._currents_ma = [0.0] * len(self._channels)
        self._epoch_ns = self._repeat_ns = 0

    def attach(self, recorder: Recorder, report: Callable[[Cause], None]) -> None:
        self._recorder, self._report = recorder, report

    def start(self, epoch_ns: int) -> None:
        """`epoch_ns` is the session's time zero, by `machine_ns`."""
        self._epoch_ns = epoch_ns

    def close(self) -> None:
        self.relay.close(_ENDS_S)

    def record(self, entry: Entry) -> str | None:
        now_ns, pulses, events = entry[0], entry[5], entry[6]
        states, marks, self._initial = self._initial, [], []
        for topic, message in events:
            if topic == "/transitions":
                states.append(str(message["to"]))
            elif topic == "/commands" and not message["refused"]:
                text = mark_text(message["command"])
                marks += [] if text is None else [text]
        if pulses is not None:
            given_ma = {pulse[0]: float(pulse[1]) for pulse in pulses}
            self._currents_ma = [given_ma.get(channel, 0.0) for channel in self._channels]
        if states or marks or pulses is not None or now_ns >= self._repeat_ns:
            self._repeat_ns = now_ns + _REPEAT_NS
            if not self.relay.send((self._epoch_ns + now_ns, states, marks, self._currents_ma)):
                self._report(Cause("stream_lost"))
        return self._recorder.record(entry)
