"""Draw a simulated patient, and fit a mode to them as a therapist would."""

import math
import random
from dataclasses import dataclass

from fesgait.controller.setup.patient import Muscle, Patient, read_patient
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.settings import bounds_for, settings_for
from fesgait.drivers.base import Pulse
from fesgait.sim.body.muscles import NERVES, recruitment
from fesgait.states.modes.mode import Amount, Mode
from fesgait.states.text.problems import Text
from fesgait.states.text.yaml_editing import edit

SPREAD = 0.15
_DYNAMOMETER_ERROR = 0.05
_SWING_MUSCLES = ("flexion_reflex", "hamstrings", "tibialis_anterior")


@dataclass(frozen=True)
class _Draw:
    """Each is a share of the patient's who is drawn around."""

    mass: float
    height: float
    strength: dict[str, float]  # by muscle
    reflex_latency: float


def with_drawn_patient(plan: Plan, seed: int) -> Plan:
    patient = _draw_patient(plan.patient, plan.mode, seed)
    return plan.remade(patient, plan.overrides)


def _draw_patient(base: Patient, mode: Mode, seed: int) -> Patient:
    rng, file = random.Random(f"patient {seed}"), base.file

    def share() -> float:
        return round(rng.uniform(1 - SPREAD, 1 + SPREAD), 3)

    draw = _Draw(share(), share(), {name: share() for name in NERVES}, share())
    body = file.simulated_body.shares()
    strength = {name: body["strength"].get(name, 1) * own for name, own in draw.strength.items()}
    changes = {
        "mass": f"{file.mass_kg * draw.mass:.1f} kg",
        "height": f"{file.height_m * draw.height:.2f} m",
        "simulated_body": {
            "strength": {name: f"{100 * own:.1f} %" for name, own in strength.items()},
            "reflex_latency": f"{100 * body['reflex_latency'] * draw.reflex_latency:.1f} %",
        },
        "parameters": {mode.name: _fit(base, mode, draw, rng)},
    }
    return read_patient(edit(base.source, changes))


def _fit(base: Patient, mode: Mode, draw: _Draw, rng: random.Random) -> dict[str, str]:
    """Swing times go with the leg as a pendulum. Swing muscles are set on a dynamometer.

    Each is to give the moment that it gave the patient who is drawn around, for the body's size.
    """
    settings, bounds = settings_for(mode, base, {}), bounds_for(mode, base)
    needs = {
        name: draw.mass * draw.height / (draw.strength[name] * rng.gauss(1, _DYNAMOMETER_ERROR))
        for name in _SWING_MUSCLES
    }
    fitted: dict[str, str] = {}

    def adjustable(amount: Amount | None) -> Text | None:
        name = Text(amount.expression.name if amount else "")
        return name if name in bounds else None

    def put(name: Text, value: float, unit: str) -> None:
        low, high = (bound.to(unit) for bound in bounds[name])
        fitted[name] = f"{min(max(round(value), low), high):g} {unit}"

    for state in mode.states.values():
        if not state.posture.swings:
            continue
        for name in filter(None, (adjustable(t.after) for t in state.transitions)):
            put(name, settings[name].to("ms") * math.sqrt(draw.height), "ms")
        for muscle, stimulus in state.stimuli.items():
            nerve, parameter = muscle.rpartition("_")[0], adjustable(stimulus.level)
            if nerve in needs and parameter and (dose := base.muscles.get(muscle)):
                wanted = needs[nerve] * _drive(nerve, dose, settings[parameter].base())
                misses = [abs(_drive(nerve, dose, level / 100) - wanted) for level in range(101)]
                put(parameter, misses.index(min(misses)), "%")
    return fitted


def _drive(nerve: str, dose: Muscle, level: float) -> float:
    pulse = Pulse(0, dose.current_ma(level), dose.pulse_width_us, dose.frequency_hz)
    return recruitment(NERVES[nerve], pulse)
