"""Run the live EMG chain over a recorded channel."""

from dataclasses import dataclass, field

import numpy as np

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Array, Channel
from fesgait.signals.bursts import FRAME_S
from fesgait.signals.emg import Emg, EmgSettings

LEAST_RATE_HZ, FULL_RATE_HZ = 150, 900
_CLIPPED_SHARE = 0.01


@dataclass
class Onsets:
    """Times are on the file's clock."""

    onsets_s: list[float] = field(default_factory=list)  # where each rise is judged to have begun
    detected_s: list[float] = field(default_factory=list)  # when the detector knew of it
    bursts: list[tuple[float, float | None]] = field(default_factory=list)
    time_s: list[float] = field(default_factory=list)  # of the envelope
    envelope: list[float] = field(default_factory=list)
    artefacts: int = 0
    notes: list[str] = field(default_factory=list)


def is_envelope(values: Array) -> bool:
    """Smooth, never negative, and with its excursions upwards."""
    smooth = np.mean(np.diff(values) ** 2) < 0.5 * np.var(values)
    lopsided = np.mean(values) - np.median(values) > 0.05 * np.std(values)
    return bool(smooth and lopsided and np.percentile(values, 1) >= 0)


def _mains_hz(values: Array, rate_hz: float) -> float:
    """60 Hz, if its line is far the stronger."""
    start = np.nan_to_num(np.diff(values[: round(30 * rate_hz)]))
    if len(start) < rate_hz:
        return 50
    power, frequency_hz = np.abs(np.fft.rfft(start)) ** 2, np.fft.rfftfreq(len(start), 1 / rate_hz)
    at_50, at_60 = (power[np.abs(frequency_hz - hz) < 0.6].sum() for hz in (50, 60))
    return 60 if at_60 > 10 * at_50 else 50


def find_onsets(
    channel: Channel, mains_hz: float | None = None, blank_s: float = 0.003, smoothing_hz: float = 5
) -> Onsets:
    name, rate_hz = repr(channel.name[:60]), channel.rate_hz
    if rate_hz < LEAST_RATE_HZ:
        message = f"{name} has {rate_hz:g} samples a second, too few for raw EMG. Choose another."
        raise FileError(channel.path, 0, message)
    time_s, values = channel.evenly()
    found = Onsets()
    if mains_hz is None:
        mains_hz = _mains_hz(values, rate_hz)
        found.notes += [f"the mains hum was found at {mains_hz:g} Hz"] * (mains_hz != 50)
    emg = Emg(EmgSettings(rate_hz, mains_hz, blank_s, smoothing_hz))
    bursts, frame, flat = emg.bursts, max(1, round(FRAME_S * rate_hz)), 0

    def on_clock(seconds: float) -> float:
        return round(float(time_s[min(len(time_s) - 1, max(0, round(seconds * rate_hz) - 1))]), 4)

    for first in range(0, len(values), frame):
        was_active = bursts.active
        emg.feed(values[first : first + frame].tolist())
        found.time_s.append(on_clock(emg.samples / rate_hz))
        found.envelope.append(emg.envelope)
        flat += emg.trouble is not None
        if bursts.onsets > len(found.onsets_s):
            found.onsets_s.append(on_clock(bursts.onset_s))
            found.detected_s.append(found.time_s[-1])
            found.bursts += [] if was_active else [(found.onsets_s[-1], None)]
        if was_active and not bursts.active:
            found.bursts[-1] = found.bursts[-1][0], on_clock(bursts.offset_s)
    found.artefacts = emg.artefacts
    known = values[np.isfinite(values)]
    if len(known) > 1 and is_envelope(known):
        found.notes.append(f"{name} looks like an envelope; this detector is for raw EMG")
    if rate_hz < FULL_RATE_HZ:
        found.notes.append(f"at {rate_hz:g} Hz much of the EMG's band is missing")
    if flat:
        found.notes.append(f"{name} is flat or missing for {flat * frame / rate_hz:.2f} s")
    elif len(known) and np.mean((known == known.min()) | (known == known.max())) > _CLIPPED_SHARE:
        found.notes.append(f"{name} is often at its extremes, and may be saturated")
    if found.envelope and emg.hum > 10 * np.median(found.envelope) > 0:
        found.notes.append(f"{name} is mostly mains hum; the electrode may be loose")
    return found
