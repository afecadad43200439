"""Which of a mode's transitions may fire, and where each then leads."""

from collections.abc import Set
from enum import IntEnum, auto
from typing import NamedTuple

from fesgait.states.modes.mode import Mode, State, Transition


class Leave(IntEnum):
    """What people have allowed. Only a person's command moves it up this list."""

    NONE = 0  # no output may begin
    HOLD = auto()  # after a fault: finish what has begun, and go to the hold state
    NO_STEPS = auto()  # after a stop
    ALL = auto()


class Permit(NamedTuple):
    leave: Leave
    risen: bool  # the knees have come fully on
    sitting: bool  # 'sit' was accepted, or a descent is under way
    asked: Set[str] | None  # as in Intent
    failed: Set[str]  # signals
    weak: bool  # the stimulator is not giving all that it should
    stood: bool  # since the seat, so a transfer is no longer the rise from the chair


def destination(mode: Mode, transition: Transition, permit: Permit) -> str | None:
    """The state that this transition is to enter, or None if it must not fire."""
    source, target = mode.states[transition.source], mode.states[transition.target]
    rule = transition.when
    if permit.leave is Leave.NONE:
        rises = mode.needs_support and not target.seated
        return None if source.name in mode.initials else mode.initial if rises else target.name
    if not mode.needs_support:
        return target.name
    instead = None if source.stands else mode.hold  # a step or a transfer must end somewhere
    transfers = target.transfers
    if permit.leave is Leave.HOLD:
        if rule and not rule.signals.isdisjoint(permit.failed):
            return None
        # With a muscle missing, a swing is riskier than a step given up with the knees locked.
        lame = permit.weak and target.posture.swings and not source.posture.swings
        onward = goes_on(source, target) and not (lame or source.stands)
        if not (onward or (transfers and permit.sitting)):
            return instead
    elif target.steps and not (permit.leave is Leave.ALL and permit.risen):
        return target.name if source.steps and goes_on(source, target) else instead
    if permit.asked is None or permit.sitting or not (transfers and permit.stood):
        return target.name
    unasked = source.lets_down(target) and not mode.waits_for(transition, permit.asked)
    return instead if unasked else target.name


def goes_on(source: State, target: State) -> bool:
    """Whether going from one to the other is still the same step, or the same transfer."""
    if source.transfers:
        return not target.on_feet
    return target.posture is source.posture if source.posture.swings else target.steps
