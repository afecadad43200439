"""What every reader gives: channels, each on a clock of its own, and events."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fesgait.drivers.readers.errors import TOO_LARGE, FileError

Array = NDArray[np.float64]
MIN_RATE_HZ, MAX_RATE_HZ = 1, 100_000
GAP_PERIODS = 10
OWN_RATES = "the file states its own rates, so --rate-hz is not used"
_UNITS = (
    "s ms us ns N kN Nm Nmm kgf deg rad deg/s rad/s deg/s2 rad/s2 m cm mm m/s m/s2 V mV uV mA g W"
)
_SPELLINGS = {unit.lower(): unit for unit in _UNITS.split()} | {
    spelling: unit
    for unit, spellings in {
        "s": "sec secs second seconds",
        "ms": "msec msecs millis millisecond milliseconds",
        "us": "usec micros microsecond microseconds",
        "ns": "nsec nanos nanosecond nanoseconds",
        "deg": "degree degrees",
        "rad": "radian radians",
        "deg/s": "dps deg/sec degrees/s degrees/sec",
        "rad/s": "rad/sec",
        "m/s2": "m/(s2) m/s/s m/sec2",
        "m": "meter meters metre metres",
        "mm": "millimeter millimeters millimetre millimetres",
        "N": "newton newtons",
        "Nm": "n.m n-m n*m n·m",
        "Nmm": "n.mm n-mm n*mm n·mm",
        "V": "volt volts",
        "mV": "mvolts millivolt millivolts",
        "uV": "microvolt microvolts",
    }.items()
    for spelling in spellings.split()
}
_NO_UNIT = ("no_units", "no units", "unit", "units", "unitless", "none", "n/a", "-", "*")
_SYMBOLS = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "²": "2", "^": None})
_MOST_LISTED = 12


def plain_unit(text: str) -> str:
    """One spelling for a unit, whatever its case or symbols. An unknown one stays as it is."""
    if (text := text.strip()).lower() in _NO_UNIT:
        return ""
    if text.translate(_SYMBOLS) == "uS":  # skin conductance, not time
        return "uS"
    return _SPELLINGS.get(text.lower().translate(_SYMBOLS), text)


def key_of(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold().translate(_SYMBOLS)).strip("_")


def split_ending(name: str) -> tuple[str, str]:
    """'knee_deg' gives knee and deg. A name with no unit at its end gives itself."""
    key = key_of(name)
    for stem, ending in re.findall(r"^(.+?)_((?:deg|rad|m)_s2?|[a-z]+)$", key):
        if (unit := ending.replace("_", "/")) in _SPELLINGS:
            return stem, _SPELLINGS[unit]
    return key, ""


class Event(NamedTuple):
    time_s: float
    label: str


class Samples(NamedTuple):
    values: Array  # NaN where one is missing
    time_s: Array | None  # None if the file does not say
    rate_hz: float | None = None  # if it is known better than the times tell it


class Asked(NamedTuple):
    """What the user says of a file."""

    rate_hz: float | None = None
    time: str | None = None  # the column that holds it


@dataclass(frozen=True)
class Channel:
    path: Path
    name: str
    unit: str  # empty if the file does not say
    read: Callable[[], Samples]  # called when the samples are first wanted
    heading: str = ""  # as written, if that is more than the name
    number: int = 0  # of its column, from 1
    no_clock: str = "the file does not state its rate"  # why, if it has no times

    @cached_property
    def _samples(self) -> Samples:
        try:
            return self.read()
        except MemoryError:
            raise FileError(self.path, 0, TOO_LARGE) from None

    @property
    def values(self) -> Array:
        return self._samples.values

    @property
    def timed(self) -> bool:
        return self._samples.time_s is not None

    @property
    def time_s(self) -> Array:
        if self._samples.time_s is None:
            raise FileError(self.path, 0, f"{self.no_clock}. Give the sample rate with --rate-hz.")
        return self._samples.time_s

    @cached_property
    def rate_hz(self) -> float:
        if len(self.time_s) < (1 if self._samples.rate_hz else 2):
            raise FileError(self.path, 0, f"{self.name[:60]!r} has too few samples to have a rate.")
        return self._samples.rate_hz or rate_of(self.time_s)

    def gaps_s(self) -> Array:
        """When the time jumps."""
        return self.time_s[:-1][np.diff(self.time_s) * self.rate_hz > GAP_PERIODS]

    def evenly(self) -> tuple[Array, Array]:
        """Times and values at the channel's rate, with NaN in any gap."""
        slots = np.rint(np.diff(self.time_s) * self.rate_hz).clip(1)
        if (slots == 1).all():
            return self.time_s, self.values
        if slots.sum() > 10 * len(slots) + 10**6:
            raise FileError(self.path, 0, "its gaps are far longer than its samples. Split it.")
        places = np.concatenate([[0], np.cumsum(slots)]).astype(int)
        values = np.full(places[-1] + 1, np.nan)
        values[places] = self.values
        return np.interp(np.arange(len(values)), places, self.time_s), values


def rate_of(time_s: Array) -> float:
    """From the mean of the usual steps, so that rounded times and gaps do not bias it."""
    steps_s = np.diff(time_s)
    usual_s = steps_s[steps_s < 1.6 * np.median(steps_s)]
    if len(steps_s) > 20 and len(usual_s) < 0.95 * len(steps_s):
        # Lost samples lead the times away from a straight line. Rounding and jitter do not.
        straight_s = np.linspace(time_s[0], time_s[-1], len(time_s))
        if np.abs(time_s - straight_s).max() < 2 * steps_s.mean():
            usual_s = steps_s
    rate_hz, doubt = 1 / usual_s.mean(), min(0.005, np.ptp(usual_s) / usual_s.sum())
    return float(f"{round(rate_hz) if abs(round(rate_hz) / rate_hz - 1) < doubt else rate_hz:.7g}")


def evenly_timed(values: Any, rate_hz: float | None, start_s: float = 0.0) -> Samples:
    with np.errstate(invalid="ignore"):  # a signalling NaN is a missing sample like any other
        values = np.asarray(values, float)
    if not rate_hz:
        return Samples(values, None)
    time_s = np.arange(len(values), dtype=float)
    time_s /= rate_hz  # in place, as these are large
    time_s += start_s
    return Samples(values, time_s, rate_hz)


def is_rate(rate_hz: float) -> bool:
    return MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ


@dataclass
class Signals:
    path: Path
    kind: str
    channels: list[Channel]
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was assumed or left out

    def matching(self, wanted: str) -> list[Channel]:
        """By the strictest reading of `wanted` that finds any."""
        key = key_of(wanted)
        tests: tuple[Callable[[Channel], bool], ...] = (
            lambda c: wanted in (c.heading, c.name),
            lambda c: key in (key_of(c.heading or c.name), key_of(c.name)),
            lambda c: key == split_ending(c.name)[0],
            lambda c: wanted == str(c.number),
            lambda c: ":" in c.name and key in _keys_after_colon(c.name),
            lambda c: ":" in c.name and _same_words(key, c.name),
        )
        return next(filter(None, ([c for c in self.channels if t(c)] for t in tests)), [])

    def find(self, wanted: str, advice: str = "") -> Channel:
        if len(found := self.matching(wanted)) == 1:
            return found[0]
        if found:
            which = " and ".join(str(c.number or repr(c.name)) for c in found[:_MOST_LISTED])
            message = f"columns {which} are all called {wanted[:60]!r}."
        else:
            names = [channel.heading or channel.name for channel in self.channels]
            message = f"no column {wanted[:60]!r}. {_nearest(wanted, names)}"
        raise FileError(self.path, 0, f"{message} {advice}".strip())


def _keys_after_colon(name: str) -> tuple[str, str]:
    rest = name.partition(":")[2]
    return key_of(rest), split_ending(rest)[0]


def _same_words(key: str, name: str) -> bool:
    """'crutch_left' is in 'wrench_CrutchLeft:force'."""
    return set(key.split("_")) <= set(key_of(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)).split("_"))


def _nearest(wanted: str, names: Sequence[str]) -> str:
    lowered = {name.lower(): repr(name[:60])[1:-1] for name in names}
    if near := get_close_matches(wanted[:80].lower(), lowered, n=1):
        return f"Did you mean '{lowered[near[0]]}'?"
    listed = ", ".join(list(lowered.values())[:_MOST_LISTED])
    more = ", ..." if len(names) > _MOST_LISTED else "."
    return f"Choose from: {listed}{more}" if names else "It has no columns but time."


def numbered(names: Sequence[str]) -> list[str]:
    """A name that was used before gets (2), (3) and so on."""
    seen: dict[str, int] = {}
    result = []
    for name in names:
        seen[name] = seen.get(name, 0) + 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result


def named_apart(channels: Sequence[Channel]) -> list[Channel]:
    names = numbered([channel.name for channel in channels])
    return [replace(channel, name=name) for channel, name in zip(channels, names, strict=True)]


def joined(path: Path, parts: Mapping[str, Signals]) -> Signals:
    """Files or sheets as one. Each channel is then PART:NAME."""
    kind = ", ".join(dict.fromkeys(part.kind for part in parts.values()))
    whole = Signals(path, kind, [], sorted(e for part in parts.values() for e in part.events))
    passed_on = dict.fromkeys(parts, 0)

    def pass_on_notes(name: str) -> None:
        whole.notes += [f"{name}: {note}" for note in parts[name].notes[passed_on[name] :]]
        passed_on[name] = len(parts[name].notes)

    def read(name: str, channel: Channel) -> Samples:
        samples = channel.read()
        pass_on_notes(name)  # reading a column may add one
        return samples

    for name, part in parts.items():
        pass_on_notes(name)
        whole.channels += [
            replace(c, name=f"{name}:{c.name}", heading="", number=0, read=partial(read, name, c))
            for c in part.channels
        ]
    return whole
