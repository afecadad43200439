"""Units and quantities. Values are held in base units: s, N, m, deg, V, mA and kg."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from fesgait.states.text.problems import shown, suggest

GRAVITY_M_S2 = 9.81
MAX_MAGNITUDE = 1e9

_BASES = ("N", "deg", "V", "mA", "kg", "m", "s")
Dimension = tuple[int, ...]  # a power for each base unit


def _dimension(**powers: int) -> Dimension:
    return tuple(powers.get(base, 0) for base in _BASES)


PLAIN = _dimension()
TIME = _dimension(s=1)
FREQUENCY = _dimension(s=-1)
FORCE = _dimension(N=1)
ANGLE = _dimension(deg=1)


@dataclass(frozen=True)
class Unit:
    name: str
    dimension: Dimension
    scale: Fraction  # base units in one of these; exact, so that 300 ms equals 0.3 s

    @property
    def of_body_weight(self) -> bool:
        return self.name == "%bw"


_RADIAN = Fraction(180 / math.pi)
_MILLI, _MICRO = Fraction(1, 1000), Fraction(1, 10**6)
_TABLE: dict[Dimension, dict[str, Fraction | int]] = {
    PLAIN: {"%": Fraction(1, 100)},
    TIME: {"s": 1, "ms": _MILLI, "us": _MICRO, "min": 60, "h": 3600},
    FREQUENCY: {"Hz": 1, "kHz": 1000, "%/s": Fraction(1, 100), "bpm": Fraction(1, 60)},
    FORCE: {"N": 1, "kN": 1000, "kgf": Fraction(981, 100), "%bw": Fraction(1, 100)},
    _dimension(N=1, s=-1): {"N/s": 1},
    _dimension(N=1, m=1): {"Nm": 1},
    ANGLE: {"deg": 1, "rad": _RADIAN},
    _dimension(deg=1, s=-1): {"deg/s": 1, "rad/s": _RADIAN},
    _dimension(deg=1, s=-2): {"deg/s2": 1, "rad/s2": _RADIAN},
    _dimension(m=1): {"m": 1, "cm": Fraction(1, 100), "mm": _MILLI},
    _dimension(m=1, s=-1): {"m/s": 1},
    _dimension(m=1, s=-2): {"m/s2": 1, "g": Fraction(981, 100)},
    _dimension(m=2): {"cm2": Fraction(1, 10**4), "mm2": _MICRO},
    _dimension(V=1): {"V": 1, "mV": _MILLI, "uV": _MICRO},
    _dimension(V=1, s=-1): {"V/s": 1},
    _dimension(mA=1): {"mA": 1},
    _dimension(mA=1, s=-1): {"mA/s": 1},
    _dimension(mA=1, s=1): {"uC": _MILLI},
    _dimension(mA=1, m=-2): {"mA/cm2": 10**4},
    _dimension(kg=1): {"kg": 1, "lb": Fraction("0.45359237")},
}
UNITS = {
    name: Unit(name, dimension, Fraction(scale))
    for dimension, units in _TABLE.items()
    for name, scale in units.items()
}
RAW = Unit("raw", PLAIN, Fraction(1))  # a bare number, or an uncalibrated sensor
SWITCH = Unit("switch", PLAIN, Fraction(1))  # a signal that is true or false
SIGNAL_UNITS = {"switch": SWITCH, "raw": RAW} | {n: u for n, u in UNITS.items() if n != "%bw"}

NUMBER = r"(?:[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:[eE][-+]?[0-9]{1,2})?"
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "²": "2", "−": "-"})


def respell(text: str) -> str:
    """Write the symbols that people type in their ASCII form."""
    return text.translate(_SPELLINGS)


@dataclass(frozen=True)
class Quantity:
    number: Fraction
    unit: Unit

    def base(self, body_weight_n: float = 1.0) -> float:
        value = float(self.number * self.unit.scale)
        return value * body_weight_n if self.unit.of_body_weight else value

    def to(self, unit: str) -> float:
        return float(self.number * self.unit.scale / UNITS[unit].scale)

    def number_in(self, unit: str) -> float:
        """As `to`, but it takes a bare number too."""
        return float(self.number * self.unit.scale / (UNITS.get(unit) or RAW).scale)

    def __str__(self) -> str:
        return f"{float(self.number):g}" + ("" if self.unit is RAW else f" {self.unit.name}")


def parse_quantity(text: str) -> Quantity:
    """Read '300 ms' or '0.5'. Raises ValueError with a message for the user."""
    if re.search(r"[0-9],[0-9]", text):
        raise ValueError(
            f"the comma in {shown(text)} could mark decimals or thousands. "
            "Write a decimal point and no separator."
        )
    match = re.fullmatch(rf"([-+]?{NUMBER})\s*([^\s0-9.].*)?", respell(text).strip())
    if not match:
        raise ValueError(f"{shown(text)} is not a number with a unit, such as '300 ms'.")
    number, name = Fraction(match[1]), (match[2] or "").replace(" ", "")
    if name and name not in UNITS:
        raise ValueError(f"unknown unit {shown(name)} in {shown(text)}. {suggest(name, UNITS)}")
    if abs(number) > MAX_MAGNITUDE:
        raise ValueError(f"{shown(text)} is above the limit of {MAX_MAGNITUDE:g}.")
    return Quantity(number, UNITS[name] if name else RAW)


def combine(left: Dimension, right: Dimension, power: int) -> Dimension:
    """The dimension of left * right ** power."""
    return tuple(a + power * b for a, b in zip(left, right, strict=True))


def describe(dimension: Dimension) -> str:
    """Words for a message: 'in s, ms or min'."""
    if dimension == PLAIN:
        return "a plain number or %"
    if dimension in _TABLE:
        *others, last = _TABLE[dimension]
        return f"in {', '.join(others)} or {last}" if others else f"in {last}"
    powers = zip(_BASES, dimension, strict=True)
    return "in " + " ".join(base if n == 1 else f"{base}^{n}" for base, n in powers if n)
