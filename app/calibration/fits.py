"""The arithmetic of calibrating a sensor."""

from collections.abc import Sequence
from statistics import fmean, linear_regression, pstdev
from typing import NamedTuple

WORST_SHARE = 0.05  # of the span, that a point may lie off the line
_LEAST_SPAN_SDS = 10


class Point(NamedTuple):
    known: float
    readings: Sequence[float]


class Line(NamedTuple):
    """value = (reading - zero) * gain"""

    zero: float
    gain: float
    worst: float  # miss of any point, in the known values' unit


def fit_line(points: Sequence[Point]) -> Line:
    """Least squares. Raises ValueError, with a message for the user, if it cannot be trusted."""
    known, means = [p.known for p in points], [fmean(p.readings) for p in points]
    if len(set(known)) < 2:
        raise ValueError("It needs two different known values.")
    noise = max(pstdev(point.readings) for point in points)
    if max(means) - min(means) <= _LEAST_SPAN_SDS * noise:
        raise ValueError(
            "The readings hardly changed, or were unsteady. Check the lead; hold still."
        )
    slope, zero = linear_regression(known, means)  # the error is in the reading
    if not slope:
        raise ValueError("The readings do not follow the values typed.")
    worst = max(abs((mean - zero) / slope - x) for mean, x in zip(means, known, strict=True))
    if worst > WORST_SHARE * (max(known) - min(known)):
        raise ValueError(f"One point is {worst:.3g} off the line. Check the values typed.")
    return Line(zero, 1 / slope, worst)
