"""What a page can ask for, and who may ask it."""

from typing import Any, TypeVar

from fesgait.app.console import preflight
from fesgait.app.console.access import Access
from fesgait.app.console.station import Station, Watcher
from fesgait.app.console.worker import Refused
from fesgait.controller.safety.spelling import MARK, STOPS, spelt

T = TypeVar("T")
Data = dict[str, Any]
_CHOICE = ("patient", "mode", "rig", "companion", "protocol", "side")


def _field(request: Data, key: str, kind: type[T]) -> T:
    if not isinstance(value := request.get(key, kind()), kind):
        raise Refused(f"'{key}' is of the wrong kind")
    return value


def _choice(request: Data) -> dict[str, str]:
    return {key: _field(request, key, str) for key in _CHOICE}


def is_stop(request: Data) -> bool:
    text = request.get("text")
    return request.get("do") == "command" and isinstance(text, str) and spelt(text) in STOPS


async def answer(
    station: Station, access: Access, viewer: Watcher, request: Data, late: bool
) -> Any:
    """Anyone may look, stop and mark. Anything else takes the controls, if they are free."""
    run, clinic, name = station.worker.run, station.clinic, _field(request, "name", str)
    # Unlike the other stops, 'sit' needs a chair, and so a sight of how things stand now.
    if is_stop(request) and not (late and spelt(request["text"]) == "sit"):
        return await _stop(station, spelt(request["text"]))
    match request.get("do"):
        case "choices":
            return await run(clinic.choices)
        case "check":
            prepared = await run(preflight.prepare, clinic, _choice(request))
            return {key: prepared[key] for key in ("checks", "calibrate")}
        case "command" if not late and spelt(_field(request, "text", str)).startswith(f"{MARK} "):
            return await _command(station, request["text"])
        case "sessions":
            return await run(clinic.sessions)
        case "timeline":
            return await run(clinic.timeline, name)
        case "file":
            return access.ticket_for(await run(clinic.make, _field(request, "what", str), name))
        case "notes":
            return await run(clinic.save_notes, name, _field(request, "text", str))
    if station.operator not in (None, viewer):
        raise Refused("someone else has the controls")
    if late:
        raise Refused("that was held up on its way, and was not acted on")
    station.hand_to(None if request.get("do") == "hand_over" else viewer)
    return await _operate(station, request, name)


async def _stop(station: Station, text: str) -> None:
    if text == "emergency_stop":
        refusal = await station.emergency_stop()
    elif station.calibration:
        station.calibration.stop_ramp()
        return
    else:
        refusal = await station.link.command(text) if station.link else "no session is running"
    if refusal:
        raise Refused(refusal)


async def _operate(station: Station, request: Data, name: str) -> Any:
    run, clinic = station.worker.run, station.clinic
    match request.get("do"):
        case "take" | "hand_over":
            return None
        case "patient":
            fields, flags = _field(request, "fields", dict), _field(request, "flags", dict)
            return await run(clinic.save_patient, name, _field(request, "new", bool), fields, flags)
        case "start":
            return await station.start(_choice(request))
        case "calibrate":
            return station.calibrate(await _calibration_arguments(station, request))
        case "answer" if station.calibration:
            return station.calibration.answer(
                _field(request, "asked", int), _field(request, "text", str)
            )
        case "command":
            return await _command(station, _field(request, "text", str))
        case "save" if station.link and station.link.facts and station.link.live:
            facts, values = station.link.facts, dict[str, dict[str, str]]()
            for each in facts["parameters"]:
                unit = "" if each["unit"] == "raw" else each["unit"]
                values.setdefault(each["mode"], {})[each["name"]] = (
                    f"{station.link.live['settings'][each['name']]:.10g} {unit}".strip()
                )
            return await run(clinic.save_settings, facts["patient_file"], values, facts["real"])
    raise Refused("that cannot be done now")


async def _command(station: Station, text: str) -> None:
    if not (station.link and station.link.fresh):
        raise Refused("no session is answering")
    if text.lower().split() == ["arm"] and (failed := [c for c in station.checks() if not c["ok"]]):
        raise Refused(failed[0]["detail"])
    link, words = station.link, text.split()
    if len(words) == 2 and words[0].lower() == "mode":
        await station.check_mode(words[1])
    if refusal := await link.command(text):
        raise Refused(refusal)


async def _calibration_arguments(station: Station, request: Data) -> list[str]:
    clinic, choice = station.clinic, _choice(request)
    offered = (await station.worker.run(preflight.prepare, clinic, choice))["calibrate"]
    if not (only := [name for name in offered if name in _field(request, "only", list)]):
        raise Refused("choose something to calibrate")
    arguments = [f"--{kind}={clinic.find(kind, choice[kind])}" for kind in ("patient", "rig")]
    arguments += [f"--out={clinic.folder / 'calibrations'}", *(f"--only={name}" for name in only)]
    arguments += [f"--ramp-ma-s={_field(request, 'ramp_ma_s', int) or 3}"]
    return arguments + ["--auto"] * _field(request, "auto", bool)
