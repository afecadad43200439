"""Devices, controller and recorder joined into one step, under whichever clock calls it."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from fesgait.controller.safety.faults import Cause
from fesgait.controller.safety.gate import Pulses
from fesgait.controller.safety.orders import Given
from fesgait.controller.safety.spelling import EMERGENCY_STOP, spelt
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import EMERGENCY_SIGNAL
from fesgait.controller.tick.controller import Controller, Inputs, Outputs
from fesgait.controller.tick.law_levels import LAW_DEVICE
from fesgait.controller.tick.outbox import Event
from fesgait.drivers.base import Pulse

MAX_FAULTS_KEPT = 1000  # of each of faults and warnings; the recording has them all

# A tick as plain data, cheap to send to another process: time_ns, readings, commands, reports,
# the signals' values if there was a reading, the pulses given if they changed, and events.
Entry = tuple[int, Any, Any, Any, Any, Any, list[Event]]


def given_as_json(given: Given | None) -> dict[str, Any]:
    """The message of the topic /guard, which is empty while the guard gives what is ordered."""
    return (
        {"pulses": list(map(list, given.pulses)), "fade_at_ns": given.fade_at_ns} if given else {}
    )


def given_from_json(message: dict[str, Any]) -> Given | None:
    if not message:
        return None
    pulses = tuple(Pulse(int(channel), *map(float, dose)) for channel, *dose in message["pulses"])
    return Given(pulses, None if message["fade_at_ns"] is None else int(message["fade_at_ns"]))


class Ports(Protocol):
    def poll(self, now_ns: int) -> Inputs: ...
    def apply(self, now_ns: int, outputs: Outputs) -> None: ...
    def observe(self, now_ns: int) -> list[Event]: ...


class Recorder(Protocol):
    def record(self, entry: Entry) -> str | None:
        """Returns a few words if this entry, or an earlier one, was lost."""


class LawPort(Protocol):
    """A control law, wherever it runs."""

    @property
    def listening(self) -> bool: ...
    def ask(self, now_ns: int, signals: Mapping[str, float], state: str) -> None: ...
    def answer(self, now_ns: int) -> Mapping[str, float] | str | None: ...


class Session:
    def __init__(
        self, plan: Plan, ports: Ports, recorder: Recorder | None = None, law: LawPort | None = None
    ) -> None:
        self.controller = Controller(plan)
        self.faults: list[dict[str, Any]] = []
        self.warnings: list[dict[str, Any]] = []
        # The latest from observers. The controller never sees it.
        self.observed: dict[str, Any] = {}
        self._ports, self._recorder = ports, recorder
        self._signals = list(self.controller.conditioner.signals.values())
        self._pulses: Pulses | None = None
        self._given: Given | None = None
        self._law = law
        self._levels: Mapping[str, float] = {}  # the law's, as last handed to the tick
        self._new_levels = False
        self._commands: list[str] = []
        self._reports: list[Cause] = []

    def command(self, command: str) -> None:
        """Give a command, for the next step."""
        self._commands.append(command)

    def report(self, cause: Cause) -> None:
        """Tell the controller of trouble, at the next step."""
        self._reports.append(cause)

    def hand_levels(self, levels: Mapping[str, float]) -> None:
        """As a control law would, from the next step on."""
        self._new_levels |= levels != self._levels
        self._levels = levels

    @property
    def signals(self) -> dict[str, float]:
        return {signal.name: float(signal.value) for signal in self._signals}

    def hears_emergency_stop(self, now_ns: int) -> bool:
        """From any panel or the wire, without a tick. For when the tick itself has failed."""
        inputs, conditioner = self._ports.poll(now_ns), self.controller.conditioner
        if EMERGENCY_STOP in map(spelt, inputs.commands):
            return True
        conditioner.update(now_ns, inputs.readings)
        return bool((wire := conditioner.signals.get(EMERGENCY_SIGNAL)) and wire.value)

    def step(self, now_ns: int) -> Outputs:
        inputs, law = self._ports.poll(now_ns), self._law
        if law and (answer := law.answer(now_ns)) is not None:
            if isinstance(answer, str):
                self.report(Cause("law_failed", "", answer))
            else:
                self.hand_levels(answer)
        if self._new_levels:
            readings = [*inputs.readings, (LAW_DEVICE, now_ns, self._levels)]
            inputs, self._new_levels = inputs._replace(readings=readings), False
        if self._commands or self._reports:
            given, self._commands = self._commands, []  # a signal handler may add one at any time
            reports, self._reports = [*inputs.reports, *self._reports], []
            inputs = inputs._replace(commands=[*inputs.commands, *given], reports=reports)
        outputs = self.controller.tick(now_ns, inputs)
        self._ports.apply(now_ns, outputs)
        if law and law.listening and self.controller.started:
            # Only those that the mode lists are watched for failure, and checked for their origin.
            signals, listed = self.controller.conditioner.signals, self.controller.mode.signals
            values = {str(name): float(signals[name].value) for name in listed}
            law.ask(now_ns, values, self.controller.state)
        for topic, message in outputs.events:
            if topic == "/faults":
                kept = self.warnings if message["response"] == "warn" else self.faults
                if len(kept) < MAX_FAULTS_KEPT:
                    kept.append(message)
        if inputs.given != self._given:
            self._given = inputs.given
            outputs.events.append(("/guard", given_as_json(inputs.given)))
        for event in self._ports.observe(now_ns):
            self.observed.update(event[1])
            outputs.events.append(event)
        if self._recorder and (lost := self._recorder.record(self._entry(now_ns, inputs, outputs))):
            self.report(Cause("recorder", "", lost))
        return outputs

    def _entry(self, now_ns: int, inputs: Inputs, outputs: Outputs) -> Entry:
        changed: Sequence[tuple[float, ...]] | None = None
        if self.controller.given != self._pulses:
            self._pulses = self.controller.given
            changed = [tuple(pulse) for pulse in self._pulses]
        return (
            now_ns,
            inputs.readings,
            inputs.commands,
            [tuple(map(str, cause)) for cause in inputs.reports],
            [signal.value for signal in self._signals] if inputs.readings else None,
            changed,
            outputs.events,
        )
