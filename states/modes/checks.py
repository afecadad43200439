"""Checks on a mode as a whole: the mistakes that would strand a patient or drop one.

Each check takes the worst case that the bounds of the parameters allow.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping

from fesgait.states.modes.limits import MAX_KNEE_DELAY_S, MAX_STEP_S, MIN_KNEE_LEVEL, MIN_TRANSFER_S
from fesgait.states.modes.mode import Amount, Mode, State, Stimulus, Transition
from fesgait.states.modes.muscles import KNEE_EXTENSOR, SIDES
from fesgait.states.modes.schema import Posture
from fesgait.states.modes.sides import legs_apart
from fesgait.states.text.problems import Problem, Text


def check_mode(mode: Mode) -> Iterator[Problem]:
    live = {name: _live(state) for name, state in mode.states.items()}
    yield from _dead_transitions(mode, live)
    yield from _reachability(mode, live)
    yield from _time_bounds(mode, live)
    if mode.muscles or mode.drives_orthosis:
        for initial in mode.initials:
            yield from _quiet_start(mode.states[initial])
    if mode.right_initial:
        reached = [
            _reach([first], lambda n: (t.target for t in live[n])) for first in mode.initials
        ]
        yield from legs_apart(mode, reached)
    if mode.needs_support:
        yield from _ends(mode)
        yield from _ways_to_sit(mode, live)
        yield from _way_to_sit_blind(mode, live)
        for state in mode.states.values():
            yield from _knee_support(state)
            for transition in live[state.name]:
                yield from _handover(state, mode.states[transition.target], transition)


Live = Mapping[str, list[Transition]]


def _most(amount: Amount | None) -> float:
    return amount.most if amount else 0.0


def _least(amount: Amount | None) -> float:
    return amount.least if amount else 0.0


def _live(state: State) -> list[Transition]:
    """The transitions that no time-out always forestalls."""
    live = []
    for position, transition in enumerate(state.transitions):
        earliest_s = max(_least(transition.after), _least(state.min_time))
        timeouts = [
            (max(_most(other.after), _most(state.min_time)), other_position)
            for other_position, other in enumerate(state.transitions)
            if other.when is None
        ]
        if all(timeout >= (earliest_s, position) for timeout in timeouts):
            live.append(transition)
    return live


def _reach(starts: Iterable[str], onward: Callable[[str], Iterable[str]]) -> set[str]:
    found = set(starts)
    waiting = list(found)
    while waiting:
        new = set(onward(waiting.pop())) - found
        found |= new
        waiting += new
    return found


def _dead_transitions(mode: Mode, live: Live) -> Iterator[Problem]:
    for state in mode.states.values():
        for transition in set(state.transitions) - set(live[state.name]):
            yield Problem.at(
                transition.target,
                f"this transition can never fire: a time-out always leaves '{state.name}' first. "
                "Remove it, or change the times.",
            )


def _reachability(mode: Mode, live: Live) -> Iterator[Problem]:
    reached = _reach(mode.initials, lambda name: (t.target for t in live[name]))
    for state in mode.states.values():
        if state.name not in reached:
            yield Problem.at(
                state.name,
                f"state '{state.name}' is unreachable from '{mode.initial}'. "
                "Add a transition to it, or remove it.",
            )


def _time_bounds(mode: Mode, live: Live) -> Iterator[Problem]:
    """A step must end by the clock alone, because any sensor can fail."""
    stepping = {
        state.name: state
        for state in mode.states.values()
        if (state.posture.swings or state.committed) and (mode.needs_support or state.stimuli)
    }

    def onward(name: str) -> set[str]:
        return {t.target for t in live[name] if t.target in stepping}

    for name, state in stepping.items():
        what = f"{'swing' if state.posture.swings else 'committed'} state '{name}'"
        timeouts = [_most(t.after) for t in state.transitions if t.when is None]
        if not timeouts:
            message = "has no time bound. Add a transition with 'after' and no 'when'."
        elif (bound_s := max(min(timeouts), _most(state.min_time))) > MAX_STEP_S:
            message = f"can last {bound_s:g} s. Bring its time bound within {MAX_STEP_S:g} s."
        elif name in _reach(onward(name), onward):
            message = "has no time bound: it can be entered again and again. Pass through stance."
        else:
            continue
        yield Problem.at(name, f"{what} {message}")


def _quiet_start(initial: State) -> Iterator[Problem]:
    """No current may flow, at launch or after a reset, until someone asks for it."""
    if initial.stimuli or initial.motor:
        what = "stimulate" if initial.stimuli else "drive the motor"
        message = f"the first state, '{initial.name}', must not {what}. Put an idle one before it."
        yield Problem.at(initial.name, message)
    for transition in initial.transitions:
        if not (transition.when and transition.when.commands):
            message = (
                f"only a command may lead out of '{initial.name}'. Add one, as in command(stand)."
            )
            yield Problem.at(transition.target, message)


def _ends(mode: Mode) -> Iterator[Problem]:
    initial = mode.states[mode.initial]
    if initial.posture is not Posture.SEATED:
        yield Problem.at(
            mode.initial,
            f"a session begins in '{initial.name}', which must be seated. "
            "For a person who stands unaided, write 'knees: voluntary'.",
        )
    if mode.hold is not None:
        hold = mode.states[mode.hold]
        if hold.posture is not Posture.STANDING or hold.committed:
            yield Problem.at(mode.hold, f"'{hold.name}' must be standing and not committed.")
        swings = [state for state in mode.states.values() if state.posture.swings]
        for ramp in filter(None, (_late_knee(state, hold, s) for state in swings for s in SIDES)):
            yield Problem.at(
                ramp.where,
                f"a fault can land a swing in '{hold.name}', so its {KNEE_EXTENSOR} must "
                f"ramp up within {MAX_KNEE_DELAY_S:g} s. Shorten the ramp.",
            )
    elif any(state.posture is not Posture.SEATED for state in mode.states.values()):
        yield Problem.at(mode.name, "add 'hold:' with the standing state that a fault locks into.")


def _ways_to_sit(mode: Mode, live: Live) -> Iterator[Problem]:
    comes_from: dict[str, list[str]] = {name: [] for name in mode.states}
    for transitions in live.values():
        for transition in transitions:
            comes_from[transition.target].append(transition.source)
    seated = [name for name, state in mode.states.items() if state.posture is Posture.SEATED]
    can_sit = _reach(seated, comes_from.__getitem__)
    for state in mode.states.values():
        if state.name not in can_sit:
            yield Problem.at(
                state.name,
                f"state '{state.name}' has no way back to sitting. "
                "Add a transition that leads on to a seated state.",
            )


def _way_to_sit_blind(mode: Mode, live: Live) -> Iterator[Problem]:
    """Under a fault, `sit` must work whichever sensor or rule has failed."""

    def onward(name: str) -> Iterator[str]:
        for t in live[name]:
            asked = name != mode.hold or (t.when and "sit" in t.when.commands)
            down = mode.states[t.target].posture in (Posture.TRANSFER, Posture.SEATED)
            if asked and down and not (t.when and t.when.fallible):
                yield t.target

    if mode.hold and all(
        mode.states[n].posture is not Posture.SEATED for n in _reach([mode.hold], onward)
    ):
        yield Problem.at(
            mode.states[mode.hold].name,
            f"after a fault, '{mode.hold}' has no way back to sitting that needs no sensor. "
            "Give it a command(sit) transition to a transfer that ends by the clock.",
        )


def _knee(state: State, side: str) -> Stimulus | None:
    return state.stimuli.get(Text(f"{KNEE_EXTENSOR}_{side}"))


def _knee_level(state: State, side: str) -> float:
    stimulus = _knee(state, side)
    return stimulus.level.least if stimulus else 0.0


def _knee_support(state: State) -> Iterator[Problem]:
    for side in state.posture.loaded_sides:
        if (level := _knee_level(state, side)) < MIN_KNEE_LEVEL:
            stimulus = _knee(state, side)
            yield Problem.at(
                stimulus.level.where if stimulus else state.name,
                f"state '{state.name}' bears weight on an unsupported {side} knee: "
                f"{KNEE_EXTENSOR}_{side} can be {level * 100:g} %. "
                f"Stimulate it at {MIN_KNEE_LEVEL * 100:g} % or more.",
            )


def _handover(source: State, target: State, transition: Transition) -> Iterator[Problem]:
    """The knees must stay supported across a transition, not only within each state."""
    postures = {source.posture, target.posture}
    leaning = [side for side in SIDES if _may_lean_on(source, side, transition)]
    if Posture.SEATED in postures and not postures <= {Posture.SEATED, Posture.TRANSFER}:
        message = "skips the transfer. Put a state with 'posture: transfer' between them."
    elif source.posture.swings and target.posture is Posture.TRANSFER:
        message = "begins a transfer in mid-swing. Land in a standing state first."
    elif any(_late_knee(source, target, side, transition) for side in target.posture.loaded_sides):
        message = (
            f"leaves a knee unsupported while the {KNEE_EXTENSOR} ramp up. "
            f"Keep that ramp within {MAX_KNEE_DELAY_S:g} s, or finish it in an earlier state."
        )
    elif target.posture is Posture.TRANSFER and any(_drops(target, side) for side in leaning):
        message = f"drops the knee support. Keep its ramp_down at {MIN_TRANSFER_S:g} s or more."
    elif target.posture is Posture.SEATED and leaning:
        message = (
            "ends the knee support at once. Ramp it down in a transfer, "
            "and leave that only 'after' the ramp's own time."
        )
    else:
        return
    yield Problem.at(transition.target, f"going from '{source.name}' to '{target.name}' {message}")


def _has_ended(ramp: Amount | None, state: State, transition: Transition | None) -> bool:
    """Whether a ramp is sure to be over when this transition fires."""
    waits = (state.min_time, transition and transition.after)
    return ramp is None or any(
        wait and (wait.expression == ramp.expression or wait.least >= ramp.most) for wait in waits
    )


def _late_knee(
    source: State, target: State, side: str, transition: Transition | None = None
) -> Amount | None:
    """The ramp that would keep this knee waiting for support, if there is one."""
    before, after = _knee(source, side), _knee(target, side)
    supported = side in source.posture.loaded_sides or (
        before
        and before.level.least >= MIN_KNEE_LEVEL
        and _has_ended(before.ramp_up, source, transition)
    )
    slow = after and not supported and _most(after.ramp_up) > MAX_KNEE_DELAY_S
    return after.ramp_up if after and slow else None


def _may_lean_on(state: State, side: str, transition: Transition) -> bool:
    """Whether this knee could still be holding the person up when the transition fires."""
    knee = _knee(state, side)
    fading = not _has_ended(knee.ramp_down if knee else state.ramp_down, state, transition)
    strong = knee is not None and knee.level.most >= MIN_KNEE_LEVEL
    return state.posture is not Posture.SEATED and (strong or fading)


def _drops(state: State, side: str) -> bool:
    knee = _knee(state, side)
    abrupt = _least(knee.ramp_down if knee else state.ramp_down) < MIN_TRANSFER_S
    return abrupt and _knee_level(state, side) < MIN_KNEE_LEVEL
