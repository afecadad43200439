"""The gait figures of a recording, and why any is left out."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from fesgait.analysis.gait.dose import DoseMeter
from fesgait.analysis.gait.figures import GaitMeter
from fesgait.analysis.gait.samples import WornSensors, captured
from fesgait.analysis.gait.trace import Series, mixed_gaits
from fesgait.drivers.readers.recording import Recording, reading
from fesgait.states.modes.mode import Mode
from fesgait.states.modes.muscles import SIDES

_PHASES = ("crutch_swing_s", "first_double_support_s", "second_double_support_s")
_CAPTURED = ("foot_clearance_m", "arm_work_j_m", "toe_drags", "false_steps")
_NO_FEET = "it needs a heel and a toe sensor under one foot"
_NO_LENGTH = "no worn sensor measures distance; give the distance walked with --distance-m"


def analyse(
    recording: Recording, modes: Iterable[Mode], sensors_only: bool, distance_m: float | None
) -> dict[str, Any]:
    with reading(recording):
        return _analyse(recording, {str(m.name): m for m in modes}, sensors_only, distance_m)


def _analyse(
    recording: Recording, modes: Mapping[str, Mode], sensors_only: bool, distance_m: float | None
) -> dict[str, Any]:
    simulated, ranges = _survey(recording)
    worn = None
    if sensors_only or not simulated:
        worn = WornSensors(json.loads(recording.metadata["units"]), ranges)
    meter, dose, time_s, fault_count = GaitMeter(), DoseMeter(), 0.0, 0
    mode, swinging = modes[recording.metadata["mode"]], set[str]()
    changes: Series = []
    topics = (
        "/signals" if worn else "/observations",
        "/output",
        "/transitions",
        "/changes",
        "/faults",
    )
    for topic, time_ns, message in recording.messages(topics):
        time_s = time_ns / 1e9
        if topic == "/output":
            keys = ("current_ma", "pulse_width_us", "frequency_hz")
            dose.change(time_s, {m: [train[key] for key in keys] for m, train in message.items()})
            meter.stimulate(time_s, message)
        elif topic == "/faults":
            fault_count += message["response"] != "warn"
        elif topic == "/changes":
            if message["what"] == "mode":
                changes.append((time_s, message))
                mode = modes[message["to"]]
        elif topic == "/transitions":
            posture = mode.states[message["to"]].posture
            swinging = {s for s in SIDES if posture.swings and s not in posture.loaded_sides}
        else:
            meter.add(worn.sample(time_s, message, swinging) if worn else captured(time_s, message))
    figures, strides = meter.figures(), len(meter.strides)
    left_out = _unmeasurable(worn) if worn else {}
    if distance_m and strides:
        length_m, cycle_s = distance_m / strides, figures["stride_time_s"]
        figures |= {"distance_m": distance_m, "stride_length_m": round(length_m, 3)}
        figures["speed_m_s"] = round(length_m / cycle_s, 3) if cycle_s else None
        left_out = {key: why for key, why in left_out.items() if why != _NO_LENGTH}
    for key in (key for key, value in figures.items() if value is None):
        few = "there are too few strides" if strides < 2 else "it was not seen in this walk"
        left_out.setdefault(key, few)
    source = "motion capture" if not worn else "worn sensors" if worn.feet else "controller states"
    return {
        "mode": recording.metadata["mode"],
        "patient": recording.metadata["patient"],
        "simulated": simulated,
        "source": source,
        "strides": strides,
        **{key: value for key, value in figures.items() if key not in left_out},
        "charge_mc": dose.charge_mc(time_s),
        "fault_count": fault_count,
        "duration_s": time_s,
        "left_out": left_out,
        "notes": recording.flaws()
        + mixed_gaits(recording.metadata["mode"], changes, meter.strides),
    }


def _survey(recording: Recording) -> tuple[bool, dict[str, tuple[float, float]]]:
    """Whether there is motion capture, and the range of each signal that ever changed."""
    simulated, low, high = False, dict[str, float](), dict[str, float]()
    for topic, _, message in recording.messages(("/signals", "/observations")):
        if topic == "/observations":
            simulated |= "points_m" in message
            continue
        for name, value in message.items():
            low[name] = min(low.get(name, math.inf), value)
            high[name] = max(high.get(name, -math.inf), value)
    return simulated, {name: (low[name], high[name]) for name in low if low[name] < high[name]}


def _unmeasurable(worn: WornSensors) -> dict[str, str]:
    reasons = dict.fromkeys(("speed_m_s", "stride_length_m", "distance_m"), _NO_LENGTH)
    reasons |= dict.fromkeys(_CAPTURED, "it needs motion capture")
    if not worn.feet:
        reasons |= dict.fromkeys(("body_swing_s", *_PHASES), _NO_FEET)
    elif not worn.crutches:
        reasons |= dict.fromkeys(
            _PHASES[: 1 if len(worn.feet) == 2 else 3], "it needs a crutch sensor"
        )
    for key, sensors, what in (
        ("peak_hip_deg", worn.hips, "a hip goniometer"),
        ("peak_knee_deg", worn.knees, "a knee goniometer"),
        ("peak_crutch_load_n", worn.crutch_forces, "a calibrated crutch sensor"),
    ):
        if not sensors:
            reasons[key] = f"it needs {what}"
    return reasons
