"""Warnings: the places where the safety rules will overrule a mode as it runs.

Nothing depends on these. A mode that slips past them is held to the same rules all the same.
"""

import math
from collections.abc import Iterator

from fesgait.states.modes import limits
from fesgait.states.modes.mode import Amount, Mode, State, Transition
from fesgait.states.modes.muscles import KNEE_EXTENSOR
from fesgait.states.rules.syntax import Expression
from fesgait.states.text.problems import Problem


def overruled(mode: Mode) -> Iterator[Problem]:
    if not (mode.muscles or mode.drives_orthosis):
        return
    yield from _unasked_starts(mode)
    yield from _unasked_repeats(mode)
    yield from _jolts(mode)
    for state in mode.states.values():
        yield from _endless_transfer(mode, state)
        if not mode.needs_support or state.seated:
            yield from _lost_stop(mode, state)
        elif state.stands:
            yield from _ways_from_stance(mode, state)


def _usual(mode: Mode, amount: Amount | None) -> float:
    """With each parameter at its default."""
    if amount and amount.expression.name:
        return next(
            p for n, p in mode.parameters.items() if n == amount.expression.name
        ).value.base()
    return amount.least if amount else 0.0


def _levels(mode: Mode, state: State) -> dict[str, float]:
    levels = {str(name): _usual(mode, s.level) for name, s in state.stimuli.items()}
    return {name: level for name, level in levels.items() if level}


def _knees(mode: Mode, state: State) -> float:
    return sum(v for name, v in _levels(mode, state).items() if name.startswith(KNEE_EXTENSOR))


def _fires_on(mode: Mode, transition: Transition, command: str) -> bool:
    """Whether the command alone is sure to be enough."""

    def fires(part: Expression) -> bool:
        if part.kind == "name" and part.name in mode.definitions:
            return fires(mode.definitions[part.name].expression)
        if part.kind == "or":
            return any(map(fires, part.operands))
        return part.kind == "call" and part.name == "command" and part.operands[0].name == command

    return not transition.after and bool(transition.when and fires(transition.when.expression))


def _unasked_starts(mode: Mode) -> Iterator[Problem]:
    for transition in mode.states[mode.initial].transitions:
        if not mode.waits_for(transition, mode.starting_commands):
            yield Problem.at(
                transition.target,
                f"this can leave '{mode.initial}' with no command. It will wait until someone "
                "gives 'arm' or a starting command, and again after each stop, sit or fault.",
            )


def _unasked_repeats(mode: Mode) -> Iterator[Problem]:
    """Follows the ways on from each descent that ends anywhere but in the first state."""
    transfers = [s for s in mode.states.values() if s.transfers]
    ends = {mode.states[t.target] for state in transfers for t in state.transitions}
    waiting = [state for state in ends if state.seated and mode.needs_support]
    seen = {mode.states[mode.initial]}
    while waiting:
        if (state := waiting.pop()) in seen:
            continue
        seen.add(state)
        for transition in (
            t for t in state.transitions if not mode.waits_for(t, mode.starting_commands)
        ):
            target = mode.states[transition.target]
            if target.seated and not _levels(mode, target):
                waiting.append(target)
            else:
                yield Problem.at(
                    transition.target,
                    f"after a descent, only a command can start again, so this will lead to "
                    f"'{mode.initial}'. Add one, such as command(stand).",
                )


def _jolts(mode: Mode) -> Iterator[Problem]:
    """Follows the ways from the seat, as far as the first state that stimulates a knee."""
    waiting = [s for s in mode.states.values() if s.seated]
    waiting = [state for state in waiting if not _knees(mode, state)]
    seen = set(waiting)
    while waiting:
        for state in (mode.states[t.target] for t in waiting.pop().transitions):
            if state not in seen and _knees(mode, state):
                yield from _quick_knees(mode, state)
            elif state not in seen and not state.on_feet:
                waiting.append(state)
            seen.add(state)


def _quick_knees(mode: Mode, state: State) -> Iterator[Problem]:
    for name, knee in state.stimuli.items():
        if not name.startswith(KNEE_EXTENSOR):
            continue
        if state.seated:
            quick = _usual(mode, knee.ramp_up) < _usual(mode, knee.level) * limits.MIN_TRANSFER_S
        else:
            quick = not knee.ramp_up or knee.ramp_up.least < limits.MIN_TRANSFER_S
        if quick:
            yield Problem.at(
                knee.ramp_up.where if knee.ramp_up else state.name,
                f"from the seat, the {KNEE_EXTENSOR} will come on more slowly than '{state.name}' "
                f"asks. Give it a ramp_up of {limits.MIN_TRANSFER_S:g} s or more.",
            )


def _longest_s(mode: Mode, state: State, before: frozenset[State]) -> float:
    """By the clock alone, from this transfer through any that follow it."""
    timeouts = [(t.after.most, t.target) for t in state.transitions if t.after and not t.when]
    if not timeouts or state in before:
        return math.inf
    own_s, name = min(timeouts)
    own_s = max(own_s, state.min_time.most if state.min_time else 0)
    onward = mode.states[name].transfers
    return own_s + (_longest_s(mode, mode.states[name], before | {state}) if onward else 0)


def _endless_transfer(mode: Mode, state: State) -> Iterator[Problem]:
    if not state.transfers or not (mode.needs_support or state.stimuli):
        return
    if _longest_s(mode, state, frozenset()) > limits.MAX_TRANSFER_S:
        yield Problem.at(
            state.name,
            f"the transfer '{state.name}' will be ended after {limits.MAX_TRANSFER_S:g} s, and a "
            "rise sooner under a fault. Give it a shorter 'after' with no 'when'.",
        )


def _lost_stop(mode: Mode, state: State) -> Iterator[Problem]:
    if not (_levels(mode, state) or state.motor):
        return
    ways = [mode.states[t.target] for t in state.transitions if _fires_on(mode, t, "stop")]
    if state.min_time or not ways or _levels(mode, ways[0]) or ways[0].motor:
        yield Problem.at(
            state.min_time.where if state.min_time else state.name,
            f"'{state.name}' may keep its output on after 'stop', so a stop will send the mode to "
            f"'{mode.initial}'. Let command(stop) lead at once to a state with no output.",
        )
    elif (fade := ways[0].ramp_down) and fade.most > limits.MAX_FADE_S:
        yield Problem.at(
            fade.where,
            f"after a stop, the current ends within {limits.MAX_FADE_S:g} s. Shorten this ramp.",
        )


def _ways_from_stance(mode: Mode, state: State) -> Iterator[Problem]:
    slow = state.min_time and state.min_time.most > limits.MAX_SIT_DELAY_S
    if state.name == mode.hold and (
        slow or not any(_fires_on(mode, t, "sit") for t in state.transitions)
    ):
        yield Problem.at(
            state.name,
            f"'sit' may not lead out of '{state.name}' in time. The patient will then be lowered "
            "by their own ramp_down. Give it a transition on command(sit) alone.",
        )
    for transition in state.transitions:
        target, named = mode.states[transition.target], transition.when and transition.when.commands
        if (
            target.steps
            and "stop" not in (named or ())
            and not mode.waits_for(transition, mode.commands)
        ):
            yield Problem.at(
                transition.target,
                "this step takes no notice of 'stop', so after a stop it will be barred until "
                "'walk'. Add a latch, as the shipped modes do with 'walking'.",
            )
        elif target.transfers:
            if _fires_on(mode, transition, "stop") and state.lets_down(target):
                message = "'stop' keeps the patient standing, so this will wait for 'sit'."
                yield Problem.at(transition.target, f"{message} Remove command(stop).")
            yield from _climbs(mode, state, target, _fires_on(mode, transition, "sit"))


def _climbs(mode: Mode, stance: State, transfer: State, asked: bool) -> Iterator[Problem]:
    """Follows the transfers from a stance, to find where a descent would raise a level."""
    waiting, seen = [(stance, transfer, transfer.name, asked)], set[tuple[State, bool]]()
    while waiting:
        source, state, where, sinking = waiting.pop()
        sinking |= not state.on_feet and stance.lets_down(state)
        before = _levels(mode, source)
        raised = any(level > before.get(name, 0) for name, level in _levels(mode, state).items())
        regulated = any(stimulus.varies for stimulus in state.stimuli.values())
        if sinking and (state.on_feet or raised or regulated):
            yield Problem.at(
                where,
                f"once a descent has begun no level will rise, as '{state.name}' may ask, and the "
                "patient will be seated. Let only a command, such as stand, turn it round.",
            )
        elif (state, sinking) not in seen and state.transfers:
            seen.add((state, sinking))
            onward = (t for t in state.transitions if not mode.waits_for(t, mode.starting_commands))
            waiting += [(state, mode.states[t.target], t.target, sinking) for t in onward]
