"""Switch one safety rule off, by the smallest change that does so."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any
from unittest.mock import patch

from fesgait.controller.guard.link import GuardLink
from fesgait.controller.safety.arbiter import Arbiter
from fesgait.controller.safety.envelope import Envelope
from fesgait.controller.safety.guard import Guard
from fesgait.controller.safety.intent import Intent
from fesgait.controller.safety.orders import Order
from fesgait.controller.safety.permit import Leave
from tests.support.histories.session import play


def _then(kind: type, method: str, after: Callable[[Any], None]) -> Any:
    original = getattr(kind, method)

    def changed(self: Any, *arguments: Any) -> Any:
        result = original(self, *arguments)
        after(self)
        return result

    return patch.object(kind, method, changed)


def _never_turned_down(arbiter: Arbiter) -> None:
    arbiter.sinking = arbiter.sinking and bool(arbiter.ramp)


def _forget_sit(arbiter: Arbiter) -> None:
    """The mode has heard it once, and that is all."""
    arbiter._sit_lost = arbiter.intent.sitting = False


SWITCHES: dict[int, Callable[[], AbstractContextManager[Any]]] = {
    1: lambda: _then(Intent, "__init__", lambda intent: setattr(intent, "leave", Leave.ALL)),
    2: lambda: patch.object(Envelope, "rising", lambda _, before, wanted, *more: wanted),
    3: lambda: _then(Arbiter, "steer", _never_turned_down),
    4: lambda: _then(Arbiter, "settle", _forget_sit),
    5: lambda: patch.object(Guard, "emergency_stop", lambda *_: None),
    6: lambda: patch.object(Order, "expires_ns", 2**62),
    7: lambda: _then(GuardLink, "poll", lambda link: setattr(link, "given", None)),
}


def first_violation(rule: int, seeds: range) -> tuple[int, str] | None:
    """The first seed at which the monitor finds this very rule broken, and its words."""
    with SWITCHES[rule]():
        for seed in seeds:
            if (violation := play(seed)[1]) and violation.startswith(f"rule {rule} "):
                return seed, violation.partition("\n")[0]
    return None
