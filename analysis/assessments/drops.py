"""Find the trials of a pendulum test in a knee angle, and measure the shape of each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from fesgait.analysis.assessments.series import averaged, quiet_cutoff_hz, runs, smooth
from fesgait.drivers.readers.signals import Array

_CUTOFF_HZ = 12
_LEAST_DROP_DEG, _LEAST_SPEED_DEG_S, _LEAST_TURN_DEG = 12.0, 45.0, 1.0
_STILL_DEG_S, _HELD_S, _LIFTED_DEG = 4.0, 0.4, 6.0
_LAST_SWING_SHARE = 0.03  # of the first swing's range of speed
_LONGEST_S = 30


@dataclass(frozen=True)
class Drop:
    """Places are sample numbers. Extension is positive."""

    release: int
    turns: list[int]  # the furthest point of the first swing, of the way back, and so on
    end: int  # a second after the last swing
    start_deg: float
    rest_deg: float
    first_swing_deg: float
    peak_speed_deg_s: float
    settled: bool


def find_drops(angle_deg: Array, rate_hz: float, flexion: int = 0) -> tuple[int, list[Drop]]:
    """Returns the sign that flexion has, unless it is given, and the trials."""
    found = {
        sign: _drops(-sign * angle_deg, rate_hz) for sign in ([flexion] if flexion else [1, -1])
    }

    def likeness(sign: int) -> float:
        """A lift is a drop the other way up, but it is slower and does not swing back."""
        return max(
            (d.peak_speed_deg_s * min(3, len(d.turns)) ** 0.5 for d in found[sign]), default=0
        )

    sign = max(found, key=likeness)
    swings_back = any(len(drop.turns) > 1 for drop in found[sign])
    if not (flexion or swings_back) and likeness(-sign) > likeness(sign) / 4:
        # A record ends at rest. If it also begins there, its first movement is a lift.
        first = min(found, key=lambda each: found[each][0].release)
        sign = -first if abs(angle_deg[0] - angle_deg[-1]) < _LEAST_DROP_DEG else first
    return sign, found[sign]


def _drops(raw_deg: Array, rate_hz: float) -> list[Drop]:
    cutoff_hz = quiet_cutoff_hz(raw_deg, rate_hz, 1, 1.5 * _STILL_DEG_S, _CUTOFF_HZ)
    angle, speed = (smooth(raw_deg, rate_hz, cutoff_hz, order) for order in (0, 1))
    slow = np.abs(smooth(raw_deg, rate_hz, 3, 1)) < 2 * _STILL_DEG_S
    releases: list[int] = []
    top_deg = -np.inf
    for first, last in runs(speed < -_STILL_DEG_S):
        if (
            angle[first] - angle[last - 1] < _LEAST_DROP_DEG / 4
            or -speed[first:last].min() < _LEAST_SPEED_DEG_S
        ):
            continue
        # A free swing only dies away. What starts higher, or from a hold, was lifted there.
        held = (
            slow[max(0, first - round((_HELD_S + 0.2) * rate_hz)) : first].sum() > _HELD_S * rate_hz
        )
        lowest_deg = angle[releases[-1] : first + 1].min() if releases else -np.inf
        if angle[first] > top_deg + _LIFTED_DEG or (
            held and angle[first] > lowest_deg + _LEAST_DROP_DEG
        ):
            releases.append(first)
        top_deg = angle[first]
    spans = pairwise([*releases, len(angle)])
    drops = [
        _measure(angle, speed, a, min(b, a + round(_LONGEST_S * rate_hz)), rate_hz)
        for a, b in spans
    ]
    return [drop for drop in drops if drop and drop.start_deg - drop.rest_deg > _LEAST_DROP_DEG]


def _measure(angle: Array, speed: Array, release: int, stop: int, rate_hz: float) -> Drop | None:
    angle, speed, second = angle[release:stop], speed[release:stop], round(rate_hz)
    fastest = int(np.argmin(speed[: 2 * second]))
    if len(angle) < fastest + second:
        return None
    least_deg_s = _LAST_SWING_SHARE * np.ptp(speed[: fastest + second])
    quiet = [
        a
        for a, b in runs(np.abs(smooth(speed, rate_hz, 3)) < least_deg_s)
        if a > fastest and b - a > 0.6 * second
    ]
    halt = fastest + int(np.argmax(np.append(speed[fastest:], 0) > -_STILL_DEG_S))
    turns = _turns(
        angle, min(halt, len(angle) - 1), quiet[0] + second // 4 if quiet else len(angle)
    )
    if quiet:
        level = averaged(angle, rate_hz, 1.0)[quiet[0] :]
        risen = np.flatnonzero(level > np.minimum.accumulate(level) + _LIFTED_DEG)
        end = len(angle)
        if len(risen):  # the examiner has taken the leg again
            calm = np.flatnonzero(np.gradient(level[: risen[0] + 1]) * rate_hz < 0.5)
            end = quiet[0] + max(calm[-1] if len(calm) else 0, second // 2)
        rest_deg = float(np.mean(angle[max(quiet[0], end - second) : end]))
        end = min(end, quiet[0] + second)
    else:
        end = turns[-1] + 1
        rest_deg = (
            float(angle[turns[-3:]] @ [0.25, 0.5, 0.25]) if len(turns) > 2 else float(angle[-1])
        )
    return Drop(
        release,
        [release + turn for turn in turns],
        release + end,
        float(angle[0]),
        rest_deg,
        float(angle[0] - angle[turns[0]]),
        float(-speed[fastest]),
        bool(quiet),
    )


def _turns(angle: Array, halt: int, until: int) -> list[int]:
    """For as long as they die away. A catch counts as the end of the first swing."""
    later = angle[halt:]
    peaks = sorted(
        int(at)
        for sign in (1, -1)
        for at in find_peaks(sign * later, prominence=_LEAST_TURN_DEG)[0]
    )
    turns = [halt]
    for at in (halt + peak for peak in peaks if halt + peak < until):
        if len(turns) == 1 and angle[at] < angle[turns[0]] + _LEAST_TURN_DEG:
            turns[0] = at if angle[at] > angle[halt] - _LEAST_TURN_DEG else halt
        elif len(turns) > 2 and len(turns) % 2 and angle[at] > angle[turns[-2]] + _LIFTED_DEG:
            break
        else:
            turns.append(at)
    return turns
