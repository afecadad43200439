"""The shape of a mode file. What its words mean is checked later, in resolve.py and checks.py."""

from enum import StrEnum
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from fesgait.states.rules.parameters import ParameterSection
from fesgait.states.text.fields import (
    Description,
    Name,
    Section,
    SignalUnit,
    Title,
    Version,
    Written,
)

Gait = Literal["swing-through", "swing-through-fixed-knee", "swing-to", "reciprocal", "drop-foot"]


class Posture(StrEnum):
    SEATED = "seated"
    TRANSFER = "transfer"
    STANDING = "standing"
    SWING = "swing"
    SWING_LEFT = "swing_left"
    SWING_RIGHT = "swing_right"

    @property
    def swings(self) -> bool:
        return self.startswith("swing")

    @property
    def loaded_sides(self) -> tuple[str, ...]:
        """The legs that carry the body."""
        loaded = {"standing": ("left", "right"), "swing_left": ("right",), "swing_right": ("left",)}
        return loaded.get(self, ())


# The two that name a side are filled in before a file is validated.
_POSTURES = WithJsonSchema({"enum": [*map(str, Posture), "swing_side", "swing_other"]})


def _short_for(key: str, section: type[Section]) -> BeforeValidator:
    """Lets `x: 5` stand for `x: {key: 5}`."""

    def expand(value: Any) -> Any:
        return value if isinstance(value, dict) else {key: value}

    return BeforeValidator(expand, json_schema_input_type=section | str | float)


class StimulusSection(Section):
    level: Written | None = Field(
        None, description="Share of the way from threshold to maximum; 0 % is off. Or a rule in %."
    )
    profile: dict[Written, Written] | None = Field(
        None, max_length=50, description="Levels by time in the state, or by what is 'along'."
    )
    along: Written | None = Field(None, description="What a profile goes by, such as a phase.")
    law: bool = Field(False, description="A control law may set it. Otherwise it is 'level'.")
    least: Written | None = Field(None, description="Of a rule, a profile or a law.")
    most: Written | None = Field(None, description="Likewise.")
    frequency: Written | None = Field(None, description="In place of the patient's.")
    ramp_up: Written | None = None
    ramp_down: Written | None = None
    control: Name | None = Field(
        None, description="A controller, which gives a share of the level."
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.level is None) == (self.profile is None):
            raise ValueError("give either 'level' or 'profile'.")
        if self.along and self.profile is None:
            raise ValueError("'along' is for a profile. Remove it.")
        return self


class ControllerSection(Section):
    kind: Literal["reflex", "pid"]
    description: Description = ""
    signal: Name = Field(description="Without its side, each muscle follows that of its own side.")
    least: Written | None = Field(None, description="The smallest share given; by default 0 %.")
    above: Written | None = Field(None, description="A reflex fires above this.")
    faster_than: Written | None = Field(None, description="Or when the signal rises this fast.")
    hold: Written | None = Field(None, description="A reflex stays full for this long after.")
    release: Written | None = Field(None, description="And then fades over this time.")
    target: Written | None = Field(None, description="A pid pushes the signal down to this.")
    band: Written | None = Field(None, description="The error that by itself gives the full level.")
    integral_time: Written | None = None
    derivative_time: Written | None = None

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        for kind, (needed, optional) in CONTROLLER_KEYS.items():
            for key in (*needed, *optional):
                if kind != self.kind and getattr(self, key) is not None:
                    raise ValueError(f"'{key}' is for a {kind}, not a {self.kind}. Remove it.")
                if kind == self.kind and key in needed and getattr(self, key) is None:
                    raise ValueError(f"a {kind} needs '{key}'. Add it.")
        return self


CONTROLLER_KEYS = {  # those needed, and those that may be given
    "reflex": (("above", "hold"), ("faster_than", "release")),
    "pid": (("target", "band"), ("integral_time", "derivative_time")),
}


class ImuSection(Section):
    segment: Literal["shank", "foot"] = Field("shank", description="A foot gives stride length.")
    description: Description = ""
    right: Literal["x", "y", "z", "-x", "-y", "-z"] | None = Field(
        None, description="The axis nearest the wearer's right. By default walking shows it."
    )
    least_roll: Written | None = Field(None, description="The slowest roll before a toe-off.")
    brisk_roll: Written | None = Field(None, description="The roll of a first step's pre-swing.")
    toe_off_at: Written | None = Field(None, description="Of the roll's peak, at toe-off.")
    least_speed: Written | None = Field(None, description="The least forward speed at toe-off.")
    jolt: Written | None = Field(None, description="Of a contact, per 100 deg/s of the swing.")


class TransitionSection(Section):
    when: Written | None = Field(None, description="A rule that must be true.")
    after: Written | None = Field(None, description="Time that must have passed in the state.")
    to: Name

    @model_validator(mode="after")
    def _has_a_cause(self) -> Self:
        if self.when is None and self.after is None:
            raise ValueError("a transition needs 'when', 'after' or both.")
        return self


class SharedSection(TransitionSection):
    sources: list[Name] = Field(alias="from", description="The states that get this transition.")


class StateSection(Section):
    posture: Annotated[Posture, _POSTURES] | None = Field(
        None, description="Decides the response to a fault."
    )
    description: Description = ""
    prompt: Description = Field("", max_length=200, description="Said to the room on entry.")
    stimulate: dict[Name, Annotated[StimulusSection, _short_for("level", StimulusSection)]] = {}
    motor: Written | None = Field(
        None, description="Of the orthosis: -100 % opens, 100 % closes. None brakes."
    )
    ramp_up: Written | None = Field(None, description="Time for levels to rise on entry.")
    ramp_down: Written | None = Field(None, description="Time for levels to fall on entry.")
    frequency: Written | None = Field(
        None, description="Of its muscles, in place of the patient's."
    )
    min_time: Written | None = Field(None, description="No transition fires before this time.")
    committed: bool = Field(False, description="A step has begun: a fault lets it finish.")
    transitions: list[TransitionSection] = Field([], description="Tried in this order each tick.")
    replace: bool = Field(False, description="Discard the state of this name in the reused mode.")


class ToneSection(Section):
    pitch: Written = Field(description="An expression, in Hz.")
    clicks: Written | None = Field(None, description="Their rate. By default the tone is steady.")
    when: Written | None = Field(None, description="By default, always.")


class ModeFile(Section):
    """A fesgait mode: states, what each stimulates, and the rules that move between them."""

    version: Version
    name: Title
    description: Description = ""
    extends: Written | None = Field(None, description="A shipped mode, or a path ending in .yaml.")
    fitted_as: Title | None = Field(
        None, description="A mode whose parameters and bounds in a patient file hold here too."
    )
    knees: Literal["stimulated", "voluntary"] = Field(
        "stimulated", description="What holds the person up."
    )
    gait: Gait = Field("swing-through", description="What the patient does on 'walk'.")
    side: Literal["left", "right", "each", "affected"] | None = Field(
        None, description="What names that end in _side stand for. _other is the opposite leg."
    )
    initial: Name | None = Field(None, description="The first state; by default the first written.")
    hold: Name | None = Field(None, description="The standing state that a fault locks into.")
    signals: dict[Name, SignalUnit | None] = Field(
        {}, description="Each signal read, and its unit. null drops one of the reused mode's."
    )
    imus: dict[Name, Annotated[ImuSection, _short_for("segment", ImuSection)] | None] = Field(
        {}, description="Each reads NAME_gyro_x to NAME_acc_z. null drops one of the reused mode's."
    )
    commands: list[Name] = Field([], description="Commands beyond stand, walk, stop and sit.")
    other_muscles: list[Name] = Field([], description="Muscles beyond the standard ones.")
    optional_muscles: list[Name] = Field([], description="Left out if the rig does not wire them.")
    parameters: dict[Name, Annotated[ParameterSection, _short_for("value", ParameterSection)]] = {}
    define: dict[Name, Written] = Field({}, description="Named expressions, for use in rules.")
    controllers: dict[Name, ControllerSection] = {}
    tone: ToneSection | None = Field(None, description="What the wearer of the orthosis hears.")
    shared: list[SharedSection] = Field([], description="Tried before a state's own transitions.")
    states: dict[Name, StateSection] = {}
