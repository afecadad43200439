"""Change values in the text of a YAML file, leaving every other character where it was."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events

from fesgait.states.text.problems import ConfigError
from fesgait.states.text.yaml_reading import Source, parse

Changes = Mapping[str, Any]  # text, or more changes
_SHORT = 40  # characters of a value that can share a line
REMOVE = object()  # as a change: take out a key that is there


@dataclass
class _Node:
    event: Any
    end: int
    keys: dict[str, "_Node"] = field(default_factory=dict)
    key_column: int = 0  # of the keys within it
    key_end: int = 0  # of its own key

    @property
    def start(self) -> int:
        return int(self.event.start_mark.index)


def edit(source: Source, changes: Changes) -> Source:
    """Mappings in `changes` are merged into the file's. Anything else replaces what is there."""
    wanted, text = merged(parse(source), changes), source.text
    for path, value in _steps(parse(source), changes):
        text = _put(Source(source.file, text), path, value)
    try:
        if parse(edited := Source(source.file, text)) == wanted:
            return edited
    except ConfigError:
        pass
    message = "its layout is too unusual to change safely. Write it in plain block style."
    raise ConfigError.about(source.file, message)


def dump(tree: Changes) -> str:
    """A new file."""
    return "".join(
        _block(key, str(value) if isinstance(value, int) else value, 0)
        for key, value in tree.items()
    )


def merged(tree: Any, changes: Any) -> Any:
    if not (isinstance(tree, dict) and isinstance(changes, Mapping)):
        return changes
    both = tree | {key: merged(tree.get(key), value) for key, value in changes.items()}
    return {key: value for key, value in both.items() if value is not REMOVE}


def _steps(tree: Any, changes: Changes) -> Iterator[tuple[list[str], Any]]:
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(tree.get(key), dict):
            yield from (([key, *path], leaf) for path, leaf in _steps(tree[key], value))
        elif tree.get(key) != value:
            yield [key], value


def _put(source: Source, path: list[str], value: Any) -> str:
    text = source.text
    stream = list(YAML(typ="base", pure=True).parse(text.replace("\xa0", " ")))
    rest = iter(stream[2:])
    node = _read(next(rest), rest)
    tree: Any = parse(source)
    for depth, key in enumerate(path, 1):
        if key not in node.keys:
            return _add(text, node, key, value)
        if value is REMOVE and depth == len(path):
            if node.event.flow_style or len(tree) == 1:
                return text[: node.start] + _flow(merged(tree, {key: REMOVE})) + text[node.end :]
            start = text.rfind("\n", 0, node.keys[key].key_end) + 1
            return text[:start] + text[node.keys[key].end :].partition("\n")[2]
        node, tree = node.keys[key], tree[key]
        # A change to one use of an anchor must not reach the others.
        aliases = [e for e in stream if isinstance(e, events.AliasEvent)]
        if shared := [e for e in aliases if e.anchor == node.event.anchor]:
            for alias in reversed(shared):
                text = text[: alias.start_mark.index] + _flow(tree) + text[alias.end_mark.index :]
            return _put(Source(source.file, text), path, value)
    if node.start == node.end:  # nothing was written, and the parser's mark is at what follows
        at = text.index(":", node.key_end) + 1
        return f"{text[:at]} {_flow(value)}{text[at:]}"
    end = node.start + len(text[node.start : node.end].rstrip())  # a block ends with its newline
    if value and isinstance(node.event, events.SequenceStartEvent) and not node.event.flow_style:
        start = text.rindex("-", 0, node.start + 1)
        indent = "\n" + " " * (start - text.rfind("\n", 0, start) - 1)
        items = indent.join(f"- {_flow(item)}" for item in value)
        return f"{text[:start]}{items}\n" + text[end:].partition("\n")[2]
    return text[: node.start] + _flow(value) + text[end:]


def _read(event: Any, rest: Iterator[Any]) -> _Node:
    node = _Node(event, event.end_mark.index)
    if isinstance(event, events.CollectionStartEvent):
        while not isinstance(item := next(rest), events.CollectionEndEvent):
            if isinstance(event, events.MappingStartEvent):
                node.key_column = item.start_mark.column
                child = node.keys[item.value.strip()] = _read(next(rest), rest)
                child.key_end = item.end_mark.index
            else:
                child = _read(item, rest)
            node.end = child.end if child.end > child.start else max(child.key_end + 1, node.end)
        if event.flow_style:
            node.end = item.end_mark.index
    return node


def _add(text: str, mapping: _Node, key: str, value: Any) -> str:
    if mapping.event.flow_style:
        last = next(reversed(mapping.keys.values()), None)
        at = last.end if last else mapping.end - 1
        return f"{text[:at]}{', ' * bool(last)}{_flow(key)}: {_flow(value)}{text[at:]}"
    text += "" if text.endswith("\n") else "\n"
    at = text.index("\n", mapping.end - 1) + 1
    return text[:at] + _block(key, value, mapping.key_column) + text[at:]


def _block(key: str, value: Any, column: int) -> str:
    line = f"{' ' * column}{_flow(key)}:"
    if isinstance(value, Mapping) and any(
        isinstance(v, Mapping) or len(_flow(v)) > _SHORT for v in value.values()
    ):
        return f"{line}\n" + "".join(_block(k, v, column + 2) for k, v in value.items())
    if isinstance(value, list) and len(_flow(value)) > _SHORT:
        return f"{line}\n" + "".join(f"{' ' * column}  - {_flow(item)}\n" for item in value)
    return f"{line} {_flow(value)}\n"


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if value is None:
        return "null"
    plain = re.fullmatch(r"-?\w[\w .%/+()<>=*-]*", value) and value.lower() != "null"
    return str(value) if plain else json.dumps(value, ensure_ascii=False)
