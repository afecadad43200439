"""Raw EMG in; an envelope, bursts and the electrode's health out. Uses past samples only.

Each sample has the offset and the mains hum taken out, is blanked if it belongs to a stimulation
artefact, and is band-passed. Nothing learns from a blanked sample, so an artefact leaves no ring.
The rest is done on frames of 5 ms.
"""

import cmath
import math
from collections.abc import Callable, Generator, Iterable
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
        self.samples = self.artefacts = 0
        self._settings, self._hum = settings, 0j
        self._smooth = 0.0
        low, high = settings.range or (-math.inf, math.inf)
        margin = (1 - _RANGE_SHARE) * (high - low) / 2 if settings.range else 0.0
        self._violent, self._suspected_s = (_VIOLENT_SHARE * (high - low) / 2) ** 2, -math.inf
        self._floor, self._ceiling = low + margin, high - margin
        self._most_hum = _HUM_SHARE * (high - low) / 2
        self._frame = max(1, round(FRAME_S * settings.rate_hz))
        # Two stages, each set so that together they pass half the power at `smoothing_hz`.
        decay, rate_hz = -math.tau * 1.55 * settings.smoothing_hz, settings.rate_hz
        self._by_kept = [
            (1 - math.exp(decay * kept / rate_hz), kept / rate_hz)
            for kept in range(self._frame + 1)
        ]
        next(filtering := self._filter())
        # Takes any number of samples. One that is no number counts as blanked.
        self.feed: Callable[[Iterable[float]], None] = filtering.send

    @property
    def hum(self) -> float:
        """The amplitude at the mains frequency."""
        return abs(self._hum)

    def _filter(self) -> Generator[None, Iterable[float], None]:
        """A generator, so that its state stays in local names: this runs for every sample."""
        settings, rate_hz = self._settings, self._settings.rate_hz
        high, ha1, ha2 = _butterworth(_BAND_HZ[0], rate_hz, high=True)
        low, la1, la2 = _butterworth(_BAND_HZ[1], rate_hz, high=False)
        rough_share, offset_share = 1 / (_SPIKE_MEMORY_S * rate_hz), 1 / (_OFFSET_S * rate_hz)
        hum_share = 2 / (_HUM_S * rate_hz)
        turn = cmath.exp(1j * math.tau * settings.mains_hz / rate_hz)
        frame, lead = self._frame, int(_LEAD_S * rate_hz + 0.5)
        blanking = round(settings.blank_s * rate_hz) + lead if settings.blank_s else 0
        settled, learnt = int(0.01 * rate_hz), int(_HUM_S * rate_hz)  # counts of samples
        x1 = x2 = rough = offset = h1 = h2 = l1 = l2 = power = 0.0
        count = blank = alone_at = kept = 0  # `power` and `kept` are of this frame
        phase, hum, third, waiting = 1 + 0j, 0j, 0j, list[float]()
        seen, clipped, varied, last = 0, 0, False, 0.0  # since the last examination
        floor, ceiling, examined = self._floor, self._ceiling, _HEALTH_FRAMES * frame
        doubtful = False  # this blanking was begun by a weak spike
        while True:
            for x in (yield):
                count += 1
                if not -1e100 < x < 1e100:
                    x, blank = x1, max(blank, lead + 1)
                elif not offset and not rough:
                    x1 = x2 = offset = x
                bend, x2, x1 = abs(x - 2.0 * x1 + x2), x1, x
                if blank and doubtful and bend > _SPIKE_RATIO * rough:
                    blank, doubtful = blanking, False  # the first may have been chance
                elif not blank:
                    weak = self.stimulating and count >= alone_at
                    limit = (_WEAK_SPIKE_RATIO if weak else _SPIKE_RATIO) * rough
                    if bend > limit > 0.0 and count > settled and blanking:
                        doubtful = bend < _SPIKE_RATIO * rough
                        blank, bend = blanking, limit
                        self.artefacts += 1
                        alone_at = count + blank + round(_ALONE_S * rate_hz)
                    share = rough_share if count * rough_share > 1.0 else 1 / count
                    rough += (bend - rough) * share
                if lead:
                    waiting.append(x)
                    x = waiting.pop(0) if len(waiting) > lead else x
                phase *= turn
                if blank:
                    blank, clean = blank - 1, 0.0
                else:
                    if x != last:
                        last, varied = x, seen > 0
                    if not floor < x < ceiling:
                        clipped += 1
                    seen += 1
                    cubed = phase * phase * phase
                    clean = x - offset - (hum * phase + third * cubed).real
                    offset += clean * offset_share
                    step = clean * (hum_share if count > learnt else 2 / (count + 0.02 * rate_hz))
                    hum += phase.conjugate() * step
                    third += cubed.conjugate() * step
                y = high * clean + h1
                h1, h2 = h2 - 2.0 * high * clean - ha1 * y, high * clean - ha2 * y
                z = low * y + l1
                l1, l2 = l2 + 2.0 * low * y - la1 * z, low * y - la2 * z
                if clean:
                    power, kept = power + z * z, kept + 1
                if count % frame == 0:
                    if count % examined == 0:
                        self.trouble = self._examine(seen, clipped, varied, abs(hum))
                        seen, clipped, varied = 0, 0, False
                    elif abs(hum) > self._most_hum:
                        self.trouble = "loose"
                    if kept and not self.trouble:
                        self._end_frame(count / rate_hz, power / kept, kept)
                    power, kept, phase = 0.0, 0, phase / abs(phase)
            self.samples, self._hum = count, hum

    def _end_frame(self, time_s: float, power: float, kept: int) -> None:
        if self._suspect(time_s, power):
            return
        share, length_s = self._by_kept[kept]
        self._smooth = smooth = self._smooth + (power - self._smooth) * share
        self.envelope += (math.sqrt(smooth) - self.envelope) * share
        self.bursts.step(time_s, power, length_s)

    def _suspect(self, time_s: float, power: float) -> bool:
        """A failing electrode looks like a violent effort, until there is enough to tell by."""
        leap = power > self._violent and power > _LEAP_RATIO * self._smooth
        if leap and time_s > self._suspected_s + 2.0 * _SUSPECT_S:
            self._suspected_s = time_s
        return time_s < self._suspected_s + _SUSPECT_S

    def _examine(self, seen: int, clipped: int, varied: bool, hum: float) -> str | None:
        """Of the samples that were not blanked, since the last examination."""
        if seen and hum > self._most_hum:
            return "loose"
        if clipped > _CLIPPED_SHARE * seen:
            return "saturated"
        return None if varied else "flat"
