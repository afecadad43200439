"""The protocol file: the stretches that a servo makes, after Barak (1977) and Sprague (2007)."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from fesgait.states.text.fields import Description, Section, Title, Version, validate, within
from fesgait.states.text.problems import Text
from fesgait.states.text.yaml_reading import Source, parse

MOST_SPEED_DEG_S = 400.0
_NEEDS = {
    "ramp": {"speed"},
    "triangle": {"speed"},
    "sine": {"frequency"},
    "random": {"speed", "time"},
}
_Angle = Annotated[float, within("deg", -60, 60)]


class Path(NamedTuple):
    """From the starting angle."""

    seconds: float
    offset_deg: Callable[[float], float]


class MoveSection(Section):
    shape: Literal["ramp", "sine", "triangle", "random"]
    travel_deg: _Angle = Field(
        alias="travel", description="Furthest from the start; both ways if random."
    )
    speed: Annotated[float, within("deg/s", 1, MOST_SPEED_DEG_S)] | None = None
    frequency: Annotated[float, within("Hz", 0.05, 6)] | None = None
    time: Annotated[float, within("s", 5, 120)] | None = None
    interval_s: Annotated[float, within("s", 0.05, 2)] = Field(
        0.15, alias="interval", description="If random: between chances to switch."
    )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = {key for key in ("speed", "frequency", "time") if getattr(self, key)}
        if given != (needed := _NEEDS[self.shape]):
            raise ValueError(
                f"a {self.shape} move takes {' and '.join(sorted(needed))}, and no more."
            )
        if abs(self.travel_deg) < 0.5:
            raise ValueError("the travel must be 0.5 deg or more.")
        if (peak := math.pi * abs(self.travel_deg) * (self.frequency or 0)) > MOST_SPEED_DEG_S:
            raise ValueError(
                f"this reaches {peak:.0f} deg/s, above {MOST_SPEED_DEG_S:g}. Make it "
                "smaller or slower."
            )
        if (
            self.shape == "random"
            and 2 * abs(self.travel_deg) > (self.speed or 0) * self.interval_s
        ):
            raise ValueError("a switch would not end within the interval. Raise the speed.")
        return self

    @property
    def label(self) -> str:
        pace = f"{self.frequency:g} Hz" if self.frequency else f"{self.speed:g} deg/s"
        return f"{self.shape} {self.travel_deg:g} deg, {pace}"

    @property
    def span_deg(self) -> tuple[float, float]:
        other = -self.travel_deg if self.shape == "random" else 0
        return min(self.travel_deg, other), max(self.travel_deg, other)

    def path(self, rng: random.Random) -> Path:
        travel, hz = self.travel_deg, self.frequency or 0
        if hz:  # a raised cosine
            return Path(1 / hz, lambda time_s: travel / 2 * (1 - math.cos(math.tau * hz * time_s)))
        way_s = abs(travel) / (self.speed or 1)
        corners = [(0.0, 0.0), (way_s, travel)]
        if self.shape == "triangle":
            corners.append((2 * way_s, 0))
        elif self.shape == "random":
            while (at_s := (len(corners) // 2) * self.interval_s) < (self.time or 0):
                corners += [
                    (at_s, corners[-1][1]),
                    (at_s + 2 * way_s, rng.choice((travel, -travel))),
                ]
            corners.append((corners[-1][0] + way_s, 0))
        return Path(corners[-1][0], _through(corners))


def _through(corners: list[tuple[float, float]]) -> Callable[[float], float]:
    times_s = [time_s for time_s, _ in corners]

    def offset_deg(time_s: float) -> float:
        at = min(bisect_right(times_s, time_s), len(corners) - 1)
        (from_s, start), (to_s, end) = corners[at - 1 : at + 1]
        return start + (end - start) * min(1.0, (time_s - from_s) / max(1e-9, to_s - from_s))

    return offset_deg


class ProtocolFile(Section):
    """A fesgait protocol: stretches for a servo to make."""

    version: Version
    name: Title
    description: Description = ""
    start_deg: _Angle = Field(0, alias="start")
    rest_s: Annotated[float, within("s", 0.5, 120)] = Field(
        5, alias="rest", description="Before each move."
    )
    repeats: int = Field(4, ge=1, le=20)
    moves: list[MoveSection] = Field(min_length=1, max_length=20)


@dataclass(frozen=True)
class Protocol:
    source: Source
    file: ProtocolFile
    seed: int = 0  # of the order, which the patient must not be able to foresee

    @property
    def span_deg(self) -> tuple[float, float]:
        ends = [end for move in self.file.moves for end in move.span_deg]
        return self.file.start_deg + min(ends), self.file.start_deg + max(ends)

    def trials(self) -> list[tuple[MoveSection, Path]]:
        rng, moves = random.Random(self.seed), self.file.moves * self.file.repeats
        return [(move, move.path(rng)) for move in rng.sample(moves, len(moves))]


def read_protocol(source: Source, seed: int = 0) -> Protocol:
    tree: Any = parse(source)
    return Protocol(source, validate(ProtocolFile, tree, Text("", source.file, 1)), seed)
