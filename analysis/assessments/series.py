"""What the three assessments do to a signal: one even clock, smoothing, and EMG envelopes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import ndimage, signal

from fesgait.analysis.emg.onsets import is_envelope
from fesgait.drivers.readers.signals import Array

Mask = np.typing.NDArray[np.bool_]
_SIGMA_S_HZ = math.sqrt(math.log(2)) / math.tau  # of a Gaussian that halves the power at 1 Hz
_LEAST_FILTERED_HZ = 400  # below this, raw EMG is aliased, and a filter would only smear it


class Unfit(Exception):
    """The signals cannot give this assessment. The message says why."""


def smooth(values: Array, rate_hz: float, cutoff_hz: float, order: int = 0) -> Array:
    """Zero-phase and free of ringing: the limit of Barak's repeated 1/4, 1/2, 1/4.

    `order` is that of a derivative.
    """
    sigma = _SIGMA_S_HZ / cutoff_hz * rate_hz
    pad = min(len(values) - 1, math.ceil(4 * sigma) + 2 * order)
    padded = np.pad(values, pad, "reflect", reflect_type="odd")
    result: Array = ndimage.gaussian_filter1d(padded, sigma, mode="nearest")
    for _ in range(order):
        # To the fourth order: a plain difference reads a swing at 100 Hz as slower than it is.
        result = ndimage.correlate1d(
            result, np.array([1, -8, 0, 8, -1]) * rate_hz / 12, mode="nearest"
        )
    return result[pad : len(result) - pad]


def blur(values: Array, rate_hz: float, cutoff_hz: float) -> Array:
    """The same, for what is too noisy for its last sample to be kept as it is."""
    return np.asarray(ndimage.gaussian_filter1d(values, _SIGMA_S_HZ / cutoff_hz * rate_hz))


def quiet_cutoff_hz(
    values: Array, rate_hz: float, order: int, bearable: float, highest_hz: float
) -> float:
    """The highest cutoff that leaves no more noise than `bearable` in this derivative."""
    # A fourth difference of white noise has 70 times its variance, and little of a movement.
    noise = float(np.percentile(np.abs(np.diff(values, 4)), 30)) / 0.385 / math.sqrt(70)
    spike = np.zeros(round(rate_hz) + 21)
    spike[len(spike) // 2] = noise
    cutoffs_hz = [highest_hz * 0.8**step for step in range(11)]
    quiet = (
        hz for hz in cutoffs_hz if np.linalg.norm(smooth(spike, rate_hz, hz, order)) <= bearable
    )
    return next(quiet, cutoffs_hz[-1])


def runs(mask: Mask) -> Iterator[tuple[int, int]]:
    """Where each stretch of true values begins, and where it has ended."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def rectified(values: Array, rate_hz: float) -> Array:
    """Raw EMG, freed of offset and mains hum by filters that move no onset earlier.

    What is already an envelope is left as it is.
    """
    if is_envelope(values):
        return values
    centred = values - np.median(values)
    if rate_hz >= _LEAST_FILTERED_HZ:
        notches = [
            np.concatenate(signal.iirnotch(hz, hz / 3, rate_hz)) for hz in (50, 60, 150, 180)
        ]
        sections = np.vstack([signal.butter(2, 20, "highpass", fs=rate_hz, output="sos"), *notches])
        centred = signal.sosfilt(sections, centred)
    return np.asarray(np.abs(centred))


def averaged(values: Array, rate_hz: float, window_s: float) -> Array:
    """Over a window that is centred on each sample."""
    return np.asarray(ndimage.uniform_filter1d(values, 2 * round(window_s * rate_hz / 2) + 1))


def torque_sign(motion: Array, torque_nm: Array) -> int:
    """The sign with which a joint resists: its inertia, damping and stiffness are all positive.

    `motion` has columns of acceleration, speed and angle.
    """
    standard = (motion - motion.mean(axis=0)) / (motion.std(axis=0) + 1e-30)
    # At one frequency the first and the last are one column, and their parts then cancel.
    parts = np.linalg.lstsq(standard, torque_nm - torque_nm.mean(), rcond=0.1)[0]
    return 1 if parts.sum() >= 0 else -1


def rounded(figures: Mapping[str, Any]) -> dict[str, Any]:
    """Plain numbers for JSON, with no more digits than a measurement has."""

    def plain(key: str, value: Any) -> Any:
        if not isinstance(value, float):
            return value
        if not math.isfinite(value):
            return None
        return (
            round(float(value), 4) if key.endswith(("time_s", "onset_s")) else float(f"{value:.4g}")
        )

    return {key: plain(key, value) for key, value in figures.items()}
