"""The IMUs that a mode declares: the raw signals that each reads, and the names that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fesgait.states.modes.muscles import SIDES
from fesgait.states.rules.syntax import Expression
from fesgait.states.rules.typecheck import CONDITION, Rule, Type
from fesgait.states.text.problems import Text
from fesgait.states.text.units import PLAIN, TIME, UNITS, Dimension, Unit

_RATE, _ACCELERATION = UNITS["deg/s"].dimension, UNITS["m/s2"].dimension

FACTS: dict[str, Type] = {
    "toe_off": CONDITION,
    "contact": CONDITION,
    "swing": CONDITION,
    "pre_swing": CONDITION,
    "walking": CONDITION,
    "ready": CONDITION,
    "pitch": UNITS["deg"].dimension,
    "pitch_rate": _RATE,
    "forward_acc": _ACCELERATION,
    "jolt": _ACCELERATION,
    "phase": PLAIN,
    "stride_time": TIME,
    "stride_length": UNITS["m"].dimension,
}
SETTINGS: dict[str, tuple[str, Dimension]] = {  # by key: its field of Thresholds, and its kind
    "least_roll": ("least_roll_deg_s", _RATE),
    "brisk_roll": ("brisk_roll_deg_s", _RATE),
    "toe_off_at": ("toe_off_share", PLAIN),
    "least_speed": ("least_speed_m_s", UNITS["m/s"].dimension),
    "jolt": ("jolt_m_s2", _ACCELERATION),
}


@dataclass(frozen=True, eq=False)
class DeclaredImu:
    name: Text
    on_foot: bool
    right: str | None  # such as '-y'
    settings: Mapping[str, Expression]  # numbers or parameters, by the keys of SETTINGS


@dataclass(frozen=True)
class ImuFact(Expression):
    """Stands as a definition's expression. Its operands are the six raw signals."""

    imu: DeclaredImu = field(kw_only=True)

    def __str__(self) -> str:
        return name_of(self.imu.name, self.name)


def name_of(imu: str, part: str) -> str:
    """A side stays last, as in every signal's name: shank_left has shank_pitch_left."""
    stem, _, side = imu.rpartition("_")
    return f"{stem}_{part}_{side}" if stem and side in SIDES else f"{imu}_{part}"


def raw_signals(imu: Text) -> dict[Text, Unit]:
    """The three rates and then the three accelerations, placed at the IMU's line."""
    return {
        Text(name_of(imu, f"{sensor}_{axis}"), imu.file, imu.line): UNITS[unit]
        for sensor, unit in (("gyro", "deg/s"), ("acc", "m/s2"))
        for axis in "xyz"
    }


def fact_names(imu: str, on_foot: bool) -> dict[str, str]:
    """The fact that each of its names stands for."""
    return {name_of(imu, fact): fact for fact in FACTS if on_foot or fact != "stride_length"}


def definitions_of(imu: DeclaredImu) -> dict[str, Rule]:
    signals = [str(name) for name in raw_signals(imu.name)]
    operands, reads = tuple(Expression("name", name=s) for s in signals), frozenset(signals)
    return {
        name: Rule(
            name,
            ImuFact("imu", operands, fact, imu=imu),
            FACTS[fact],
            signals=reads,
            commands=frozenset(),
            fallible=True,
            needs=reads,
            votes=frozenset(),
        )
        for name, fact in fact_names(imu.name, imu.on_foot).items()
    }
