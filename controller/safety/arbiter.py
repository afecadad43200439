"""The mode proposes, and the arbiter decides. docs/safety.md states the rules that it holds.

It believes a state's posture only as far as the levels bear it out. The patient is `upright` from
the first current that is on its way to supporting a knee, until a descent has taken that away.

Each tick, in this order:

1. `offer` notes the commands, and `permit` says which transitions may fire. The mode then steps.
2. `settle` answers the commands, and `steer` may send the mode to its first or its hold state.
3. `admit` turns the mode's levels into those that are given.

Where the mode will not bring the patient down, the arbiter does so by a ramp of its own.
"""

from collections.abc import Callable, Sequence, Set
from typing import NamedTuple

from fesgait.controller.safety.envelope import Envelope, lowest, ramp_down
from fesgait.controller.safety.faults import Cause, Response
from fesgait.controller.safety.gate import Pulses
from fesgait.controller.safety.intent import Answer, Intent, Reaction, Stage
from fesgait.controller.safety.orders import Forecast, Given
from fesgait.controller.safety.permit import Leave, Permit
from fesgait.controller.setup.patient import Lowering
from fesgait.states.modes import limits
from fesgait.states.modes.mode import Mode, State
from fesgait.states.running.pattern import Keyframe, Levels, levels_at

_LONGEST_TICK_S = 0.1  # after a later one, a rise goes on from where it was
_RISEN_S = 0.5  # under a fault, a rise is over this long after the knees are fully on


class Proposal(NamedTuple):
    state: State
    levels: Levels  # now
    full: Levels  # the same, before any regulator has taken from them
    ends: Levels  # where the state's ramps will end


class Arbiter:
    def __init__(self, envelope: Envelope, lowering: Lowering) -> None:
        self.intent = Intent()
        self.upright = self.sinking = False
        self.levels = envelope.off  # as last admitted
        self.fade_at_ns: int | None = None  # when a fault's lowering begins
        self.ramp: Sequence[Keyframe] = ()  # our own way down, or the ceiling on a stop's fade
        self.causes: list[Cause] = []  # for the caller to take away
        self._envelope, self._lowering = envelope, lowering
        self._easing = True  # the knees have not come fully on since the seat
        self._sit_told = self._sit_lost = False  # to the mode, and by it
        self.stuck = False  # in a descent that nobody asked for, so there may be no chair
        self._stance = envelope.off  # the levels when last standing, since the seat
        self._stood, self._bearing = False, (limits.MIN_KNEE_LEVEL,) * len(envelope.off)
        self._now_ns = 0
        self._permitted: object = None
        self._since_ns: dict[str, int] = {}  # for each thing that has a time bound, while it lasts

    @property
    def lowers(self) -> bool:
        """By our own ramp. The mode then has no say."""
        return self.upright and bool(self.ramp)

    @property
    def descends(self) -> bool:
        return self.sinking or self.intent.sitting

    @property
    def winds_down(self) -> bool:
        return self.sinking or bool(self.ramp) or not self.intent.leave

    def permit(self, failed: Set[str], weak: bool) -> Permit | None:
        """None while the mode has no say."""
        if self.stuck or (self.ramp and self.upright):
            return None
        intent, descends = self.intent, self.sinking or self.intent.sitting
        asked = None if intent.carried else intent.asked
        now = intent.leave, not self._easing, descends, asked, failed, weak, self._stood
        if now != self._permitted:  # it seldom changes
            self._permitted, self._permit = now, Permit(*now)
        return self._permit

    def arm(self) -> None:
        if not self.upright:
            self.intent.leave = Leave.ALL

    def withdraw(self, now_ns: int) -> None:
        """Nothing more is to begin until it is asked for."""
        self.intent.limit(Leave.NO_STEPS)
        self.intent.walk.break_off(now_ns)
        self.intent.asked = frozenset()
        if not self.upright:  # even if the last mode had them standing by themselves
            self._seat()

    def respond(self, now_ns: int, response: Response) -> None:
        """To a fault that has latched."""
        self.intent.limit(Leave.HOLD)
        self.intent.asked, self.intent.carried = frozenset(), False
        self.intent.walk.break_off(now_ns)
        if response is Response.OFF:
            self._seat()
            self.levels = self._envelope.off
        elif response is Response.LOWER:
            self._fade_by(now_ns + round(self._lowering.support_s * 1e9))

    def follow(self, given: Given) -> None:
        """While the guard is in charge, what it gives is what there is to go on from."""
        if self.upright and given.fade_at_ns is not None:
            self.levels, self.intent.guarded = self._envelope.levels(given.pulses), True
            self._fade_by(given.fade_at_ns)

    def held_back(self, pulses: Pulses) -> None:
        """By the gate. A fade goes on from what was given, once the knees have had time to lock."""
        sinks = self.sinking and self._lasted(
            self._now_ns, "passage", True, limits.MAX_KNEE_DELAY_S
        )
        if sinks or not self.upright:
            self.levels = lowest(self.levels, self._envelope.levels(pulses))

    def offer(
        self, now_ns: int, commands: Sequence[str], mode: Mode, state: State, free: bool
    ) -> list[str]:
        """The commands for the mode. It is `free` once the state's minimum time is over."""
        told = []
        if commands:
            stage = Stage(self.upright, self.sinking, free, self._stood)
            told = self.intent.offer(now_ns, commands, mode, state, stage)
        if self.intent.stopping and free:
            self.intent.stopping = False
            told.append("stop")
        landed = self._lasted(now_ns, "landed", not state.steps, limits.LANDING_S)
        if self.sinking or not self.intent.sitting:
            self._sit_told = False
        elif not self._sit_told and (self._easing or (landed and free)):
            self._sit_told = True
            told.append("sit")
        return told

    def settle(self, mode: Mode, told: Sequence[str], reaction: Reaction) -> list[Answer]:
        self._sit_lost = self._sit_told and "sit" in told and not reaction.heeds("sit")
        return self.intent.settle(mode, Stage(self.upright, self.sinking), reaction)

    def note_stance(self, state: State, ends: Levels) -> None:
        if state.on_feet:
            self._stance, self._stood, self.intent.carried = ends, True, False

    def steer(self, now_ns: int, mode: Mode, proposal: Proposal) -> str | None:
        """The state that the mode must be put in, if it cannot stay where it is."""
        (state, _, _, ends), intent = proposal, self.intent
        passing = state.transfers or self.sinking or (self.upright and state.steps)
        sat_down = "passage" in self._since_ns and state.seated
        overdue = self._lasted(now_ns, "passage", passing, limits.MAX_TRANSFER_S)
        self.note_stance(state, ends)
        if not self.upright:
            acts = any(ends) or state.motor or (mode.needs_support and not state.seated)
            if sat_down or (acts and overdue):
                intent.limit(Leave.NONE)
            return mode.initial if acts and not intent.leave else None
        if state.steps and intent.leave is Leave.ALL:
            intent.walk.begin()
        waiting = intent.sitting and not (state.steps or self.sinking)
        late = self._lasted(now_ns, "sit", waiting, limits.MAX_SIT_DELAY_S)
        lost, self._sit_lost = self._sit_lost, False
        if lost and state.stands and state.name != mode.hold and not late:
            self._sit_told = False  # the hold state has a way down of its own
            return mode.hold
        if not self.ramp:
            self._watch_descent(now_ns, proposal, late or lost, overdue)
        blind = state.transfers and intent.leave is Leave.HOLD and self._has_reached(ends)
        if (self._lasted(now_ns, "blind", blind, _RISEN_S) or overdue) and not self.sinking:
            return mode.hold
        return None

    def _watch_descent(self, now_ns: int, proposal: Proposal, ignored: bool, overdue: bool) -> None:
        """See one begin, and see that it ends. `ignored`: the mode has not obeyed 'sit'."""
        (state, _, full, ends), intent, envelope = proposal, self.intent, self._envelope
        present, knees = self.levels if self._easing else full, envelope.knees
        climbs = state.on_feet or envelope.exceeds(ends, present)
        unsupported = max(knees(ends)) < limits.MIN_KNEE_LEVEL or state.seated
        falls = unsupported or envelope.exceeds(self._stance, ends)
        falls |= any(self._stance) and state.regulates_knees
        obeys = self._sit_told and intent.sitting
        command, intent.turned = intent.turned, ""
        if command and not unsupported and (climbs or command == "stand"):
            self.sinking = intent.sitting = False
            self._easing, self._stance = True, envelope.off
        elif command == "stand":  # but the mode lets go: there may be no chair, so hold on
            intent.sitting, self.stuck = False, True
        elif command:  # if it went on down, the descent was asked for
            intent.sitting |= unsupported or envelope.exceeds(present, ends)
        elif not self.sinking and not state.on_feet and (obeys or falls):
            self._sink(now_ns, present)
        stuck = self.sinking and (climbs or overdue or self.stuck)
        bearing = max(knees(self.levels)) >= limits.MIN_KNEE_LEVEL
        self.stuck = stuck and bearing and not intent.sitting
        if self.stuck:
            self.causes.append(Cause("descent_stuck"))
        elif stuck or ignored:
            self._lower(now_ns, self.levels if self.sinking else present)
            self.causes.append(Cause("overruled", state.name, "the patient is being sat down"))

    def admit(self, now_ns: int, mode: Mode, proposal: Proposal) -> Levels:
        (state, levels, _, _), envelope, before = proposal, self._envelope, self.levels
        elapsed_s, self._now_ns = (now_ns - self._now_ns) / 1e9, now_ns
        self._easing |= state.seated
        if self.fade_at_ns is not None and now_ns >= self.fade_at_ns and not self.ramp:
            self._lower(now_ns, before)
        if self.sinking:
            wanted = before if self.stuck else envelope.sinking(before, levels, elapsed_s)
            levels = lowest(before, levels_at(self.ramp, now_ns)) if self.ramp else wanted
            ended = now_ns >= self.ramp[-1][0] if self.ramp else state.seated
            if ended and not any(envelope.knees(levels)):
                self._seat()
        elif not self.intent.leave or (self.ramp and any(before) and not any(proposal.ends)):
            self._since_ns.pop("risen", None)
            self.ramp = self.ramp or ramp_down(before, now_ns, limits.MAX_FADE_S)
            levels = lowest(before, levels, levels_at(self.ramp, now_ns)) if any(before) else before
        else:
            self.ramp = ()
            if self._easing:
                levels = self._ease(mode, proposal, min(elapsed_s, _LONGEST_TICK_S))
        self.levels = levels
        return levels

    def forecast(
        self, now_ns: int, proposal: Proposal, course: Callable[[], Sequence[Keyframe]]
    ) -> Forecast:
        """What the guard should do if this process stopped now. `course` is the mode's idea."""
        if not self.upright:
            return Forecast()
        keyframes, fade_at_ns, asked = self.ramp or course(), self.fade_at_ns, self.intent.sitting
        walk_ns = self.intent.walk.until_ns
        if not self.sinking:
            return Forecast(True, False, tuple(keyframes), fade_at_ns, self._easing, walk_ns, asked)
        bearing = max(self._envelope.knees(proposal.ends)) >= limits.MIN_KNEE_LEVEL
        if self.ramp or asked or not (bearing or self.stuck):
            return Forecast(True, True, tuple(keyframes), fade_at_ns)
        dip = [(now_ns, self.levels)] if self.stuck else keyframes  # to be held, for a chair
        held = tuple((time_ns, lowest(levels, self.levels)) for time_ns, levels in dip)
        return Forecast(True, False, held, fade_at_ns, walk_until_ns=walk_ns)

    def _ease(self, mode: Mode, proposal: Proposal, elapsed_s: float) -> Levels:
        (state, levels, full, ends), knees = proposal, self._envelope.knees
        seated = state.seated
        bearing = not self._envelope.exceeds(self._bearing, self.levels)
        risen = bearing if mode.needs_support else not seated
        long_risen = self._lasted(self._now_ns, "risen", risen, limits.MIN_TRANSFER_S)
        if state.on_feet:
            self._easing = not (self._has_reached(ends) and long_risen)
            if not self._easing:
                return levels
            levels = full if mode.needs_support else levels  # a regulator must wait for the rise
        elif seated and levels == self.levels:
            return self.levels
        # A seated exercise may reach a low level sooner, at the rate of a full one.
        spans = (1.0,) * len(ends) if seated else ends
        eased = self._envelope.rising(self.levels, levels, spans, elapsed_s)
        if eased != levels:
            self.causes.append(Cause("overruled", state.name, "the knees come on more slowly"))
        if mode.needs_support and not seated and any(knees(eased)):
            self.upright |= max(*knees(ends), *knees(eased)) >= limits.MIN_KNEE_LEVEL
        return eased

    def _has_reached(self, ends: Levels) -> bool:
        return not self._envelope.exceeds(ends, self.levels)

    def _lasted(self, now_ns: int, name: str, holds: bool, time_s: float) -> bool:
        if not holds:
            self._since_ns.pop(name, None)
            return False
        return now_ns - self._since_ns.setdefault(name, now_ns) >= time_s * 1e9

    def _fade_by(self, at_ns: int) -> None:
        self.fade_at_ns = at_ns if self.fade_at_ns is None else min(self.fade_at_ns, at_ns)

    def _sink(self, now_ns: int, support: Levels) -> None:
        self.intent.limit(Leave.NO_STEPS)
        self.sinking, self.levels = True, support
        self._since_ns["passage"] = now_ns

    def _lower(self, now_ns: int, support: Levels) -> None:
        self._sink(now_ns, support)
        self.ramp = ramp_down(support, now_ns, self._lowering.ramp_s)

    def _seat(self) -> None:
        self.intent.seat()
        self.upright = self.sinking = self.stuck = False
        self.ramp, self.fade_at_ns, self._easing, self._stood = (), None, True, False
        self._stance = self._envelope.off
        self._since_ns.clear()
