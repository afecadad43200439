"""The mode that is running now, and the therapist's changes to it or from it."""

from contextlib import suppress

from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.settings import setting_for, settings_for
from fesgait.controller.tick.conditioning import Conditioner
from fesgait.controller.tick.rule_inputs import RuleInputs
from fesgait.controller.tick.sequencer import Sequencer
from fesgait.controller.tick.two_legs import make_sequencer
from fesgait.states.modes.mode import Mode, State
from fesgait.states.running.compiler import load_libraries
from fesgait.states.text.problems import Text, shown, suggest
from fesgait.states.text.units import Quantity

Change = dict[str, str]  # what, from and to


class ActiveMode:
    """A change that cannot be made raises ValueError, with the reason for the user."""

    def __init__(self, plan: Plan, conditioner: Conditioner, companion: Sequencer | None) -> None:
        """`companion` runs the orthosis beside this mode, and has parameters too."""
        self._plan, self._conditioner, self._companion = plan, conditioner, companion
        # What was set for this session, and in which mode.
        self._set = {name: (plan.mode, text) for name, text in plan.overrides.items()}
        load_libraries(plan.modes.values())
        self.law: dict[str, float] = {}  # a control law's latest levels, by muscle
        self._use(make_sequencer(plan, plan.mode, plan.settings))

    @property
    def state(self) -> State:
        return self.sequencer.machine.state

    def set_parameter(self, words: str) -> Change:
        name, _, text = words.replace("=", " ", 1).partition(" ")
        if not text.strip():
            raise ValueError("write set NAME=VALUE, as in set quadriceps_level=90%.")
        owner = self.sequencer
        if self._companion and name not in self.mode.parameters:
            owner = self._companion if name in self._companion.mode.parameters else owner
        value = setting_for(owner.mode, self._plan.patient, Text(name), text)
        before = owner.settings.change(name, value)
        self._set[Text(name)] = owner.mode, text
        return {"what": name, "from": str(before), "to": str(value)}

    def set_mode(self, now_ns: int, name: str, upright: bool, descends: bool) -> Change:
        plan, before = self._plan, self.sequencer
        if (mode := plan.modes.get(name)) is None:
            raise ValueError(f"this session has no mode {shown(name)}. {suggest(name, plan.modes)}")
        if descends or not before.resting(now_ns):
            raise ValueError(
                "the patient must be at rest, in stance or seated, with nothing ramping"
            )
        if upright and not (mode.needs_support and mode.hold):
            raise ValueError(f"{name} cannot hold a standing patient. Sit first.")
        for signal in map(self._conditioner.signals.__getitem__, mode.signals):
            if signal.time_ns is None or signal.failure(now_ns):
                raise ValueError(f"{name} needs the sensor {signal.name}, which is not working")
        self._use(make_sequencer(plan, mode, self._settings_in(mode)))
        self.sequencer.take_over(before, now_ns, upright)
        return {"what": "mode", "from": str(before.mode.name), "to": name}

    def _settings_in(self, mode: Mode) -> dict[str, Quantity]:
        """What was set in this session carries over, where the parameter is the very same."""
        patient = self._plan.patient
        settings = settings_for(mode, patient, {})
        for parameter, (set_in, text) in self._set.items():
            if mode.parameters.get(parameter, False) == set_in.parameters.get(parameter):
                with suppress(ValueError):  # this patient's bounds may differ by mode
                    settings[parameter] = setting_for(mode, patient, parameter, text)
        return settings

    def _use(self, sequencer: Sequencer) -> None:
        self.sequencer, self.mode = sequencer, sequencer.mode
        # A mode that only watches, such as a detector, needs nobody's leave to run.
        self.acts = bool(self.mode.muscles or self.mode.drives_orthosis or self._plan.protocol)
        stimuli = [s for state in self.mode.states.values() for s in state.stimuli.values()]
        self.varies = any(stimulus.varying for stimulus in stimuli)
        for pattern in sequencer.patterns:
            pattern.varying.law = self.law
        signals = self._conditioner.signals
        self.inputs = RuleInputs(sequencer.machine, signals, self._plan.always_watched)
        self._conditioner.watch(self._plan.watched(self.mode))
