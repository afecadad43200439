"""Find a tremor in the torque that a model of stiffness leaves over."""

import numpy as np
from scipy import signal

from fesgait.drivers.readers.signals import Array

_BAND_HZ, _CLEAR_RATIO, _SIDE_HZ = (3, 12), 5, 2


def find_tremor(
    residual_nm: Array, speed: Array, rate_hz: float
) -> tuple[tuple[Array, Array], float | None]:
    """The spectrum, and any peak that stands clear of it and is not the movement's own rhythm."""
    length = min(len(speed), round(4 * rate_hz))
    frequency_hz, (power, moving) = signal.welch(
        np.array([residual_nm, np.abs(speed)]), rate_hz, nperseg=length, nfft=4096
    )
    band = np.flatnonzero((frequency_hz >= _BAND_HZ[0]) & (frequency_hz <= _BAND_HZ[1]))
    reach = round(_SIDE_HZ / frequency_hz[1])

    def clearance(spectrum: Array, at: int) -> float:
        sides = spectrum[max(0, at - reach) : at], spectrum[at + 1 : at + reach]
        return float(spectrum[at] / (max(np.median(side) for side in sides) or np.inf))

    peaks = [int(band[0] + at) for at in signal.find_peaks(power[band])[0]]
    peak = max(
        (at for at in peaks if clearance(moving, at) < _CLEAR_RATIO),
        key=lambda at: clearance(power, at),
        default=None,
    )
    return (frequency_hz, power), float(frequency_hz[peak]) if peak and clearance(
        power, peak
    ) > _CLEAR_RATIO else None
