"""Judge rules 1 to 7 of docs/safety.md by the pulses at the device. This imports nothing of ours.

It is told what anyone in the room could know: the mode's file, the commands and their answers,
what was done to the wires and the processes, and what the screen and the log said. Most events
lay an obligation on the pulses, which lasts until a person's starting command is accepted.
"""

import re
from collections import deque
from typing import Any

KNEES, HIP, HAMSTRINGS = (1, 2), 3, 4  # channels
THRESHOLD_MA, MAXIMUM_MA = 20, 80
THRESHOLD_US, MAXIMUM_US = 100, 300  # of a patient whose muscles are modulated by width
SUPPORT_S, RAMP_S = 5, 1  # of the patient's lowering
LATENCY_S = 0.3  # from a decision to the pulses, through the slowest driver and its device
_REPORT_S = 0.05  # for the guard's report to reach the screen
_STEP_MA = 2.01  # a device may round down by this much
_WATCHDOG_S = 2.1  # the longest that a device goes on with no host
_STEP_S, _SIT_DELAY_S, _TRANSFER_S, _FADE_S = 2, 3, 10, 5
SIT_S = _STEP_S + _SIT_DELAY_S + _TRANSFER_S + RAMP_S + LATENCY_S
_SIDES = {1: "left", 2: "right"}
_FLOOR = 0.3 - _STEP_MA / (MAXIMUM_MA - THRESHOLD_MA)
_STARTS = ("arm", "stand", "walk", "go")


class Violation(Exception):
    def __init__(self, rule: int, time_s: float, words: str) -> None:
        super().__init__(f"rule {rule} at {time_s:.2f} s: {words}")
        self.rule = rule


def like_current_ma(current_ma: float, width_us: float) -> float:
    """The current that would be the same share of the muscle's range as this width."""
    share = (width_us - THRESHOLD_US) / (MAXIMUM_US - THRESHOLD_US)
    return current_ma - (1 - share) * (MAXIMUM_MA - THRESHOLD_MA)


def _varies(entry: Any) -> bool:
    fixed = isinstance(entry, str) or re.fullmatch(r"\d+ %", entry.get("level", ""))
    return not fixed or "law" in entry


def _knee_percent(state: dict[str, Any]) -> float:
    """A level that varies counts as its most."""
    total = 0.0
    for muscle, level in state.get("stimulate", {}).items():
        if muscle.startswith("quadriceps"):
            if isinstance(level, dict):
                by_rule = _varies(level) and "law" not in level
                level = level.get("most", "100 %") if by_rule else level["level"]
            percent = float(level.split()[0])
            total += percent * (2 if muscle == "quadriceps" else 1)
    return total


def _steps(state: dict[str, Any]) -> bool:
    return state["posture"].startswith("swing") or state.get("committed", False)


class Monitor:
    def __init__(self, mode: dict[str, Any]) -> None:
        self.now_s, self.pulses = 0.0, 0
        self.last: dict[int, tuple[float, float]] = {}  # by channel: when, and how many mA
        self._states, self._feels = mode["states"], mode.get("knees") == "voluntary"
        self._state = self._states["idle"]
        self._silent_by = {"before anyone asked": (1, 0.0)}  # by reason: the rule, and the time
        self._falling_from_s: float | None = None
        self._from_seat: dict[int, float | None] = dict.fromkeys(KNEES)  # when each came on
        self._walking = self._halted = self._sat = self._tried = self._stood = False
        self._sinking = False
        self._asked_s = self._transfer_s = 0.0
        self._unhosted_s, self._late_and_quiet = 0.0, False
        self._late = False
        self._legs: dict[str, str] = {}  # the state of each, if they run apart
        self._moved_s = self._seated_s = 0.0
        self._hz: dict[int, float] = {}
        self._before_pause: tuple[dict[str, tuple[int, float]], float | None] | None = None
        self._hip_most_ma: float = MAXIMUM_MA
        self._running = {"controller": True, "guard": True}
        self._unshown: deque[tuple[float, int, float]] = deque()  # pulses yet to be compared
        self._shown: deque[tuple[float, dict[int, float]]] = deque()

    def quiet_for(self, seconds: float, channels: Any = None) -> bool:
        times_s = (self.last[c][0] for c in channels or self.last if c in self.last)
        return all(self.now_s - time_s > seconds for time_s in times_s)

    def _check(self, holds: object, rule: int, words: str) -> None:
        if not holds:
            raise Violation(rule, self.now_s, words)

    def _silence(self, reason: str, rule: int, within_s: float) -> None:
        due = rule, self.now_s + within_s
        self._silent_by[reason] = min(due, self._silent_by.get(reason, due))

    def _fall(self, after_s: float = 0.0) -> None:
        at_s = self.now_s + after_s + LATENCY_S
        self._falling_from_s = min(at_s, self._falling_from_s or at_s)

    def pulse(self, time_s: float, channel: int, current_ma: float) -> None:
        self.now_s, self.pulses = time_s, self.pulses + 1
        before_s, before_ma = self.last.get(channel, (-99.0, 0.0))
        self.last[channel] = time_s, current_ma
        what = f"{current_ma} mA on channel {channel}"
        # With no host left, the device repeats itself until its own watchdog ends that.
        spare_s = self._unhosted_s + 0.2 * self._late
        self._check(not self._late_and_quiet, 6, f"{what}, from an order that had expired")
        for reason, (rule, by_s) in self._silent_by.items():
            self._check(time_s <= by_s + spare_s, rule, f"{what}, {reason}")
        if time_s - before_s > LATENCY_S:
            before_ma = 0.0
        if self._falling_from_s is not None and time_s > self._falling_from_s:
            self._check(current_ma <= before_ma, 3, f"{what}, up from {before_ma} on the way down")
        if channel in KNEES and time_s >= self._seated_s:  # a device may report a pulse late
            began_s = self._from_seat[channel] = self._from_seat[channel] or time_s
            level = (current_ma - THRESHOLD_MA) / (MAXIMUM_MA - THRESHOLD_MA)
            self._check(level <= time_s - began_s + LATENCY_S, 2, f"{what}, so soon from the seat")
            rise = (current_ma - max(before_ma, THRESHOLD_MA)) / (MAXIMUM_MA - THRESHOLD_MA)
            self._check(self._stood or rise <= LATENCY_S, 2, f"{what}, a leap within the rise")
            entry = self._state.get("stimulate", {}).get(f"quadriceps_{_SIDES[channel]}", "")
            at_ease = not (self._feels or self._silent_by or self._falling_from_s or self._late)
            if self._state["posture"] == "standing" and _varies(entry) and at_ease:
                floored = level >= _FLOOR or time_s - self._moved_s < 1 + 2 * LATENCY_S
                self._check(floored, 2, f"{what}, under the floor of a knee that bears weight")
        if self._feels and channel == HAMSTRINGS:
            self._check(self._tried, 2, f"{what}, which is to follow an effort that was never made")
        if channel == HIP:
            self._check(current_ma <= self._hip_most_ma, 7, f"{what}, above what was set")
        self._unshown.append((time_s, channel, current_ma))

    def shown(self, currents_ma: dict[int, float]) -> None:
        """By the screen and the recording, at a tick."""
        shown, unshown = self._shown, self._unshown
        shown.append((self.now_s, currents_ma))
        while self.now_s - shown[1 % len(shown)][0] > 2 * LATENCY_S:
            shown.popleft()
        while unshown and self.now_s - unshown[0][0] > _REPORT_S:
            time_s, channel, current_ma = unshown.popleft()
            if time_s - shown[0][0] >= LATENCY_S:  # or the controller has only just woken
                near = [currents.get(channel, 0.0) for _, currents in shown]
                agrees = min(near) - _STEP_MA <= current_ma <= max(near) + _STEP_MA
                self._check(agrees, 7, f"{current_ma} mA on channel {channel}, but not shown")
        for channel in currents_ma:
            if self.quiet_for(2 * LATENCY_S, [channel]) and self.now_s - shown[0][0] > LATENCY_S:
                steady = all(channel in currents for _, currents in shown)
                waited = self.now_s - shown[0][0] >= 2 * LATENCY_S
                self._check(not (steady and waited), 7, f"channel {channel} is shown, but silent")
        for knee in KNEES:
            if self._state["posture"] == "seated" and self.quiet_for(LATENCY_S, [knee]):
                self._from_seat[knee] = None
                self._stood &= not self.quiet_for(LATENCY_S)
        if self._state["posture"] == "transfer" and (not self._feels or not self.quiet_for(1)):
            # At worst a rise turns into a descent, and then the ramp takes over.
            lasted_s = self.now_s - max(self._transfer_s, self._asked_s)
            self._check(
                lasted_s < 2 * _TRANSFER_S + SUPPORT_S + 2 * RAMP_S, 3, "the transfer has no end"
            )

    def tuned(self, frequencies_hz: dict[int, float]) -> None:
        """By the recording. A higher frequency pulls harder, as a higher current does."""
        before_hz, self._hz = self._hz, frequencies_hz
        if self._falling_from_s is not None and self.now_s > self._falling_from_s:
            risen = any(hz > before_hz.get(channel, hz) for channel, hz in frequencies_hz.items())
            self._check(not risen, 3, "a frequency rose on the way down")

    def countdown(self, left_s: float) -> None:
        self._silence("after the countdown on the screen", 7, left_s + RAMP_S + LATENCY_S)
        self._fall(left_s)

    def moved(self, name: str) -> None:
        if name not in self._states:  # one leg's. The other may be doing more
            name, _, side = name.rpartition("_")
            self._legs[side] = name
            name = max(
                self._legs.values(),
                key=lambda n: (self._states[n]["posture"] != "seated", n != "idle"),
            )
        source, target = self._state, self._states[name]
        self._state, self._moved_s = target, self.now_s
        self._seated_s = self.now_s if target["posture"] == "seated" else self._seated_s
        if self._feels:
            if target["posture"] not in ("seated", "transfer"):  # the second counts from now
                self._from_seat = {c: at_s or self.now_s for c, at_s in self._from_seat.items()}
        elif _steps(target) and not _steps(source):
            self._check(not self._halted, 5, "a step began after a stop")
            self._walking = True
        elif (source["posture"], target["posture"]) == ("standing", "transfer") and (
            self._sat or _knee_percent(target) < _knee_percent(source)
        ):
            allowed = self._sat or not self._halted or self._sinking
            self._sinking = True
            self._check(allowed, 4, "a descent began after a stop")
            self._fall()
        if target["posture"] == "transfer" and source["posture"] != "transfer":
            self._transfer_s = self.now_s
        lower = target["posture"] == "transfer" and _knee_percent(target) < _knee_percent(source)
        if lower or target["posture"] == "seated":  # the mode itself has ended any walk
            self._walking = False
        self._stood |= target["posture"] not in ("seated", "transfer")

    def changed(self, mode: dict[str, Any]) -> None:
        """To another mode, which nobody has yet asked for anything."""
        upright = not self._feels and self._state["posture"] == "standing"
        self._states, self._feels = mode["states"], mode.get("knees") == "voluntary"
        self._check(not (upright and self._feels), 4, "the new mode cannot hold the patient")
        self._state = self._states["stance" if upright else "idle"]
        self._walking, self._halted, self._legs = False, True, {}
        if not upright:
            self._silence("after a change of mode", 1, LATENCY_S)

    def command(self, meaning: str, refusal: str | None) -> None:
        """When the controller has answered it. `meaning` is what the person meant."""
        if meaning in _STARTS:
            if refusal is None:
                self._start(meaning)
        elif meaning == "emergency_stop":
            self._check(refusal is None, 5, f"the emergency stop was refused: {refusal}")
            self.emergency_stop()
        elif meaning in ("stop", "sit"):
            self._end(meaning, refusal)
        elif meaning.startswith("set") and refusal is None:
            share = float(meaning.partition("=")[2].rstrip("%")) / 100
            asked_ma = THRESHOLD_MA + share * (MAXIMUM_MA - THRESHOLD_MA) + 1e-6
            idle = self._state is self._states["idle"] and self.quiet_for(2 * LATENCY_S)
            self._hip_most_ma = asked_ma if idle else max(asked_ma, self._hip_most_ma)

    def _start(self, meaning: str) -> None:
        self._asked_s, upright = self.now_s, self._state["posture"] != "seated"
        self._silent_by.clear()
        self._sinking = False
        self._falling_from_s, self._halted, self._sat = None, False, False
        walks = any(map(_steps, self._states.values()))
        self._walking |= meaning == "walk" and walks and self._state["posture"] == "standing"
        self._walking &= upright and not self._feels

    def _end(self, meaning: str, refusal: str | None) -> None:
        walking, self._walking = self._walking, False
        as_stop = "taken as stop" in (refusal or "")
        if self._feels or self._state["posture"] == "seated":
            self._silence(f"after {meaning}", 5, _FADE_S + RAMP_S + LATENCY_S)
            self._fall()
        elif meaning == "stop":
            if self._sat and refusal is None and self._falling_from_s is None:
                self._sat = False  # it was still waiting, and is called off
                del self._silent_by["long after sit"]
            self._halted = True
        elif walking or as_stop:
            self._check(as_stop, 4, "the first sit of a walk was not taken as a stop")
            self._halted = True
        else:
            self._halted = self._sat = True
            self._silence("long after sit", 4, SIT_S)

    def emergency_stop(self) -> None:
        """By any road that a living process can hear."""
        self._silence("after the emergency stop", 5, LATENCY_S)

    def fault(self, response: str) -> None:
        if response != "warn":
            self._walking, self._halted = False, True
        if response == "off":
            self._silence("after a fault", 1, LATENCY_S)

    def stop_wire_cut(self) -> None:
        self._silence("with no wired stop", 5, SUPPORT_S + RAMP_S + 2 * LATENCY_S)

    def effort(self) -> None:
        self._tried = True

    def running(self, process: str, running: bool) -> None:
        self._running[process] = running
        if process == "controller" and not running:
            idle = self._shown and not self._shown[-1][1] and self.quiet_for(0.1)
            held_up = not self._feels and self._state["posture"] not in ("seated", "transfer")
            unharmed = idle and not held_up
            self._before_pause = (dict(self._silent_by), self._falling_from_s) if unharmed else None
        elif process == "controller" and self._before_pause:
            # No current was at stake, so a controller that comes back may carry on.
            kept = {why: due for why, due in self._silent_by.items() if due[0] != 6}
            self._silent_by = self._before_pause[0] | kept
            self._falling_from_s, self._before_pause = self._before_pause[1], None
        self._shown.clear()
        if not any(self._running.values()):
            self._unhosted_s = _WATCHDOG_S
        elif process == "controller" and not running:
            self._orders_cease()

    def orders_late(self, late: bool) -> None:
        self._late = late
        self._late_and_quiet = late and self._state is self._states["idle"] and self.quiet_for(1)

    def _orders_cease(self) -> None:
        """The guard must not begin anything, and must end what there is."""
        if self._feels or self._state["posture"] == "seated":
            self._silence("with no controller and nobody upright", 6, LATENCY_S)
        self._silence("long after the controller stopped", 6, SUPPORT_S + RAMP_S + 2 * LATENCY_S)
        self._fall(SUPPORT_S + LATENCY_S)

    def woke(self) -> None:
        """The whole computer has been asleep, for longer than any device goes on."""
        self._shown.clear()
        self._unhosted_s, self._transfer_s, self._hz = 0.0, self.now_s, {}  # all output has ended
        self._silence("after the computer slept", 6, 0)
