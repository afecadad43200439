"""Raw EMG in; an envelope, bursts and the electrode's health out. Uses past samples only.

Each sample has the offset and the mains hum taken out, is blanked if it belongs to a stimulation
artefact, and is band-passed. Nothing learns from a blanked sample, so an artefact leaves no ring.
The rest is done on frames of 5 ms.
"""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass

from fesgait.signals.bursts import FRAME_S, BurstDetector

_BAND_HZ = (40.0, 450.0)  # much below 40 Hz, walking is mostly movement artefact
_OFFSET_S, _HUM_S = 0.05, 0.15  # time constants; the notches are 2 Hz wide
_SPIKE_RATIO, _SPIKE_MEMORY_S = 12.0, 0.03  # of the second difference, to its recent mean
# While stimulation is known to be on, weaker spikes count too. They must stand alone, or the start
# of a burst would be blanked.
_WEAK_SPIKE_RATIO, _ALONE_S = 4.5, 0.012
_LEAD_S = 0.0005  # blanked before a spike is seen, and so the delay of every sample
_HEALTH_FRAMES = 10
_CLIPPED_SHARE = 0.2
_HUM_SHARE = 0.2  # of the range
_RANGE_SHARE = 0.98
_VIOLENT_SHARE, _LEAP_RATIO, _SUSPECT_S = 0.08, 16.0, 0.12  # of the range; of the power


@dataclass(frozen=True)
class EmgSettings:
    rate_hz: float
    mains_hz: float = 50.0
    blank_s: float = 0.003  # from each artefact; lengthen it to cover an M-wave
    smoothing_hz: float = 2.0  # of the envelope
    range: tuple[float, float] | None = None  # of the converter


def _butterworth(cutoff_hz: float, rate_hz: float, high: bool) -> tuple[float, float, float]:
    """Second order: the gain, and the two feedback coefficients."""
    k = math.tan(math.pi * min(cutoff_hz / rate_hz, 0.45))
    norm = 1 / (1 + math.sqrt(2) * k + k * k)
    return (
        norm * (1 if high else k * k),
        2 * (k * k - 1) * norm,
        (1 - math.sqrt(2) * k + k * k) * norm,
    )


class Emg:
    def __init__(self, settings: EmgSettings) -> None:
        self.envelope = 0.0  # r.m.s., in the unit of the samples
        self.bursts = BurstDetector()
        self.trouble: str | None = None  # flat, saturated or loose; the outputs are then frozen
        self.stimulating = False  # for the caller to set, if it knows
        self.samples = self.artefacts = self._alone_at = 0
        self._settings, rate_hz = settings, settings.rate_hz
        self._frame = max(1, round(FRAME_S * rate_hz))
        self._fixed = (
            *_butterworth(_BAND_HZ[0], rate_hz, high=True),
            *_butterworth(_BAND_HZ[1], rate_hz, high=False),
            rate_hz,
            1 / (_SPIKE_MEMORY_S * rate_hz),
            1 / (_OFFSET_S * rate_hz),
            2 / (_HUM_S * rate_hz),
        )
        self._turn = cmath.exp(1j * math.tau * settings.mains_hz / rate_hz)
        self._lead = int(_LEAD_S * rate_hz + 0.5)
        self._blank = round(settings.blank_s * rate_hz) + self._lead if settings.blank_s else 0
        self._doubtful = False  # this blanking was begun by a weak spike
        self._waiting: list[float] = []
        self._state = (0.0, 0.0, 0.0, 0, 0.0, 1 + 0j, 0j, 0j, 0.0, 0.0, 0.0, 0.0)
        self._sums = (0.0, 0)  # of this frame: power, and samples not blanked
        self._smooth = 0.0
        self._window: list[float] = []
        self._frames = 0
        low, high = settings.range or (-math.inf, math.inf)
        margin = (1 - _RANGE_SHARE) * (high - low) / 2 if settings.range else 0.0
        self._violent, self._suspected_s = (_VIOLENT_SHARE * (high - low) / 2) ** 2, -math.inf
        self._floor, self._ceiling = low + margin, high - margin

    @property
    def hum(self) -> float:
        """The amplitude at the mains frequency."""
        return abs(self._state[6])

    def feed(self, samples: Iterable[float]) -> None:
        """A sample that is no number counts as blanked."""
        # One loop over local names: this runs for every sample of every channel.
        x1, x2, rough, blank, offset, phase, hum, third, h1, h2, l1, l2 = self._state
        high, ha1, ha2, low, la1, la2, rate_hz, rough_share, offset_share, hum_share = self._fixed
        (power, kept), count, waiting = self._sums, self.samples, self._waiting
        for x in samples:
            count += 1
            if not -1e100 < x < 1e100:
                x, blank = x1, max(blank, self._lead + 1)
            elif not offset and not rough:
                x1 = x2 = offset = x
            bend, x2, x1 = abs(x - 2 * x1 + x2), x1, x
            if blank and self._doubtful and bend > _SPIKE_RATIO * rough:
                blank, self._doubtful = self._blank, False  # the first may have been chance
            elif not blank:
                weak = self.stimulating and count >= self._alone_at
                limit = (_WEAK_SPIKE_RATIO if weak else _SPIKE_RATIO) * rough
                if bend > limit > 0 and count > 0.01 * rate_hz and self._blank:
                    self._doubtful = bend < _SPIKE_RATIO * rough
                    blank, bend = self._blank, limit
                    self.artefacts += 1
                    self._alone_at = count + blank + round(_ALONE_S * rate_hz)
                rough += (bend - rough) * (rough_share if count * rough_share > 1 else 1 / count)
            if self._lead:
                waiting.append(x)
                x = waiting.pop(0) if len(waiting) > self._lead else x
            phase *= self._turn
            if blank:
                blank, clean = blank - 1, 0.0
            else:
                self._window.append(x)
                cubed = phase * phase * phase
                clean = x - offset - (hum * phase + third * cubed).real
                offset += clean * offset_share
                step = clean * (
                    hum_share if count > _HUM_S * rate_hz else 2 / (count + 0.02 * rate_hz)
                )
                hum += step * phase.conjugate()
                third += step * cubed.conjugate()
            y = high * clean + h1
            h1, h2 = h2 - 2 * high * clean - ha1 * y, high * clean - ha2 * y
            z = low * y + l1
            l1, l2 = l2 + 2 * low * y - la1 * z, low * y - la2 * z
            if clean:
                power, kept = power + z * z, kept + 1
            if count % self._frame == 0:
                self._end_frame(count / rate_hz, power, kept, abs(hum))
                power, kept, phase = 0.0, 0, phase / abs(phase)
        self._state = x1, x2, rough, blank, offset, phase, hum, third, h1, h2, l1, l2
        self._sums, self.samples = (power, kept), count

    def _end_frame(self, time_s: float, power: float, kept: int, hum: float) -> None:
        self._frames += 1
        window, settings = self._window, self._settings
        if settings.range and hum > _HUM_SHARE * (settings.range[1] - settings.range[0]) / 2:
            self.trouble = "loose"
        if self._frames % _HEALTH_FRAMES == 0:
            self.trouble, self._window = self._examine(window, hum), []
        if self.trouble or not kept or self._suspect(time_s, power / kept):
            return
        # Two stages, each set so that together they pass half the power at `smoothing_hz`.
        share = 1 - math.exp(-math.tau * 1.55 * settings.smoothing_hz * kept / settings.rate_hz)
        self._smooth += (power / kept - self._smooth) * share
        self.envelope += (math.sqrt(self._smooth) - self.envelope) * share
        self.bursts.step(time_s, power / kept, kept / settings.rate_hz)

    def _suspect(self, time_s: float, power: float) -> bool:
        """A failing electrode looks like a violent effort, until there is enough to tell by."""
        leap = power > self._violent and power > _LEAP_RATIO * self._smooth
        if leap and time_s > self._suspected_s + 2 * _SUSPECT_S:
            self._suspected_s = time_s
        return time_s < self._suspected_s + _SUSPECT_S

    def _examine(self, window: list[float], hum: float) -> str | None:
        if not window:
            return "flat"
        low, high, span = min(window), max(window), self._settings.range
        if span and hum > _HUM_SHARE * (span[1] - span[0]) / 2:
            return "loose"
        if low <= self._floor or high >= self._ceiling:
            clipped = sum(not self._floor < x < self._ceiling for x in window)
            if clipped > _CLIPPED_SHARE * len(window):
                return "saturated"
        return "flat" if low == high else None
