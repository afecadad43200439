"""A running session as plain data, for those who watch it from other processes."""

from collections import deque
from typing import Any

from fesgait.controller.safety.faults import Response
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.settings import bounds_for
from fesgait.controller.tick.controller import Controller
from fesgait.controller.tick.outbox import Event
from fesgait.controller.tick.sequencer import Sequencer
from fesgait.controller.tick.session import Entry
from fesgait.states.modes.diagram import stimulation
from fesgait.states.modes.mode import Mode
from fesgait.states.modes.schema import Posture

_EVENTS_KEPT = 12
_TOLD = ("/commands", "/changes", "/faults")
Data = dict[str, Any]


def describe(plan: Plan, mode: Mode) -> Data:
    """What stays the same for as long as this mode runs."""
    modes = [mode, *filter(None, [plan.companion])]
    return {
        "mode": str(mode.name),
        "modes": list(plan.modes),
        "patient": str(plan.patient.file.code),
        "rig": str(plan.rig.file.name),
        "commands": _commands(modes),
        "states": [
            {
                "name": str(state.name),
                "posture": str(state.posture),
                "stimulation": stimulation(state),
                "prompt": state.prompt,
                "transitions": [
                    {"to": str(t.target), "label": t.label, "terms": t.terms}
                    for t in state.transitions
                ],
            }
            for state in mode.states.values()
        ],
        "parameters": [
            {
                "name": str(name),
                "mode": str(each.name),
                "description": str(each.parameters[name].description),
                "unit": unit,
                "min": low.number_in(unit),
                "max": high.number_in(unit),
            }
            for each in modes
            for name, (low, high) in bounds_for(each, plan.patient).items()
            for unit in [each.parameters[name].value.unit.name]
        ],
        "channels": [
            {
                "channel": channel,
                "muscle": str(m.name),
                "threshold_ma": m.threshold_ma,
                "maximum_ma": m.maximum_ma,
                "widths_us": [m.threshold_us, m.pulse_width_us] if m.threshold_us else None,
            }
            for channel, m in plan.outputs.items()
        ],
        "signals": {str(n): s.unit.name + "/s" * s.derivative for n, s in plan.signals.items()},
        "wires": {str(n): str(s.channel or n) for n, s in plan.signals.items()},
        "watched": sorted(str(name) for name in plan.watched(mode) if name in plan.signals),
    }


def _commands(modes: list[Mode]) -> list[str]:
    """Those that can do something."""
    heard = {command for mode in modes for command in mode.listens_to}
    if modes[0].muscles:  # the arbiter sees to these, whether the mode listens or not
        heard |= {"sit"} if modes[0].hold else {"stop"}
        heard |= {"walk", "stop"} if modes[0].walks and modes[0].hold else set()
    return [str(c) for c in dict.fromkeys(c for mode in modes for c in mode.commands) if c in heard]


class Tally:
    """Follows every tick, as cheaply as it can, so that a snapshot can be taken of any."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._events: deque[Data] = deque(maxlen=_EVENTS_KEPT)
        self._count = self._strides = 0
        self._charge_mc = self._flow_ma = 0.0
        self._changed_ns = 0

    def follow(self, entry: Entry) -> None:
        now_ns, pulses, events = entry[0], entry[5], entry[6]
        if pulses is not None:
            self._charge_mc, self._changed_ns = self._charge_at(now_ns), now_ns
            self._flow_ma = sum(ma * us * hz for _, ma, us, hz in pulses) / 1e6
        for event in events:
            self._note(now_ns, event)

    def _note(self, now_ns: int, event: Event) -> None:
        topic, message = event
        if topic in _TOLD:
            self._count += 1
            self._events.append(
                {"number": self._count, "topic": topic, "time_s": now_ns / 1e9} | message
            )
        elif topic == "/transitions":
            states = self._controller.mode.states
            before, after = states.get(message["from"]), states[message["to"]]
            one_leg = (
                after.posture is Posture.SWING_LEFT and not self._controller.mode.needs_support
            )
            counted = one_leg or after.posture in (Posture.SWING, Posture.SWING_RIGHT)
            counted &= one_leg or not self._controller.mode.right_initial
            self._strides += counted and not (before and before.posture.swings)

    def _charge_at(self, now_ns: int) -> float:
        return self._charge_mc + self._flow_ma * (now_ns - self._changed_ns) / 1e9

    def snapshot(self, now_ns: int) -> Data:
        controller = self._controller
        sequencer, latch = controller.sequencer, controller.latch
        signals, orthosis = controller.conditioner.signals.values(), controller.orthosis
        fade_at_ns = controller.arbiter.fade_at_ns
        budgets = [
            ns / 1e9 / controller.plan.outputs[c].limits.time_on_s
            for c, ns in controller.gate.time_on_ns.items()
        ]
        return {
            "time_s": now_ns / 1e9,
            "mode": str(controller.mode.name),
            "state": controller.state,
            "state_s": (now_ns - sequencer.machine.entered_ns) / 1e9,
            "upright": controller.upright,
            "started": controller.started,
            "armed": controller.commands.armed,
            "awaits_arming": controller.awaits_arming,
            "ending": controller.ending,
            "finished": controller.finished,
            "response": str(latch.response) if latch.response > Response.NONE else None,
            "lowering_s": None if fade_at_ns is None else max(0.0, (fade_at_ns - now_ns) / 1e9),
            "faults": [fault.as_json() for fault in latch.latched.values()],
            "events": list(self._events),
            "met": sequencer.machine.conditions(),
            "signals": {signal.name: float(signal.value) for signal in signals},
            "failing": [s.name for s in signals if s.time_ns is None or s.failure(now_ns)],
            "currents_ma": {str(pulse.channel): pulse.current_ma for pulse in controller.given},
            "widths_us": {str(pulse.channel): pulse.pulse_width_us for pulse in controller.given},
            "settings": _settings(orthosis.companion if orthosis else None) | _settings(sequencer),
            "strides": self._strides,
            "charge_mc": self._charge_at(now_ns),
            "time_on_used": max(budgets, default=0.0),
            "orthosis": {"state": orthosis.state, **orthosis.drive._asdict()} if orthosis else None,
            "servo": controller.servo.progress if controller.servo else None,
        }


def _settings(sequencer: Sequencer | None) -> dict[str, float]:
    return sequencer.settings.numbers if sequencer else {}
