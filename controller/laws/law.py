"""What a control law is, and how one is found. docs/control-laws.md is the guide."""

import importlib.util
import inspect
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path

from fesgait.states.text.problems import shown, suggest

_GROUP = "fesgait.laws"


class Law(ABC):
    """Subclass this. It is made once, with no arguments, before the session starts."""

    @abstractmethod
    def step(self, time_s: float, signals: Mapping[str, float], state: str) -> Mapping[str, float]:
        """Levels from 0 to 1, by muscle. One that is left out gets the mode's own level.

        `signals` are in the rig's units, and `state` is the mode's.
        """


class NoLaw(Exception):
    """The message says what to do."""


def find_law(name: str) -> type[Law]:
    """`name` is FILE.py, FILE.py:CLASS or an entry point. This runs the law's code."""
    file, _, wanted = name.rpartition(":") if ".py:" in name else (name, "", "")
    if file.endswith(".py"):
        return _in_file(Path(file), wanted)
    offered = {point.name: point for point in entry_points(group=_GROUP)}
    if name not in offered:
        advice = f"{suggest(name, offered)} For a file of your own, give its name with .py."
        raise NoLaw(f"no control law of this name is installed. {advice}")
    found = offered[name].load()
    if not (isinstance(found, type) and issubclass(found, Law)):
        raise NoLaw("its entry point is not a subclass of Law. Point it at one.")
    return found


def _in_file(path: Path, wanted: str) -> type[Law]:
    spec = importlib.util.spec_from_file_location("control_law", path)
    if not (path.is_file() and spec and spec.loader):
        raise NoLaw("no such file. Give its path from the present folder.")
    sys.path.insert(0, str(path.resolve().parent))  # so that it can import its neighbours
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    laws: dict[str, type[Law]] = {
        name: kind
        for name, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, Law) and not inspect.isabstract(kind)
    }
    if wanted and wanted not in laws:
        raise NoLaw(f"it has no law {shown(wanted)}. {suggest(wanted, laws)}")
    if not laws:
        raise NoLaw("it has no subclass of fesgait.controller.laws.Law with a 'step'. Add one.")
    if len(laws) > 1 and not wanted:
        raise NoLaw(f"it has several laws. Name one, as in {path.name}:{next(iter(laws))}.")
    return laws[wanted or next(iter(laws))]
