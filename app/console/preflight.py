"""What must hold before a session is armed: first of its files, then of its devices."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fesgait.app.common import config_files
from fesgait.app.common.real_rigs import barred, keep_off_hardware
from fesgait.app.common.saving import whole_file
from fesgait.app.console.clinic import Clinic
from fesgait.controller.runtime.devices import check_drivers
from fesgait.controller.setup.cautions import plan_cautions
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import EMERGENCY_SIGNAL, SignalSection
from fesgait.states.text.problems import ConfigError, Problem, Text
from fesgait.states.text.units import FORCE, SWITCH, UNITS
from fesgait.states.text.yaml_editing import dump

Data = dict[str, Any]
CHANNEL_TEST = "channel-test"
_FIT = "Mode, rig and doses fit, within the patient's limits"


def _item(title: str, trouble: str = "", detail: str = "") -> Data:
    return {"title": title, "ok": not trouble, "detail": trouble or detail}


def _warning(caution: Problem) -> Data:
    """It is shown, but does not keep the session from starting."""
    place = f"{Path(caution.file).name}, line {caution.line}"
    return _item("Warning", detail=f"{place}: {caution.message}") | {"warning": True}


def _needs_calibration(section: SignalSection) -> bool:
    measured = section.unit.dimension in (FORCE, UNITS["deg"].dimension, UNITS["Nm"].dimension)
    return section.unit is not SWITCH and bool(measured or section.emg)


def prepare(clinic: Clinic, choice: Mapping[str, str]) -> Data:
    """The checks of the files, what could be calibrated, and the arguments of `fesgait run`."""
    patient, rig = (clinic.find(kind, choice[kind]) for kind in ("patient", "rig"))
    testing = choice["mode"] == CHANNEL_TEST
    mode = _channel_test(clinic, patient, rig) if testing else clinic.find("mode", choice["mode"])
    companion = clinic.find("mode", choice["companion"]) if choice.get("companion") else None
    protocol = clinic.find("protocol", choice["protocol"]) if choice.get("protocol") else None
    arguments = [mode, "--rig", rig, "--patient", patient, "--out", str(clinic.folder)]
    arguments += ["--with", companion] if companion else []
    arguments += ["--protocol", protocol] if protocol else []
    try:
        plan = config_files.open_plan(
            mode,
            rig,
            patient,
            companion=companion,
            protocol=config_files.open_protocol(protocol) if protocol else None,
        )
        check_drivers(plan.rig, plan.patient)
        keep_off_hardware(plan)
        checks = _check_files(plan)
    except ConfigError as error:
        checks = [_item(_FIT, _in_brief(error))]
    return {
        "checks": checks,
        "arguments": arguments,
        "calibrate": _to_calibrate(mode, rig, companion),
    }


def _in_brief(error: ConfigError) -> str:
    undosed = [
        p.message.split()[6].rstrip(".") for p in error.problems if " has no dose for " in p.message
    ]
    others = [
        problem.message for problem in error.problems if " has no dose for " not in problem.message
    ]
    doses = (
        f"There is no dose yet for {', '.join(undosed).replace('_', ' ')}. Calibrate first."
        * bool(undosed)
    )
    return " ".join([doses, *(words[0].upper() + words[1:] for words in others[:3])]).strip()


def _check_files(plan: Plan) -> list[Data]:
    watched = [name for name in plan.watched(plan.mode) if name in plan.signals]
    lacking = sorted(
        n
        for n in watched
        if _needs_calibration(plan.signals[Text(n)]) and n not in plan.patient.file.calibration
    )
    trouble = (
        f"Calibrate {', '.join(lacking)} for this patient."
        if lacking and not plan.rig.simulated
        else ""
    )
    stoppable = EMERGENCY_SIGNAL in plan.signals or not (
        plan.outputs or plan.protocol or plan.drives_orthosis
    )
    return [
        _item(_FIT),
        _item("Sensors are calibrated", trouble, "Simulated ones need not be." if lacking else ""),
        _item(
            "An emergency stop is wired",
            "" if stoppable else "This rig has no emergency_stop signal.",
        ),
        *(
            _warning(caution)
            for caution in plan_cautions(plan)
            if stoppable or EMERGENCY_SIGNAL not in caution.message
        ),
    ]


def _to_calibrate(mode: str, rig: str, companion: str | None) -> list[str]:
    try:
        modes, wiring = (
            [config_files.open_mode(name) for name in (mode, companion) if name],
            config_files.open_rig(rig),
        )
    except ConfigError:
        return []
    read = {str(name) for each in modes for name in each.signals}
    names = [
        n for n, section in wiring.file.signals.items() if n in read and _needs_calibration(section)
    ]
    return [
        *map(str, names),
        *(str(m) for m in wiring.channels if any(m in each.muscles for each in modes)),
    ]


def _channel_test(clinic: Clinic, patient: str, rig: str) -> str:
    """A seated mode with a command for each muscle that has both a channel and a dose."""
    person, wiring = config_files.open_patient(patient), config_files.open_rig(rig)
    wired = list(map(str, wiring.channels))
    dosed = [m for m in wired if m in person.muscles and not barred(person, wiring, [m], ())]
    muscles = dosed or wired
    if not muscles:
        raise ConfigError.about("rig", "this rig has no stimulator.")
    ending = [{"when": "command(stop)", "to": "idle"}, {"after": "2.5 s", "to": "idle"}]
    bursts = {
        m: {
            "posture": "seated",
            "stimulate": {m: "test_level"},
            "ramp_up": "1 s",
            "transitions": ending,
        }
        for m in muscles
    }
    starts = [{"when": f"command({muscle})", "to": muscle} for muscle in muscles]
    mode = {
        "version": 1,
        "name": CHANNEL_TEST,
        "commands": muscles,
        "other_muscles": list(wiring.file.other_muscles),
        "parameters": {"test_level": {"value": "30 %", "min": "0 %", "max": "100 %"}},
        "states": {
            "idle": {
                "posture": "seated",
                "prompt": "The patient must be seated.",
                "transitions": starts,
            },
            **bursts,
        },
    }
    path: Path = clinic.folder / ".made" / f"{CHANNEL_TEST}-{wiring.file.name}.yaml"
    with whole_file(path) as stream:
        stream.write(dump(mode).encode())
    return str(path)


def check_session(facts: Data, live: Data) -> list[Data]:
    failing = [name for name in facts["watched"] if name in live["failing"]]
    count = len(facts["watched"])
    return [
        _item("Devices are connected"),
        _item(
            "Sensors are alive",
            f"Nothing good from {', '.join(failing)}." * bool(failing),
            f"All {count}.",
        ),
        _item("No fault is latched", live["faults"][0]["message"] if live["faults"] else ""),
    ]
