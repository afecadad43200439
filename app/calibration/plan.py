"""The seated session of a calibration: raw sensors, and a slow ramp on each muscle."""

import json
import math
from collections.abc import Sequence

from fesgait.app.common.real_rigs import why_real
from fesgait.controller.runtime.devices import stimulator_limits
from fesgait.controller.setup.patient import Muscle, Patient, read_patient
from fesgait.controller.setup.plan import Plan, make_plan
from fesgait.controller.setup.rig import EMERGENCY_SIGNAL, Rig, read_rig
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.text.yaml_reading import Source, parse


def ramp_command(muscle: str) -> str:
    return f"ramp_{muscle}"[:48]


def calibration_plan(
    patient: Patient, rig: Rig, signals: Sequence[str], muscles: Sequence[str], ramp_ma_s: float
) -> Plan:
    """Each muscle's maximum is the ceiling that its limits and the stimulator allow."""
    limits = stimulator_limits(rig)
    ceilings_ma = {
        name: _ceiling_ma(patient.muscles[name], limits.current_ma if limits else 0)
        for name in muscles
    }
    ramps = {
        ramp_command(name): {
            "posture": "seated",
            "stimulate": {name: "100 %"},
            "ramp_up": f"{ceiling_ma / ramp_ma_s:.3f} s",
            "transitions": [
                {"when": "command(stop)", "to": "idle"},
                {"after": f"{ceiling_ma / ramp_ma_s + 0.5:.3f} s", "to": "idle"},
            ],
        }
        for name, ceiling_ma in ceilings_ma.items()
    }
    starts = [{"when": f"command({state})", "to": state} for state in ramps]
    mode = {
        "version": 1,
        "name": "calibration",
        "commands": list(ramps),
        "other_muscles": rig.file.other_muscles,
        "states": {"idle": {"posture": "seated", "transitions": starts}, **ramps},
    }
    return make_plan(
        mode_from_sources([Source("calibration", json.dumps(mode, indent=2))]),
        _opened_up(patient, ceilings_ma, rig),
        _raw(rig, signals),
        {},
    )


def _ceiling_ma(muscle: Muscle, device_ma: float) -> int:
    ceilings_ma = muscle.ceilings_ma(muscle.pulse_width_us, muscle.frequency_hz).values()
    return math.floor(min(device_ma, *ceilings_ma))


def _opened_up(patient: Patient, ceilings_ma: dict[str, int], rig: Rig) -> Patient:
    """A ramp starts from nothing and goes by the limits, so it owes nothing to an earlier dose."""
    origin = {"rig": rig.file.name, "simulated": not why_real(rig)}
    tree = {str(key): value for key, value in parse(patient.source).items()}
    entries = tree.get("muscles") or {}
    tree["muscles"] = {
        name: (entries.get(name) or entries[name.rpartition("_")[0]])
        | {"threshold": "0 mA", "maximum": f"{ceiling_ma} mA", "origin": origin}
        | {"threshold_width": None}  # the ramp is one of current, at the full width
        for name, ceiling_ma in ceilings_ma.items()
    }
    for key in ("calibration", "interlocks", "parameters", "bounds"):
        tree.pop(key, None)
    return read_patient(Source(patient.source.file, json.dumps(tree, indent=2)))


def _raw(rig: Rig, signals: Sequence[str]) -> Rig:
    tree = {str(key): value for key, value in parse(rig.source).items()}
    tree["signals"] = {
        name: entry
        if name == EMERGENCY_SIGNAL
        else {"device": entry["device"], "channel": entry.get("channel") or name, "unit": "raw"}
        | ({"emg": entry["emg"]} if entry.get("emg") else {})
        for name, entry in (tree.get("signals") or {}).items()
        if name in (EMERGENCY_SIGNAL, *signals)
    }
    return read_rig(Source(rig.source.file, json.dumps(tree, indent=2)))
