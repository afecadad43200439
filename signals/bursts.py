"""Find where EMG rises and where it rests again, from the power of its frames.

An onset is a clear step up from the recent level, found by a running sum of the excess (a CUSUM).
A strong step is certain sooner than a weak one. The sum also tells when the step began: the last
time that it was zero. A burst lasts from its first onset until the power is back near rest.
Levels are logarithms, so nothing depends on the unit. The figures were fitted to walking EMG.
"""

import math

FRAME_S = 0.005
_SETTLE_S = 0.1
_SMOOTH_S = 0.026
_STEP, _OVER_REST = math.log(2.0), math.log(4.2)
_MOST_UP, _MOST_DOWN = 3.3, 1.5  # that one frame counts for
_CERTAIN_S = 0.068  # of excess, summed over time
_LAG_S = 0.009  # of the smoothing, at a step
_BLIND_S = 0.035  # after an onset
_RECENT_FALL_S, _RECENT_RISE_S = 0.144, 0.216
_REST_FALL_S, _REST_RISE_S = 0.1, 1.66
_JUMP = 1.17  # of the recent level towards a step, so that it counts once
_QUIET, _QUIET_S, _FLOOR_RISE_S = math.log(3.0), 0.08, 30.0
_UNDER_BURST = math.log(30.0)


class BurstDetector:
    def __init__(self) -> None:
        self.active = False
        self.onsets = 0  # so far, counting those within a burst
        self.onset_s = self.offset_s = 0.0  # the latest of each, as estimated
        self._seen_s = self._power = 0.0
        self._recent = self._rest = self._before = self._floor = 0.0
        self._sum = self._area = self._zero_s = self._summed_s = self._loud_s = 0.0
        self._peak = self._strong_s = 0.0
        self._found_s = -math.inf

    def step(self, time_s: float, power: float, length_s: float) -> None:
        """`length_s` is how much of the frame was not blanked."""
        # Comparisons in place of min() and max(), which take several times as long.
        self._seen_s = seen_s = self._seen_s + length_s
        over_s = seen_s if seen_s < _SMOOTH_S else _SMOOTH_S
        self._power += (power - self._power) * length_s / over_s
        if not self._power > 0.0:
            return
        level = math.log(self._power)
        if seen_s < _SETTLE_S:
            self._recent = self._rest = self._before = level
            self._zero_s = time_s
            return
        recent, rest = self._recent, self._rest
        recent += (
            (level - recent) * length_s / (_RECENT_FALL_S if level < recent else _RECENT_RISE_S)
        )
        rest += (recent - rest) * length_s / (_REST_FALL_S if recent < rest else _REST_RISE_S)
        self._recent, self._rest = recent, rest
        rise = level - self._before - _STEP
        rise = _MOST_UP if rise > _MOST_UP else rise if rise > -_MOST_DOWN else -_MOST_DOWN
        self._sum += rise * length_s
        self._area, self._summed_s = self._area + level * length_s, self._summed_s + length_s
        if self._sum <= 0.0 or time_s - self._found_s < _BLIND_S:
            self._restart(time_s)
        elif self._sum > _CERTAIN_S and level > rest + _OVER_REST:
            if not self.active:
                self._floor, self._peak = min(rest, self._before), level
            self.active, self.onsets, self.onset_s = True, self.onsets + 1, self._zero_s - _LAG_S
            self._found_s = self._loud_s = self._strong_s = time_s
            self._recent += _JUMP * (self._area / self._summed_s - recent)
            self._restart(time_s)
        if self.active:
            self._floor += (level - self._floor) * length_s / _FLOOR_RISE_S
            self._peak = max(self._peak, recent)
            if power > math.exp((self._peak + self._floor) / 2):  # the smoothing would make it late
                self._strong_s = time_s
            if level > max(self._floor + _QUIET, rest - _UNDER_BURST):
                self._loud_s = time_s
            elif time_s - self._loud_s >= _QUIET_S:
                self.active, self.offset_s = False, min(self._loud_s, self._strong_s)

    def _restart(self, time_s: float) -> None:
        self._sum = self._area = self._summed_s = 0.0
        self._zero_s, self._before = time_s, self._recent
