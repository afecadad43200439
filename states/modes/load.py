"""Load a mode: read its file and those it reuses, merge them, resolve and check the result."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fesgait.states.modes.checks import check_mode
from fesgait.states.modes.mode import Mode
from fesgait.states.modes.resolve import resolve
from fesgait.states.modes.schema import ModeFile, StateSection
from fesgait.states.modes.sides import sides_of, with_sides
from fesgait.states.text.fields import Section, validate
from fesgait.states.text.problems import ConfigError, Problem, Text, refuse, shown, suggest
from fesgait.states.text.yaml_reading import Source, parse, read_source

MAX_CHAIN = 8
Tree = dict[Any, Any]


def load_mode(path: Path, shipped: Mapping[str, Path]) -> Mode:
    """`shipped` gives the file for each bare name that `extends` may use."""
    sources: list[Source] = []
    trees: list[Tree] = []
    seen = []
    while True:
        sources.insert(0, read_source(path))
        trees.insert(0, parse(sources[0]))
        seen.append(path.resolve())
        if not isinstance(parent := trees[0].get("extends"), Text):
            return _build(trees, sources)
        path = _find_parent(parent, path, shipped)
        if path.resolve() in seen or len(trees) == MAX_CHAIN:
            message = (
                f"these modes extend in a circle, or more than {MAX_CHAIN} deep. Flatten them."
            )
            raise ConfigError([Problem.at(parent, message)])


def mode_from_sources(sources: Sequence[Source], side: str | None = None) -> Mode:
    """The mode whose files, oldest ancestor first, are at hand. `side` replaces theirs."""
    return _build([parse(source) for source in sources], sources, side)


def _read(trees: Sequence[Tree], sources: Sequence[Source], side: str | None) -> list[ModeFile]:
    """The newest choice of side holds in every file, from the first that makes one."""
    chosen = [tree["side"] for tree in trees if tree.get("side")]
    files, sided = [], False
    for tree, source in zip(trees, sources, strict=True):
        if (sided := sided or "side" in tree) and chosen:
            tree = with_sides(tree, sides_of(side or chosen[-1]) or ["left"])
            tree |= {"side": side} if side else {}
        files.append(validate(ModeFile, tree, Text("", source.file, 1)))
    return files


def _find_parent(name: Text, child: Path, shipped: Mapping[str, Path]) -> Path:
    if name.lower().endswith((".yaml", ".yml")):
        path = child.parent / name
        if len(name) < 256 and "\0" not in name and path.is_file():
            return path
        advice = "The path is relative to this file."
    elif name in shipped:
        return shipped[name]
    else:
        advice = f"{suggest(name, shipped)} For a file of your own, give its path with .yaml."
    raise ConfigError([Problem.at(name, f"cannot find the mode {shown(name)}. {advice}")])


def _build(trees: Sequence[Tree], sources: Sequence[Source], side: str | None = None) -> Mode:
    files = _read(trees, sources, side)
    merged = files[0]
    for child in files[1:]:
        merged = _extend(merged, child)
    mode = resolve(merged, [file.name for file in files], sources)
    refuse(check_mode(mode))
    return mode


def _extend(parent: ModeFile, child: ModeFile) -> ModeFile:
    changes = _given(child)
    for key in ("signals", "imus", "parameters", "define", "controllers"):
        changes[key] = getattr(parent, key) | getattr(child, key)
    for key in ("commands", "other_muscles", "optional_muscles", "shared"):
        changes[key] = getattr(parent, key) + getattr(child, key)
    dropped = {name for name, unit in child.signals.items() if not unit and name in parent.signals}
    changes["signals"] = {n: u for n, u in changes["signals"].items() if n not in dropped}
    for name, imu in child.imus.items():
        if (inherited := parent.imus.get(name)) and imu:
            changes["imus"][name] = inherited.model_copy(update=_given(imu))
        elif inherited:
            del changes["imus"][name]
    changes["states"] = parent.states | {
        name: _extend_state(parent.states.get(name), state) for name, state in child.states.items()
    }
    return parent.model_copy(update=changes)


def _extend_state(parent: StateSection | None, child: StateSection) -> StateSection:
    if parent is None or child.replace:
        return child
    transitions = parent.transitions + child.transitions
    return parent.model_copy(update=_given(child) | {"transitions": transitions})


def _given(section: Section) -> dict[str, Any]:
    return {key: getattr(section, key) for key in section.model_fields_set}
