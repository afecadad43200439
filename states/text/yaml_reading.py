"""Read a YAML file into plain data that knows its line numbers.

Every scalar stays text until the schema says what it is, so `off`, `020` and `1e3` hold no
surprises. The tree is built from parser events, which lets the limits act before the work is done.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from fesgait.states.text.encoding import decode_loosely, detect_encoding, is_surely_western
from fesgait.states.text.problems import ConfigError, Problem, Text, shown

MAX_BYTES = 128 * 1024
MAX_DEPTH = 16
MAX_VALUES = 10_000  # counted with aliases expanded

_NULLS = {"", "~", "null", "Null", "NULL"}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")


@dataclass(frozen=True)
class Source:
    """The text of one file, kept so that a recording can carry it."""

    file: str
    text: str


def _fail(file: str, line: int, message: str) -> NoReturn:
    raise ConfigError([Problem(file, line, message)]) from None


def read_source(path: Path) -> Source:
    file = str(path)
    try:
        if path.exists() and not path.is_file():
            _fail(file, 0, "this is not an ordinary file. Name a YAML file.")
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        _fail(file, 0, f"cannot be read ({getattr(error, 'strerror', error)}). Check the path.")
    if data.startswith(b"\x89MCAP"):
        _fail(file, 0, "this is a recording, where a YAML file is wanted. Check the order.")
    if len(data) > MAX_BYTES:
        _fail(file, 0, f"larger than the limit of {MAX_BYTES // 1024} KiB. Is it the right file?")
    if (encoding := detect_encoding(data) or "utf-8") == "utf-8":
        return _from_bytes(file, data)
    try:
        return _source(file, data.decode(encoding))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        _fail(file, line, f"not valid {error.encoding.upper()}. Save it as UTF-8.")


def _source(file: str, text: str) -> Source:
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return Source(file, text.rstrip("\x1a"))


def _from_bytes(file: str, data: bytes) -> Source:
    """UTF-8 or Windows-1252, line by line, as two editors may each have added some."""
    lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    texts = [decode_loosely(line) for line in lines]
    source = _source(file, "".join(texts))
    guessed = {c for t, line in zip(texts, lines, strict=True) if t.encode() != line for c in t}
    if guessed := {character for character in guessed if not character.isascii()}:
        for text in _texts(parse(source)):  # a comment may hold anything
            if guessed & set(text) and not is_surely_western(text):
                message = f"not UTF-8, and {shown(text)} reads otherwise in other code pages."
                _fail(file, text.line, f"{message} Save it as UTF-8.")
    return source


def _texts(tree: Any) -> Iterator[Text]:
    if isinstance(tree, Text):
        yield tree
    elif tree:
        for part in chain(*tree.items()) if isinstance(tree, dict) else tree:
            yield from _texts(part)


def parse(source: Source) -> dict[Text, Any]:
    """Dicts, lists, Text and None. The top level is a mapping."""
    file = source.file
    if control := _CONTROL.search(source.text):
        line = source.text.count("\n", 0, control.start()) + 1
        _fail(file, line, f"holds the control character {control[0]!r}. Save it as plain text.")
    builder = _Builder(file)
    try:
        # Text pasted from a page is often indented with no-break spaces.
        for event in YAML(typ="base", pure=True).parse(source.text.replace("\xa0", " ")):
            builder.take(event)
    except MarkedYAMLError as error:
        _fail(file, *_syntax_problem(error))
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        # ruamel raises plain errors for a bad escape or %YAML directive.
        _fail(file, builder.line, f"not valid YAML: {error}")
    if not isinstance(builder.root, dict):
        _fail(file, 1, "expected keys and values, beginning with 'version: 1'.")
    return builder.root


def _syntax_problem(error: MarkedYAMLError) -> tuple[int, str]:
    problem, context = str(error.problem), str(error.context)
    mark = error.context_mark if "simple key" in context else error.problem_mark
    if "'\\t'" in problem:
        advice = "Indent with spaces, not tabs."
    elif "flow" in context or "quoted" in context:
        advice = f"Close the bracket or quote opened on line {error.context_mark.line + 1}."
    else:
        advice = "Check the indentation and colons here and on the line above."
    return (mark.line + 1 if mark else 0), f"not valid YAML: {problem}. {advice}"


@dataclass
class _Open:
    """A mapping or list still being read."""

    value: Any
    anchor: str | None
    values_before: int
    key: Text | None = None
    height: int = 1


class _Builder:
    def __init__(self, file: str) -> None:
        self.file = file
        self.line = 1
        self.root: Any = None
        self._open: list[_Open] = []
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, size, height
        self._values = 0

    def take(self, event: Any) -> None:
        self.line = event.start_mark.line + 1
        if getattr(event, "ctag", None) is not None:
            self._fail("YAML tags (words that begin with !) are not allowed. Remove it.")
        if isinstance(event, events.ScalarEvent):
            null = event.style is None and event.value in _NULLS
            value = None if null else Text(event.value.strip(), self.file, self.line)
            self._count(1, 0)
            self._add(value, event.anchor, 1, 0)
        elif isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                self._fail(f"the alias {shown(event.anchor)} has no finished anchor above it.")
            value, size, height = self._anchors[event.anchor]
            self._count(size, height)
            self._add(value, None, size, height)
        elif isinstance(event, events.CollectionStartEvent):
            empty: Any = {} if isinstance(event, events.MappingStartEvent) else []
            self._open.append(_Open(empty, event.anchor, self._values))
            self._count(1, 0)
        elif isinstance(event, events.CollectionEndEvent):
            done = self._open.pop()
            self._add(done.value, done.anchor, self._values - done.values_before, done.height)

    def _count(self, size: int, height: int) -> None:
        self._values += size
        if self._values > MAX_VALUES:
            self._fail(f"more than {MAX_VALUES} values, counting what aliases repeat. Simplify it.")
        if len(self._open) + height > MAX_DEPTH:
            self._fail(f"nested more than {MAX_DEPTH} levels deep. Check the brackets.")

    def _add(self, value: Any, anchor: str | None, size: int, height: int) -> None:
        if anchor:
            self._anchors[anchor] = (value, size, height)
        if not self._open:
            if value is not None and self.root is not None:
                self._fail("a second YAML document. Keep one in a file.")
            self.root = self.root if value is None else value
            return
        parent = self._open[-1]
        parent.height = max(parent.height, height + 1)
        if isinstance(parent.value, list):
            parent.value.append(value)
        elif parent.key is not None:
            parent.value[parent.key], parent.key = value, None
        elif not isinstance(value, Text):
            self._fail("a key must be a plain word.")
        elif value in parent.value:
            first = next(key.line for key in parent.value if key == value)
            self._fail(f"the key {shown(value)} is repeated (first on line {first}). Remove one.")
        else:
            parent.key = value

    def _fail(self, message: str) -> NoReturn:
        _fail(self.file, self.line, message)
