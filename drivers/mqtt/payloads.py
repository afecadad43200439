"""The value in a sensor's payload, and its age: a bare value, or JSON of any shape."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from fesgait.drivers.roles import quoted

MOST_BYTES = 4096
_DEEPEST = 8
_OLDEST_S, _NEWEST_S = 60.0, -1e6  # an age outside these is a wrong clock, and not a delay
_WORDS = {
    **dict.fromkeys(("on", "true", "high", "pressed"), 1.0),
    **dict.fromkeys(("off", "false", "low", "released"), 0.0),
}
# What devices tell of themselves beside their measurement. It is read only if it is asked for.
_HOUSEKEEPING = {
    *("time", "timestamp", "last_seen", "elapsed", "uptime", "id", "update", "update_available"),
    *("battery", "battery_low", "voltage", "linkquality", "rssi", "tamper", "device_temperature"),
    "power_outage_count",
}


class Unreadable(Exception):
    """Quotes a payload, and says why it gives no value."""


def _leaves(tree: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(tree, dict | list):
        yield path, tree
    elif len(path) < _DEEPEST:
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from _leaves(branch, (*path, str(key)))


def _number(leaf: Any) -> float | None:
    with suppress(ValueError, TypeError, OverflowError):
        return float(_WORDS.get(leaf.strip().lower(), leaf) if isinstance(leaf, str) else leaf)
    return None


def _age_s(stamp: Any, now_s: float) -> float:
    """The least that it can be: a time in whole seconds may be up to a second behind."""
    if (count := _number(stamp)) is not None:
        # Since 1973, a Unix time in seconds, ms, µs or ns has had a size of its own.
        unit_s = next((u for u in (1.0, 1e-3, 1e-6) if count * u < 1e11), 1e-9)
        time_s = count * unit_s
    else:
        try:
            time_s = datetime.fromisoformat(stamp).timestamp()
        except (ValueError, TypeError, OverflowError, OSError):
            raise ValueError("its time is neither a Unix time nor ISO 8601") from None
    age_s = now_s - time_s - (time_s % 1 == 0)
    if not _NEWEST_S < age_s < _OLDEST_S:
        raise ValueError(
            f"its time is {abs(age_s):.0f} s from ours. Set its clock and time zone, "
            "or the option time_path to null"
        )
    return max(0.0, age_s)


class PayloadReader:
    """For one channel. With no `path` it takes `value`, the channel's name or the only value."""

    def __init__(self, channel: str, path: str | None = None, time_path: str | None = "time"):
        self._channel, self._path, self._time_path = channel.casefold(), path, time_path
        self._guessed: str | None = None  # kept, so that no other field is ever taken for it

    def read(self, payload: bytes, now_s: float) -> tuple[float, float]:
        """The value, and its age in seconds at the Unix time `now_s`."""
        try:
            return self._read(payload, now_s)
        except ValueError as error:
            why = "".join(filter(str.isprintable, str(error)))[
                :200
            ]  # it may hold the sender's keys
            raise Unreadable(f"{quoted(payload)}: {why}") from None

    def _read(self, payload: bytes, now_s: float) -> tuple[float, float]:
        if len(payload) > MOST_BYTES:
            raise ValueError(f"it is over {MOST_BYTES} bytes")
        text = payload.decode("utf-8-sig", "replace").strip("\0 \t\r\n")
        try:
            tree = json.loads(text)
        except (ValueError, RecursionError):
            tree = text
        leaves = dict(_leaves(tree))
        by_path = {".".join(keys): leaf for keys, leaf in leaves.items()}
        path = self._path or self._find(leaves)
        if path not in by_path:
            raise ValueError(f"it has no {path}")
        if (value := _number(by_path[path])) is None:
            raise ValueError(f"{path or 'it'} is neither a number, on nor off")
        stamp = by_path.get(self._time_path) if self._time_path else None
        if stamp is None and self._time_path not in (None, "time"):
            raise ValueError(f"it has no {self._time_path}")
        return value, 0.0 if stamp is None else _age_s(stamp, now_s)

    def _find(self, leaves: dict[tuple[str, ...], Any]) -> str:
        if () in leaves:
            return ""
        if ("value",) in leaves:
            return "value"
        named = [keys for keys in leaves if keys[-1].casefold() == self._channel]
        if len(named) == 1:
            return ".".join(named[0])
        if self._guessed is None:
            paths = [
                ".".join(keys)
                for keys, leaf in leaves.items()
                if _number(leaf) is not None and _HOUSEKEEPING.isdisjoint(map(str.lower, keys))
            ]
            if len(paths) != 1:
                choice = f"has {', '.join(paths)[:100]}" if paths else "has no value"
                raise ValueError(f"it {choice}. Name the one to read in the option paths")
            self._guessed = paths[0]
        return self._guessed
