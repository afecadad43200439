"""Field types shared by modes, patients and rigs, and validation that reports file and line."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
)

from fesgait.states.text.problems import ConfigError, Problem, Text, refuse, shown, suggest
from fesgait.states.text.units import (
    SIGNAL_UNITS,
    UNITS,
    Quantity,
    Unit,
    describe,
    parse_quantity,
    respell,
)

FORMAT_VERSION = 1


class Section(BaseModel):
    """A part of a file. A key that it does not know is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def as_text(value: object) -> Text:
    if not isinstance(value, str):
        raise ValueError(f"expected one value, found {'none' if value is None else 'several'}.")
    return value if isinstance(value, Text) else Text(value)


def _matching(pattern: str, rule: str) -> Any:
    def check(value: object) -> Text:
        if not re.fullmatch(pattern, text := as_text(value)):
            raise ValueError(f"{shown(text)} cannot be a name. Use {rule}.")
        return text

    return PlainValidator(check)


def _version(value: object) -> int:
    if str(value) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
        raise ValueError(
            f"this fesgait reads format version {FORMAT_VERSION}, not {shown(str(value))}. "
            "If a later fesgait wrote the file, upgrade."
        )
    return FORMAT_VERSION


def _signal_unit(value: object) -> Unit:
    if (name := respell(as_text(value))) not in SIGNAL_UNITS:
        raise ValueError(f"unknown unit {shown(name)}. {suggest(name, SIGNAL_UNITS)}")
    return SIGNAL_UNITS[name]


def within(unit: str, low: float, high: float) -> PlainValidator:
    """Validator for a float that is written with a unit and held in `unit`."""
    dimension = UNITS[unit].dimension

    def check(value: object) -> float:
        quantity = parse_quantity(as_text(value))
        if quantity.unit.dimension != dimension or quantity.unit.name == "raw":
            raise ValueError(f"'{quantity}' must be {describe(dimension)}.")
        if not low <= quantity.to(unit) <= high:
            raise ValueError(f"{quantity} is outside {low:g} to {high:g} {unit}.")
        return quantity.to(unit)

    return PlainValidator(check, json_schema_input_type=str)


_STRING = WithJsonSchema({"type": "string"})
_SCALAR = WithJsonSchema({"type": ["string", "number"]})
_NAME_RULE = "up to 48 lower-case letters, digits and _, beginning with a letter"
_TITLE_RULE = "up to 48 letters, digits, - and _"

Written = Annotated[Text, PlainValidator(as_text), _SCALAR]
Name = Annotated[Text, _matching("[a-z][a-z0-9_]{0,47}", _NAME_RULE), _STRING]
Title = Annotated[Text, _matching("[A-Za-z0-9][A-Za-z0-9_-]{0,47}", _TITLE_RULE), _SCALAR]
Description = Annotated[str, BeforeValidator(lambda value: value or "")]
Version = Annotated[int, PlainValidator(_version), WithJsonSchema({"const": FORMAT_VERSION})]
AnyQuantity = Annotated[Quantity, PlainValidator(lambda v: parse_quantity(as_text(v))), _SCALAR]
SignalUnit = Annotated[
    Unit, PlainValidator(_signal_unit), WithJsonSchema({"enum": list(SIGNAL_UNITS)})
]

Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], tree: Mapping[Any, Any], start: Text) -> Model:
    """Check `tree` against `model`. Problems with no line of their own are put at `start`."""
    refuse(_split_rules(tree))
    try:
        return model.model_validate(tree)
    except ValidationError as error:
        raise ConfigError(_problem(model, tree, start, e) for e in error.errors()) from None


def _split_rules(node: Any) -> Iterator[Problem]:
    """In {...} YAML ends a value at a comma, and takes the rest of a rule for empty keys."""
    if isinstance(node, dict):
        for (_, value), (key, after) in pairwise(node.items()):
            if isinstance(value, Text) and after is None and value.count("(") > value.count(")"):
                yield Problem.at(
                    value,
                    f"the comma after {shown(value)} ends the rule, and {shown(key)} is read as a "
                    'key. Inside {...}, put the whole rule in quotes: "lowest(x, 1 s) > 0".',
                )
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    for child in children:
        yield from _split_rules(child)


def _problem(model: type[BaseModel], tree: Any, start: Text, error: Any) -> Problem:
    path = [step for step in error["loc"] if step != "[key]"]
    where, kind = _locate(tree, path, start), error["type"]
    if kind == "extra_forbidden":
        key = path.pop()
        message = f"unknown key {shown(key)}. "
        if key[:1].isdigit():
            message += "If this is the end of a number, write a decimal point, not a comma."
        elif error["input"] is None and " " in key:
            message += "If this is the end of a text that holds a comma, put the text in quotes."
        else:
            message += suggest(key, _keys(model, path))
    elif kind == "missing":
        message = f"the key '{path.pop()}' is missing. Add it."
    elif kind == "value_error":
        message = str(error["ctx"]["error"])
    elif kind in ("enum", "literal_error"):
        choices = re.findall("'(.*?)'", error["ctx"]["expected"])
        message = f"{shown(str(error['input']))} is not known. "
        message += suggest(str(error["input"]), choices)
    elif kind in ("dict_type", "model_type"):
        message = "expected keys and values here."
    elif kind in ("list_type", "tuple_type"):
        message = "expected a list here: [a, b], or lines that begin with '- '."
    else:
        message = error["msg"].replace("Input should", "should") + "."
    trail = ".".join(shown(s)[1:-1] if isinstance(s, str) else str(s + 1) for s in path)
    return Problem.at(where, f"{trail}: {message}" if trail else message)


def _locate(node: Any, path: list[Any], where: Text) -> Text:
    for step in path:
        if isinstance(node, dict) and step in node:
            where, node = next(key for key in node if key == step), node[step]
        elif isinstance(node, list) and isinstance(step, int) and step < len(node):
            node = node[step]
            first = next(iter(node), None) if isinstance(node, dict) else node
            where = first if isinstance(first, Text) else where
        else:
            break
    return where


def _keys(model: type[BaseModel], path: list[Any]) -> list[str]:
    """The keys allowed in the section that `path` leads to."""
    annotation: Any = model
    for step in path:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            fields = {f.alias or name: f for name, f in annotation.model_fields.items()}
            annotation = fields[step].annotation
        else:
            annotation = next(_sections(annotation))
    return [f.alias or name for name, f in next(_sections(annotation)).model_fields.items()]


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)
