"""Find a driver and its emulator, each by its entry point's name or as MODULE:CLASS."""

import inspect
import pkgutil
from collections.abc import Callable
from importlib.metadata import entry_points

from fesgait.drivers.base import Stimulator
from fesgait.drivers.conformance.emulator import Adapter, Emulator
from fesgait.drivers.emulators.device import StimulatorEmulator
from fesgait.drivers.registry import GROUP
from fesgait.states.text.problems import shown, suggest

EMULATOR_GROUP = "fesgait.emulators"


class Unusable(ValueError):
    """What was named cannot be checked at all."""


def load_stimulator(name: str) -> type[Stimulator]:
    kind = _load(name, GROUP, "driver")
    if not issubclass(kind, Stimulator):
        raise Unusable(
            f"{shown(name)} is not a fesgait.drivers.base.Stimulator. Only those can be checked."
        )
    fields = getattr(kind.Options, "model_fields", {})
    if "port" not in fields:
        raise Unusable(
            f"{shown(name)} has no option called port, so it cannot be led to an emulator."
        )
    if needed := [key for key, field in fields.items() if key != "port" and field.is_required()]:
        raise Unusable(
            f"only the option port is set here and by 'fesgait pulse'. "
            f"Give a default to {', '.join(needed)}."
        )
    return kind


def load_emulator(name: str) -> Callable[[], StimulatorEmulator]:
    kind = _load(name, EMULATOR_GROUP, "emulator")
    if issubclass(kind, Emulator):
        return lambda: Adapter(kind())
    if issubclass(kind, StimulatorEmulator):
        return kind
    raise Unusable(f"{shown(name)} is not a subclass of fesgait.drivers.conformance.Emulator.")


def _load(name: str, group: str, what: str) -> type:
    target = name if ":" in name else _registered(name, group, what)
    try:
        kind = pkgutil.resolve_name(target)
    except (Exception, SystemExit) as error:
        why = f"{type(error).__name__}: {error}"
        raise Unusable(f"cannot load the {what} {shown(target)}. {why}") from None
    if not isinstance(kind, type):
        raise Unusable(f"{shown(target)} is not a class.")
    if inspect.isabstract(kind):
        lacking = ", ".join(sorted(vars(kind)["__abstractmethods__"]))
        raise Unusable(f"{shown(target)} does not implement {lacking}.")
    return kind


def _registered(name: str, group: str, what: str) -> str:
    points = entry_points(group=group)
    targets = sorted({point.value for point in points.select(name=name)})
    if len(targets) > 1:
        raise Unusable(f"{' and '.join(targets)} are both called {shown(name)}. Name one of them.")
    if not targets:
        advice = (
            suggest(name, sorted(points.names))
            if group == GROUP
            else f"Add one to the entry point group {group}, or give --emulator MODULE:CLASS."
        )
        raise Unusable(f"no {what} {shown(name)} is installed. {advice}")
    return targets[0]
