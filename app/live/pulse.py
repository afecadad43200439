"""`fesgait pulse`: a test burst on one channel, as a seated session with a mode of its own."""

import json

from fesgait.app.common.real_rigs import barred, why_real
from fesgait.controller.runtime.devices import check_drivers
from fesgait.controller.setup.patient import Limits, Muscle, Patient, read_patient
from fesgait.controller.setup.plan import Plan, make_plan
from fesgait.controller.setup.rig import read_rig
from fesgait.drivers.base import Pulse
from fesgait.drivers.registry import driver_names
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.text.problems import ConfigError, Problem, Text, refuse, shown, suggest
from fesgait.states.text.yaml_reading import Source

START = "start"
_SITE = "test_site_left"
_DEFAULT_LIMITS = {"current": "40 mA", "pulse_width": "400 us", "frequency": "50 Hz"}
_SMALL_ELECTRODE_CM2 = 7.9  # 1.25 in across


def burst_plan(
    stimulator: str, pulse: Pulse, seconds: float, patient: Patient | None, muscle: str | None
) -> Plan:
    driver, _, port = stimulator.partition(":")
    if not port or driver not in driver_names():
        advice = (
            suggest(driver, driver_names())
            if port
            else "Write DRIVER:PORT, as in p24:/dev/ttyACM0."
        )
        raise ConfigError.about("--stimulator", f"cannot use {shown(stimulator)}. {advice}")
    if patient and patient.file.practice:
        refuse([Problem.at(patient.file.code, "this practice patient is for simulated rigs only.")])
    site = _site(patient, muscle)
    refuse(Problem("pulse", 0, message) for message in _excesses(pulse, site, patient))
    mode = {
        "version": 1,
        "name": "pulse",
        "commands": [START],
        "other_muscles": [_SITE],
        "states": {
            "idle": {
                "posture": "seated",
                "transitions": [{"when": f"command({START})", "to": "burst"}],
            },
            "burst": {
                "posture": "seated",
                "stimulate": {_SITE: "100 %"},
                "transitions": [{"after": f"{seconds} s", "to": "done"}],
            },
            "done": {"posture": "seated"},
        },
    }
    rig = {
        "version": 1,
        "name": "pulse",
        "devices": {"stimulator": {"driver": driver, "options": {"port": port}}},
        "other_muscles": [_SITE],
        "stimulator": {"device": "stimulator", "channels": {pulse.channel: _SITE}},
    }
    wiring = read_rig(_source(rig))
    if patient:  # the burst takes its limits from these doses
        refuse(barred(patient, wiring, [muscle] if muscle else patient.muscles, ()))
    origin = {"rig": "pulse", "simulated": not why_real(wiring)}
    try:
        dosed = read_patient(_source(_patient(pulse, site, patient, origin)))
        plan = make_plan(mode_from_sources([_source(mode)]), dosed, wiring, {})
        check_drivers(plan.rig, plan.patient)
    except ConfigError as error:  # its lines and names are of files that the user never saw
        words = (problem.message.removeprefix(f"{_SITE}: ") for problem in error.problems)
        raise ConfigError([Problem("pulse", 0, message) for message in words]) from None
    return plan


def _source(file: object) -> Source:
    return Source("pulse", json.dumps(file, indent=2))


def _site(patient: Patient | None, name: str | None) -> Muscle:
    """The muscle whose limits hold. If none is named, the strictest of each of the patient's."""
    if patient is None:
        if name:
            raise ConfigError.about("--muscle", "this needs --patient.")
        limits = Limits.model_validate(_DEFAULT_LIMITS)
        return Muscle(Text(_SITE), 0, limits.current_ma, 0, 0, _SMALL_ELECTRODE_CM2, limits)
    if name and name not in patient.muscles:
        raise ConfigError.about(
            "--muscle", f"the patient has no {shown(name)}. {suggest(name, patient.muscles)}"
        )
    muscles = [patient.muscles[name]] if name else list(patient.muscles.values())
    every = [muscle.limits for muscle in muscles] or [patient.file.limits]
    limits = every[0].model_copy(
        update={f: min(getattr(x, f) for x in every) for f in Limits.model_fields}
    )
    maximum_ma = min((muscle.maximum_ma for muscle in muscles), default=limits.current_ma)
    area_cm2 = min((muscle.area_cm2 for muscle in muscles), default=_SMALL_ELECTRODE_CM2)
    threshold_ma = min((muscle.threshold_ma for muscle in muscles), default=0)
    return Muscle(Text(name or _SITE), threshold_ma, maximum_ma, 0, 0, area_cm2, limits)


def _excesses(pulse: Pulse, site: Muscle, patient: Patient | None) -> list[str]:
    ceiling_ma = min(site.maximum_ma, *site.ceilings_ma(*pulse[2:]).values())
    whose = f"patient {patient.file.code}'s" if patient else "the default"
    advice = "name the --muscle" if patient else "give --patient"
    advice = "Lower it." if site.name != _SITE else f"Lower it, or {advice}."
    return [
        f"{value:g} {unit} is above {whose} limit of {limit:.4g} {unit}. {advice}"
        for value, limit, unit in (
            (pulse.current_ma, ceiling_ma, "mA"),
            (pulse.pulse_width_us, site.limits.pulse_width_us, "us"),
            (pulse.frequency_hz, site.limits.frequency_hz, "Hz"),
        )
        if value > limit
    ]


def _patient(
    pulse: Pulse, site: Muscle, patient: Patient | None, origin: object
) -> dict[str, object]:
    limits = site.limits
    # The gate slews from the threshold. A rise that fits within one period is given at once.
    slow = (pulse.current_ma - site.threshold_ma) / limits.slew_ma_s > 1 / pulse.frequency_hz
    start_ma = site.threshold_ma if slow else pulse.current_ma - 0.001
    return {
        "version": 1,
        "code": patient.file.code if patient else "test",
        "mass": f"{patient.file.mass_kg if patient else 70:g} kg",
        "height": f"{patient.file.height_m if patient else 1.75:g} m",
        "limits": {
            "current": f"{limits.current_ma} mA",
            "pulse_width": f"{limits.pulse_width_us} us",
            "frequency": f"{limits.frequency_hz} Hz",
            "charge_per_phase": f"{limits.charge_uc} uC",
            "current_density": f"{limits.density_ma_cm2} mA/cm2",
            "slew": f"{limits.slew_ma_s} mA/s",
            "time_on": f"{limits.time_on_s} s",
        },
        "other_muscles": [_SITE],
        "muscles": {
            _SITE: {
                "threshold": f"{start_ma:.6f} mA",
                "maximum": f"{pulse.current_ma} mA",
                "pulse_width": f"{pulse.pulse_width_us} us",
                "frequency": f"{pulse.frequency_hz} Hz",
                "electrode_area": f"{site.area_cm2} cm2",
                "origin": origin,
            }
        },
    }
